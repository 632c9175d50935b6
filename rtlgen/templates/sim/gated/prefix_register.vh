// As one register, which Verilator need not join from its bytes in every cycle.
reg [PREFIX_BYTES*8-1:0] prefix_reg;
assign prefix = prefix_reg;
integer n;
always @(posedge clk)
    if (accept && in_prefix)
        for (n = 0; n < PREFIX_BYTES; n = n + 1)
            if (beat_reg[0] || beat_reg[n/BUS_BYTES])
                prefix_reg[(PREFIX_BYTES-1-n)*8 +: 8] <=
                    beat_reg[n/BUS_BYTES] && s_axis_tkeep[n%BUS_BYTES] ? s_axis_tdata[n%BUS_BYTES*8 +: 8] : 8'd0;

