// A bank of a pipelined TCAM, in flip-flops. A search gives a match line for each row, a cycle later.
module kugel_tcam_rows #(
    parameter WIDTH = 32,
    parameter ENTRIES = 16,
    parameter OFFSET_WIDTH = 4,
    parameter PORTS = 1
) (
    input  wire                     clk,

    input  wire                     store,
    input  wire [OFFSET_WIDTH-1:0]  store_offset,
    // A mask above a value.
    input  wire [2*WIDTH-1:0]       store_row,
    input  wire                     store_present,

    input  wire [PORTS*WIDTH-1:0]   search_key,
    output reg  [PORTS*ENTRIES-1:0] search_lines
);

localparam SLOTS = 2**OFFSET_WIDTH;

// A last bank can be short. It never reads its spare slots, so they are not built.
(* mem2reg *) reg [WIDTH-1:0] masks [0:SLOTS-1];
(* mem2reg *) reg [WIDTH-1:0] values [0:SLOTS-1];
(* mem2reg *) reg present [0:SLOTS-1];

// Generate blocks would take Icarus minutes, in a design with thousands of banks.
always @(posedge clk) begin : search
    integer port, entry;
    for (port = 0; port < PORTS; port = port + 1)
        for (entry = 0; entry < ENTRIES; entry = entry + 1)
            search_lines[port*ENTRIES + entry] <=
                present[entry] && ((values[entry] ^ search_key[port*WIDTH +: WIDTH]) & masks[entry]) == 0;
    if (store) begin
        masks[store_offset] <= store_row[WIDTH +: WIDTH];
        values[store_offset] <= store_row[0 +: WIDTH];
        present[store_offset] <= store_present;
    end
end

endmodule
