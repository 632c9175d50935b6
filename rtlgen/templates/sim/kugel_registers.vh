
// Registers that only the table and other clocked logic read. The end of the table has the address of
// each word's next value. Only `kugel_select` reads these words, so the assignments can block.
reg [31:0] kugel_held [0:2**$clog2(@HELD_WORDS@+1)-1];

always @(posedge clk) begin : kugel_hold
    reg [31:0] at, from;
    for (at = 0; at < @HELD_WORDS@; at = at + 1) begin
        from = kugel_table[@FIRST_ENTRY@ + at];
        kugel_held[at] = 32'({kugel_bits[from/32 + 1], kugel_bits[from/32]} >> from%32);
    end
end
