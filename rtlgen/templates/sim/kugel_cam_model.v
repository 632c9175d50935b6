// All entries of a table, for Verilator. In every cycle it gives what `kugel_cam_bank`s would, but it is
// a hash table with chains, so neither its code nor the time of a search grows with its depth.
module kugel_cam_model #(
    parameter WIDTH = 32,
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
    input  wire [WIDTH-1:0]             store_key,
    input  wire                         store_present,

    input  wire [PORTS-1:0]             search_enable,
    input  wire [PORTS*WIDTH-1:0]       search_key,
    output wire [PORTS-1:0]             search_hit,
    output wire [PORTS*INDEX_WIDTH-1:0] search_index,

    input  wire [INDEX_WIDTH-1:0]       entry_index,
    output reg  [WIDTH-1:0]             entry_key,
    output wire                         entry_present
);

localparam SLOTS = 2**INDEX_WIDTH;
// A link is an index, with a bit above it that is set at the end of a chain.
localparam [INDEX_WIDTH:0] END = SLOTS[INDEX_WIDTH:0];

reg [WIDTH-1:0] keys [0:SLOTS-1];
reg [INDEX_WIDTH:0] next [0:SLOTS-1];
reg [INDEX_WIDTH:0] heads [0:SLOTS-1];
// An entry or a head counts only if it was stored since the last clearing.
reg [63:0] key_stored_in [0:SLOTS-1];
reg [63:0] head_stored_in [0:SLOTS-1];
reg [63:0] epoch_reg = 1;
wire unused = &{1'b0, first, OFFSET_WIDTH[0], ENTRIES[0]};

integer blank;
initial
    for (blank = 0; blank < SLOTS; blank = blank + 1) begin
        key_stored_in[blank] = 0;
        head_stored_in[blank] = 0;
    end

function [INDEX_WIDTH-1:0] bucket_of(input [WIDTH-1:0] key);
    integer at;
    reg [WIDTH+31:0] padded;
    reg [31:0] hash;
    begin
        padded = {32'd0, key};
        hash = 0;
        for (at = 0; at < WIDTH; at = at + 32) hash = (hash ^ hash >> 15 ^ padded[at +: 32]) * 32'h9e3779b1;
        bucket_of = hash[31 -: INDEX_WIDTH];
    end
endfunction

always @(posedge clk) begin : update
    reg [INDEX_WIDTH-1:0] bucket;
    reg [INDEX_WIDTH:0] own, link, rest;
    if (store) begin
        own = {1'b0, store_index};
        if (key_stored_in[store_index] == epoch_reg) begin
            bucket = bucket_of(keys[store_index]);
            link = heads[bucket];
            if (link == own) heads[bucket] <= next[store_index];
            else begin
                while (next[link[INDEX_WIDTH-1:0]] != own) link = next[link[INDEX_WIDTH-1:0]];
                next[link[INDEX_WIDTH-1:0]] <= next[store_index];
            end
        end
        key_stored_in[store_index] <= store_present ? epoch_reg : 0;
        if (store_present) begin
            bucket = bucket_of(store_key);
            rest = head_stored_in[bucket] == epoch_reg ? heads[bucket] : END;
            keys[store_index] <= store_key;
            next[store_index] <= rest == own ? next[store_index] : rest;
            heads[bucket] <= own;
            head_stored_in[bucket] <= epoch_reg;
        end
    end
    if (clear) epoch_reg <= epoch_reg + 1;
end

assign entry_present = key_stored_in[entry_index] == epoch_reg;
always @* entry_key = entry_present ? keys[entry_index] : 0;

genvar n;
generate
    for (n = 0; n < PORTS; n = n + 1) begin : ports
        wire [WIDTH-1:0] key = search_key[n*WIDTH +: WIDTH];
        reg hit;
        reg [INDEX_WIDTH-1:0] bucket, index;
        reg [INDEX_WIDTH:0] link;

        always @* begin
            {hit, bucket, index} = 0;
            link = END;
            if (search_enable[n]) begin
                bucket = bucket_of(key);
                if (head_stored_in[bucket] == epoch_reg) link = heads[bucket];
            end
            while (link != END) begin
                if (keys[link[INDEX_WIDTH-1:0]] == key) {hit, index} = {1'b1, index | link[INDEX_WIDTH-1:0]};
                link = next[link[INDEX_WIDTH-1:0]];
            end
        end

        assign search_hit[n] = hit;
        assign search_index[n*INDEX_WIDTH +: INDEX_WIDTH] = index;
    end
endgenerate

endmodule
