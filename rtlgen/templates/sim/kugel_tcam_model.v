// All rows of a ternary table, for Verilator. In every cycle it gives what `kugel_tcam_bank`s would,
// but its code does not grow with its depth, and a search ends at the first match or the last row in use.
module kugel_tcam_model #(
    parameter WIDTH = 32,
    // Of a row: the 32-bit words of its value and its mask, in turns.
    parameter ROW_WIDTH = 64,
    parameter ENTRIES = 16,
    // The bits of an index that tell this bank's entries apart.
    parameter OFFSET_WIDTH = 4,
    parameter INDEX_WIDTH = 6,
    parameter PORTS = 1
) (
    input  wire                         clk,
    // The index of the first entry: a constant, and a multiple of 2**OFFSET_WIDTH.
    input  wire [INDEX_WIDTH-1:0]       first,

    input  wire                         clear,
    input  wire                         store,
    input  wire [INDEX_WIDTH-1:0]       store_index,
    input  wire [ROW_WIDTH-1:0]         store_key,
    input  wire                         store_present,

    input  wire [PORTS-1:0]             search_enable,
    input  wire [PORTS*WIDTH-1:0]       search_key,
    output wire [PORTS-1:0]             search_hit,
    output wire [PORTS*INDEX_WIDTH-1:0] search_index,

    input  wire [INDEX_WIDTH-1:0]       entry_index,
    output reg  [ROW_WIDTH-1:0]         entry_key,
    output wire                         entry_present
);

reg [WIDTH-1:0] values [0:2**INDEX_WIDTH-1];
reg [WIDTH-1:0] masks [0:2**INDEX_WIDTH-1];
// A row is present if it was stored since the last clearing.
reg [63:0] stored_in [0:2**INDEX_WIDTH-1];
reg [63:0] epoch_reg = 1;
reg [INDEX_WIDTH:0] used_reg = 0;
wire unused = &{1'b0, first, store_key, OFFSET_WIDTH[0]};

wire [WIDTH-1:0] store_value, store_mask;
genvar n;
generate
    for (n = 0; n < WIDTH; n = n + 32) begin : words
        localparam BITS = WIDTH - n < 32 ? WIDTH - n : 32;
        assign store_value[n +: BITS] = store_key[2*n +: BITS];
        assign store_mask[n +: BITS] = store_key[2*n+32 +: BITS];
    end
endgenerate

function [ROW_WIDTH-1:0] as_row(input [WIDTH-1:0] value, input [WIDTH-1:0] mask);
    integer at;
    begin
        as_row = 0;
        for (at = 0; at < WIDTH; at = at + 1) begin
            as_row[at/32*64 + at%32] = value[at];
            as_row[at/32*64 + at%32 + 32] = mask[at];
        end
    end
endfunction

integer blank;
initial for (blank = 0; blank < 2**INDEX_WIDTH; blank = blank + 1) stored_in[blank] = 0;

always @(posedge clk) begin
    if (store && {1'b0, store_index} < ENTRIES[INDEX_WIDTH:0]) begin
        values[store_index] <= store_value;
        masks[store_index] <= store_mask;
        stored_in[store_index] <= store_present ? epoch_reg : 0;
        if ({1'b0, store_index} >= used_reg) used_reg <= store_index + 1'b1;
    end
    if (clear) begin
        epoch_reg <= epoch_reg + 1;
        used_reg <= 0;
    end
end

assign entry_present = stored_in[entry_index] == epoch_reg;
always @* entry_key = entry_present ? as_row(values[entry_index], masks[entry_index]) : 0;

generate
    for (n = 0; n < PORTS; n = n + 1) begin : ports
        wire [WIDTH-1:0] key = search_key[n*WIDTH +: WIDTH];
        reg hit;
        reg [INDEX_WIDTH:0] row;
        reg [INDEX_WIDTH-1:0] index;

        always @* begin
            {hit, row, index} = 0;
            while (search_enable[n] && !hit && row < used_reg) begin
                index = row[INDEX_WIDTH-1:0];
                hit = ((values[index] ^ key) & masks[index]) == 0 && stored_in[index] == epoch_reg;
                row = row + 1'b1;
            end
        end

        assign search_hit[n] = hit;
        assign search_index[n*INDEX_WIDTH +: INDEX_WIDTH] = hit ? index : 0;
    end
endgenerate

endmodule
