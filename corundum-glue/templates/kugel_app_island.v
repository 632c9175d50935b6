// The pipeline and any traffic manager on their own clock, behind queues.
// Every port here is on the core's clock.
module kugel_app_island #(
    parameter BUS_BYTES = 64,
    parameter HAS_TRAFFIC_MANAGER = 0,
    parameter PORT_WIDTH = 4,
    // A note's top bit says that its frame came from the host.
    parameter NOTE_WIDTH = 18,
    parameter TAG_WIDTH = 16,
    // The pipeline cannot hold a drop back, so at most 2**n frames may be inside.
    parameter FLIGHT_WIDTH = 6
) (
    input  wire                  clk,
    input  wire                  rst,
    input  wire                  pipeline_clk,
    input  wire                  pipeline_rst,

    input  wire [BUS_BYTES*9:0]  in_beat,
    input  wire [NOTE_WIDTH-1:0] in_note,
    input  wire                  in_valid,
    output wire                  in_ready,

    output wire [BUS_BYTES*9:0]  out_beat,
    output wire [NOTE_WIDTH-1:0] out_note,
    output wire [PORT_WIDTH-1:0] out_port,
    // Another copy, or a drop, stands for this copy's frame.
    output wire                  out_is_extra,
    output wire                  out_valid,
    input  wire                  out_ready,
    // An extra copy may still come, although every frame has ended.
    output wire                  may_hold_extras,

    output wire                  drop_from_host,
    output wire [TAG_WIDTH-1:0]  drop_tag,
    output wire                  drop_valid,
    input  wire                  drop_ready,

    // One register access at a time: {is a write, address, data}, then {was refused, data}.
    input  wire [44:0]           request,
    input  wire                  request_valid,
    output wire [32:0]           response,
    output wire                  response_valid
);

wire [BUS_BYTES*8-1:0] s_data, m_data;
wire [BUS_BYTES-1:0] s_keep, m_keep;
wire [NOTE_WIDTH-1:0] s_note, m_note, dropped_note;
wire [PORT_WIDTH-1:0] m_port;
wire s_last, s_valid, s_ready, m_last, m_is_extra, m_valid, m_ready, dropped, idle;

wire [11:0] address;
wire [31:0] write_data, read_data;
wire [1:0] write_response, read_response;
wire is_write, asking, write_taken, read_taken, write_answered, read_answered;

wire unused_drop_room, unused_request_room, unused_response_room, unused_data_taken;
wire unused_note = &{1'b0, dropped_note};

kugel_app_crossing #(.WIDTH(NOTE_WIDTH + BUS_BYTES * 9 + 1)) inward (
    .in_clk(clk), .in_rst(rst), .in_data({in_note, in_beat}), .in_valid(in_valid), .in_ready(in_ready),
    .out_clk(pipeline_clk), .out_rst(pipeline_rst),
    .out_data({s_note, s_last, s_keep, s_data}), .out_valid(s_valid), .out_ready(s_ready)
);

kugel_app_crossing #(.WIDTH(1 + PORT_WIDTH + NOTE_WIDTH + BUS_BYTES * 9 + 1)) outward (
    .in_clk(pipeline_clk), .in_rst(pipeline_rst),
    .in_data({m_is_extra, m_port, m_note, m_last, m_keep, m_data}), .in_valid(m_valid), .in_ready(m_ready),
    .out_clk(clk), .out_rst(rst),
    .out_data({out_is_extra, out_port, out_note, out_beat}), .out_valid(out_valid), .out_ready(out_ready)
);

kugel_app_crossing #(.WIDTH(1 + TAG_WIDTH), .INDEX_WIDTH(FLIGHT_WIDTH)) drops (
    .in_clk(pipeline_clk), .in_rst(pipeline_rst),
    .in_data({dropped_note[NOTE_WIDTH-1], dropped_note[TAG_WIDTH:1]}), .in_valid(dropped), .in_ready(unused_drop_room),
    .out_clk(clk), .out_rst(rst),
    .out_data({drop_from_host, drop_tag}), .out_valid(drop_valid), .out_ready(drop_ready)
);

kugel_app_crossing #(.WIDTH(45), .INDEX_WIDTH(2)) requests (
    .in_clk(clk), .in_rst(rst), .in_data(request), .in_valid(request_valid), .in_ready(unused_request_room),
    .out_clk(pipeline_clk), .out_rst(pipeline_rst),
    .out_data({is_write, address, write_data}), .out_valid(asking), .out_ready(is_write ? write_taken : read_taken)
);

kugel_app_crossing #(.WIDTH(33), .INDEX_WIDTH(2)) responses (
    .in_clk(pipeline_clk), .in_rst(pipeline_rst),
    .in_data({(write_answered ? write_response : read_response) != 2'b00, read_data}),
    .in_valid(write_answered || read_answered), .in_ready(unused_response_room),
    .out_clk(clk), .out_rst(rst), .out_data(response), .out_valid(response_valid), .out_ready(1'b1)
);

generate
    if (HAS_TRAFFIC_MANAGER != 0) begin : extras
        // `idle` crosses as the frames do, and then waits a cycle, so it cannot overtake them.
        reg was_idle_reg;
        wire was_idle, has_crossed, unused_room;

        kugel_app_crossing #(.WIDTH(1), .INDEX_WIDTH(2)) idleness (
            .in_clk(pipeline_clk), .in_rst(pipeline_rst), .in_data(idle), .in_valid(1'b1), .in_ready(unused_room),
            .out_clk(clk), .out_rst(rst), .out_data(was_idle), .out_valid(has_crossed), .out_ready(1'b1)
        );

        always @(posedge clk) was_idle_reg <= rst || (has_crossed ? was_idle : was_idle_reg);
        assign may_hold_extras = !was_idle_reg || out_valid;
    end else begin : no_extras
        wire unused_idle = idle;
        assign {m_is_extra, may_hold_extras} = 0;
    end
endgenerate

@METADATA_WIRES@// The pipeline takes a write's address and data in the same cycle.
@CORE@ #(.USER_WIDTH(NOTE_WIDTH)) pipeline (
    .clk(pipeline_clk), .rst(pipeline_rst),
    .s_axis_tdata(s_data), .s_axis_tkeep(s_keep), .s_axis_tlast(s_last),
    .s_axis_tid({{PORT_WIDTH-1{1'b0}}, s_note[NOTE_WIDTH-1]}), .s_axis_tuser(s_note),
    .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
    .m_axis_tdata(m_data), .m_axis_tkeep(m_keep), .m_axis_tlast(m_last),
    .m_axis_tdest(m_port), .m_axis_tuser(m_note), .m_axis_tvalid(m_valid), .m_axis_tready(m_ready),
@METADATA_PORTS@    .drop_valid(dropped), .drop_user(dropped_note),
    .s_axil_awaddr(address), .s_axil_awvalid(asking && is_write), .s_axil_awready(write_taken),
    .s_axil_wdata(write_data), .s_axil_wstrb(4'hf),
    .s_axil_wvalid(asking && is_write), .s_axil_wready(unused_data_taken),
    .s_axil_bresp(write_response), .s_axil_bvalid(write_answered), .s_axil_bready(1'b1),
    .s_axil_araddr(address), .s_axil_arvalid(asking && !is_write), .s_axil_arready(read_taken),
    .s_axil_rdata(read_data), .s_axil_rresp(read_response), .s_axil_rvalid(read_answered), .s_axil_rready(1'b1),
    .idle(idle)
);

endmodule
