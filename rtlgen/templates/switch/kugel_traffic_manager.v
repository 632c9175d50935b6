// Copies the pipeline's frames, and sends them round it again for egress and recirculation.
//
//   s_axis - entry - pipeline - writer - buffer - reader -+- m_axis
//              `------------------------------------------'
//
// The planner and the scheduler tell the reader what to read. Room is counted in cells.
module kugel_traffic_manager #(
    parameter BUS_BYTES = 64,
    parameter USER_WIDTH = 1,
    // The further passes that there are queues for, and the SWITCH register after a reset.
    parameter EGRESS = 0,
    parameter RECIRCULATIONS = 0,
    parameter RESET_SWITCH = 16,
    // A queue has 2**n bytes, and at least two cells.
    parameter OFFSET_WIDTH = 14,
    // There are 2**n groups, and 2**n members in all.
    parameter GROUP_WIDTH = 8,
    parameter MEMBER_WIDTH = 10,
    // The most bytes that a pass adds to a frame.
    parameter GROWTH_BYTES = 64,
    // At most 2**n passes are in the pipeline.
    parameter FLIGHT_WIDTH = 4,
    // The pipeline's metadata, and the bits of it that a further pass needs. Each is at least 1.
    parameter METADATA_IN_WIDTH = 168,
    parameter METADATA_OUT_WIDTH = 56,
    parameter TIME_WIDTH = 64,
    parameter CARRIED_WIDTH = 8
) (
    input  wire                          clk,
    input  wire                          rst,

    input  wire [BUS_BYTES*8-1:0]        s_axis_tdata,
    input  wire [BUS_BYTES-1:0]          s_axis_tkeep,
    input  wire                          s_axis_tlast,
    input  wire [8:0]                    s_axis_tid,
    input  wire [15:0]                   s_axis_frame_length,
    input  wire [63:0]                   s_axis_arrival_ns,
    input  wire [USER_WIDTH-1:0]         s_axis_tuser,
    input  wire                          s_axis_tvalid,
    output wire                          s_axis_tready,

    output wire [BUS_BYTES*8-1:0]        m_axis_tdata,
    output wire [BUS_BYTES-1:0]          m_axis_tkeep,
    output wire                          m_axis_tlast,
    output wire [8:0]                    m_axis_tdest,
    output wire                          m_axis_is_extra,
    output wire [USER_WIDTH-1:0]         m_axis_tuser,
    output wire                          m_axis_tvalid,
    input  wire                          m_axis_tready,

    output wire                          drop_valid,
    output wire [USER_WIDTH-1:0]         drop_user,

    output wire [8:0]                    queue_port,
    input  wire [31:0]                   queue_bytes,

    input  wire [11:0]                   s_axil_awaddr,
    input  wire                          s_axil_awvalid,
    output wire                          s_axil_awready,
    input  wire [31:0]                   s_axil_wdata,
    input  wire [3:0]                    s_axil_wstrb,
    input  wire                          s_axil_wvalid,
    output wire                          s_axil_wready,
    output wire [1:0]                    s_axil_bresp,
    output wire                          s_axil_bvalid,
    input  wire                          s_axil_bready,
    input  wire [11:0]                   s_axil_araddr,
    input  wire                          s_axil_arvalid,
    output wire                          s_axil_arready,
    output wire [31:0]                   s_axil_rdata,
    output wire [1:0]                    s_axil_rresp,
    output wire                          s_axil_rvalid,
    input  wire                          s_axil_rready,

    output wire                          idle,

    // The ports of `kugel_pipeline`.
    output wire [BUS_BYTES*8-1:0]        pipeline_s_axis_tdata,
    output wire [BUS_BYTES-1:0]          pipeline_s_axis_tkeep,
    output wire                          pipeline_s_axis_tlast,
    output wire [3:0]                    pipeline_s_axis_tid,
    output wire [METADATA_IN_WIDTH-1:0]  pipeline_s_axis_metadata,
    output wire                          pipeline_s_axis_tuser,
    output wire                          pipeline_s_axis_tvalid,
    input  wire                          pipeline_s_axis_tready,

    input  wire [BUS_BYTES*8-1:0]        pipeline_m_axis_tdata,
    input  wire [BUS_BYTES-1:0]          pipeline_m_axis_tkeep,
    input  wire                          pipeline_m_axis_tlast,
    input  wire [3:0]                    pipeline_m_axis_tdest,
    input  wire [METADATA_OUT_WIDTH-1:0] pipeline_m_axis_metadata,
    input  wire                          pipeline_m_axis_tuser,
    input  wire                          pipeline_m_axis_tvalid,
    output wire                          pipeline_m_axis_tready,

    input  wire                          pipeline_drop_valid,
    input  wire                          pipeline_drop_user,

    output wire [11:0]                   pipeline_s_axil_awaddr,
    output wire                          pipeline_s_axil_awvalid,
    input  wire                          pipeline_s_axil_awready,
    output wire [31:0]                   pipeline_s_axil_wdata,
    output wire [3:0]                    pipeline_s_axil_wstrb,
    output wire                          pipeline_s_axil_wvalid,
    input  wire                          pipeline_s_axil_wready,
    input  wire [1:0]                    pipeline_s_axil_bresp,
    input  wire                          pipeline_s_axil_bvalid,
    output wire                          pipeline_s_axil_bready,
    output wire [11:0]                   pipeline_s_axil_araddr,
    output wire                          pipeline_s_axil_arvalid,
    input  wire                          pipeline_s_axil_arready,
    input  wire [31:0]                   pipeline_s_axil_rdata,
    input  wire [1:0]                    pipeline_s_axil_rresp,
    input  wire                          pipeline_s_axil_rvalid,
    output wire                          pipeline_s_axil_rready,

    input  wire                          pipeline_idle
);

