// The AXI4-Lite registers: machine code, state and counters. A write that is out of turn gets
// SLVERR and changes nothing.
module kugel_control #(
    // The words of the widest memory entry, and the entries of the deepest RAM.
    parameter STATE_WORDS = 1,
    parameter [31:0] RAM_DEPTH = 1
) (
    input  wire                      clk,
    input  wire                      rst,

    // Constants: the architecture's hash, and the length of its machine code.
    input  wire [63:0]               hash,
    input  wire [31:0]               code_words,

    input  wire [11:0]               s_axil_awaddr,
    input  wire                      s_axil_awvalid,
    output wire                      s_axil_awready,
    input  wire [31:0]               s_axil_wdata,
    input  wire [3:0]                s_axil_wstrb,
    input  wire                      s_axil_wvalid,
    output wire                      s_axil_wready,
    output reg  [1:0]                s_axil_bresp,
    output reg                       s_axil_bvalid,
    input  wire                      s_axil_bready,
    input  wire [11:0]               s_axil_araddr,
    input  wire                      s_axil_arvalid,
    output wire                      s_axil_arready,
    output reg  [31:0]               s_axil_rdata,
    output reg  [1:0]                s_axil_rresp,
    output reg                       s_axil_rvalid,
    input  wire                      s_axil_rready,

    output reg                       running,
    // A command is under way. It acts once the datapath has drained.
    output wire                      busy,
    input  wire                      drained,

    output reg                       code_write,
    output reg  [31:0]               code_word,

    // `state_clear` empties every memory, an index a cycle.
    output wire                      state_clear,
    output wire                      state_read,
    output wire                      state_write,
    output reg  [15:0]               state_memory,
    output reg  [31:0]               state_index,
    output reg  [STATE_WORDS*32-1:0] state_value,
    output reg                       state_present,
    // A cycle after `state_read`.
    input  wire [STATE_WORDS*32-1:0] found_value,
    input  wire                      found_present,

    input  wire                      frame_in,
    input  wire                      frame_out,
    input  wire                      frame_dropped
);

localparam [11:0]
    REG_ID = 12'h000, REG_VERSION = 12'h004, REG_HASH_LOW = 12'h008, REG_HASH_HIGH = 12'h00c,
    REG_CODE_WORDS = 12'h010, REG_STATUS = 12'h014, REG_COMMAND = 12'h018,
    REG_CODE_HASH_LOW = 12'h020, REG_CODE_HASH_HIGH = 12'h024, REG_CODE_DATA = 12'h028,
    REG_STATE_MEMORY = 12'h030, REG_STATE_INDEX = 12'h034, REG_STATE_PRESENT = 12'h038,
    REG_FRAMES_IN = 12'h040, REG_FRAMES_OUT = 12'h044, REG_FRAMES_DROPPED = 12'h048,
    REG_COUNTER_HIGH = 12'h04c, REG_STATE_DATA = 12'h200;

localparam [31:0] LOAD = 1, START = 2, STOP = 3, READ_STATE = 4, WRITE_STATE = 5;
localparam [2:0] READY = 0, DRAINING = 1, CLEARING = 2, READING = 3, COLLECTING = 4, WRITING = 5;
localparam [1:0] OKAY = 2'b00, SLVERR = 2'b10;

reg [2:0] phase_reg;
reg [2:0] after_drain_reg;
reg [1:0] hash_matches_reg;
reg loading_reg;
reg [31:0] words_loaded_reg;
reg [63:0] frames_in_reg, frames_out_reg, frames_dropped_reg;
reg [31:0] counter_high_reg;
// A drop is known too late in its cycle to enable a counter.
reg dropped_reg;

wire [63:0] frames_dropped = dropped_reg ? frames_dropped_reg + 1'b1 : frames_dropped_reg;
wire writing = s_axil_awvalid && s_axil_wvalid && !s_axil_bvalid;
wire loaded = loading_reg && words_loaded_reg == code_words;

assign s_axil_awready = writing;
assign s_axil_wready = writing;
assign s_axil_arready = !s_axil_rvalid;
assign busy = phase_reg != READY;
assign state_clear = phase_reg == CLEARING;
assign state_read = phase_reg == READING;
assign state_write = phase_reg == WRITING;

integer word;

