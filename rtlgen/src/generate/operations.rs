//! The Verilog of each operation.

use crate::netlist::{Binary, Expression, SignalId, Unary};
use kugel_ir::hardware::ElementKind;
use kugel_ir::index_width;
use kugel_ir::interface::{Inputs, Pin, PinList};
use kugel_ir::op::{BinaryOp, Op, UnaryOp};

/// The inputs that an ALU with these operations declares.
pub fn inputs(ops: &[Op]) -> PinList {
    match (ElementKind::Alu { ops: ops.to_vec(), latency: 0 }).interface().pins.inputs {
        Inputs::Listed(pins) => pins,
        Inputs::Repeated(..) => unreachable!("an ALU lists its inputs"),
    }
}

/// The operation on data of `width` bits. `input` gives the signal at each of the ALU's pins.
pub fn result(
    op: Op,
    input: impl Fn(Pin) -> SignalId,
    width: u32,
    result_width: u32,
) -> Expression {
    let value = match op {
        Op::Unary(op) => unary(op, input(Pin::A)),
        Op::Binary(op) => binary(op, input(Pin::A), input(Pin::B), width),
        Op::Select => Expression::select(input(Pin::Condition), input(Pin::A), input(Pin::B)),
    };
    value.zero_extend(if op.is_comparison() { 1 } else { width }, result_width)
}

fn unary(op: UnaryOp, a: SignalId) -> Expression {
    match op {
        UnaryOp::Not => Unary::Invert.of(a),
        UnaryOp::Neg => Unary::Negate.of(a),
    }
}

fn binary(op: BinaryOp, a: SignalId, b: SignalId, width: u32) -> Expression {
    let (signed, zero) = (|it| Unary::Signed.of(it), Expression::decimal(width, 0));
    match op {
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
    }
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
