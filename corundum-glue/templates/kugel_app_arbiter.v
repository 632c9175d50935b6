// Decides where arriving frames go: round the pipeline, or into it by turns. The mode changes only
// when no frame is under way, so none is cut or overtaken.
module kugel_app_arbiter #(
    parameter STARTS_IN_BYPASS = 1,
    // At most 2**n frames are on their way through the pipeline.
    parameter FLIGHT_WIDTH = 6
) (
    input  wire       clk,
    input  wire       rst,
    input  wire       wants_bypass,
    output reg        bypassing,

    // Bit 0 is the wire's stream and bit 1 the host's.
    input  wire [1:0] in_valid,
    input  wire [1:0] in_last,
    output wire [1:0] in_ready,

    output wire [1:0] bypass_valid,
    input  wire [1:0] bypass_ready,

    output wire       from_host,
    output wire       merged_valid,
    input  wire       merged_ready,

    // How many frames' ways end in this cycle.
    input  wire [1:0] finished,
    // Copies of frames that have finished may be under way.
    input  wire       has_extras
);

reg [1:0] in_frame_reg;
reg is_hosts_turn_reg;
reg [FLIGHT_WIDTH:0] in_flight_reg;

wire may_start = bypassing == wants_bypass && !in_flight_reg[FLIGHT_WIDTH];
wire [1:0] allowed = in_frame_reg | {2{may_start}};
wire [1:0] offered = in_valid & allowed;
wire [1:0] accepted = in_valid & in_ready;
wire starts = merged_valid && merged_ready && in_frame_reg == 2'b00;

assign from_host = in_frame_reg[1] || (!in_frame_reg[0] && offered[1] && (is_hosts_turn_reg || !offered[0]));
assign merged_valid = !bypassing && offered[from_host];
assign bypass_valid = bypassing ? offered : 2'b00;
assign in_ready = rst ? 2'b00 : allowed & (bypassing ? bypass_ready : {from_host, !from_host} & {2{merged_ready}});

always @(posedge clk) begin
    in_frame_reg <= in_frame_reg & ~accepted | accepted & ~in_last;
    in_flight_reg <= in_flight_reg + {{FLIGHT_WIDTH{1'b0}}, starts} - {{FLIGHT_WIDTH-1{1'b0}}, finished};
    if (starts) is_hosts_turn_reg <= !from_host;
    if (in_frame_reg == 2'b00 && in_flight_reg == 0 && !has_extras) bypassing <= wants_bypass;
    if (rst) begin
        {in_frame_reg, in_flight_reg, is_hosts_turn_reg} <= 0;
        bypassing <= STARTS_IN_BYPASS != 0;
    end
end

endmodule
