// An array whose reads take two cycles, and see every write until they answer. The answer comes from
// a register, so the loop of an update holds no SRAM: only the update itself and one multiplexer.
module kugel_pipelined_ram #(
    parameter WIDTH = 32,
    parameter DEPTH = 1024,
    parameter INDEX_WIDTH = 10,
    parameter READERS = 1
) (
    input  wire                           clk,

    input  wire                           write_enable,
    input  wire [INDEX_WIDTH-1:0]         write_index,
    input  wire [WIDTH-1:0]               write_value,

    input  wire [READERS-1:0]             read_enable,
    input  wire [READERS*INDEX_WIDTH-1:0] read_index,
    output reg  [READERS*WIDTH-1:0]       read_value,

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

reg [READERS*INDEX_WIDTH-1:0] index_reg;
wire [READERS*WIDTH-1:0] stored;
wire is_in_range = {1'b0, write_index} < DEPTH[INDEX_WIDTH:0];

kugel_ram #(
    .WIDTH(WIDTH), .DEPTH(DEPTH), .INDEX_WIDTH(INDEX_WIDTH), .READERS(READERS), .FORWARDING({READERS{1'b1}})
) ram (
    .clk(clk),
    .write_enable(write_enable), .write_index(write_index), .write_value(write_value),
    .read_enable(read_enable), .read_index(read_index), .read_forward({READERS{write_enable}}), .read_value(stored),
    .state_clear(state_clear), .state_selected(state_selected), .state_read(state_read), .state_write(state_write),
    .state_index(state_index), .state_value(state_value), .found_value(found_value), .found_present(found_present)
);

integer n;
always @(posedge clk) begin
    index_reg <= read_index;
    for (n = 0; n < READERS; n = n + 1)
        read_value[n*WIDTH +: WIDTH] <= write_enable && is_in_range && write_index == index_reg[n*INDEX_WIDTH +: INDEX_WIDTH]
            ? write_value : stored[n*WIDTH +: WIDTH];
end

endmodule
