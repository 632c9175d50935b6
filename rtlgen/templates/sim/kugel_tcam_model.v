// All rows of a ternary table, for Verilator. In every cycle it gives what `kugel_tcam_bank`s would,
// but it is a hash table with chains, which a search tries once for each distinct mask. So its code does
// not grow with its depth, nor the time of a search with its rows.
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

localparam SLOTS = 2**INDEX_WIDTH;
// A link is an index, with a bit above it that is set at the end of a chain.
localparam [INDEX_WIDTH:0] END = SLOTS[INDEX_WIDTH:0];

reg [WIDTH-1:0] values [0:SLOTS-1];
reg [WIDTH-1:0] masks [0:SLOTS-1];
reg [INDEX_WIDTH:0] next [0:SLOTS-1];
reg [INDEX_WIDTH:0] heads [0:SLOTS-1];
// A row or a head counts only if it was stored since the last clearing.
reg [63:0] stored_in [0:SLOTS-1];
reg [63:0] head_stored_in [0:SLOTS-1];
reg [63:0] epoch_reg = 1;

// The distinct masks, each with its number of rows. One with none may be replaced.
reg [WIDTH-1:0] distinct [0:2*SLOTS-1];
reg [31:0] rows_with [0:2*SLOTS-1];
reg [INDEX_WIDTH:0] place_of [0:SLOTS-1];
reg [INDEX_WIDTH+1:0] places_reg = 0;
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

// Word by word, since Verilator writes out every step of the loop.
function [ROW_WIDTH-1:0] as_row(input [WIDTH-1:0] value, input [WIDTH-1:0] mask);
    integer at;
    reg [ROW_WIDTH/2-1:0] padded_value, padded_mask;
    begin
        padded_value = (ROW_WIDTH/2)'(value);
        padded_mask = (ROW_WIDTH/2)'(mask);
        for (at = 0; at < WIDTH; at = at + 32) as_row[2*at +: 64] = {padded_mask[at +: 32], padded_value[at +: 32]};
    end
endfunction

function [INDEX_WIDTH-1:0] bucket_of(input [WIDTH-1:0] value, input [WIDTH-1:0] mask);
    integer at;
    reg [2*WIDTH+31:0] padded;
    reg [31:0] hash;
    begin
        padded = {32'd0, mask, value & mask};
        hash = 0;
        for (at = 0; at < 2*WIDTH; at = at + 32) hash = (hash ^ hash >> 15 ^ padded[at +: 32]) * 32'h9e3779b1;
        bucket_of = hash[31 -: INDEX_WIDTH];
    end
endfunction

integer blank;
initial
    for (blank = 0; blank < SLOTS; blank = blank + 1) begin
        stored_in[blank] = 0;
        head_stored_in[blank] = 0;
    end

wire stores = store && {1'b0, store_index} < ENTRIES[INDEX_WIDTH:0];
wire replaces = stored_in[store_index] == epoch_reg;

always @(posedge clk) begin : update_chains
    reg [INDEX_WIDTH-1:0] bucket;
    reg [INDEX_WIDTH:0] own, link, rest;
    if (stores) begin
        own = {1'b0, store_index};
        if (replaces) begin
            bucket = bucket_of(values[store_index], masks[store_index]);
            link = heads[bucket];
            if (link == own) heads[bucket] <= next[store_index];
            else begin
                while (next[link[INDEX_WIDTH-1:0]] != own) link = next[link[INDEX_WIDTH-1:0]];
                next[link[INDEX_WIDTH-1:0]] <= next[store_index];
            end
        end
        stored_in[store_index] <= store_present ? epoch_reg : 0;
        if (store_present) begin
            bucket = bucket_of(store_value, store_mask);
            rest = head_stored_in[bucket] == epoch_reg ? heads[bucket] : END;
            values[store_index] <= store_value;
            masks[store_index] <= store_mask;
            next[store_index] <= rest == own ? next[store_index] : rest;
            heads[bucket] <= own;
            head_stored_in[bucket] <= epoch_reg;
        end
    end
    if (clear) epoch_reg <= epoch_reg + 1;
end

always @(posedge clk) begin : update_masks
    reg [INDEX_WIDTH+1:0] at;
    reg [INDEX_WIDTH:0] place, old;
    reg is_known;
    if (stores) begin
        old = place_of[store_index];
        if (replaces) rows_with[old] <= rows_with[old] - 1;
        if (store_present) begin
            {is_known, place} = {1'b0, places_reg[INDEX_WIDTH:0]};
            for (at = 0; at < places_reg && !is_known; at = at + 1'b1) begin
                is_known = distinct[at[INDEX_WIDTH:0]] == store_mask;
                if (is_known || rows_with[at[INDEX_WIDTH:0]] == 0) place = at[INDEX_WIDTH:0];
            end
            if ({1'b0, place} == places_reg) places_reg <= places_reg + 1'b1;
            distinct[place] <= store_mask;
            rows_with[place] <= !is_known ? 1 : replaces && place == old ? rows_with[place] : rows_with[place] + 1;
            place_of[store_index] <= place;
        end
    end
    if (clear) places_reg <= 0;
end

assign entry_present = stored_in[entry_index] == epoch_reg;
always @* entry_key = entry_present ? as_row(values[entry_index], masks[entry_index]) : 0;

generate
    for (n = 0; n < PORTS; n = n + 1) begin : ports
        wire [WIDTH-1:0] key = search_key[n*WIDTH +: WIDTH];
        reg [INDEX_WIDTH+1:0] at;
        reg [INDEX_WIDTH:0] link, best;
        reg [INDEX_WIDTH-1:0] bucket, row;

        always @* begin
            {bucket, row, link, best} = {{2*INDEX_WIDTH{1'b0}}, END, END};
            for (at = 0; search_enable[n] && at < places_reg; at = at + 1'b1) begin
                if (rows_with[at[INDEX_WIDTH:0]] != 0) begin
                    bucket = bucket_of(key, distinct[at[INDEX_WIDTH:0]]);
                    if (head_stored_in[bucket] == epoch_reg) link = heads[bucket];
                end
                while (link != END) begin
                    row = link[INDEX_WIDTH-1:0];
                    if (link < best && ((values[row] ^ key) & masks[row]) == 0) best = link;
                    link = next[row];
                end
            end
        end

        // END has no other bit, so a miss gives the index 0.
        assign search_hit[n] = best != END;
        assign search_index[n*INDEX_WIDTH +: INDEX_WIDTH] = best[INDEX_WIDTH-1:0];
    end
endgenerate

endmodule
