//! The Verilog of each operation.

use crate::netlist::{Binary, Expression, SignalId, Unary};
use kugel_ir::hardware::ElementKind;
use kugel_ir::interface::{Inputs, Pin, PinList};
use kugel_ir::op::{BinaryOp, Op, UnaryOp, crc_columns};
use kugel_ir::{Bits, index_width};

/// The inputs that an ALU with these operations declares.
pub fn inputs(ops: &[Op]) -> PinList {
    match (ElementKind::Alu { ops: ops.to_vec(), latency: 0 }).interface().pins.inputs {
        Inputs::Listed(pins) => pins,
        Inputs::Repeated(..) => unreachable!("an ALU lists its inputs"),
    }
}

/// The operation on data of `width` bits. `input` gives the signal at each of the ALU's pins.
/// `None` for an operation that takes [`statements`].
pub fn result(
    op: Op,
    input: impl Fn(Pin) -> SignalId,
    width: u32,
    result_width: u32,
) -> Option<Expression> {
    let value = match op {
        Op::Unary(op) => unary(op, input(Pin::A)),
        Op::Binary(op) => binary(op, input(Pin::A), input(Pin::B), width)?,
        Op::Select => Expression::select(input(Pin::Condition), input(Pin::A), input(Pin::B)),
    };
    Some(value.zero_extend(if op.is_comparison() { 1 } else { width }, result_width))
}

/// Each bit is the parity of some bits of the data.
pub fn known_crc(data: SignalId, polynomial: &Bits) -> Expression {
    let columns = crc_columns(polynomial);
    let zeros = polynomial.value().trailing_zeros().map_or(polynomial.width(), |it| it as u32);
    let parity = |bit| {
        let row: Vec<Bits> = columns.iter().rev().map(|column| column.slice(bit, 1)).collect();
        Unary::ReduceXor.of(Binary::And.of(data, Expression::hexadecimal(Bits::merge(&row))))
    };
    let below = (zeros > 0).then(|| Expression::decimal(zeros, 0));
    Expression::concatenate((zeros..polynomial.width()).rev().map(parity).chain(below))
}

/// Verilog that drives `{op}_result` from the signals `a` and `b`, for an operation that is no expression.
pub fn statements(op: Op, a: &str, b: &str, width: u32) -> String {
    let (top, padded) = (width - 1, width.next_multiple_of(16) + 16);
    let (declarations, body) = match op {
        Op::Binary(BinaryOp::Urem) => (
            format!("reg [{width}:0] rest;"),
            format!(
                "rest = 0;
    for (at = {top}; at >= 0; at = at - 1) begin
        rest = {{rest[{top}:0], {a}[at]}};
        if (rest >= {{1'b0, {b}}}) rest = rest - {{1'b0, {b}}};
    end
    urem_result = rest[{top}:0];"
            ),
        ),
        Op::Binary(BinaryOp::Crc) => (
            "// The data is multiplied by x, once for each of its bits.".to_owned(),
            format!(
                "crc_result = {a};
    for (at = 0; at < {width}; at = at + 1) crc_result = crc_result << 1 ^ (crc_result[{top}] ? {b} : 0);"
            ),
        ),
        Op::Binary(BinaryOp::Csum) => (
            format!("reg [{}:0] left, right;\n    reg [31:0] total;", padded - 1),
            format!(
                "{{left, right, total}} = {{{zeros}'d0, {a}, {zeros}'d0, {b}, 32'd0}};
    for (at = 0; at < {width}; at = at + 16) total = total + {{16'd0, left[at +: 16]}} + {{16'd0, right[at +: 16]}};
    // The upper half gets both halves, and the carry of their sum.
    total = total + {{total[15:0], total[31:16]}};
    csum_result = 0;
    csum_result[{kept}:0] = total[16 +: {}];",
                width.min(16),
                zeros = padded - width,
                kept = top.min(15),
            ),
        ),
        Op::Unary(_) | Op::Binary(_) | Op::Select => unreachable!("`{op}` is an expression"),
    };
    format!(
        "reg [{top}:0] {op}_result;\nalways @* begin : {op}_steps\n    integer at;\n    {declarations}\n    {body}\nend\n"
    )
}

fn unary(op: UnaryOp, a: SignalId) -> Expression {
    match op {
        UnaryOp::Not => Unary::Invert.of(a),
        UnaryOp::Neg => Unary::Negate.of(a),
    }
}

fn binary(op: BinaryOp, a: SignalId, b: SignalId, width: u32) -> Option<Expression> {
    let (signed, zero) = (|it| Unary::Signed.of(it), Expression::decimal(width, 0));
    Some(match op {
        BinaryOp::Add => Binary::Add.of(a, b),
        BinaryOp::Sub => Binary::Subtract.of(a, b),
        BinaryOp::Mul => Binary::Multiply.of(a, b),
        BinaryOp::And => Binary::And.of(a, b),
        BinaryOp::Or => Binary::Or.of(a, b),
        BinaryOp::Xor => Binary::Xor.of(a, b),
        BinaryOp::Shl => shift(b, width, zero, |distance| Binary::ShiftLeft.of(a, distance)),
        BinaryOp::Lshr => shift(b, width, zero, |distance| Binary::ShiftRight.of(a, distance)),
        BinaryOp::Ashr => shift(b, width, a.bit(width - 1).replicate(width), |distance| {
            Unary::Unsigned.of(Binary::ShiftRightArithmetic.of(signed(a), distance))
        }),
        BinaryOp::Eq => Binary::Equal.of(a, b),
        BinaryOp::Ne => Binary::NotEqual.of(a, b),
        BinaryOp::Ult => Binary::Less.of(a, b),
        BinaryOp::Ule => Binary::LessOrEqual.of(a, b),
        BinaryOp::Slt => Binary::Less.of(signed(a), signed(b)),
        BinaryOp::Sle => Binary::LessOrEqual.of(signed(a), signed(b)),
        BinaryOp::Urem | BinaryOp::Crc | BinaryOp::Csum => return None,
    })
}

/// Only the low bits of a distance go to the shifter, as simulators mishandle very wide ones. If
/// a higher bit is set, the result is `shifted_out`.
fn shift(
    distance: SignalId,
    width: u32,
    shifted_out: Expression,
    shifter: impl FnOnce(Expression) -> Expression,
) -> Expression {
    let low = index_width(width);
    let shifted = shifter(distance.slice(0, low));
    if low == width {
        return shifted;
    }
    Expression::select(Unary::ReduceOr.of(distance.slice(low, width - low)), shifted_out, shifted)
}
