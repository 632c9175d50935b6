// Carries out each step: finds its port, and reads its frame from the buffer, a beat a cycle. A
// frame's last step frees its cells.
module kugel_tm_reader #(
    parameter BUS_BYTES = 64,
    parameter OFFSET_WIDTH = 14,
    parameter CELL_WIDTH = 6,
    parameter MEMBER_WIDTH = 10,
    parameter STEP_WIDTH = 11,
    parameter SIDE_WIDTH = 1,
    // The rest follow from those.
    parameter LANE_WIDTH = $clog2(BUS_BYTES),
    parameter COUNT_WIDTH = OFFSET_WIDTH - CELL_WIDTH + 1
) (
    input  wire                               clk,
    input  wire                               rst,

    input  wire                               step_valid,
    output wire                               step_ready,
    input  wire [4:0]                         queue,
    input  wire [COUNT_WIDTH-2:0]             first_cell,
    input  wire [OFFSET_WIDTH-1:0]            last_byte,
    input  wire [STEP_WIDTH-1:0]              base,
    input  wire [STEP_WIDTH-1:0]              step,
    input  wire                               is_last_step,
    input  wire                               is_multicast,
    input  wire                               is_flood,
    input  wire                               is_mirrored,
    input  wire [8:0]                         ingress_port,
    input  wire [8:0]                         mirror_port,
    input  wire [SIDE_WIDTH-1:0]              step_side,

    // The member is read when the step is taken.
    output wire [MEMBER_WIDTH-1:0]            member_index,
    input  wire [24:0]                        member,

    output wire                               reads,
    output reg  [4:0]                         read_queue,
    output wire [OFFSET_WIDTH-LANE_WIDTH-1:0] read_index,
    output wire                               frees,
    output wire [COUNT_WIDTH-1:0]             freed_cells,

    // These go with the beat that the buffer gives.
    output reg                                valid,
    input  wire                               ready,
    output reg  [BUS_BYTES-1:0]               keep,
    output reg                                last,
    output reg  [15:0]                        length,
    output reg  [8:0]                         port,
    output reg  [15:0]                        copy_id,
    output reg  [SIDE_WIDTH-1:0]              side
);

localparam [BUS_BYTES-1:0] ALL_LANES = {BUS_BYTES{1'b1}};

reg busy_reg, is_last_step_reg, is_member_reg, ends_reg;
reg [OFFSET_WIDTH-1:0] address_reg, last_byte_reg;
reg [OFFSET_WIDTH-LANE_WIDTH-1:0] beats_left_reg;
reg [8:0] port_reg;
reg [SIDE_WIDTH-1:0] side_reg;

wire [STEP_WIDTH-1:0] position = base + step;
wire skips_ingress_port = is_flood && step[8:0] >= ingress_port;
wire [31:0] wide_length = {{32-OFFSET_WIDTH{1'b0}}, last_byte_reg} + 1'b1;
wire unused = &{1'b0, position, wide_length};

assign reads = busy_reg && (!valid || ready);
assign step_ready = !busy_reg || (reads && ends_reg);
assign member_index = position[MEMBER_WIDTH-1:0];
assign read_index = address_reg[OFFSET_WIDTH-1:LANE_WIDTH];
assign frees = reads && ends_reg && is_last_step_reg;
assign freed_cells = {1'b0, last_byte_reg[OFFSET_WIDTH-1:CELL_WIDTH]} + 1'b1;

always @(posedge clk) begin
    if (ready) valid <= 1'b0;
    if (reads) begin
        address_reg <= address_reg + BUS_BYTES[OFFSET_WIDTH-1:0];
        beats_left_reg <= beats_left_reg - 1'b1;
        ends_reg <= beats_left_reg == 1;
        {valid, last, length, side} <= {1'b1, ends_reg, wide_length[15:0], side_reg};
        keep <= ends_reg ? ALL_LANES >> ~last_byte_reg[LANE_WIDTH-1:0] : ALL_LANES;
        {copy_id, port} <= is_member_reg ? member : {16'd0, port_reg};
    end
    if (step_ready) begin
        {busy_reg, read_queue, last_byte_reg} <= {step_valid, queue, last_byte};
        {is_last_step_reg, is_member_reg, side_reg} <= {is_last_step, is_multicast && !is_mirrored, step_side};
        address_reg <= {first_cell, {CELL_WIDTH{1'b0}}};
        beats_left_reg <= last_byte[OFFSET_WIDTH-1:LANE_WIDTH];
        ends_reg <= last_byte[OFFSET_WIDTH-1:LANE_WIDTH] == 0;
        port_reg <= is_mirrored ? mirror_port : skips_ingress_port ? step[8:0] + 1'b1 : position[8:0];
    end
    if (rst) {busy_reg, valid} <= 0;
end

endmodule
