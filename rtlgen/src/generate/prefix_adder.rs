//! One Kogge-Stone adder for all the sums, differences and unsigned comparisons of an ALU that has no latency.

use kugel_ir::op::{BinaryOp, Op};

pub fn serves(op: Op) -> bool {
    gives_sum(op) || matches!(op, Op::Binary(BinaryOp::Ult | BinaryOp::Ule))
}

pub fn gives_sum(op: Op) -> bool {
    matches!(op, Op::Binary(BinaryOp::Add | BinaryOp::Sub))
}

/// Drives `half_sum` and `carries`, whose XOR is the sum of `a` and `b`, or their difference unless `adds`.
/// A difference also gives `is_less` and `is_at_most`.
pub fn statements(adds: &str, width: u32) -> String {
    let top = width - 1;
    format!(
        "wire [{top}:0] addend = {adds} ? b : ~b;
wire [{top}:0] half_sum = a ^ addend;
wire [{top}:0] carry_in = {adds} ? {width}'d0 : {width}'d1;
reg [{top}:0] generated;
always @* begin : prefixes
    integer distance;
    reg [{top}:0] propagated;
    propagated = a | addend;
    generated = a & addend | propagated & carry_in;
    for (distance = 1; distance < {width}; distance = 2 * distance) begin
        generated = generated | propagated & generated << distance;
        propagated = propagated & propagated << distance;
    end
end
wire [{top}:0] carries = generated << 1 | carry_in;
wire is_less = !generated[{top}];
wire is_at_most = is_less || &half_sum;
wire unused = &{{1'b0, carries, is_at_most}};
"
    )
}
