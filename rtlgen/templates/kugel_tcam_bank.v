// Some rows of a ternary table, in flip-flops. A search gives the first that matches, and zeros if
// none does.
module kugel_tcam_bank #(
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

localparam SLOTS = 2**OFFSET_WIDTH;
// A last bank can be short. It never reads its spare slots, so they are not built.
localparam [SLOTS-1:0] REAL_SLOTS = {SLOTS{1'b1}} >> SLOTS - ENTRIES;

(* mem2reg *) reg [WIDTH-1:0] values [0:SLOTS-1];
(* mem2reg *) reg [WIDTH-1:0] masks [0:SLOTS-1];
reg [SLOTS-1:0] present_reg;

wire [SLOTS-1:0] present = present_reg & REAL_SLOTS;
wire [OFFSET_WIDTH-1:0] store_offset = store_index[OFFSET_WIDTH-1:0];
wire [OFFSET_WIDTH-1:0] entry_offset = entry_index[OFFSET_WIDTH-1:0];
wire unused = &{1'b0, store_key};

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

always @(posedge clk) begin
    if (store && store_index >> OFFSET_WIDTH == first >> OFFSET_WIDTH) begin
        values[store_offset] <= store_value;
        masks[store_offset] <= store_mask;
        present_reg[store_offset] <= store_present;
    end
    if (clear) present_reg <= 0;
end

assign entry_present = entry_index >> OFFSET_WIDTH == first >> OFFSET_WIDTH && present[entry_offset];

always @* begin : read
    integer entry;
    reg [WIDTH-1:0] value, mask;
    {value, mask, entry} = 0;
    if (entry_present)
        for (entry = 0; entry < ENTRIES; entry = entry + 1) begin
            value = value | (entry_offset == entry[OFFSET_WIDTH-1:0] ? values[entry] : 0);
            mask = mask | (entry_offset == entry[OFFSET_WIDTH-1:0] ? masks[entry] : 0);
        end
    entry_key = as_row(value, mask);
end

generate
    for (n = 0; n < PORTS; n = n + 1) begin : ports
        wire [WIDTH-1:0] key = search_key[n*WIDTH +: WIDTH];
        reg [SLOTS-1:0] matching;
        reg [INDEX_WIDTH-1:0] offset;

        always @* begin : search
            integer entry;
            {matching, offset, entry} = 0;
            if (search_enable[n]) begin
                for (entry = 0; entry < ENTRIES; entry = entry + 1)
                    matching[entry] = present[entry] && ((values[entry] ^ key) & masks[entry]) == 0;
                for (entry = 0; entry < ENTRIES; entry = entry + 1)
                    if (matching[entry] && (matching & ~({SLOTS{1'b1}} << entry)) == 0)
                        offset = offset | entry[INDEX_WIDTH-1:0];
            end
        end

        assign search_hit[n] = |matching;
        assign search_index[n*INDEX_WIDTH +: INDEX_WIDTH] = offset | (|matching ? first >> OFFSET_WIDTH << OFFSET_WIDTH : 0);
    end
endgenerate

endmodule
