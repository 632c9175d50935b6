// Stands between kugel_control and memories that take several cycles to reach.
//
// kugel_control expects an entry in the cycle after it asks. So the relay reads as soon as any command
// finds the datapath empty, and lets the command go on only once that entry has come back.
module kugel_state_relay #(
    parameter WIDTH = 32,
    // From `state_read` to the entry's arrival at kugel_control.
    parameter READ_CYCLES = 2
) (
    input  wire             clk,
    input  wire             rst,

    input  wire             busy,
    input  wire             drained,
    // The command may act.
    output wire             ready,
    // The memories are still in use, so no packet may enter.
    output reg              settling,

    input  wire             asked_clear,
    input  wire             asked_read,
    input  wire             asked_write,
    input  wire [31:0]      asked_index,
    input  wire [WIDTH-1:0] asked_value,
    input  wire             asked_present,

    output reg              state_clear,
    output reg              state_read,
    output reg              state_write,
    output reg  [31:0]      state_index,
    output reg  [WIDTH-1:0] state_value,
    output reg              state_present
);

// Bit n is set once the read has lasted more than n cycles.
reg [READ_CYCLES-1:0] waited_reg;

wire acts = busy && drained;
wire unused = &{1'b0, asked_read};

assign ready = waited_reg[READ_CYCLES-1];

always @(posedge clk) begin
    state_clear <= asked_clear;
    state_read <= acts;
    state_write <= asked_write;
    state_index <= asked_index;
    state_value <= asked_value;
    state_present <= asked_present;
    waited_reg <= acts ? {waited_reg[READ_CYCLES-2:0], state_read} : 0;
    // A write spends a cycle here, and another in a TCAM's own registers.
    settling <= acts || state_read;
    if (rst) begin
        state_clear <= 1'b0;
        state_read <= 1'b0;
        state_write <= 1'b0;
        waited_reg <= 0;
        settling <= 1'b0;
    end
end

endmodule
