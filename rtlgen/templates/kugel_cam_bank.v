// Some entries of a table, in flip-flops. What it does not hold gives zeros, so that the banks'
// results can be OR-ed.
module kugel_cam_bank #(
    parameter WIDTH = 32,
    parameter ENTRIES = 16,
    // The bits of an index that tell this bank's entries apart.
    parameter OFFSET_WIDTH = 4,
    parameter INDEX_WIDTH = 6,
    parameter PORTS = 1,
    // Without it, `entry_key` is zero.
    parameter READS_KEYS = 1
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

localparam SLOTS = 2**OFFSET_WIDTH;
// A last bank can be short. It never reads its spare slots, so they are not built.
localparam [SLOTS-1:0] REAL_SLOTS = {SLOTS{1'b1}} >> SLOTS - ENTRIES;

(* mem2reg *) reg [WIDTH-1:0] keys [0:SLOTS-1];
reg [SLOTS-1:0] present_reg;

wire [SLOTS-1:0] present = present_reg & REAL_SLOTS;
wire [OFFSET_WIDTH-1:0] store_offset = store_index[OFFSET_WIDTH-1:0];
wire [OFFSET_WIDTH-1:0] entry_offset = entry_index[OFFSET_WIDTH-1:0];

always @(posedge clk) begin
    if (store && store_index >> OFFSET_WIDTH == first >> OFFSET_WIDTH) begin
        keys[store_offset] <= store_key;
        present_reg[store_offset] <= store_present;
    end
    if (clear) present_reg <= 0;
end

assign entry_present = entry_index >> OFFSET_WIDTH == first >> OFFSET_WIDTH && present[entry_offset];

always @* begin : read
    integer entry;
    {entry_key, entry} = 0;
    // The parameter is not in the condition: Icarus never runs a block that reads nothing.
    if (entry_present)
        for (entry = 0; entry < (READS_KEYS != 0 ? ENTRIES : 0); entry = entry + 1)
            entry_key = entry_key | (entry_offset == entry[OFFSET_WIDTH-1:0] ? keys[entry] : 0);
end

genvar n;
generate
    for (n = 0; n < PORTS; n = n + 1) begin : ports
        wire [WIDTH-1:0] key = search_key[n*WIDTH +: WIDTH];
        reg hit;
        reg [INDEX_WIDTH-1:0] offset;

        // Keys are distinct, so OR-ing the matches needs no priority chain.
        always @* begin : search
            integer entry;
            reg equal;
            {hit, offset, equal, entry} = 0;
            if (search_enable[n])
                for (entry = 0; entry < ENTRIES; entry = entry + 1) begin
                    equal = present[entry] && keys[entry] == key;
                    hit = hit | equal;
                    offset = offset | (equal ? entry[INDEX_WIDTH-1:0] : 0);
                end
        end

        assign search_hit[n] = hit;
        assign search_index[n*INDEX_WIDTH +: INDEX_WIDTH] = offset | (hit ? first >> OFFSET_WIDTH << OFFSET_WIDTH : 0);
    end
endgenerate

endmodule
