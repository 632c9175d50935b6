// The metadata of the frame whose last beat is on the stream: its length, and the nanoseconds since
// reset.
module kugel_app_metadata #(
    parameter CORE_NS_NUM = 4,
    parameter CORE_NS_DENOM = 1,
    parameter STREAM_BYTES = 64
) (
    input  wire                    clk,
    input  wire                    rst,

    input  wire [STREAM_BYTES-1:0] keep,
    input  wire                    last,
    input  wire                    accept,

    output wire [79:0]             metadata
);

localparam [31:0] WHOLE_NS = CORE_NS_NUM / CORE_NS_DENOM, PART = CORE_NS_NUM % CORE_NS_DENOM, PARTS = CORE_NS_DENOM;

reg [63:0] time_reg;
// What is left over of a nanosecond, in parts.
reg [31:0] fraction_reg;
reg [15:0] length_reg;

// Lanes are filled from the bottom, so the top filled one gives the count.
wire [STREAM_BYTES-1:0] top_lane = keep & ~(keep >> 1);
reg [15:0] beat_bytes;
integer lane;
always @* begin
    beat_bytes = 16'd0;
    for (lane = 1; lane <= STREAM_BYTES; lane = lane + 1)
        beat_bytes = beat_bytes | (top_lane[lane-1] ? lane[15:0] : 16'd0);
end

wire carries = fraction_reg + PART >= PARTS;
wire [15:0] length = length_reg + beat_bytes;

assign metadata = {time_reg, length};

always @(posedge clk) begin
    time_reg <= time_reg + {32'd0, WHOLE_NS} + {63'd0, carries};
    fraction_reg <= fraction_reg + PART - (carries ? PARTS : 32'd0);
    if (accept) length_reg <= last ? 16'd0 : length;
    if (rst) {time_reg, fraction_reg, length_reg} <= 0;
end

endmodule
