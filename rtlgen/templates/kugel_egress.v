// Sends each result's prefix, and joins its payload on behind, whatever lane the prefix ends in.
module kugel_egress #(
    parameter BUS_BYTES = 64,
    parameter PREFIX_BYTES = 64,
    parameter DEST_WIDTH = 4,
    parameter USER_WIDTH = 1
) (
    input  wire                      clk,
    input  wire                      rst,

    input  wire                      result_valid,
    output wire                      result_pop,
    input  wire                      drop,
    input  wire                      omit_payload,
    input  wire [DEST_WIDTH-1:0]     port,
    input  wire [PREFIX_BYTES*8-1:0] prefix,
    // At most PREFIX_BYTES.
    input  wire [9:0]                length,
    input  wire                      has_payload,
    input  wire [USER_WIDTH-1:0]     user,

    // The lane of the first payload beat at which the payload starts.
    input  wire [$clog2(BUS_BYTES)-1:0] payload_offset,
    input  wire                      payload_valid,
    output wire                      payload_pop,
    input  wire [BUS_BYTES*8-1:0]    payload_data,
    input  wire [BUS_BYTES-1:0]      payload_keep,
    input  wire                      payload_last,

    output reg  [BUS_BYTES*8-1:0]    m_axis_tdata,
    output reg  [BUS_BYTES-1:0]      m_axis_tkeep,
    output reg                       m_axis_tlast,
    output reg  [DEST_WIDTH-1:0]     m_axis_tdest,
    output reg  [USER_WIDTH-1:0]     m_axis_tuser,
    output reg                       m_axis_tvalid,
    input  wire                      m_axis_tready,

    // The result that is popped in this cycle sent nothing.
    output wire                      dropped
);

