// The application BAR. The pipeline's registers lie below 0x800, and the block's own above.
// PCIe tells the host nothing of a refused write, so those are counted.
module kugel_app_registers #(
    parameter STARTS_IN_BYPASS = 1,
    parameter BOOT_INDEX_WIDTH = 1
) (
    input  wire        clk,
    input  wire        rst,

    input  wire [11:0] awaddr,
    input  wire        awvalid,
    input  wire [31:0] wdata,
    input  wire [3:0]  wstrb,
    input  wire        wvalid,
    // For the address and the data together.
    output wire        write_ready,
    output reg         bvalid = 1'b0,
    input  wire        bready,
    input  wire [11:0] araddr,
    input  wire        arvalid,
    output wire        arready,
    output reg  [31:0] rdata = 32'd0,
    output reg         rvalid = 1'b0,
    input  wire        rready,

    output wire [44:0] request,
    output wire        request_valid,
    input  wire [32:0] response,
    input  wire        response_valid,

    output reg         wants_bypass,
    input  wire        bypassing,
    input  wire        bad_frame,
    input  wire        stray_frame
);

localparam [11:0]
    REG_ID = 12'h800, REG_VERSION = 12'h804, REG_STATUS = 12'h808, REG_BYPASS = 12'h80c,
    REG_CODE_TAG = 12'h810, REG_REFUSED_WRITES = 12'h814,
    REG_BAD_FRAMES = 12'h818, REG_STRAY_FRAMES = 12'h81c;

// RESTING gives the boot memory a cycle in which to follow its index.
localparam [1:0] RESTING = 0, CHOOSING = 1, ACTING = 2, WAITING = 3;

reg [1:0] phase_reg;
reg is_write_reg, is_boot_reg, is_barred_reg;
reg [11:0] address_reg;
reg [31:0] data_reg, code_tag_reg, refused_writes_reg, bad_frames_reg, stray_frames_reg;
reg [BOOT_INDEX_WIDTH-1:0] boot_index_reg;

wire [44:0] boot_step;
wire booting = boot_step[44];
wire may_choose = phase_reg == CHOOSING && !bvalid && !rvalid && !rst;
wire is_local = address_reg[11] || is_barred_reg;
wire is_writable = !is_barred_reg && (address_reg == REG_BYPASS || address_reg == REG_CODE_TAG);
wire ends = phase_reg == ACTING && is_local || phase_reg == WAITING && response_valid;
wire is_refused = is_local ? !is_writable : response[32];

assign write_ready = may_choose && awvalid && wvalid;
// A read must not overtake a write.
assign arready = may_choose && !awvalid && !wvalid;
assign request = {is_write_reg, address_reg, data_reg};
assign request_valid = phase_reg == ACTING && !is_local;

always @(posedge clk) begin
    if (bready) bvalid <= 1'b0;
    if (rready) rvalid <= 1'b0;
    if (bad_frame) bad_frames_reg <= bad_frames_reg + 1'b1;
    if (stray_frame) stray_frames_reg <= stray_frames_reg + 1'b1;

    if (phase_reg == RESTING) phase_reg <= CHOOSING;
    if (phase_reg == ACTING) phase_reg <= WAITING;
    if (write_ready) begin
        {is_write_reg, is_boot_reg, address_reg, data_reg} <= {2'b10, awaddr, wdata};
        is_barred_reg <= booting || wstrb != 4'hf;
        phase_reg <= ACTING;
    end else if (arready && arvalid) begin
        {is_write_reg, is_boot_reg, is_barred_reg, address_reg} <= {3'b000, araddr};
        phase_reg <= ACTING;
    end else if (phase_reg == CHOOSING && booting) begin
        {is_write_reg, is_boot_reg, is_barred_reg, address_reg, data_reg} <= {3'b110, boot_step[43:0]};
        phase_reg <= ACTING;
    end

    if (ends) phase_reg <= RESTING;
    if (ends && is_write_reg) begin
        if (!is_refused && address_reg == REG_BYPASS) wants_bypass <= data_reg[0];
        if (!is_refused && address_reg == REG_CODE_TAG) code_tag_reg <= data_reg;
        // A busy pipeline refuses writes, so repeating a step is also how the boot waits.
        if (is_boot_reg && !is_refused) boot_index_reg <= boot_index_reg + 1'b1;
        if (!is_boot_reg && is_refused) refused_writes_reg <= refused_writes_reg + 1'b1;
        if (!is_boot_reg) bvalid <= 1'b1;
    end
    if (ends && !is_write_reg) begin
        rvalid <= 1'b1;
        case (address_reg)
            REG_ID: rdata <= "KAPP";
            REG_VERSION: rdata <= 1;
            REG_STATUS: rdata <= {30'd0, booting, bypassing};
            REG_BYPASS: rdata <= {31'd0, wants_bypass};
            REG_CODE_TAG: rdata <= code_tag_reg;
            REG_REFUSED_WRITES: rdata <= refused_writes_reg;
            REG_BAD_FRAMES: rdata <= bad_frames_reg;
            REG_STRAY_FRAMES: rdata <= stray_frames_reg;
            default: rdata <= is_local ? 32'd0 : response[31:0];
        endcase
    end

    if (rst) begin
        phase_reg <= RESTING;
        wants_bypass <= STARTS_IN_BYPASS != 0;
        {bvalid, rvalid, boot_index_reg} <= 0;
        {code_tag_reg, refused_writes_reg, bad_frames_reg, stray_frames_reg} <= 0;
    end
end

kugel_app_boot boot (.clk(clk), .index(boot_index_reg), .step(boot_step));

endmodule
