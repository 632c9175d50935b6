// Lanes are filled from the bottom.
wire [15:0] beat_bytes = $countones(s_axis_tkeep);