localparam BUS_WIDTH = BUS_BYTES * 8;
localparam LANE_WIDTH = $clog2(BUS_BYTES);
localparam BEATS = (PREFIX_BYTES + BUS_BYTES - 1) / BUS_BYTES;
localparam [BUS_BYTES-1:0] ALL_LANES = {BUS_BYTES{1'b1}};

reg [9-LANE_WIDTH:0] beat_reg;
reg prefix_done_reg;
reg payload_begun_reg;
reg payload_done_reg;
// The previous payload beat, rotated, and those of its lanes that are yet to be sent.
reg [BUS_WIDTH-1:0] carry_data_reg;
reg [BUS_BYTES-1:0] carry_keep_reg;

// The prefix in stream order, and the beat of it that is due.
wire [BEATS*BUS_WIDTH-1:0] prefix_beats;
genvar n;
generate
    for (n = 0; n < BEATS * BUS_BYTES; n = n + 1) begin : bytes
        if (n < PREFIX_BYTES) begin : real_byte
            assign prefix_beats[n*8 +: 8] = prefix[(PREFIX_BYTES-1-n)*8 +: 8];
        end else begin : padding
            assign prefix_beats[n*8 +: 8] = 8'd0;
        end
    end
endgenerate

reg [BUS_WIDTH-1:0] prefix_data;
integer beat;
always @* begin
    prefix_data = prefix_beats[BUS_WIDTH-1:0];
    for (beat = 1; beat < BEATS; beat = beat + 1)
        if (beat_reg == beat[9-LANE_WIDTH:0]) prefix_data = prefix_beats[beat*BUS_WIDTH +: BUS_WIDTH];
end

wire [9-LANE_WIDTH:0] whole_beats = length[9:LANE_WIDTH];
wire [LANE_WIDTH-1:0] end_lane = length[LANE_WIDTH-1:0];
wire whole_beat = !prefix_done_reg && beat_reg != whole_beats;
wire [BUS_BYTES-1:0] prefix_keep = prefix_done_reg ? 0 : whole_beat ? ALL_LANES : ~(ALL_LANES << end_lane);

// Rotating moves the payload's first byte to the lane after the prefix. Lanes that wrap round
// belong to the next beat. If the first byte itself wraps, its beat only fills the carry.
wire [LANE_WIDTH:0] distance = {1'b0, end_lane} - {1'b0, payload_offset};
wire [LANE_WIDTH-1:0] rotation = distance[LANE_WIDTH-1:0];
wire priming = distance[LANE_WIDTH] && !payload_begun_reg;
wire [BUS_BYTES-1:0] real_lanes =
    payload_done_reg ? 0 : payload_begun_reg ? payload_keep : payload_keep & ALL_LANES << payload_offset;
wire [2*BUS_BYTES-1:0] moved_lanes = {{BUS_BYTES{1'b0}}, real_lanes} << rotation;
wire [BUS_BYTES-1:0] wrapped_lanes = moved_lanes[2*BUS_BYTES-1:BUS_BYTES];

reg [BUS_WIDTH-1:0] rotated_data;
integer step;
always @* begin
    rotated_data = payload_data;
    for (step = 0; step < LANE_WIDTH; step = step + 1)
        if (rotation[step]) rotated_data = rotated_data << (8 << step) | rotated_data >> BUS_WIDTH - (8 << step);
end

wire joins = has_payload && !drop && !omit_payload;
wire silent = drop || (!joins && length == 10'd0);
wire can_send = result_valid && (!m_axis_tvalid || m_axis_tready);

// With a payload to join: whole prefix beats, then a step for each payload beat, then the carry.
wire join_step = joins && !whole_beat && can_send && (payload_valid || payload_done_reg);
wire join_ends = payload_done_reg || (payload_last && wrapped_lanes == 0);

// Without one: the prefix is sent while any payload is thrown away.
wire prefix_step = can_send && !silent && (joins ? whole_beat : !prefix_done_reg);
wire prefix_ends = !joins && (!whole_beat || (beat_reg + 1'b1 == whole_beats && end_lane == 0));
wire discard_step = result_valid && has_payload && !joins && payload_valid && !payload_done_reg;
wire prefix_over = silent || prefix_done_reg || (prefix_step && prefix_ends);
wire discard_over = !has_payload || payload_done_reg || (discard_step && payload_last);

wire send = prefix_step || (join_step && !priming);
wire [BUS_BYTES-1:0] keep_next = prefix_step ? prefix_keep : prefix_keep | carry_keep_reg | moved_lanes[BUS_BYTES-1:0];

assign payload_pop = discard_step || (join_step && !payload_done_reg);
assign result_pop = joins ? join_step && join_ends : result_valid && prefix_over && discard_over;
assign dropped = result_pop && silent;

integer lane;
always @(posedge clk) begin
    if (m_axis_tready) m_axis_tvalid <= 1'b0;
    if (send) begin
        // Empty lanes are cleared, since their sources hold other frames' bytes or unknown bits.
        for (lane = 0; lane < BUS_BYTES; lane = lane + 1)
            m_axis_tdata[lane*8 +: 8] <= !keep_next[lane] ? 8'd0 : prefix_keep[lane] ? prefix_data[lane*8 +: 8]
                : carry_keep_reg[lane] ? carry_data_reg[lane*8 +: 8] : rotated_data[lane*8 +: 8];
        m_axis_tkeep <= keep_next;
        m_axis_tlast <= prefix_step ? prefix_ends : join_ends;
        m_axis_tdest <= port;
        m_axis_tuser <= user;
        m_axis_tvalid <= 1'b1;
        prefix_done_reg <= join_step || prefix_ends;
    end
    if (prefix_step) beat_reg <= beat_reg + 1'b1;
    if (join_step) begin
        carry_data_reg <= rotated_data;
        carry_keep_reg <= wrapped_lanes;
    end
    if (payload_pop) begin
        payload_begun_reg <= 1'b1;
        payload_done_reg <= payload_last;
    end
    if (result_pop || rst) begin
        beat_reg <= 0;
        prefix_done_reg <= 1'b0;
        payload_begun_reg <= 1'b0;
        payload_done_reg <= 1'b0;
        carry_keep_reg <= 0;
    end
    if (rst) begin
        m_axis_tdata <= 0;
        m_axis_tkeep <= 0;
        m_axis_tlast <= 1'b0;
        m_axis_tdest <= 0;
        m_axis_tuser <= 0;
        m_axis_tvalid <= 1'b0;
    end
end

endmodule
