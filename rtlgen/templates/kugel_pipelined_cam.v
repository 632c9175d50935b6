// A table whose searches take two cycles, and see every write until they answer. The banks compare
// in the first cycle. The second joins their results, and allows for the three stores that they missed.
module kugel_pipelined_cam #(
    parameter WIDTH = 32,
    parameter DEPTH = 64,
    parameter INDEX_WIDTH = 6,
    parameter PORTS = 1,
    // The port that has just answered for `write_key`.
    parameter WRITER = 0
) (
    input  wire                         clk,

    input  wire                         write_enable,
    input  wire [WIDTH-1:0]             write_key,
    input  wire [INDEX_WIDTH-1:0]       write_hint,

    input  wire [PORTS*WIDTH-1:0]       search_key,
    // Two cycles later. The index is zero on a miss.
    output wire [PORTS-1:0]             hit,
    output wire [PORTS*INDEX_WIDTH-1:0] index,

    // The control side acts only while no packet does.
    input  wire                         state_selected,
    input  wire                         state_read,
    input  wire                         state_write,
    input  wire [INDEX_WIDTH-1:0]       state_index,
    input  wire [WIDTH-1:0]             state_value,
    input  wire                         state_present,
    output wire [WIDTH-1:0]             found_value,
    output wire                         found_present,

    // To every bank, and the OR of what they gave in the last cycle.
    output reg                          store,
    output reg  [INDEX_WIDTH-1:0]       store_index,
    output reg  [WIDTH-1:0]             store_key,
    output reg                          store_present,
    input  wire [PORTS-1:0]             search_hit,
    input  wire [PORTS*INDEX_WIDTH-1:0] search_index,
    input  wire                         entry_present
);

// The store of the last cycle.
reg stored_reg;
reg [INDEX_WIDTH-1:0] stored_index_reg;
reg entry_present_reg;

wire inserting = write_enable && !hit[WRITER] && {1'b0, write_hint} < DEPTH[INDEX_WIDTH:0];
wire controlled = state_selected && state_write;

always @(posedge clk) begin
    store <= inserting || (controlled && {1'b0, state_index} < DEPTH[INDEX_WIDTH:0]);
    store_index <= state_write ? state_index : write_hint;
    store_key <= state_write ? state_value : write_key;
    store_present <= !state_write || state_present;
    stored_reg <= store;
    stored_index_reg <= store_index;
    entry_present_reg <= entry_present;
end

// The control side reads a copy of the keys, which is smaller and faster than a multiplexer over the banks.
wire [WIDTH-1:0] entry_key;
kugel_storage #(.WIDTH(WIDTH), .DEPTH(DEPTH), .INDEX_WIDTH(INDEX_WIDTH)) keys (
    .clk(clk),
    .write_enable(store), .write_index(store_index), .write_value(store_key),
    .read_enable(state_read), .read_index(state_index), .read_value(entry_key)
);

assign found_present = state_selected && entry_present_reg;
assign found_value = found_present ? entry_key : 0;

genvar n;
generate
    for (n = 0; n < PORTS; n = n + 1) begin : ports
        wire [WIDTH-1:0] key = search_key[n*WIDTH +: WIDTH];
        wire [INDEX_WIDTH-1:0] bank_index = search_index[n*INDEX_WIDTH +: INDEX_WIDTH];
        reg [WIDTH-1:0] key_reg;
        reg was_stored_reg, hit_reg;
        reg [INDEX_WIDTH-1:0] index_reg;

        // The key can be in one of four places, unless a later store has taken that entry.
        wire is_inserted = inserting && key_reg == write_key;
        wire is_in_store = store && store_present && key_reg == store_key && !(inserting && write_hint == store_index);
        wire is_in_stored = was_stored_reg && !(store && store_index == stored_index_reg)
            && !(inserting && write_hint == stored_index_reg);
        wire is_in_bank = search_hit[n] && !(stored_reg && stored_index_reg == bank_index)
            && !(store && store_index == bank_index) && !(inserting && write_hint == bank_index);

        always @(posedge clk) begin
            key_reg <= key;
            was_stored_reg <= store && store_present && key == store_key;
            hit_reg <= is_inserted || is_in_store || is_in_stored || is_in_bank;
            index_reg <= (is_inserted ? write_hint : 0) | (is_in_store ? store_index : 0)
                | (is_in_stored ? stored_index_reg : 0) | (is_in_bank ? bank_index : 0);
        end

        assign hit[n] = hit_reg;
        assign index[n*INDEX_WIDTH +: INDEX_WIDTH] = index_reg;
    end
endgenerate

endmodule
