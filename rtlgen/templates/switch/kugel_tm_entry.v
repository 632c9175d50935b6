// Chooses the frame that enters the pipeline next: one that goes round again, or else a new one.
// A new frame starts only when the first queue has room for whatever the pipeline can make of it.
module kugel_tm_entry #(
    parameter BUS_BYTES = 64,
    // A cell has 2**n bytes.
    parameter CELL_WIDTH = 6,
    parameter COUNT_WIDTH = 9,
    parameter GROWTH_CELLS = 1,
    parameter LONGEST_CELLS = 256,
    // What travels beside a frame's first beat.
    parameter SIDE_WIDTH = 1
) (
    input  wire                   clk,
    input  wire                   rst,
    input  wire                   paused,
    // A new frame is partly in the pipeline.
    output wire                   admitting,
    output wire                   idle,

    // A beat is {last, keep, data}.
    input  wire [BUS_BYTES*9:0]   new_beat,
    input  wire [SIDE_WIDTH-1:0]  new_side,
    input  wire [15:0]            new_length,
    input  wire                   new_valid,
    output wire                   new_ready,

    input  wire [BUS_BYTES*9:0]   again_beat,
    input  wire [SIDE_WIDTH-1:0]  again_side,
    input  wire [COUNT_WIDTH-1:0] again_cells,
    input  wire                   again_valid,
    output wire                   again_ready,

    // The first queue's.
    input  wire [COUNT_WIDTH-1:0] room,
    output wire                   reserves,
    output reg  [COUNT_WIDTH-1:0] new_cells,

    input  wire                   may_start,
    output wire                   starts,
    output wire [BUS_BYTES*9:0]   beat,
    output wire [SIDE_WIDTH-1:0]  side,
    // Those that are reserved for the result.
    output wire [COUNT_WIDTH-1:0] cells,
    output wire                   valid,
    input  wire                   ready
);

reg [BUS_BYTES*9:0] beat_reg;
reg [SIDE_WIDTH-1:0] side_reg;
reg valid_reg, in_frame_reg, is_again_reg;

wire [31:0] most_cells = ({16'd0, new_length} >> CELL_WIDTH) + (GROWTH_CELLS + 1);
wire is_again = in_frame_reg ? is_again_reg : again_valid;
wire may_go_again = in_frame_reg || may_start;
wire may_admit = in_frame_reg || (may_start && !paused && new_cells <= room);

assign {beat, side, cells} = is_again ? {again_beat, again_side, again_cells} : {beat_reg, side_reg, new_cells};
assign valid = is_again ? again_valid && may_go_again : valid_reg && may_admit;
assign again_ready = is_again && may_go_again && ready;
assign new_ready = !valid_reg || (!is_again && may_admit && ready);
assign starts = valid && ready && !in_frame_reg;
assign reserves = starts && !is_again;
assign admitting = in_frame_reg && !is_again_reg;
assign idle = !valid_reg && !in_frame_reg;

always @(posedge clk) begin
    if (new_ready) begin
        {valid_reg, beat_reg, side_reg} <= {new_valid, new_beat, new_side};
        new_cells <= most_cells > LONGEST_CELLS ? LONGEST_CELLS[COUNT_WIDTH-1:0] : most_cells[COUNT_WIDTH-1:0];
    end
    if (valid && ready) {in_frame_reg, is_again_reg} <= {!beat[BUS_BYTES*9], is_again};
    if (rst) {valid_reg, in_frame_reg} <= 0;
end

endmodule