localparam QUEUES = (RECIRCULATIONS + 1) << EGRESS;
localparam LANE_WIDTH = $clog2(BUS_BYTES);
// A cell has 64 bytes, or one beat if that is more.
localparam CELL_WIDTH = LANE_WIDTH > 6 ? LANE_WIDTH : 6;
localparam COUNT_WIDTH = OFFSET_WIDTH - CELL_WIDTH + 1;
localparam BEAT_INDEX_WIDTH = OFFSET_WIDTH - LANE_WIDTH;
localparam BUFFER_INDEX_WIDTH = $clog2(QUEUES) + BEAT_INDEX_WIDTH;
// A frame's length must fit in 16 bits.
localparam LONGEST_BYTES = OFFSET_WIDTH > 15 ? 2**15 : 2**OFFSET_WIDTH;
localparam LONGEST_CELLS = LONGEST_BYTES >> CELL_WIDTH;
localparam GROWTH_CELLS = (GROWTH_BYTES - 1 >> CELL_WIDTH) + 1;
localparam STEP_WIDTH = MEMBER_WIDTH > 9 ? MEMBER_WIDTH + 1 : 10;

// What all of a frame's passes share: {tuser, arrival_ns, ingress port}.
localparam ORIGIN_WIDTH = USER_WIDTH + TIME_WIDTH + 9;
// What the program asks for: {carried, mirror port, has a mirror, delivery, port}.
localparam REQUEST_WIDTH = CARRIED_WIDTH + 22;
// A stored frame: {carried, is extra, origin, mirror port, first cell, last byte}.
localparam STORED_WIDTH = CARRIED_WIDTH + 1 + ORIGIN_WIDTH + 9 + COUNT_WIDTH - 1 + OFFSET_WIDTH;

wire paused, has_egress, admitting, entry_idle, queues_empty;
wire [9:0] ports;
wire [3:0] most_recirculations;

// A beat that the reader offers, to the output or to the pipeline.
wire [BUS_BYTES*8-1:0] copy_data;
wire [BUS_BYTES-1:0] copy_keep;
wire [15:0] copy_length, copy_id;
wire [8:0] copy_port, copy_ingress_port;
wire [4:0] copy_queue;
wire [COUNT_WIDTH-1:0] copy_cells;
wire [CARRIED_WIDTH-1:0] copy_carried;
wire [USER_WIDTH-1:0] copy_user;
wire [TIME_WIDTH-1:0] copy_time;
wire copy_valid, copy_last, copy_is_extra, copy_is_mirrored, copy_sends, copy_enters_egress, copy_recirculates;
wire goes_again = copy_enters_egress || copy_recirculates;
wire again_ready;

