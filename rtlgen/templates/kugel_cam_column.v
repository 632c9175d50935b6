// Some entries of a CAM or a TCAM that is part of a cascade, in flip-flops. A search gives a match
// line for each entry, so that the lines of several columns can be AND-ed.
module kugel_cam_column #(
    parameter WIDTH = 32,
    // A row is a key. In a TCAM it is twice as wide, with a mask above the key.
    parameter ROW_WIDTH = 32,
    parameter ENTRIES = 16,
    // The bits of an index that tell these entries apart.
    parameter OFFSET_WIDTH = 4,
    parameter INDEX_WIDTH = 6,
    parameter PORTS = 1
) (
    input  wire                     clk,
    // The index of the first entry: a constant, and a multiple of 2**OFFSET_WIDTH.
    input  wire [INDEX_WIDTH-1:0]   first,

    input  wire                     clear,
    input  wire                     store,
    input  wire [INDEX_WIDTH-1:0]   store_index,
    input  wire [ROW_WIDTH-1:0]     store_row,
    input  wire                     store_present,

    input  wire [PORTS-1:0]         search_enable,
    input  wire [PORTS*WIDTH-1:0]   search_key,
    output wire [PORTS*ENTRIES-1:0] search_lines,

    // An entry that is empty, or is not among these, gives zeros.
    input  wire [INDEX_WIDTH-1:0]   entry_index,
    output reg  [ROW_WIDTH-1:0]     entry_row,
    output wire                     entry_present
);

localparam [WIDTH-1:0] ALWAYS_COMPARED = ROW_WIDTH == WIDTH ? {WIDTH{1'b1}} : {WIDTH{1'b0}};

wire [ENTRIES-1:0] is_read;
wire [ENTRIES*ROW_WIDTH-1:0] rows;

assign entry_present = |is_read;

always @* begin : read
    integer entry;
    entry_row = 0;
    for (entry = 0; entry < ENTRIES; entry = entry + 1)
        entry_row = entry_row | (is_read[entry] ? rows[entry*ROW_WIDTH +: ROW_WIDTH] : 0);
end

genvar offset, n;
generate
    for (offset = 0; offset < ENTRIES; offset = offset + 1) begin : entries
        localparam [INDEX_WIDTH-1:0] OFFSET = offset;
        wire [INDEX_WIDTH-1:0] index = first >> OFFSET_WIDTH << OFFSET_WIDTH | OFFSET;
        reg [ROW_WIDTH-1:0] row_reg;
        reg present_reg;

        always @(posedge clk) begin
            if (store && store_index == index) {row_reg, present_reg} <= {store_row, store_present};
            if (clear) present_reg <= 0;
        end

        assign rows[offset*ROW_WIDTH +: ROW_WIDTH] = row_reg;
        assign is_read[offset] = present_reg && entry_index == index;

        wire [WIDTH-1:0] mask = row_reg[ROW_WIDTH-1 -: WIDTH] | ALWAYS_COMPARED;
        for (n = 0; n < PORTS; n = n + 1) begin : ports
            assign search_lines[n*ENTRIES + offset] = search_enable[n] && present_reg
                && ((row_reg[WIDTH-1:0] ^ search_key[n*WIDTH +: WIDTH]) & mask) == 0;
        end
    end
endgenerate

endmodule
