// The pipeline between one Corundum interface's queues and its MACs.
//
//   wire -+- arbiter - screen - width - island - width - steering -+- host
//   host -+     `------------------- bypass -----------------------+- wire
//
// A stream is one word: {tid, tdest, tuser, tlast, tkeep, tdata}. A completion is {time, tag}.
module kugel_app #(
    parameter CORE_NS_NUM = 4,
    parameter CORE_NS_DENOM = 1,
    parameter STREAM_BYTES = 64,
    parameter LONGEST_FRAME_BYTES = 9214,
    parameter TIME_WIDTH = 96,
    parameter TAG_WIDTH = 16,
    parameter RX_ID_WIDTH = 1,
    parameter RX_DEST_WIDTH = 9,
    parameter RX_USER_WIDTH = 97,
    parameter TX_ID_WIDTH = 13,
    parameter TX_DEST_WIDTH = 4,
    parameter TX_USER_WIDTH = 17,
    // The rest follow from those.
    parameter BEAT_WIDTH = STREAM_BYTES * 9 + 1,
    parameter RX_WIDTH = RX_ID_WIDTH + RX_DEST_WIDTH + RX_USER_WIDTH + BEAT_WIDTH,
    parameter TX_WIDTH = TX_ID_WIDTH + TX_DEST_WIDTH + TX_USER_WIDTH + BEAT_WIDTH
) (
    input  wire                            clk,
    input  wire                            rst,
    input  wire [TIME_WIDTH-1:0]           now,

    input  wire [RX_WIDTH-1:0]             s_rx,
    input  wire                            s_rx_valid,
    output wire                            s_rx_ready,
    output wire [RX_WIDTH-1:0]             m_rx,
    output wire                            m_rx_valid,
    input  wire                            m_rx_ready,

    input  wire [TX_WIDTH-1:0]             s_tx,
    input  wire                            s_tx_valid,
    output wire                            s_tx_ready,
    output wire [TX_WIDTH-1:0]             m_tx,
    output wire                            m_tx_valid,
    input  wire                            m_tx_ready,

    input  wire [TIME_WIDTH+TAG_WIDTH-1:0] s_tx_cpl,
    input  wire                            s_tx_cpl_valid,
    output wire                            s_tx_cpl_ready,
    output wire [TIME_WIDTH+TAG_WIDTH-1:0] m_tx_cpl,
    output wire                            m_tx_cpl_valid,
    input  wire                            m_tx_cpl_ready,

    input  wire [11:0]                     awaddr,
    input  wire                            awvalid,
    output wire                            awready,
    input  wire [31:0]                     wdata,
    input  wire [3:0]                      wstrb,
    input  wire                            wvalid,
    output wire                            wready,
    output wire                            bvalid,
    input  wire                            bready,
    input  wire [11:0]                     araddr,
    input  wire                            arvalid,
    output wire                            arready,
    output wire [31:0]                     rdata,
    output wire                            rvalid,
    input  wire                            rready
);

localparam PIPELINE_MHZ = @PIPELINE_MHZ@;
localparam BUS_BYTES = @BUS_BYTES@;
localparam HAS_TRAFFIC_MANAGER = @HAS_TRAFFIC_MANAGER@;
localparam PORT_WIDTH = HAS_TRAFFIC_MANAGER != 0 ? 9 : 4;
localparam FLIGHT_WIDTH = @FLIGHT_WIDTH@;
localparam STARTS_IN_BYPASS = @STARTS_IN_BYPASS@;
localparam BOOT_INDEX_WIDTH = @BOOT_INDEX_WIDTH@;

// A note travels with its frame: whether it came from the host, then its side-band signals. Their
// lowest bit is the bad-frame mark, and a host frame's tag lies just above it. Any metadata for the
// pipeline lies just below the top bit.
localparam NOTE_WIDTH = (RX_WIDTH > TX_WIDTH ? RX_WIDTH : TX_WIDTH) - BEAT_WIDTH + 1@METADATA_WIDTH@;

wire core_rst, pipeline_clk, pipeline_rst;
wire wants_bypass, bypassing, from_host;
wire [1:0] bypass_valid;
wire host_ready, wire_ready, steered_host_valid, steered_wire_valid;
wire [RX_WIDTH-BEAT_WIDTH-1:0] host_side;
wire [TX_WIDTH-BEAT_WIDTH-1:0] wire_side;

