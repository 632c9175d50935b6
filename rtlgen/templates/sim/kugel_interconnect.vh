
// The machine code's registers and the selectors, for Verilator. In every cycle this gives what their
// instances would, but it is one loop over a table, so its code does not grow with their number.

reg [32*@CODE_WORDS@-1:0] kugel_code;
always @(posedge clk) if (code_write) kugel_code <= {code_word, kugel_code[32*@CODE_WORDS@-1:32]};

// The number of steps, then five entries for each step, and then the lists of their sources.
reg [31:0] kugel_table [0:2**$clog2(128*@CHUNKS@)-1];
initial begin : kugel_unpack
    reg [32*128-1:0] chunks [0:@CHUNKS@-1];
    reg [31:0] at;
@TABLE@
    for (at = 0; at < 128*@CHUNKS@; at = at + 1) kugel_table[at] = chunks[at/128][at%128*32 +: 32];
end

// The machine code, what the selectors read and what they give. An address counts its bits.
reg [31:0] kugel_bits [0:2**$clog2(@WORDS@+1)-1];

always @* begin : kugel_select
    reg [31:0] at, last, choice, from, to, value;
    for (at = 0; at < @CODE_WORDS@; at = at + 1) kugel_bits[at] = kugel_code[32*at +: 32];
@INPUTS@
    for (at = 1; at < 5*kugel_table[0]; at = at + 5) begin
        // The address of the choice, above its width.
        from = kugel_table[at] >> 5;
        choice = 32'({kugel_bits[from/32 + 1], kugel_bits[from/32]} >> from%32) & ~(~0 << kugel_table[at]%32);
        // A choice past the end means the last.
        last = kugel_table[at + 1];
        from = kugel_table[kugel_table[at + 2] + (choice < last ? choice : last)];
        value = 32'({kugel_bits[from/32 + 1], kugel_bits[from/32]} >> from%32) & kugel_table[at + 3];
        // A word is filled from its lowest bit up.
        to = kugel_table[at + 4];
        kugel_bits[to/32] = to%32 == 0 ? value : kugel_bits[to/32] | value << to%32;
    end
end

@OUTPUTS@
