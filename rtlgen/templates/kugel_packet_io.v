// The streams on both sides of a datapath that never stalls. A packet starts only when there is
// room for its result, so backpressure cannot lose it or repeat its state writes.
module kugel_packet_io #(
    parameter BUS_BYTES = 64,
    parameter IN_BYTES = 64,
    parameter OUT_BYTES = 64,
    // Whether `entry_bytes` and `exit_bytes` can be less than those two.
    parameter ADJUSTABLE = 0,
    // The fewest cycles between two starts.
    parameter INTERVAL = 1,
    // The queues have 2**n entries.
    parameter RESULT_INDEX_WIDTH = 4,
    parameter PAYLOAD_INDEX_WIDTH = 4,
    // A port, and above it any metadata.
    parameter ID_WIDTH = 4,
    parameter DEST_WIDTH = 4,
    parameter USER_WIDTH = 1
) (
    input  wire                   clk,
    input  wire                   rst,
    // No frame begins without it.
    input  wire                   running,
    // Keeps packets out of the datapath, while the control side uses it.
    input  wire                   hold,
    // A frame has begun, and has yet to enter the datapath.
    output wire                   entering,
    input  wire [9:0]             entry_bytes,
    input  wire [9:0]             exit_bytes,

    input  wire [BUS_BYTES*8-1:0] s_axis_tdata,
    input  wire [BUS_BYTES-1:0]   s_axis_tkeep,
    input  wire                   s_axis_tlast,
    input  wire [ID_WIDTH-1:0]    s_axis_tid,
    input  wire [USER_WIDTH-1:0]  s_axis_tuser,
    input  wire                   s_axis_tvalid,
    output wire                   s_axis_tready,

    output wire [BUS_BYTES*8-1:0] m_axis_tdata,
    output wire [BUS_BYTES-1:0]   m_axis_tkeep,
    output wire                   m_axis_tlast,
    output wire [DEST_WIDTH-1:0]  m_axis_tdest,
    output wire [USER_WIDTH-1:0]  m_axis_tuser,
    output wire                   m_axis_tvalid,
    input  wire                   m_axis_tready,

    output wire                   drop_valid,
    output wire [USER_WIDTH-1:0]  drop_user,

    output wire                   entry_valid,
    output wire [IN_BYTES*8-1:0]  entry_prefix,
    output wire [15:0]            entry_length,
    output wire [ID_WIDTH-1:0]    entry_port,

    input  wire                   exit_valid,
    input  wire [DEST_WIDTH+3:0]  exit_command,
    input  wire [OUT_BYTES*8-1:0] exit_prefix,
    input  wire [15:0]            exit_length,

    output wire                   idle
);

localparam LANE_WIDTH = $clog2(BUS_BYTES);
localparam PAUSE_WIDTH = $clog2(INTERVAL + 1);

// Packets between their start and the end of their result.
reg [RESULT_INDEX_WIDTH:0] in_flight_reg;
reg [PAUSE_WIDTH-1:0] pause_reg;

wire waiting, ingress_idle, entry_has_payload;
wire [USER_WIDTH-1:0] entry_user;

wire payload_push, payload_full, payload_valid, payload_pop, payload_last;
wire [BUS_BYTES*8-1:0] payload_data;
wire [BUS_BYTES-1:0] payload_keep;

wire result_valid, result_pop, drop, omit_payload, has_payload;
wire [DEST_WIDTH-1:0] port;
wire [USER_WIDTH-1:0] user;
wire [OUT_BYTES*8-1:0] prefix;
wire [9:0] length;

