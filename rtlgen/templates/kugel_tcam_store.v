// The control side's way into a column of a pipelined TCAM. It gives each write to one bank, a cycle
// later. Reads come from a copy of the rows, which is smaller and faster than a multiplexer over the banks.
module kugel_tcam_store #(
    // Of a row: a mask above a value.
    parameter ROW_WIDTH = 64,
    parameter DEPTH = 64,
    parameter INDEX_WIDTH = 6,
    // The bits of an index that tell a bank's rows apart.
    parameter OFFSET_WIDTH = 4,
    parameter BANKS = 4
) (
    input  wire                    clk,

    // Empties the row at `index`.
    input  wire                    clear,
    input  wire                    read,
    input  wire                    write,
    input  wire [INDEX_WIDTH-1:0]  index,
    input  wire [ROW_WIDTH-1:0]    row,
    input  wire                    present,

    // Two cycles after `read`. An empty row gives zeros.
    output reg  [ROW_WIDTH-1:0]    entry_row,
    output reg                     entry_present,

    output reg  [BANKS-1:0]        store,
    output wire [OFFSET_WIDTH-1:0] store_offset,
    output reg  [ROW_WIDTH-1:0]    store_row,
    output reg                     store_present
);

reg [INDEX_WIDTH-1:0] index_reg;
reg storing_reg;

wire is_in_range = {1'b0, index} < DEPTH[INDEX_WIDTH:0];
wire storing = (clear || write) && is_in_range;
wire [BANKS-1:0] first_bank = 1;
wire [ROW_WIDTH:0] copied;

assign store_offset = index_reg[OFFSET_WIDTH-1:0];

always @(posedge clk) begin
    store <= storing ? first_bank << (index >> OFFSET_WIDTH) : 0;
    storing_reg <= storing;
    index_reg <= index;
    store_row <= row;
    store_present <= present && !clear;
    {entry_present, entry_row} <= is_in_range && copied[ROW_WIDTH] ? copied : 0;
end

kugel_storage #(.WIDTH(ROW_WIDTH + 1), .DEPTH(DEPTH), .INDEX_WIDTH(INDEX_WIDTH)) copy (
    .clk(clk),
    .write_enable(storing_reg), .write_index(index_reg), .write_value({store_present, store_row}),
    .read_enable(read), .read_index(index), .read_value(copied)
);

endmodule
