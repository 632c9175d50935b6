// A full-rate register stage that cuts every path of a stream, `ready` included.
module kugel_app_slice #(
    parameter WIDTH = 8
) (
    input  wire             clk,
    input  wire             rst,
    input  wire [WIDTH-1:0] in_data,
    input  wire             in_valid,
    output wire             in_ready,
    output reg  [WIDTH-1:0] out_data = 0,
    output reg              out_valid = 1'b0,
    input  wire             out_ready
);

// Catches the word that was let in just as the output stalled.
reg [WIDTH-1:0] spare_reg;
reg spare_valid_reg;

assign in_ready = !spare_valid_reg;

always @(posedge clk) begin
    if (in_ready) spare_reg <= in_data;
    if (!out_valid || out_ready) begin
        // An idle input may be unknown, which a simulator would show at the output.
        if (spare_valid_reg || in_valid) out_data <= spare_valid_reg ? spare_reg : in_data;
        out_valid <= spare_valid_reg || in_valid;
        spare_valid_reg <= 1'b0;
    end else if (in_valid) spare_valid_reg <= 1'b1;
    if (rst) {out_valid, spare_valid_reg} <= 2'b00;
end

endmodule