// Into the pipeline.

wire [COUNT_WIDTH-1:0] first_room, admitted_cells, pass_cells;
wire [4:0] pass_queue;
wire [USER_WIDTH-1:0] pass_user;
wire [63:0] pass_time;
wire [15:0] pass_length;
wire [8:0] pass_port;
wire admits, starts, notes_full, pass_is_extra;
wire [63+TIME_WIDTH:0] wide_copy_time = {64'd0, copy_time};

kugel_tm_entry #(
    .BUS_BYTES(BUS_BYTES), .CELL_WIDTH(CELL_WIDTH), .COUNT_WIDTH(COUNT_WIDTH),
    .GROWTH_CELLS(GROWTH_CELLS), .LONGEST_CELLS(LONGEST_CELLS), .SIDE_WIDTH(USER_WIDTH + 95)
) entry (
    .clk(clk), .rst(rst), .paused(paused), .admitting(admitting), .idle(entry_idle),
    .new_beat({s_axis_tlast, s_axis_tkeep, s_axis_tdata}),
    .new_side({6'd0, s_axis_tuser, s_axis_arrival_ns, s_axis_frame_length, s_axis_tid}),
    .new_length(s_axis_frame_length), .new_valid(s_axis_tvalid), .new_ready(s_axis_tready),
    .again_beat({copy_last, copy_keep, copy_data}),
    .again_side({copy_queue, copy_is_extra, copy_user, wide_copy_time[63:0], copy_length, copy_ingress_port}),
    .again_cells(copy_cells), .again_valid(QUEUES > 1 && copy_valid && goes_again), .again_ready(again_ready),
    .room(first_room), .reserves(admits), .new_cells(admitted_cells),
    .may_start(!notes_full), .starts(starts),
    .beat({pipeline_s_axis_tlast, pipeline_s_axis_tkeep, pipeline_s_axis_tdata}),
    .side({pass_queue, pass_is_extra, pass_user, pass_time, pass_length, pass_port}), .cells(pass_cells),
    .valid(pipeline_s_axis_tvalid), .ready(pipeline_s_axis_tready)
);

// As LogicIR lays it out. A further pass always goes first, so the copy on offer is the pass.
wire is_egress = copy_valid && copy_enters_egress;
wire [4:0] pass_round = pass_queue >> EGRESS;
wire [71:0] egress_fields =
    is_egress ? {queue_bytes, copy_id, 7'd0, copy_port, 6'd0, copy_is_mirrored, 1'b1} : 72'd0;
wire [CARRIED_WIDTH-1:0] carried = copy_valid && goes_again ? copy_carried : 0;
wire [METADATA_IN_WIDTH+CARRIED_WIDTH+159:0] metadata_in = {
    {METADATA_IN_WIDTH{1'b0}}, carried, egress_fields | {64'd0, pass_round[3:0], 4'd0},
    pass_time, pass_length, 3'd0, pass_port[8:4]
};

assign pipeline_s_axis_metadata = metadata_in[METADATA_IN_WIDTH-1:0];
assign {pipeline_s_axis_tid, pipeline_s_axis_tuser} = {pass_port[3:0], 1'b0};
assign queue_port = is_egress ? copy_port : 9'd0;

// Out of the pipeline. Its results come in the order of the passes, and so of their notes.

wire [4:0] noted_queue;
wire [COUNT_WIDTH-1:0] noted_cells;
wire [ORIGIN_WIDTH:0] noted_origin;
wire ends, unused_note_valid;

kugel_fifo #(.WIDTH(5 + COUNT_WIDTH + 1 + ORIGIN_WIDTH), .INDEX_WIDTH(FLIGHT_WIDTH)) notes (
    .clk(clk), .rst(rst), .push(starts), .full(notes_full),
    .push_data({pass_queue, pass_cells, pass_is_extra, pass_user, pass_time[TIME_WIDTH-1:0], pass_port}),
    .head_valid(unused_note_valid), .head({noted_queue, noted_cells, noted_origin}), .pop(ends)
);

wire [METADATA_OUT_WIDTH+CARRIED_WIDTH+47:0] metadata_out = {{CARRIED_WIDTH+48{1'b0}}, pipeline_m_axis_metadata};
wire [REQUEST_WIDTH-1:0] request = {
    metadata_out[48 +: CARRIED_WIDTH], metadata_out[40:32], metadata_out[11:8], metadata_out[4:0], pipeline_m_axis_tdest
};

wire [BEAT_INDEX_WIDTH-1:0] write_index, read_index;
wire [4:0] stored_queue, read_queue;
wire [CARRIED_WIDTH-1:0] stored_carried;
wire [ORIGIN_WIDTH:0] stored_origin;
wire [8:0] stored_mirror_port, stored_port;
wire [2:0] delivery;
wire [COUNT_WIDTH-2:0] stored_first_cell;
wire [OFFSET_WIDTH-1:0] stored_last_byte;
wire [COUNT_WIDTH-1:0] stored_spare_cells;
wire writes, reads, stored, wants_mirror, is_lost, is_too_long;

assign pipeline_m_axis_tready = 1'b1;

kugel_tm_writer #(
    .BUS_BYTES(BUS_BYTES), .QUEUES(QUEUES), .OFFSET_WIDTH(OFFSET_WIDTH), .CELL_WIDTH(CELL_WIDTH),
    .SIDE_WIDTH(REQUEST_WIDTH + 1 + ORIGIN_WIDTH)
) writer (
    .clk(clk), .rst(rst),
    .keep(pipeline_m_axis_tkeep), .last(pipeline_m_axis_tlast), .valid(pipeline_m_axis_tvalid), .dropped(pipeline_drop_valid),
    .queue(noted_queue), .reserved(noted_cells), .side({request, noted_origin}), .ends(ends),
    .writes(writes), .write_index(write_index), .stored(stored), .stored_queue(stored_queue),
    .stored_side({stored_carried, stored_mirror_port, wants_mirror, delivery, stored_port, stored_origin}),
    .first_cell(stored_first_cell), .last_byte(stored_last_byte), .spare_cells(stored_spare_cells),
    .is_lost(is_lost), .is_too_long(is_too_long)
);

wire [BEAT_INDEX_WIDTH+4:0] write_address = {noted_queue, write_index}, read_address = {read_queue, read_index};

kugel_storage #(.WIDTH(BUS_BYTES * 8), .DEPTH(QUEUES << BEAT_INDEX_WIDTH), .INDEX_WIDTH(BUFFER_INDEX_WIDTH)) buffer (
    .clk(clk),
    .write_enable(writes), .write_index(write_address[BUFFER_INDEX_WIDTH-1:0]), .write_value(pipeline_m_axis_tdata),
    .read_enable(reads), .read_index(read_address[BUFFER_INDEX_WIDTH-1:0]), .read_value(copy_data)
);

// From requests to steps.

wire [MEMBER_WIDTH-1:0] first_member, member_index;
wire [MEMBER_WIDTH:0] members;
wire [24:0] added_member, member;
wire clear_groups, add_member, end_group, members_full, groups_full, step_valid, step_ready;

kugel_tm_groups #(.GROUP_WIDTH(GROUP_WIDTH), .MEMBER_WIDTH(MEMBER_WIDTH)) groups (
    .clk(clk), .clear(clear_groups), .add_member(add_member), .added(added_member), .end_group(end_group),
    .members_full(members_full), .groups_full(groups_full),
    .group(metadata_out[31:16]), .first(first_member), .count(members),
    .read_member(step_ready), .member_index(member_index), .member(member)
);

wire [4:0] stored_round = stored_queue >> EGRESS;
wire [4:0] planned_queue;
wire [COUNT_WIDTH-1:0] planned_spare_cells;
wire [STORED_WIDTH-1:0] planned_frame;
wire [STEP_WIDTH-1:0] last_step, planned_base;
wire [1:0] undeliverable;
wire planned, has_copies, has_mirror, planned_recirculation, planned_multicast, planned_flood, is_over_limit;

kugel_tm_planner #(.MEMBER_WIDTH(MEMBER_WIDTH), .STEP_WIDTH(STEP_WIDTH), .SIDE_WIDTH(5 + COUNT_WIDTH + STORED_WIDTH)) planner (
    .clk(clk), .rst(rst), .ports(ports), .most_recirculations(most_recirculations),
    .valid(stored), .is_lost(is_lost), .ingress_port(stored_origin[8:0]), .recirculations(stored_round[3:0]),
    .delivery(delivery), .port(stored_port), .first_member(first_member), .members(members),
    .wants_mirror(wants_mirror), .mirror_port(stored_mirror_port),
    .side({stored_queue, stored_spare_cells, stored_carried, stored_origin, stored_mirror_port, stored_first_cell, stored_last_byte}),
    .planned(planned), .planned_side({planned_queue, planned_spare_cells, planned_frame}),
    .last_step(last_step), .has_copies(has_copies), .has_mirror(has_mirror), .recirculates(planned_recirculation),
    .is_multicast(planned_multicast), .is_flood(planned_flood), .base(planned_base),
    .undeliverable(undeliverable), .is_over_limit(is_over_limit)
);

wire [31:0] most_cells = {{33-COUNT_WIDTH{1'b0}}, planned_frame[OFFSET_WIDTH-1:CELL_WIDTH]} + (GROWTH_CELLS + 1);
wire [COUNT_WIDTH-1:0] needed_cells = most_cells > LONGEST_CELLS ? LONGEST_CELLS[COUNT_WIDTH-1:0] : most_cells[COUNT_WIDTH-1:0];

wire [4:0] queue, next_queue;
wire [COUNT_WIDTH-1:0] cells, freed_cells;
wire [STEP_WIDTH-1:0] base, step;
wire [CARRIED_WIDTH-1:0] step_carried;
wire [ORIGIN_WIDTH-1:0] origin;
wire [8:0] mirror_port;
wire [COUNT_WIDTH-2:0] first_cell;
wire [OFFSET_WIDTH-1:0] last_byte;
wire frees, is_multicast, is_flood, is_extra, is_last_step, is_mirrored, sends, enters_egress, recirculates;

kugel_tm_scheduler #(
    .EGRESS(EGRESS), .QUEUES(QUEUES), .COUNT_WIDTH(COUNT_WIDTH), .STEP_WIDTH(STEP_WIDTH),
    .FRAME_WIDTH(2 + STEP_WIDTH + STORED_WIDTH)
) scheduler (
    .clk(clk), .rst(rst), .has_egress(has_egress), .empty(queues_empty),
    .first_room(first_room), .admits(admits), .admitted_cells(admitted_cells),
    .push(planned), .pushed_queue(planned_queue), .spare_cells(planned_spare_cells),
    .plan({needed_cells, last_step, has_copies, has_mirror, planned_recirculation}),
    .pushed_frame({planned_multicast, planned_flood, planned_base, planned_frame}),
    .free(frees), .freed_queue(read_queue), .freed_cells(freed_cells),
    .valid(step_valid), .ready(step_ready), .queue(queue), .next_queue(next_queue),
    .frame({is_multicast, is_flood, base, step_carried, is_extra, origin, mirror_port, first_cell, last_byte}),
    .cells(cells), .step(step), .is_last(is_last_step), .is_mirrored(is_mirrored),
    .sends(sends), .enters_egress(enters_egress), .recirculates(recirculates)
);

// From steps to copies. A frame's first step stands for the frame, and the others are extra.

kugel_tm_reader #(
    .BUS_BYTES(BUS_BYTES), .OFFSET_WIDTH(OFFSET_WIDTH), .CELL_WIDTH(CELL_WIDTH), .MEMBER_WIDTH(MEMBER_WIDTH),
    .STEP_WIDTH(STEP_WIDTH), .SIDE_WIDTH(5 + COUNT_WIDTH + CARRIED_WIDTH + ORIGIN_WIDTH + 5)
) reader (
    .clk(clk), .rst(rst), .step_valid(step_valid), .step_ready(step_ready),
    .queue(queue), .first_cell(first_cell), .last_byte(last_byte), .base(base), .step(step), .is_last_step(is_last_step),
    .is_multicast(is_multicast), .is_flood(is_flood), .is_mirrored(is_mirrored),
    .ingress_port(origin[8:0]), .mirror_port(mirror_port),
    .step_side({
        next_queue, cells, step_carried, origin,
        is_extra || step != 0, is_mirrored, sends, enters_egress, recirculates
    }),
    .member_index(member_index), .member(member),
    .reads(reads), .read_queue(read_queue), .read_index(read_index), .frees(frees), .freed_cells(freed_cells),
    .valid(copy_valid), .ready(goes_again ? again_ready : !copy_sends || m_axis_tready),
    .keep(copy_keep), .last(copy_last), .length(copy_length), .port(copy_port), .copy_id(copy_id),
    .side({
        copy_queue, copy_cells, copy_carried, copy_user, copy_time, copy_ingress_port,
        copy_is_extra, copy_is_mirrored, copy_sends, copy_enters_egress, copy_recirculates
    })
);

// The buffer and the queues are unknown until they have been written.
assign m_axis_tvalid = copy_valid && copy_sends;
assign {m_axis_tuser, m_axis_is_extra, m_axis_tdest, m_axis_tlast, m_axis_tkeep, m_axis_tdata} =
    m_axis_tvalid ? {copy_user, copy_is_extra, copy_port, copy_last, copy_keep, copy_data} : 0;
assign drop_valid = copy_valid && copy_last && !copy_sends && !goes_again && !copy_is_extra;
assign drop_user = drop_valid ? copy_user : 0;

wire is_empty = queues_empty && !copy_valid && !admitting;
wire takes_step = step_valid && step_ready;
wire pipeline_writes;

assign idle = is_empty && entry_idle && pipeline_idle;
assign s_axil_wready = s_axil_awready;
assign {pipeline_s_axil_awaddr, pipeline_s_axil_wdata, pipeline_s_axil_wstrb} = {s_axil_awaddr, s_axil_wdata, s_axil_wstrb};
assign {pipeline_s_axil_awvalid, pipeline_s_axil_wvalid} = {2{pipeline_writes}};
assign {pipeline_s_axil_bready, pipeline_s_axil_araddr, pipeline_s_axil_rready} = {s_axil_bready, s_axil_araddr, s_axil_rready};

kugel_tm_registers #(
    .EGRESS(EGRESS), .RECIRCULATIONS(RECIRCULATIONS), .RESET_SWITCH(RESET_SWITCH),
    .GROUPS(2**GROUP_WIDTH), .MEMBERS(2**MEMBER_WIDTH), .QUEUE_BYTES(2**OFFSET_WIDTH)
) registers (
    .clk(clk), .rst(rst),
    .awaddr(s_axil_awaddr), .awvalid(s_axil_awvalid), .wdata(s_axil_wdata), .wstrb(s_axil_wstrb), .wvalid(s_axil_wvalid),
    .write_ready(s_axil_awready), .bresp(s_axil_bresp), .bvalid(s_axil_bvalid), .bready(s_axil_bready),
    .araddr(s_axil_araddr), .arvalid(s_axil_arvalid), .arready(s_axil_arready),
    .rdata(s_axil_rdata), .rresp(s_axil_rresp), .rvalid(s_axil_rvalid), .rready(s_axil_rready),
    .pipeline_writes(pipeline_writes), .pipeline_bresp(pipeline_s_axil_bresp), .pipeline_bvalid(pipeline_s_axil_bvalid),
    .pipeline_reads(pipeline_s_axil_arvalid), .pipeline_rdata(pipeline_s_axil_rdata),
    .pipeline_rresp(pipeline_s_axil_rresp), .pipeline_rvalid(pipeline_s_axil_rvalid),
    .paused(paused), .empty(is_empty), .ports(ports), .has_egress(has_egress), .recirculations(most_recirculations),
    .clear_groups(clear_groups), .add_member(add_member), .member(added_member), .end_group(end_group),
    .members_full(members_full), .groups_full(groups_full),
    .events({
        1'b0, stored && is_too_long, undeliverable, 1'b0, is_over_limit,
        1'b0, takes_step && recirculates, 1'b0, takes_step && enters_egress
    })
);

wire unused = &{
    1'b0, metadata_in, metadata_out, wide_copy_time, pass_round, stored_round, write_address, read_address,
    pipeline_m_axis_tuser, pipeline_drop_user, pipeline_s_axil_awready, pipeline_s_axil_wready, pipeline_s_axil_arready
};

endmodule
