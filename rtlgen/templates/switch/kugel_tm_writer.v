// Stores each of the pipeline's results in the cells that were reserved for it, and so never holds
// the pipeline back. A result that is dropped, or that outgrows its cells, keeps one empty cell.
module kugel_tm_writer #(
    parameter BUS_BYTES = 64,
    parameter QUEUES = 1,
    // A queue has 2**OFFSET_WIDTH bytes, and a cell 2**CELL_WIDTH.
    parameter OFFSET_WIDTH = 14,
    parameter CELL_WIDTH = 6,
    parameter SIDE_WIDTH = 1,
    // The rest follow from those.
    parameter LANE_WIDTH = $clog2(BUS_BYTES),
    parameter COUNT_WIDTH = OFFSET_WIDTH - CELL_WIDTH + 1
) (
    input  wire                               clk,
    input  wire                               rst,

    input  wire [BUS_BYTES-1:0]               keep,
    input  wire                               last,
    input  wire                               valid,
    input  wire                               dropped,

    // Of the oldest pass in the pipeline, until it `ends`.
    input  wire [4:0]                         queue,
    input  wire [COUNT_WIDTH-1:0]             reserved,
    input  wire [SIDE_WIDTH-1:0]              side,
    output wire                               ends,

    output wire                               writes,
    output wire [OFFSET_WIDTH-LANE_WIDTH-1:0] write_index,

    // The same pass, a cycle after it ends.
    output reg                                stored,
    output reg  [4:0]                         stored_queue,
    output reg  [SIDE_WIDTH-1:0]              stored_side,
    output reg  [COUNT_WIDTH-2:0]             first_cell,
    // Its length less one.
    output reg  [OFFSET_WIDTH-1:0]            last_byte,
    output wire [COUNT_WIDTH-1:0]             spare_cells,
    output reg                                is_lost,
    output reg                                is_too_long
);

localparam INDEX_WIDTH = COUNT_WIDTH - 1;

// The pipeline can signal a drop beside the last beat of the frame before, but never a cycle later.
reg dropped_reg;
reg [OFFSET_WIDTH:0] offset_reg;
reg [QUEUES*INDEX_WIDTH-1:0] tails_reg;
reg [COUNT_WIDTH-1:0] reserved_reg;

// Lanes are filled from the bottom.
wire [BUS_BYTES-1:0] top_lane = keep & ~(keep >> 1);
reg [LANE_WIDTH-1:0] last_lane;
reg [INDEX_WIDTH-1:0] tail;
integer lane, chosen;
always @* begin
    last_lane = 0;
    for (lane = 0; lane < BUS_BYTES; lane = lane + 1)
        last_lane = last_lane | (top_lane[lane] ? lane[LANE_WIDTH-1:0] : 0);
    tail = tails_reg[INDEX_WIDTH-1:0];
    for (chosen = 1; chosen < QUEUES; chosen = chosen + 1)
        if (queue == chosen[4:0]) tail = tails_reg[chosen*INDEX_WIDTH +: INDEX_WIDTH];
end

wire is_full = offset_reg[OFFSET_WIDTH:CELL_WIDTH] == reserved;
wire loses = dropped_reg || is_full;
wire [INDEX_WIDTH-1:0] present_cell = tail + offset_reg[OFFSET_WIDTH-1:CELL_WIDTH];
wire [OFFSET_WIDTH-1:0] address = {present_cell, offset_reg[CELL_WIDTH-1:0]};
wire unused = &{1'b0, address[LANE_WIDTH-1:0]};

assign ends = dropped_reg || (valid && last);
assign writes = valid && !is_full;
assign write_index = address[OFFSET_WIDTH-1:LANE_WIDTH];
assign spare_cells = reserved_reg - {1'b0, last_byte[OFFSET_WIDTH-1:CELL_WIDTH]} - 1'b1;

integer moved;
always @(posedge clk) begin
    {dropped_reg, stored} <= {dropped, ends};
    if (writes) offset_reg <= offset_reg + BUS_BYTES[OFFSET_WIDTH:0];
    if (ends) begin
        offset_reg <= 0;
        for (moved = 0; moved < QUEUES; moved = moved + 1)
            if (QUEUES == 1 || queue == moved[4:0])
                tails_reg[moved*INDEX_WIDTH +: INDEX_WIDTH] <= (loses ? tail : present_cell) + 1'b1;
    end
    {stored_queue, stored_side, reserved_reg, first_cell} <= {queue, side, reserved, tail};
    last_byte <= loses ? 0 : {offset_reg[OFFSET_WIDTH-1:LANE_WIDTH], last_lane};
    {is_lost, is_too_long} <= {loses, is_full};
    if (rst) {dropped_reg, stored, offset_reg, tails_reg} <= 0;
end

endmodule
