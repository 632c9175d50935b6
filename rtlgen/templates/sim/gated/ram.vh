// The same as the hardware in the cycle after a read, which is when its result is used.
reg [WIDTH-1:0] entries [0:DEPTH-1];
reg [READERS*WIDTH-1:0] read_reg;

assign read_value = read_reg;
assign found_value = state_selected ? read_value[WIDTH-1:0] : 0;
assign found_present = state_selected;

function in_range(input [INDEX_WIDTH-1:0] index);
    in_range = {1'b0, index} < DEPTH[INDEX_WIDTH:0];
endfunction

// Nothing else reads the entries, so they are written at once, after the reads.
always @(posedge clk) begin : access
    integer n;
    for (n = 0; n < READERS; n = n + 1)
        if (read_enable[n]) begin
            if (!in_range(read_index[n*INDEX_WIDTH +: INDEX_WIDTH])) read_reg[n*WIDTH +: WIDTH] <= 0;
            else if (FORWARDING[n] && read_forward[n] && read_index[n*INDEX_WIDTH +: INDEX_WIDTH] == write_index)
                read_reg[n*WIDTH +: WIDTH] <= write_value;
            else read_reg[n*WIDTH +: WIDTH] <= entries[read_index[n*INDEX_WIDTH +: INDEX_WIDTH]];
        end
    if (write_enable) if (in_range(write_index)) entries[write_index] = write_value;
    if (state_clear || state_read || state_write) begin
        if (state_read) read_reg[WIDTH-1:0] <= in_range(state_index) ? entries[state_index] : 0;
        if ((state_clear || (state_selected && state_write)) && in_range(state_index))
            entries[state_index] = state_clear ? 0 : state_value;
    end
end