// The streams, in the order in which a frame meets them.
reg [NOTE_WIDTH-1:0] merged_note;
wire [NOTE_WIDTH-1:0] good_note, in_note, out_note, result_note;
wire [BEAT_WIDTH-1:0] merged_beat, good_beat, result_beat;
wire [BUS_BYTES*9:0] in_beat, out_beat;
wire merged_valid, good_valid, in_valid, out_valid, result_valid;
wire merged_ready, good_ready, in_ready, out_ready, result_ready;
wire [PORT_WIDTH-1:0] out_port, result_port;
wire out_is_extra, result_is_extra, island_has_extras;
reg [RX_WIDTH-1:0] host_word;
reg [TX_WIDTH-1:0] wire_word;

// The three ways in which a frame ends.
wire discards, may_discard;
wire drop_valid, may_drop, drop_from_host;
wire leaves, may_leave, leaver_owes, is_stray;
wire drops = drop_valid && may_drop;
wire [TAG_WIDTH-1:0] drop_tag;

wire [44:0] request;
wire [32:0] response;
wire request_valid, response_valid;

assign wready = awready;
assign merged_beat = from_host ? s_tx[BEAT_WIDTH-1:0] : s_rx[BEAT_WIDTH-1:0];

@METADATA_SOURCE@always @* begin
    merged_note = {from_host, {NOTE_WIDTH-1{1'b0}}};
@METADATA_NOTE@    if (from_host) merged_note[TX_WIDTH-BEAT_WIDTH-1:0] = s_tx[TX_WIDTH-1:BEAT_WIDTH];
    else merged_note[RX_WIDTH-BEAT_WIDTH-1:0] = s_rx[RX_WIDTH-1:BEAT_WIDTH];
end

// Empty lanes hold other frames' bytes, or in a simulator unknown bits, which Corundum's test
// benches cannot read.
integer lane;
always @* begin
    host_word = bypassing ? s_rx : {host_side, result_beat};
    wire_word = bypassing ? s_tx : {wire_side, result_beat};
    for (lane = 0; lane < STREAM_BYTES; lane = lane + 1) begin
        if (!host_word[STREAM_BYTES*8 + lane]) host_word[lane*8 +: 8] = 8'd0;
        if (!wire_word[STREAM_BYTES*8 + lane]) wire_word[lane*8 +: 8] = 8'd0;
    end
end

kugel_app_clock #(.CORE_NS_NUM(CORE_NS_NUM), .CORE_NS_DENOM(CORE_NS_DENOM), .PIPELINE_MHZ(PIPELINE_MHZ)) clock (
    .clk(clk), .rst(rst), .core_rst(core_rst), .pipeline_clk(pipeline_clk), .pipeline_rst(pipeline_rst)
);

kugel_app_arbiter #(.STARTS_IN_BYPASS(STARTS_IN_BYPASS), .FLIGHT_WIDTH(FLIGHT_WIDTH)) arbiter (
    .clk(clk), .rst(core_rst), .wants_bypass(wants_bypass), .bypassing(bypassing),
    .in_valid({s_tx_valid, s_rx_valid}), .in_last({s_tx[BEAT_WIDTH-1], s_rx[BEAT_WIDTH-1]}),
    .in_ready({s_tx_ready, s_rx_ready}), .bypass_valid(bypass_valid), .bypass_ready({wire_ready, host_ready}),
    .from_host(from_host), .merged_valid(merged_valid), .merged_ready(merged_ready),
    .finished({1'b0, discards} + {1'b0, drops} + {1'b0, leaves}), .has_extras(island_has_extras || result_valid)
);

kugel_app_screen #(
    .BEAT_WIDTH(BEAT_WIDTH), .NOTE_WIDTH(NOTE_WIDTH),
    .INDEX_WIDTH($clog2(LONGEST_FRAME_BYTES) - $clog2(STREAM_BYTES))
) screen (
    .clk(clk), .rst(core_rst),
    .in_beat(merged_beat), .in_note(merged_note), .in_marked(merged_note[0]),
    .in_valid(merged_valid), .in_ready(merged_ready), .discards(discards), .may_discard(may_discard),
    .out_beat(good_beat), .out_note(good_note), .out_valid(good_valid), .out_ready(good_ready)
);

kugel_app_width #(.IN_BYTES(STREAM_BYTES), .OUT_BYTES(BUS_BYTES), .NOTE_WIDTH(NOTE_WIDTH)) to_bus (
    .clk(clk), .rst(core_rst),
    .in_beat(good_beat), .in_note(good_note), .in_valid(good_valid), .in_ready(good_ready),
    .out_beat(in_beat), .out_note(in_note), .out_valid(in_valid), .out_ready(in_ready)
);

kugel_app_island #(
    .BUS_BYTES(BUS_BYTES), .HAS_TRAFFIC_MANAGER(HAS_TRAFFIC_MANAGER), .PORT_WIDTH(PORT_WIDTH),
    .NOTE_WIDTH(NOTE_WIDTH), .TAG_WIDTH(TAG_WIDTH), .FLIGHT_WIDTH(FLIGHT_WIDTH)
) island (
    .clk(clk), .rst(core_rst), .pipeline_clk(pipeline_clk), .pipeline_rst(pipeline_rst),
    .in_beat(in_beat), .in_note(in_note), .in_valid(in_valid), .in_ready(in_ready),
    .out_beat(out_beat), .out_note(out_note), .out_port(out_port), .out_valid(out_valid), .out_ready(out_ready),
    .out_is_extra(out_is_extra), .may_hold_extras(island_has_extras),
    .drop_from_host(drop_from_host), .drop_tag(drop_tag), .drop_valid(drop_valid), .drop_ready(may_drop),
    .request(request), .request_valid(request_valid), .response(response), .response_valid(response_valid)
);

