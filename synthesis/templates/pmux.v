// Yosys's own map for a parallel multiplexer works bit by bit, which takes it far longer for the same gates.
module \$pmux #(
    parameter WIDTH = 1,
    parameter S_WIDTH = 1
) (
    input  wire [WIDTH-1:0]         A,
    input  wire [WIDTH*S_WIDTH-1:0] B,
    input  wire [S_WIDTH-1:0]       S,
    output wire [WIDTH-1:0]         Y
);

genvar n;
generate
    for (n = 2*S_WIDTH - 1; n > 0; n = n - 1) begin : nodes
        wire [WIDTH-1:0] value;
        if (n >= S_WIDTH) assign value = B[(n-S_WIDTH)*WIDTH +: WIDTH] & {WIDTH{S[n-S_WIDTH]}};
        else assign value = nodes[2*n].value | nodes[2*n+1].value;
    end
endgenerate

assign Y = |S ? nodes[1].value : A;

endmodule
