// The frames that have had one kind of pass, and the room that is left for more. The oldest frame
// offers its next step when the queue in which that step will end has room.
module kugel_tm_queue #(
    // The queue has 2**(n-1) cells.
    parameter COUNT_WIDTH = 9,
    parameter STEP_WIDTH = 11,
    parameter FRAME_WIDTH = 1
) (
    input  wire                   clk,
    input  wire                   rst,
    // Whether this queue's copies have an egress pass before them.
    input  wire                   to_egress,
    output wire                   empty,

    output reg  [COUNT_WIDTH-1:0] room,
    input  wire                   reserve,
    input  wire [COUNT_WIDTH-1:0] reserved_cells,
    input  wire [COUNT_WIDTH-1:0] spare_cells,
    input  wire [COUNT_WIDTH-1:0] freed_cells,

    input  wire                   push,
    // {the cells that a further pass needs, last step, has copies, has a mirror, recirculates}
    input  wire [COUNT_WIDTH+STEP_WIDTH+2:0] plan,
    input  wire [FRAME_WIDTH-1:0] pushed_frame,

    input  wire [COUNT_WIDTH-1:0] egress_room,
    input  wire [COUNT_WIDTH-1:0] recirculation_room,
    output wire                   offers,
    input  wire                   take,
    output wire [FRAME_WIDTH-1:0] frame,
    output wire [COUNT_WIDTH-1:0] cells,
    output reg  [STEP_WIDTH-1:0]  step,
    output wire                   is_last,
    output wire                   is_mirrored,
    output wire                   sends,
    output wire                   enters_egress,
    output wire                   recirculates
);

localparam [COUNT_WIDTH-1:0] ALL_CELLS = {1'b1, {COUNT_WIDTH-1{1'b0}}};

reg [COUNT_WIDTH-1:0] returned_reg;

wire valid, has_copies, has_mirror, wants_recirculation;
wire [STEP_WIDTH-1:0] last_step;
// Each frame has a cell, so there are never more frames than entries.
wire unused_full;
wire [COUNT_WIDTH-1:0] room_next = room + returned_reg;

assign empty = room[COUNT_WIDTH-1];
assign is_last = step == last_step;
assign is_mirrored = is_last && has_mirror;
assign recirculates = has_copies && wants_recirculation && !is_mirrored;
assign enters_egress = has_copies && !recirculates && to_egress;
assign sends = has_copies && !recirculates && !to_egress;
assign offers = valid && (recirculates ? cells <= recirculation_room : !enters_egress || cells <= egress_room);

always @(posedge clk) begin
    returned_reg <= spare_cells + freed_cells;
    room <= reserve ? room_next - reserved_cells : room_next;
    if (take) step <= is_last ? 0 : step + 1'b1;
    if (rst) begin
        room <= ALL_CELLS;
        {returned_reg, step} <= 0;
    end
end

kugel_fifo #(.WIDTH(COUNT_WIDTH + STEP_WIDTH + 3 + FRAME_WIDTH), .INDEX_WIDTH(COUNT_WIDTH - 1)) frames (
    .clk(clk), .rst(rst), .push(push), .push_data({plan, pushed_frame}), .full(unused_full),
    .head_valid(valid), .head({cells, last_step, has_copies, has_mirror, wants_recirculation, frame}),
    .pop(take && is_last)
);

endmodule