always @(posedge clk) begin
    code_write <= 1'b0;
    if (s_axil_bready) s_axil_bvalid <= 1'b0;

    case (phase_reg)
        DRAINING: if (drained) phase_reg <= after_drain_reg;
        CLEARING: begin
            state_index <= state_index + 1'b1;
            if (state_index == RAM_DEPTH - 1) phase_reg <= READY;
        end
        READING: phase_reg <= COLLECTING;
        COLLECTING: begin
            state_value <= found_value;
            state_present <= found_present;
            phase_reg <= READY;
        end
        default: phase_reg <= READY;
    endcase

    if (writing) begin
        s_axil_bvalid <= 1'b1;
        s_axil_bresp <= OKAY;
        if (busy || s_axil_wstrb != 4'hf) s_axil_bresp <= SLVERR;
        else case (s_axil_awaddr)
            REG_COMMAND:
                if (s_axil_wdata == LOAD && &hash_matches_reg) begin
                    running <= 1'b0;
                    loading_reg <= 1'b1;
                    words_loaded_reg <= 0;
                    hash_matches_reg <= 2'b00;
                    state_index <= 0;
                    phase_reg <= DRAINING;
                    after_drain_reg <= CLEARING;
                end else if (s_axil_wdata == START && loaded) running <= 1'b1;
                else if (s_axil_wdata == STOP) running <= 1'b0;
                else if ((s_axil_wdata == READ_STATE || s_axil_wdata == WRITE_STATE) && loaded) begin
                    phase_reg <= DRAINING;
                    after_drain_reg <= s_axil_wdata == READ_STATE ? READING : WRITING;
                end else s_axil_bresp <= SLVERR;
            REG_CODE_HASH_LOW: hash_matches_reg[0] <= s_axil_wdata == hash[31:0];
            REG_CODE_HASH_HIGH: hash_matches_reg[1] <= s_axil_wdata == hash[63:32];
            REG_CODE_DATA:
                if (loading_reg && !loaded) begin
                    code_write <= 1'b1;
                    code_word <= s_axil_wdata;
                    words_loaded_reg <= words_loaded_reg + 1'b1;
                end else s_axil_bresp <= SLVERR;
            REG_STATE_MEMORY: state_memory <= s_axil_wdata[15:0];
            REG_STATE_INDEX: state_index <= s_axil_wdata;
            REG_STATE_PRESENT: state_present <= s_axil_wdata[0];
            default: begin
                s_axil_bresp <= SLVERR;
                for (word = 0; word < STATE_WORDS; word = word + 1)
                    if (s_axil_awaddr == REG_STATE_DATA + {word[9:0], 2'b00}) begin
                        state_value[word*32 +: 32] <= s_axil_wdata;
                        s_axil_bresp <= OKAY;
                    end
            end
        endcase
    end

    if (rst) begin
        s_axil_bvalid <= 1'b0;
        code_write <= 1'b0;
        running <= 1'b0;
        phase_reg <= READY;
        hash_matches_reg <= 2'b00;
        loading_reg <= 1'b0;
        s_axil_bresp <= OKAY;
        state_memory <= 0;
        state_index <= 0;
        state_value <= 0;
        state_present <= 1'b0;
    end
end

integer read_word;

always @(posedge clk) begin
    if (frame_in) frames_in_reg <= frames_in_reg + 1'b1;
    if (frame_out) frames_out_reg <= frames_out_reg + 1'b1;
    dropped_reg <= frame_dropped;
    frames_dropped_reg <= frames_dropped;

    if (s_axil_rready) s_axil_rvalid <= 1'b0;
    if (s_axil_arvalid && s_axil_arready) begin
        s_axil_rvalid <= 1'b1;
        s_axil_rresp <= OKAY;
        case (s_axil_araddr)
            REG_ID: s_axil_rdata <= "KUGL";
            REG_VERSION: s_axil_rdata <= 1;
            REG_HASH_LOW: s_axil_rdata <= hash[31:0];
            REG_HASH_HIGH: s_axil_rdata <= hash[63:32];
            REG_CODE_WORDS: s_axil_rdata <= code_words;
            REG_STATUS: s_axil_rdata <= {29'd0, loaded, busy, running};
            REG_STATE_PRESENT: s_axil_rdata <= {31'd0, state_present};
            REG_FRAMES_IN: {counter_high_reg, s_axil_rdata} <= frames_in_reg;
            REG_FRAMES_OUT: {counter_high_reg, s_axil_rdata} <= frames_out_reg;
            REG_FRAMES_DROPPED: {counter_high_reg, s_axil_rdata} <= frames_dropped;
            REG_COUNTER_HIGH: s_axil_rdata <= counter_high_reg;
            default: begin
                s_axil_rdata <= 0;
                s_axil_rresp <= SLVERR;
                for (read_word = 0; read_word < STATE_WORDS; read_word = read_word + 1)
                    if (s_axil_araddr == REG_STATE_DATA + {read_word[9:0], 2'b00}) begin
                        s_axil_rdata <= state_value[read_word*32 +: 32];
                        s_axil_rresp <= OKAY;
                    end
            end
        endcase
    end

    if (rst) begin
        s_axil_rvalid <= 1'b0;
        s_axil_rdata <= 0;
        s_axil_rresp <= OKAY;
        counter_high_reg <= 0;
        frames_in_reg <= 0;
        frames_out_reg <= 0;
        frames_dropped_reg <= 0;
        dropped_reg <= 1'b0;
    end
end

endmodule
