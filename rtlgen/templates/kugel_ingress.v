// Gathers each frame's prefix for the datapath, and picks out the beats that hold its payload.
module kugel_ingress #(
    parameter BUS_BYTES = 64,
    parameter PREFIX_BYTES = 64,
    parameter ID_WIDTH = 4,
    parameter USER_WIDTH = 1
) (
    input  wire                      clk,
    input  wire                      rst,
    input  wire                      running,
    // From 1 to PREFIX_BYTES. It must not change while a frame is `entering`.
    input  wire [9:0]                prefix_bytes,
    output wire                      entering,

    input  wire [BUS_BYTES*8-1:0]    s_axis_tdata,
    input  wire [BUS_BYTES-1:0]      s_axis_tkeep,
    input  wire                      s_axis_tlast,
    input  wire [ID_WIDTH-1:0]       s_axis_tid,
    input  wire [USER_WIDTH-1:0]     s_axis_tuser,
    input  wire                      s_axis_tvalid,
    output wire                      s_axis_tready,

    // A whole prefix waits here until `start` takes it. Its first byte is the most significant.
    output reg                       waiting,
    input  wire                      start,
    output wire [PREFIX_BYTES*8-1:0] prefix,
    output reg  [15:0]               length,
    output reg  [ID_WIDTH-1:0]       port,
    output reg  [USER_WIDTH-1:0]     user,
    output reg                       has_payload,

    // The beat on the stream belongs in the payload queue.
    output wire                      payload_push,
    input  wire                      payload_full,

    output wire                      idle
);

localparam BEATS = (PREFIX_BYTES + BUS_BYTES - 1) / BUS_BYTES;
localparam LANE_WIDTH = $clog2(BUS_BYTES);
localparam [BEATS-1:0] FIRST_BEAT = 1;

// One-hot: the prefix beat that comes next. All clear within the payload.
reg [BEATS-1:0] beat_reg;

wire in_prefix = |beat_reg;
wire accept = s_axis_tvalid && s_axis_tready;
wire [9:0] last_byte = prefix_bytes - 1'b1;
wire ends_prefix = |(beat_reg & FIRST_BEAT << (last_byte >> LANE_WIDTH));
// The lane at which the payload starts.
wire [LANE_WIDTH-1:0] offset = prefix_bytes[LANE_WIDTH-1:0];
wire shares_beat = offset != 0 && ends_prefix && s_axis_tkeep[offset];

assign s_axis_tready = !payload_full && (!in_prefix || ((running || !beat_reg[0]) && (!waiting || start)));
assign payload_push = accept && (!in_prefix || shares_beat);
assign entering = waiting || (in_prefix && !beat_reg[0]);
assign idle = beat_reg[0] && !waiting;

// Lanes are filled from the bottom, so the top filled one gives the count.
wire [BUS_BYTES-1:0] top_lane = s_axis_tkeep & ~(s_axis_tkeep >> 1);
reg [15:0] beat_bytes;
integer lane;
always @* begin
    beat_bytes = 16'd0;
    for (lane = 1; lane <= BUS_BYTES; lane = lane + 1)
        beat_bytes = beat_bytes | (top_lane[lane-1] ? lane[15:0] : 16'd0);
end

wire [15:0] length_next = (beat_reg[0] ? 16'd0 : length) + beat_bytes;

always @(posedge clk) begin
    if (start) waiting <= 1'b0;
    if (accept) beat_reg <= s_axis_tlast ? FIRST_BEAT : ends_prefix ? 0 : beat_reg << 1;
    if (accept && beat_reg[0]) begin
        port <= s_axis_tid;
        user <= s_axis_tuser;
    end
    if (accept && in_prefix) begin
        length <= shares_beat ? {6'd0, prefix_bytes} : length_next;
        has_payload <= shares_beat || !s_axis_tlast;
        waiting <= ends_prefix || s_axis_tlast;
    end
    if (rst) begin
        beat_reg <= 1;
        waiting <= 1'b0;
    end
end

genvar n;
generate
    for (n = 0; n < PREFIX_BYTES; n = n + 1) begin : bytes
        localparam LANE = n % BUS_BYTES;
        reg [7:0] byte_reg;
        // A frame's first beat also clears what the frame may be too short to fill.
        always @(posedge clk)
            if (accept && (beat_reg[0] || beat_reg[n/BUS_BYTES]))
                byte_reg <= beat_reg[n/BUS_BYTES] && s_axis_tkeep[LANE] ? s_axis_tdata[LANE*8 +: 8] : 8'd0;
        assign prefix[(PREFIX_BYTES-1-n)*8 +: 8] = byte_reg;
    end
endgenerate

// A prefix shorter than a beat leaves lanes that only the payload queue reads.
wire unused = &{1'b0, s_axis_tdata};

endmodule
