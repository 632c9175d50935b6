// A `kugel_fifo` whose head comes from a register, a cycle later. A deep queue's SRAM is too slow to
// share its cycle with the logic that decides on the next pop.
module kugel_deep_fifo #(
    parameter WIDTH = 8,
    parameter INDEX_WIDTH = 4
) (
    input  wire             clk,
    input  wire             rst,
    input  wire             push,
    input  wire [WIDTH-1:0] push_data,
    output wire             full,
    output reg              head_valid,
    output reg  [WIDTH-1:0] head,
    input  wire             pop
);

wire next_valid;
wire [WIDTH-1:0] next;
wire advances = !head_valid || pop;

kugel_fifo #(.WIDTH(WIDTH), .INDEX_WIDTH(INDEX_WIDTH)) queue (
    .clk(clk), .rst(rst),
    .push(push), .push_data(push_data), .full(full),
    .head_valid(next_valid), .head(next), .pop(advances)
);

always @(posedge clk) begin
    if (advances) begin
        head_valid <= next_valid;
        head <= next;
    end
    if (rst) head_valid <= 1'b0;
end

endmodule
