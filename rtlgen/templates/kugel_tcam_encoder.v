// Finds the first of some match lines of a pipelined TCAM.
module kugel_tcam_encoder #(
    parameter LINES = 64,
    parameter OFFSET_WIDTH = 6,
    // Whether the answer comes a cycle later.
    parameter REGISTERED = 1
) (
    input  wire                  clk,
    input  wire [LINES-1:0]      lines,
    // A hit above the line's number. A miss gives zeros.
    output wire [OFFSET_WIDTH:0] found
);

// The lines whose numbers have this bit set.
function [LINES-1:0] lines_with(input integer place);
    integer line;
    for (line = 0; line < LINES; line = line + 1) lines_with[line] = (line >> place) % 2 == 1;
endfunction

// Doubling the distance keeps the depth of the logic logarithmic.
reg [LINES-1:0] is_beaten;
integer distance;
always @* begin
    is_beaten = lines << 1;
    for (distance = 1; distance < LINES; distance = 2 * distance) is_beaten = is_beaten | is_beaten << distance;
end

wire [OFFSET_WIDTH-1:0] offset;
genvar n;
generate
    for (n = 0; n < OFFSET_WIDTH; n = n + 1) begin : places
        localparam [LINES-1:0] COUNTED = lines_with(n);
        assign offset[n] = |(lines & ~is_beaten & COUNTED);
    end
endgenerate

reg [OFFSET_WIDTH:0] found_reg;
always @(posedge clk) found_reg <= {|lines, offset};

assign found = REGISTERED != 0 ? found_reg : {|lines, offset};

endmodule
