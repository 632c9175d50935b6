// Turns what a program asks for a frame into steps, a cycle later. Each copy is a step, and the
// mirrored one is the last. A frame without copies has one step, which only frees its cell.
module kugel_tm_planner #(
    parameter MEMBER_WIDTH = 10,
    // Holds a number of ports or of members.
    parameter STEP_WIDTH = 11,
    parameter SIDE_WIDTH = 1
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire [9:0]              ports,
    input  wire [3:0]              most_recirculations,

    input  wire                    valid,
    input  wire                    is_lost,
    input  wire [8:0]              ingress_port,
    input  wire [3:0]              recirculations,
    input  wire [2:0]              delivery,
    input  wire [8:0]              port,
    input  wire [MEMBER_WIDTH-1:0] first_member,
    input  wire [MEMBER_WIDTH:0]   members,
    input  wire                    wants_mirror,
    input  wire [8:0]              mirror_port,
    input  wire [SIDE_WIDTH-1:0]   side,

    output reg                     planned,
    output reg  [SIDE_WIDTH-1:0]   planned_side,
    output wire [STEP_WIDTH-1:0]   last_step,
    output wire                    has_copies,
    output reg                     has_mirror,
    output reg                     recirculates,
    output reg                     is_multicast,
    output reg                     is_flood,
    // The first step's port or member.
    output reg  [STEP_WIDTH-1:0]   base,

    // Both are zero unless a frame is `planned`.
    output reg  [1:0]              undeliverable,
    output reg                     is_over_limit
);

localparam [2:0] UNICAST = 0, MULTICAST = 1, FLOOD = 2, RECIRCULATE = 3, NOWHERE = 4;

reg [STEP_WIDTH-1:0] copies_reg;

wire [2:0] wanted = valid && !is_lost ? delivery : NOWHERE;
wire mirrors = valid && !is_lost && wants_mirror;
wire port_exists = {1'b0, port} < ports;
wire mirror_port_exists = {1'b0, mirror_port} < ports;
wire may_recirculate = recirculations < most_recirculations;
wire has_no_receiver = (wanted == UNICAST && !port_exists) || (wanted == MULTICAST && members == 0);

assign has_copies = copies_reg != 0 || has_mirror;
assign last_step = has_mirror || copies_reg == 0 ? copies_reg : copies_reg - 1'b1;

always @(posedge clk) begin
    {copies_reg, base} <= 0;
    case (wanted)
        UNICAST: {copies_reg[0], base[8:0]} <= {port_exists, port};
        MULTICAST: {copies_reg[MEMBER_WIDTH:0], base[MEMBER_WIDTH-1:0]} <= {members, first_member};
        FLOOD: copies_reg[9:0] <= {1'b0, ingress_port} < ports ? ports - 1'b1 : ports;
        RECIRCULATE: copies_reg[0] <= may_recirculate;
        default: ;
    endcase
    {planned, planned_side} <= {valid, side};
    has_mirror <= mirrors && mirror_port_exists;
    recirculates <= wanted == RECIRCULATE;
    {is_multicast, is_flood} <= {wanted == MULTICAST, wanted == FLOOD};
    undeliverable <= {1'b0, has_no_receiver} + {1'b0, mirrors && !mirror_port_exists};
    is_over_limit <= wanted == RECIRCULATE && !may_recirculate;
    if (rst) {planned, undeliverable, is_over_limit} <= 0;
end

endmodule
