// The queues, in the order of a frame's passes: ingress, any egress, and the same for each
// recirculation. A step only ever needs room in a later queue, so the latest queue that holds a
// frame can always move, and nothing can deadlock. Later queues go first.
module kugel_tm_scheduler #(
    parameter EGRESS = 0,
    parameter QUEUES = 1,
    parameter COUNT_WIDTH = 9,
    parameter STEP_WIDTH = 11,
    parameter FRAME_WIDTH = 1
) (
    input  wire                   clk,
    input  wire                   rst,
    input  wire                   has_egress,
    // No frame is stored, and no pass is under way.
    output wire                   empty,

    // For new frames, in the first queue.
    output wire [COUNT_WIDTH-1:0] first_room,
    input  wire                   admits,
    input  wire [COUNT_WIDTH-1:0] admitted_cells,

    input  wire                   push,
    input  wire [4:0]             pushed_queue,
    input  wire [COUNT_WIDTH+STEP_WIDTH+2:0] plan,
    input  wire [FRAME_WIDTH-1:0] pushed_frame,
    input  wire [COUNT_WIDTH-1:0] spare_cells,

    input  wire                   free,
    input  wire [4:0]             freed_queue,
    input  wire [COUNT_WIDTH-1:0] freed_cells,

    // The chosen step. For a further pass, `cells` are reserved in `next_queue`.
    output reg                    valid,
    input  wire                   ready,
    output wire [4:0]             queue,
    output wire [4:0]             next_queue,
    output wire [FRAME_WIDTH-1:0] frame,
    output wire [COUNT_WIDTH-1:0] cells,
    output wire [STEP_WIDTH-1:0]  step,
    output wire                   is_last,
    output wire                   is_mirrored,
    output wire                   sends,
    output wire                   enters_egress,
    output wire                   recirculates
);

localparam OFFER_WIDTH = 10 + FRAME_WIDTH + COUNT_WIDTH + STEP_WIDTH + 5;

reg [OFFER_WIDTH-1:0] chosen_reg;

wire [QUEUES*OFFER_WIDTH-1:0] offers;
wire [QUEUES-1:0] is_offering, is_taken, is_empty;
// Of each queue's oldest frame.
wire [QUEUES-1:0] to_egress, to_next_round;
wire [QUEUES*COUNT_WIDTH-1:0] needs;
// Those past the last queue stay zero.
wire [(QUEUES+2)*COUNT_WIDTH-1:0] rooms;
wire advances = !valid || ready;
wire unused = &{1'b0, to_egress, to_next_round, needs, rooms};

assign rooms[QUEUES*COUNT_WIDTH +: 2*COUNT_WIDTH] = 0;
assign first_room = rooms[COUNT_WIDTH-1:0];
assign empty = &is_empty;
assign {queue, next_queue, frame, cells, step, is_last, is_mirrored, sends, enters_egress, recirculates} = chosen_reg;

genvar n;
generate
    for (n = 0; n < QUEUES; n = n + 1) begin : queues
        localparam LEADS_TO_EGRESS = EGRESS != 0 && n % 2 == 0;
        localparam [31:0] OWN = n, EGRESS_QUEUE = n + 1, NEXT_ROUND = LEADS_TO_EGRESS ? n + 2 : n + 1;

        wire reserve;
        wire [COUNT_WIDTH-1:0] reserved_cells;
        wire [FRAME_WIDTH-1:0] own_frame;
        wire [STEP_WIDTH-1:0] own_step;
        wire own_is_last, own_is_mirrored, own_sends;
        wire pushes = push && pushed_queue == OWN[4:0];

        if (n == 0) begin : from_outside
            assign {reserve, reserved_cells} = {admits, admitted_cells};
        end else if (EGRESS != 0 && n % 2 == 1) begin : from_ingress
            assign reserve = is_taken[n-1] && to_egress[n-1];
            assign reserved_cells = needs[(n-1)*COUNT_WIDTH +: COUNT_WIDTH];
        end else begin : from_the_round_before
            localparam EARLIER = n - 1 - EGRESS;
            assign reserve = |(is_taken[n-1:EARLIER] & to_next_round[n-1:EARLIER]);
            assign reserved_cells =
                is_offering[n-1] ? needs[(n-1)*COUNT_WIDTH +: COUNT_WIDTH] : needs[EARLIER*COUNT_WIDTH +: COUNT_WIDTH];
        end

        assign is_taken[n] = advances && is_offering >> n == 1;
        assign offers[n*OFFER_WIDTH +: OFFER_WIDTH] = {
            OWN[4:0], to_egress[n] ? EGRESS_QUEUE[4:0] : NEXT_ROUND[4:0], own_frame, needs[n*COUNT_WIDTH +: COUNT_WIDTH],
            own_step, own_is_last, own_is_mirrored, own_sends, to_egress[n], to_next_round[n]
        };

        kugel_tm_queue #(.COUNT_WIDTH(COUNT_WIDTH), .STEP_WIDTH(STEP_WIDTH), .FRAME_WIDTH(FRAME_WIDTH)) waiting (
            .clk(clk), .rst(rst), .to_egress(LEADS_TO_EGRESS && has_egress), .empty(is_empty[n]),
            .room(rooms[n*COUNT_WIDTH +: COUNT_WIDTH]), .reserve(reserve), .reserved_cells(reserved_cells),
            .spare_cells(pushes ? spare_cells : {COUNT_WIDTH{1'b0}}),
            .freed_cells(free && freed_queue == OWN[4:0] ? freed_cells : {COUNT_WIDTH{1'b0}}),
            .push(pushes), .plan(plan), .pushed_frame(pushed_frame),
            .egress_room(rooms[EGRESS_QUEUE*COUNT_WIDTH +: COUNT_WIDTH]),
            .recirculation_room(rooms[NEXT_ROUND*COUNT_WIDTH +: COUNT_WIDTH]),
            .offers(is_offering[n]), .take(is_taken[n]), .frame(own_frame), .cells(needs[n*COUNT_WIDTH +: COUNT_WIDTH]),
            .step(own_step), .is_last(own_is_last), .is_mirrored(own_is_mirrored),
            .sends(own_sends), .enters_egress(to_egress[n]), .recirculates(to_next_round[n])
        );
    end
endgenerate

integer later;
always @(posedge clk) begin
    if (advances) begin
        valid <= is_offering != 0;
        for (later = 0; later < QUEUES; later = later + 1)
            if (later == 0 || is_offering[later]) chosen_reg <= offers[later*OFFER_WIDTH +: OFFER_WIDTH];
    end
    if (rst) valid <= 1'b0;
end

endmodule