kugel_app_width #(.IN_BYTES(BUS_BYTES), .OUT_BYTES(STREAM_BYTES), .NOTE_WIDTH(1 + PORT_WIDTH + NOTE_WIDTH)) from_bus (
    .clk(clk), .rst(core_rst),
    .in_beat(out_beat), .in_note({out_is_extra, out_port, out_note}), .in_valid(out_valid), .in_ready(out_ready),
    .out_beat(result_beat), .out_note({result_is_extra, result_port, result_note}),
    .out_valid(result_valid), .out_ready(result_ready)
);

kugel_app_steering #(
    .NOTE_WIDTH(NOTE_WIDTH), .PORT_WIDTH(PORT_WIDTH), .TIME_WIDTH(TIME_WIDTH),
    .RX_ID_WIDTH(RX_ID_WIDTH), .RX_DEST_WIDTH(RX_DEST_WIDTH), .RX_USER_WIDTH(RX_USER_WIDTH),
    .TX_ID_WIDTH(TX_ID_WIDTH), .TX_DEST_WIDTH(TX_DEST_WIDTH), .TX_USER_WIDTH(TX_USER_WIDTH)
) steering (
    .now(now), .note(result_note), .port(result_port), .is_extra(result_is_extra), .last(result_beat[BEAT_WIDTH-1]),
    .valid(result_valid), .ready(result_ready),
    .host_side(host_side), .host_valid(steered_host_valid), .host_ready(host_ready),
    .wire_side(wire_side), .wire_valid(steered_wire_valid), .wire_ready(wire_ready),
    .owes_completion(leaver_owes), .may_owe(may_leave), .ends(leaves), .is_stray(is_stray)
);

kugel_app_slice #(.WIDTH(RX_WIDTH)) to_host (
    .clk(clk), .rst(core_rst), .in_data(host_word),
    .in_valid(bypass_valid[0] || steered_host_valid), .in_ready(host_ready),
    .out_data(m_rx), .out_valid(m_rx_valid), .out_ready(m_rx_ready)
);

kugel_app_slice #(.WIDTH(TX_WIDTH)) to_wire (
    .clk(clk), .rst(core_rst), .in_data(wire_word),
    .in_valid(bypass_valid[1] || steered_wire_valid), .in_ready(wire_ready),
    .out_data(m_tx), .out_valid(m_tx_valid), .out_ready(m_tx_ready)
);

kugel_app_completions #(.TAG_WIDTH(TAG_WIDTH), .TIME_WIDTH(TIME_WIDTH), .SOURCES(3)) completions (
    .clk(clk), .rst(core_rst), .now(now),
    .mac_data(s_tx_cpl), .mac_valid(s_tx_cpl_valid), .mac_ready(s_tx_cpl_ready),
    .out_data(m_tx_cpl), .out_valid(m_tx_cpl_valid), .out_ready(m_tx_cpl_ready),
    .owed_tags({merged_note[TAG_WIDTH:1], drop_tag, result_note[TAG_WIDTH:1]}),
    .owes({discards && from_host, drops && drop_from_host, leaver_owes}),
    .may_owe({may_discard, may_drop, may_leave})
);

kugel_app_registers #(.STARTS_IN_BYPASS(STARTS_IN_BYPASS), .BOOT_INDEX_WIDTH(BOOT_INDEX_WIDTH)) registers (
    .clk(clk), .rst(core_rst),
    .awaddr(awaddr), .awvalid(awvalid), .wdata(wdata), .wstrb(wstrb), .wvalid(wvalid), .write_ready(awready),
    .bvalid(bvalid), .bready(bready), .araddr(araddr), .arvalid(arvalid), .arready(arready),
    .rdata(rdata), .rvalid(rvalid), .rready(rready),
    .request(request), .request_valid(request_valid), .response(response), .response_valid(response_valid),
    .wants_bypass(wants_bypass), .bypassing(bypassing), .bad_frame(discards), .stray_frame(is_stray)
);

endmodule
