// The beat of the prefix that is due, in stream order. Its other lanes are never sent.
reg [BUS_WIDTH-1:0] prefix_data;
integer beat, n;
always @* if (result_valid)
    for (beat = 0; beat < BEATS; beat = beat + 1)
        if (beat_reg == beat[9-LANE_WIDTH:0])
            for (n = beat * BUS_BYTES; n < (beat + 1) * BUS_BYTES && n < PREFIX_BYTES; n = n + 1)
                prefix_data[n%BUS_BYTES*8 +: 8] = prefix[(PREFIX_BYTES-1-n)*8 +: 8];

