// Turns the match lines of some entries into a hit and an index. It gives zeros if none is set.
module kugel_cam_encoder #(
    // Whether several lines can be set, of which the first wins.
    parameter PRIORITY = 0,
    parameter ENTRIES = 16,
    parameter OFFSET_WIDTH = 4,
    parameter INDEX_WIDTH = 6,
    parameter PORTS = 1
) (
    // The index of the first entry: a constant, and a multiple of 2**OFFSET_WIDTH.
    input  wire [INDEX_WIDTH-1:0]       first,
    input  wire [PORTS*ENTRIES-1:0]     search_lines,
    output wire [PORTS-1:0]             search_hit,
    output wire [PORTS*INDEX_WIDTH-1:0] search_index
);

genvar n;
generate
    for (n = 0; n < PORTS; n = n + 1) begin : ports
        wire [ENTRIES-1:0] lines = search_lines[n*ENTRIES +: ENTRIES];
        reg [INDEX_WIDTH-1:0] offset;

        always @* begin : encode
            integer entry;
            offset = 0;
            for (entry = 0; entry < ENTRIES; entry = entry + 1)
                if (lines[entry] && (PRIORITY == 0 || (lines & ~({ENTRIES{1'b1}} << entry)) == 0))
                    offset = offset | entry[INDEX_WIDTH-1:0];
        end

        assign search_hit[n] = |lines;
        assign search_index[n*INDEX_WIDTH +: INDEX_WIDTH] = offset | (|lines ? first >> OFFSET_WIDTH << OFFSET_WIDTH : 0);
    end
endgenerate

endmodule
