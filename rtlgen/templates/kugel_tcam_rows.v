// A bank of a pipelined TCAM, in flip-flops. A search gives a match line for each row, a cycle later.
module kugel_tcam_rows #(
    parameter WIDTH = 32,
    parameter ENTRIES = 16,
    parameter OFFSET_WIDTH = 4,
    parameter PORTS = 1
) (
    input  wire                     clk,

    input  wire                     store,
    input  wire [OFFSET_WIDTH-1:0]  store_offset,
    // A mask above a value.
    input  wire [2*WIDTH-1:0]       store_row,
    input  wire                     store_present,

    input  wire [PORTS*WIDTH-1:0]   search_key,
    output reg  [PORTS*ENTRIES-1:0] search_lines
);

genvar offset, n;
generate
    for (offset = 0; offset < ENTRIES; offset = offset + 1) begin : entries
        localparam [OFFSET_WIDTH-1:0] OFFSET = offset;
        reg [WIDTH-1:0] mask_reg, value_reg;
        reg present_reg;

        always @(posedge clk)
            if (store && store_offset == OFFSET) begin
                mask_reg <= store_row[WIDTH +: WIDTH];
                value_reg <= store_row[0 +: WIDTH];
                present_reg <= store_present;
            end

        for (n = 0; n < PORTS; n = n + 1) begin : ports
            always @(posedge clk)
                search_lines[n*ENTRIES + offset] <=
                    present_reg && ((value_reg ^ search_key[n*WIDTH +: WIDTH]) & mask_reg) == 0;
        end
    end
endgenerate

endmodule