// The count in flight keeps both queues from filling, and a note is always ahead of its result.
wire unused_notes_full, unused_note_valid, unused_results_full;
wire unused_command = &{1'b0, exit_command[DEST_WIDTH +: 2]};

wire [9:0] in_bytes = ADJUSTABLE ? entry_bytes : IN_BYTES[9:0];
wire [9:0] out_bytes = ADJUSTABLE ? exit_bytes : OUT_BYTES[9:0];
wire [9:0] cut_length = exit_length > {6'd0, out_bytes} ? out_bytes : exit_length[9:0];

// It travels with the frame, which may still be leaving when other machine code is loaded.
wire [LANE_WIDTH-1:0] noted_offset;
wire [LANE_WIDTH-1:0] payload_offset = ADJUSTABLE ? noted_offset : IN_BYTES[LANE_WIDTH-1:0];

assign entry_valid = waiting && !hold && pause_reg == 0 && !in_flight_reg[RESULT_INDEX_WIDTH];
// The head of a queue is unknown until something has been written to it.
assign drop_user = result_valid ? user : 0;
assign idle = ingress_idle && in_flight_reg == 0 && pause_reg == 0 && !m_axis_tvalid;

always @(posedge clk) begin
    if (entry_valid != result_pop) in_flight_reg <= entry_valid ? in_flight_reg + 1'b1 : in_flight_reg - 1'b1;
    if (pause_reg != 0) pause_reg <= pause_reg - 1'b1;
    if (entry_valid) pause_reg <= INTERVAL[PAUSE_WIDTH-1:0] - 1'b1;
    if (rst) begin
        in_flight_reg <= 0;
        pause_reg <= 0;
    end
end

kugel_ingress #(.BUS_BYTES(BUS_BYTES), .PREFIX_BYTES(IN_BYTES), .ID_WIDTH(ID_WIDTH), .USER_WIDTH(USER_WIDTH)) ingress (
    .clk(clk), .rst(rst), .running(running), .prefix_bytes(in_bytes), .entering(entering),
    .s_axis_tdata(s_axis_tdata), .s_axis_tkeep(s_axis_tkeep), .s_axis_tlast(s_axis_tlast),
    .s_axis_tid(s_axis_tid), .s_axis_tuser(s_axis_tuser),
    .s_axis_tvalid(s_axis_tvalid), .s_axis_tready(s_axis_tready),
    .waiting(waiting), .start(entry_valid), .prefix(entry_prefix), .length(entry_length),
    .port(entry_port), .user(entry_user), .has_payload(entry_has_payload),
    .payload_push(payload_push), .payload_full(payload_full), .idle(ingress_idle)
);

kugel_fifo #(.WIDTH(BUS_BYTES * 9 + 1), .INDEX_WIDTH(PAYLOAD_INDEX_WIDTH)) payloads (
    .clk(clk), .rst(rst),
    .push(payload_push), .push_data({s_axis_tlast, s_axis_tkeep, s_axis_tdata}), .full(payload_full),
    .head_valid(payload_valid), .head({payload_last, payload_keep, payload_data}), .pop(payload_pop)
);

kugel_fifo #(.WIDTH(LANE_WIDTH + 1 + USER_WIDTH), .INDEX_WIDTH(RESULT_INDEX_WIDTH)) notes (
    .clk(clk), .rst(rst),
    .push(entry_valid), .push_data({in_bytes[LANE_WIDTH-1:0], entry_has_payload, entry_user}),
    .full(unused_notes_full),
    .head_valid(unused_note_valid), .head({noted_offset, has_payload, user}), .pop(result_pop)
);

kugel_fifo #(.WIDTH(OUT_BYTES * 8 + DEST_WIDTH + 12), .INDEX_WIDTH(RESULT_INDEX_WIDTH)) results (
    .clk(clk), .rst(rst),
    .push(exit_valid), .push_data({exit_command[DEST_WIDTH+2 +: 2], exit_command[DEST_WIDTH-1:0], cut_length, exit_prefix}),
    .full(unused_results_full),
    .head_valid(result_valid), .head({drop, omit_payload, port, length, prefix}), .pop(result_pop)
);

kugel_egress #(.BUS_BYTES(BUS_BYTES), .PREFIX_BYTES(OUT_BYTES), .DEST_WIDTH(DEST_WIDTH), .USER_WIDTH(USER_WIDTH)) egress (
    .clk(clk), .rst(rst), .payload_offset(payload_offset),
    .result_valid(result_valid), .result_pop(result_pop), .drop(drop), .omit_payload(omit_payload),
    .port(port), .prefix(prefix), .length(length), .has_payload(has_payload), .user(user),
    .payload_valid(payload_valid), .payload_pop(payload_pop), .payload_data(payload_data),
    .payload_keep(payload_keep), .payload_last(payload_last),
    .m_axis_tdata(m_axis_tdata), .m_axis_tkeep(m_axis_tkeep), .m_axis_tlast(m_axis_tlast),
    .m_axis_tdest(m_axis_tdest), .m_axis_tuser(m_axis_tuser),
    .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready),
    .dropped(drop_valid)
);

endmodule
