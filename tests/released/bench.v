// Serves requests from standard input, each with one line: a number in hexadecimal, or `none`.
//   r ADDRESS 0       reads a register
//   w ADDRESS VALUE   writes a register
//   f BYTES 0         sends a frame of four bytes, and gives the frame that leaves
`default_nettype none

module bench;
    localparam STDIN = 32'h8000_0000;
    localparam MOST_CYCLES = 100_000;

    reg clk = 0, rst = 1, awvalid = 0, wvalid = 0, arvalid = 0, tvalid = 0;
    reg [7:0] request;
    reg [31:0] first = 0, second = 0, answer;
    reg is_done, has_answer;
    wire awready, wready, bvalid, arready, rvalid, tready, is_emitted, is_dropped;
    wire [1:0] bresp, rresp;
    wire [31:0] rdata;
    wire [63:0] emitted;

    kugel_pipeline pipeline (
        .clk(clk), .rst(rst),
        .s_axis_tdata({32'd0, first}), .s_axis_tkeep(8'h0f), .s_axis_tlast(1'b1),
        .s_axis_tvalid(tvalid), .s_axis_tready(tready), .s_axis_tid(4'd0), .s_axis_tuser(1'b0),
        .m_axis_tdata(emitted), .m_axis_tvalid(is_emitted), .m_axis_tready(1'b1),
        .drop_valid(is_dropped),
        .s_axil_awaddr(first[11:0]), .s_axil_awvalid(awvalid), .s_axil_awready(awready),
        .s_axil_wdata(second), .s_axil_wstrb(4'hf), .s_axil_wvalid(wvalid), .s_axil_wready(wready),
        .s_axil_bresp(bresp), .s_axil_bvalid(bvalid), .s_axil_bready(1'b1),
        .s_axil_araddr(first[11:0]), .s_axil_arvalid(arvalid), .s_axil_arready(arready),
        .s_axil_rdata(rdata), .s_axil_rresp(rresp), .s_axil_rvalid(rvalid), .s_axil_rready(1'b1)
    );

    always #1 clk = !clk;
    initial #(2 * MOST_CYCLES) $finish;

    always @(posedge clk) begin
        if (awready) awvalid <= 0;
        if (wready) wvalid <= 0;
        if (arready) arvalid <= 0;
        if (tready) tvalid <= 0;
        if (bvalid || rvalid || is_emitted || is_dropped) is_done <= 1;
        has_answer <= bvalid ? bresp == 0 : rvalid ? rresp == 0 : is_emitted;
        answer <= bvalid ? 0 : rvalid ? rdata : emitted[31:0];
    end

    initial begin
        repeat (2) @(negedge clk);
        rst = 0;
        while ($fscanf(STDIN, " %c %h %h", request, first, second) == 3) begin
            {awvalid, wvalid} = {2{request == "w"}};
            arvalid = request == "r";
            tvalid = request == "f";
            is_done = 0;
            while (!is_done) @(negedge clk);
            if (has_answer) $display("%h", answer);
            else $display("none");
            $fflush;
        end
        $finish;
    end
endmodule
