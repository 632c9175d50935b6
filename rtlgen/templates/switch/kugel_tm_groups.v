// The multicast groups. Their members lie in one list, group after group. Both tables are only
// appended to, so they need no clearing: a group that was never ended is empty.
module kugel_tm_groups #(
    // Each table has 2**n entries.
    parameter GROUP_WIDTH = 8,
    parameter MEMBER_WIDTH = 10
) (
    input  wire                    clk,
    input  wire                    clear,

    // A member is {copy_id, port}.
    input  wire                    add_member,
    input  wire [24:0]             added,
    input  wire                    end_group,
    output wire                    members_full,
    output wire                    groups_full,

    // Each answer comes a cycle later, and a member stays until the next is read.
    input  wire [15:0]             group,
    output wire [MEMBER_WIDTH-1:0] first,
    output wire [MEMBER_WIDTH:0]   count,
    input  wire                    read_member,
    input  wire [MEMBER_WIDTH-1:0] member_index,
    output wire [24:0]             member
);

reg [GROUP_WIDTH:0] groups_reg;
reg [MEMBER_WIDTH:0] members_reg, count_reg;
reg [MEMBER_WIDTH-1:0] first_reg;
reg is_known_reg;

wire [2*MEMBER_WIDTH:0] found;

assign members_full = members_reg[MEMBER_WIDTH];
assign groups_full = groups_reg[GROUP_WIDTH];
assign {first, count} = is_known_reg ? found : 0;

always @(posedge clk) begin
    is_known_reg <= {16'd0, group} < {{31-GROUP_WIDTH{1'b0}}, groups_reg};
    if (add_member) begin
        members_reg <= members_reg + 1'b1;
        count_reg <= count_reg + 1'b1;
    end
    if (end_group) begin
        groups_reg <= groups_reg + 1'b1;
        first_reg <= members_reg[MEMBER_WIDTH-1:0];
        count_reg <= 0;
    end
    if (clear) {groups_reg, members_reg, count_reg, first_reg} <= 0;
end

kugel_storage #(.WIDTH(2 * MEMBER_WIDTH + 1), .DEPTH(2**GROUP_WIDTH), .INDEX_WIDTH(GROUP_WIDTH)) ranges (
    .clk(clk),
    .write_enable(end_group), .write_index(groups_reg[GROUP_WIDTH-1:0]), .write_value({first_reg, count_reg}),
    .read_enable(1'b1), .read_index(group[GROUP_WIDTH-1:0]), .read_value(found)
);

kugel_storage #(.WIDTH(25), .DEPTH(2**MEMBER_WIDTH), .INDEX_WIDTH(MEMBER_WIDTH)) members (
    .clk(clk),
    .write_enable(add_member), .write_index(members_reg[MEMBER_WIDTH-1:0]), .write_value(added),
    .read_enable(read_member), .read_index(member_index), .read_value(member)
);

endmodule
