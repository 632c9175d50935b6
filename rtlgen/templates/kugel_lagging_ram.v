// A `kugel_pipelined_ram` without its last register, that is given each write a cycle late. The loop of an
// update then ends in registers and one multiplexer, and never reaches the SRAM.
module kugel_lagging_ram #(
    parameter WIDTH = 32,
    parameter DEPTH = 1024,
    parameter INDEX_WIDTH = 10,
    parameter READERS = 1
) (
    input  wire                           clk,

    // The write of the last cycle.
    input  wire                           write_enable,
    input  wire [INDEX_WIDTH-1:0]         write_index,
    input  wire [WIDTH-1:0]               write_value,
    // Where this cycle's write goes, if there is one.
    input  wire [INDEX_WIDTH-1:0]         next_index,

    input  wire [READERS-1:0]             read_enable,
    input  wire [READERS*INDEX_WIDTH-1:0] read_index,
    // A cycle later: the entry, and whether the write at `next_index` would replace it.
    output wire [READERS*WIDTH-1:0]       read_value,
    output wire [READERS-1:0]             read_is_next,

    // As in kugel_ram.
    input  wire                           state_clear,
    input  wire                           state_selected,
    input  wire                           state_read,
    input  wire                           state_write,
    input  wire [INDEX_WIDTH-1:0]         state_index,
    input  wire [WIDTH-1:0]               state_value,
    output wire [WIDTH-1:0]               found_value,
    output wire                           found_present
);

wire [READERS*WIDTH-1:0] stored;

kugel_ram #(
    .WIDTH(WIDTH), .DEPTH(DEPTH), .INDEX_WIDTH(INDEX_WIDTH), .READERS(READERS), .FORWARDING({READERS{1'b1}})
) ram (
    .clk(clk),
    .write_enable(write_enable), .write_index(write_index), .write_value(write_value),
    .read_enable(read_enable), .read_index(read_index), .read_forward({READERS{write_enable}}), .read_value(stored),
    .state_clear(state_clear), .state_selected(state_selected), .state_read(state_read), .state_write(state_write),
    .state_index(state_index), .state_value(state_value), .found_value(found_value), .found_present(found_present)
);

genvar n;
generate
    for (n = 0; n < READERS; n = n + 1) begin : readers
        reg [INDEX_WIDTH-1:0] index_reg;
        always @(posedge clk) index_reg <= read_index[n*INDEX_WIDTH +: INDEX_WIDTH];

        wire is_in_range = {1'b0, index_reg} < DEPTH[INDEX_WIDTH:0];
        assign read_value[n*WIDTH +: WIDTH] =
            write_enable && is_in_range && write_index == index_reg ? write_value : stored[n*WIDTH +: WIDTH];
        assign read_is_next[n] = is_in_range && next_index == index_reg;
    end
endgenerate

endmodule
