// The traffic manager's registers, from 0x100 to 0x1ff. Every other access goes on to the pipeline.
module kugel_tm_registers #(
    parameter EGRESS = 0,
    parameter RECIRCULATIONS = 0,
    parameter RESET_SWITCH = 0,
    parameter GROUPS = 256,
    parameter MEMBERS = 1024,
    parameter QUEUE_BYTES = 16384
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
    output wire [1:0]  bresp,
    output wire        bvalid,
    input  wire        bready,
    input  wire [11:0] araddr,
    input  wire        arvalid,
    output wire        arready,
    output wire [31:0] rdata,
    output wire [1:0]  rresp,
    output wire        rvalid,
    input  wire        rready,

    // The pipeline takes an access whenever it holds no answer.
    output wire        pipeline_writes,
    input  wire [1:0]  pipeline_bresp,
    input  wire        pipeline_bvalid,
    output wire        pipeline_reads,
    input  wire [31:0] pipeline_rdata,
    input  wire [1:0]  pipeline_rresp,
    input  wire        pipeline_rvalid,

    output reg         paused,
    input  wire        empty,
    output reg  [9:0]  ports,
    output reg         has_egress,
    output reg  [3:0]  recirculations,

    output reg         clear_groups,
    output reg         add_member,
    output reg  [24:0] member,
    output reg         end_group,
    input  wire        members_full,
    input  wire        groups_full,

    // What to add to each counter, in two bits. The first counter's are the lowest.
    input  wire [9:0]  events
);

localparam [11:0]
    REG_ID = 12'h100, REG_VERSION = 12'h104, REG_PASSES = 12'h108, REG_GROUPS = 12'h10c,
    REG_MEMBERS = 12'h110, REG_QUEUE_BYTES = 12'h114, REG_STATUS = 12'h118, REG_PAUSE = 12'h11c,
    REG_SWITCH = 12'h120, REG_ADD_MEMBER = 12'h124, REG_END_GROUP = 12'h128,
    REG_COUNTERS = 12'h140, REG_COUNTER_HIGH = 12'h154;
localparam COUNTERS = 5;
localparam [1:0] OKAY = 2'b00, SLVERR = 2'b10;

reg drained_reg, bvalid_reg, rvalid_reg;
reg [1:0] bresp_reg, rresp_reg;
reg [31:0] rdata_reg, counter_high_reg;
reg [2*COUNTERS-1:0] events_reg;
reg [64*COUNTERS-1:0] counters_reg;

wire is_own_write = awaddr[11:8] == 4'h1, is_own_read = araddr[11:8] == 4'h1;
wire is_possible_switch = wdata[9:0] != 0 && wdata[9:0] <= 512 && (EGRESS != 0 || !wdata[12])
    && (RECIRCULATIONS == 15 || wdata[19:16] <= RECIRCULATIONS[3:0]) && (wdata & ~32'h000f_13ff) == 0;

assign write_ready = awvalid && wvalid && !bvalid;
assign arready = !rvalid;
assign pipeline_writes = write_ready && !is_own_write;
assign pipeline_reads = arvalid && arready && !is_own_read;
assign {bvalid, bresp} = bvalid_reg ? {1'b1, bresp_reg} : {pipeline_bvalid, pipeline_bresp};
assign {rvalid, rresp, rdata} = rvalid_reg ? {1'b1, rresp_reg, rdata_reg} : {pipeline_rvalid, pipeline_rresp, pipeline_rdata};

always @(posedge clk) begin
    {clear_groups, add_member, end_group} <= 0;
    member <= {wdata[31:16], wdata[8:0]};
    drained_reg <= paused && empty;
    if (bready) bvalid_reg <= 1'b0;
    if (write_ready && is_own_write) begin
        {bvalid_reg, bresp_reg} <= {1'b1, OKAY};
        if (wstrb != 4'hf) bresp_reg <= SLVERR;
        else if (awaddr == REG_PAUSE) paused <= wdata[0];
        else if (!drained_reg) bresp_reg <= SLVERR;
        else if (awaddr == REG_SWITCH && is_possible_switch)
            {clear_groups, recirculations, has_egress, ports} <= {1'b1, wdata[19:16], wdata[12], wdata[9:0]};
        else if (awaddr == REG_ADD_MEMBER && !members_full && wdata[15:0] < {6'd0, ports}) add_member <= 1'b1;
        else if (awaddr == REG_END_GROUP && !groups_full) end_group <= 1'b1;
        else bresp_reg <= SLVERR;
    end
    if (rst) begin
        {paused, drained_reg, bvalid_reg, add_member, end_group} <= 0;
        {clear_groups, recirculations, has_egress, ports} <= {1'b1, RESET_SWITCH[19:16], RESET_SWITCH[12], RESET_SWITCH[9:0]};
    end
end

integer counter;

always @(posedge clk) begin
    events_reg <= events;
    for (counter = 0; counter < COUNTERS; counter = counter + 1)
        counters_reg[counter*64 +: 64] <= counters_reg[counter*64 +: 64] + {62'd0, events_reg[counter*2 +: 2]};

    if (rready) rvalid_reg <= 1'b0;
    if (arvalid && arready && is_own_read) begin
        {rvalid_reg, rresp_reg} <= {1'b1, OKAY};
        case (araddr)
            REG_ID: rdata_reg <= "KGTM";
            REG_VERSION: rdata_reg <= 1;
            REG_PASSES: rdata_reg <= RECIRCULATIONS << 16 | EGRESS << 12;
            REG_GROUPS: rdata_reg <= GROUPS;
            REG_MEMBERS: rdata_reg <= MEMBERS;
            REG_QUEUE_BYTES: rdata_reg <= QUEUE_BYTES;
            REG_STATUS: rdata_reg <= {31'd0, drained_reg};
            REG_PAUSE: rdata_reg <= {31'd0, paused};
            REG_SWITCH: rdata_reg <= {12'd0, recirculations, 3'd0, has_egress, 2'd0, ports};
            REG_COUNTER_HIGH: rdata_reg <= counter_high_reg;
            default: begin
                {rresp_reg, rdata_reg} <= {SLVERR, 32'd0};
                for (counter = 0; counter < COUNTERS; counter = counter + 1)
                    if (araddr == REG_COUNTERS + {counter[9:0], 2'b00})
                        {rresp_reg, counter_high_reg, rdata_reg} <= {OKAY, counters_reg[counter*64 +: 64]};
            end
        endcase
    end
    if (rst) {rvalid_reg, counter_high_reg, events_reg, counters_reg} <= 0;
end

endmodule
