//! Operators, on compile-time values and on signals.

use super::error::{Eval, fail};
use super::evaluator::Evaluator;
use super::types::Type;
use super::value::{Operand, Value};
use crate::source::Span;
use crate::syntax::ast::{Infix, Prefix};
use kugel_ir::MAX_WIDTH;
use kugel_ir::op::{BinaryOp, UnaryOp};
use num_bigint::BigInt;
use num_traits::{Euclid, Signed, ToPrimitive, Zero};

const MAX_INT_BITS: u32 = 2 * MAX_WIDTH;

impl Evaluator {
    pub(super) fn prefix(&mut self, operator: Prefix, operand: &Operand) -> Eval<Value> {
        let op = match (operator, &operand.value) {
            (Prefix::Not, Value::Bool(known)) => return Ok(Value::Bool(!known)),
            (Prefix::Invert, Value::Int(int)) => return Ok(Value::int(!&**int)),
            (Prefix::Negate, Value::Int(int)) => return Ok(Value::int(-&**int)),
            (Prefix::Not, _) => self.known_truth(operand).map(|_| UnaryOp::Not)?,
            (Prefix::Invert, _) => UnaryOp::Not,
            (Prefix::Negate, _) => UnaryOp::Neg,
        };
        let signal = self.as_signal(operand)?;
        Ok(Value::signal(self.logic.graph.unary(op, signal.wire), signal.ty))
    }

    /// Both operands are evaluated already, so `&&` and `||` do not short-circuit here.
    pub(super) fn infix(
        &mut self,
        operator: Infix,
        left: &Operand,
        right: &Operand,
    ) -> Eval<Value> {
        use Infix::*;
        let span = left.span.to(right.span);
        self.spend(left.value.bulk() + right.value.bulk(), span)?;
        match (operator, &left.value, &right.value) {
            (As, ..) => self.cast(left, self.as_type(right)?),
            (Range, ..) => Ok(Value::Range(self.bound(left)?, self.bound(right)?)),
            (In, ..) => self.contains(right, left),
            (Concat, ..) => self.concat(left, right),
            (And, Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(*a && *b)),
            (Or, Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(*a || *b)),
            (And | Or, ..) => {
                self.known_truth(left).and(self.known_truth(right))?;
                self.on_signals(
                    if operator == And { BinaryOp::And } else { BinaryOp::Or },
                    left,
                    right,
                )
            }
            (_, Value::Int(a), Value::Int(b)) => on_ints(operator, a, b, span),
            (Equal | NotEqual, Value::Bool(_), Value::Bool(_))
            | (Equal | NotEqual, Value::Text(_), Value::Text(_))
            | (Equal | NotEqual, Value::Type(_), Value::Type(_)) => {
                Ok(Value::Bool(left.value.is(&right.value) == (operator == Equal)))
            }
            (Equal, ..) => self.on_signals(BinaryOp::Eq, left, right),
            (NotEqual, ..) => self.on_signals(BinaryOp::Ne, left, right),
            (Less, ..) => self.on_signals(BinaryOp::Ult, left, right),
            (LessOrEqual, ..) => self.on_signals(BinaryOp::Ule, left, right),
            (Greater, ..) => self.on_signals(BinaryOp::Ult, right, left),
            (GreaterOrEqual, ..) => self.on_signals(BinaryOp::Ule, right, left),
            (BitOr, ..) => self.on_signals(BinaryOp::Or, left, right),
            (BitXor, ..) => self.on_signals(BinaryOp::Xor, left, right),
            (BitAnd, ..) => self.on_signals(BinaryOp::And, left, right),
            (Add, ..) => self.on_signals(BinaryOp::Add, left, right),
            (Subtract, ..) => self.on_signals(BinaryOp::Sub, left, right),
            (Multiply, ..) => self.on_signals(BinaryOp::Mul, left, right),
            (ShiftLeft, ..) => self.shift(BinaryOp::Shl, left, right),
            (ShiftRight, ..) => self.shift(BinaryOp::Lshr, left, right),
            (Divide | Remainder, ..) => self.divide(operator, left, right),
        }
    }

    fn bound(&self, operand: &Operand) -> Eval<i64> {
        let bound = self.as_int(operand)?.to_i64();
        bound.map_or_else(|| fail(operand.span, "this bound is too large", "use a smaller one"), Ok)
    }

    pub(super) fn on_signals(
        &mut self,
        op: BinaryOp,
        left: &Operand,
        right: &Operand,
    ) -> Eval<Value> {
        for operand in [left, right] {
            let negative = matches!(&operand.value, Value::Int(int) if int.is_negative());
            if negative && matches!(op, BinaryOp::Ult | BinaryOp::Ule) {
                let message = "run-time values are unsigned, and this is negative";
                return fail(operand.span, message, "compare with `signed_less(a, b)`");
            }
        }
        let (left, right, ty) = self.unify(left, right)?;
        let ty = if op.is_comparison() { Type::BOOL } else { ty };
        Ok(Value::signal(self.logic.graph.binary(op, left, right), ty))
    }

    /// The distance may have any width.
    pub(super) fn shift(
        &mut self,
        op: BinaryOp,
        value: &Operand,
        distance: &Operand,
    ) -> Eval<Value> {
        let value = self.as_signal(value)?;
        if let Value::Int(_) = distance.value {
            let distance = self.as_count(distance)?;
            return Ok(Value::signal(self.logic.graph.shift(op, value.wire, distance), value.ty));
        }
        let distance = match distance.value {
            Value::Either(_) => self.coerce(distance, &Type::Unsigned(value.ty.width().max(16)))?,
            _ => self.as_signal(distance)?.wire,
        };
        let width = value.ty.width().max(self.logic.graph.width(distance));
        let wide = match op {
            BinaryOp::Ashr => self.logic.graph.sign_extend(value.wire, width),
            _ => self.logic.graph.resize(value.wire, width),
        };
        let distance = self.logic.graph.resize(distance, width);
        let shifted = self.logic.graph.binary(op, wide, distance);
        Ok(Value::signal(self.logic.graph.resize(shifted, value.ty.width()), value.ty))
    }

    fn divide(&mut self, operator: Infix, left: &Operand, right: &Operand) -> Eval<Value> {
        let divisor = self.known_int(&right.value);
        let Some(divisor) =
            divisor.filter(|it| it.is_positive() && it.magnitude().count_ones() == 1)
        else {
            if operator == Infix::Remainder {
                return match self.known_int(&right.value).is_some_and(|it| !it.is_positive()) {
                    true => fail(right.span, "this divisor is not positive", "check the divisor"),
                    false => self.on_signals(BinaryOp::Urem, left, right),
                };
            }
            let help = "divide by a power of two that is known at compile time";
            return fail(right.span, "a pipeline has no divider", help);
        };
        let value = self.as_signal(left)?;
        let (width, bits) = (value.ty.width(), divisor.bits() as u32 - 1);
        let wire = match operator {
            Infix::Divide => self.logic.graph.shift(BinaryOp::Lshr, value.wire, bits),
            _ if bits == 0 => self.logic.graph.number(width, 0),
            _ => {
                let low = self.logic.graph.slice(value.wire, 0, bits.min(width));
                self.logic.graph.resize(low, width)
            }
        };
        Ok(Value::signal(wire, value.ty))
    }

    fn contains(&mut self, collection: &Operand, item: &Operand) -> Eval<Value> {
        let span = collection.span;
        if let Value::Range(start, end) = collection.value {
            if start >= end {
                return Ok(Value::Bool(false));
            }
            let above = self.infix(Infix::GreaterOrEqual, item, &Value::int(start).at(span))?;
            let below = self.infix(Infix::LessOrEqual, item, &Value::int(end - 1).at(span))?;
            return self.infix(Infix::And, &above.at(span), &below.at(span));
        }
        let members = self.as_items(collection)?.into_iter();
        let matches = members.map(|member| self.infix(Infix::Equal, item, &member.at(span)));
        let matches = matches.collect::<Eval<Vec<_>>>()?;
        self.reduce(Infix::Or, &matches, Value::Bool(false), span)
    }

    /// Combines `items` in a balanced tree, which keeps the pipeline short.
    pub(super) fn reduce(
        &mut self,
        operator: Infix,
        items: &[Value],
        empty: Value,
        span: Span,
    ) -> Eval<Value> {
        if items.len() < 2 {
            return Ok(items.first().cloned().unwrap_or(empty));
        }
        let (front, back) = items.split_at(items.len() / 2);
        let front = self.reduce(operator, front, Value::Nothing, span)?;
        let back = self.reduce(operator, back, Value::Nothing, span)?;
        self.infix(operator, &front.at(span), &back.at(span))
    }

    fn concat(&mut self, left: &Operand, right: &Operand) -> Eval<Value> {
        let span = left.span.to(right.span);
        match (&left.value, &right.value) {
            (Value::List(a), Value::List(b)) => {
                self.spend(a.len() + b.len(), span)?;
                Ok(Value::list([&a[..], &b[..]].concat()))
            }
            (Value::Text(a), Value::Text(b)) => {
                self.spend(a.len() + b.len(), span)?;
                Ok(Value::Text([&a[..], &b[..]].concat().into()))
            }
            (&Value::Wire(high), &Value::Wire(low)) => self.join_wires([high, low].into(), span),
            // So that a part of a vector may be empty.
            (Value::Text(empty), other @ Value::Signal(_))
            | (other @ Value::Signal(_), Value::Text(empty))
                if empty.is_empty() =>
            {
                Ok(other.clone())
            }
            _ => {
                let (high, low) = (self.as_signal(left)?, self.as_signal(right)?);
                let ty = match (&high.ty, &low.ty) {
                    (Type::Vector(a, m), Type::Vector(b, n)) if a == b => {
                        Type::Vector(a.clone(), m + n)
                    }
                    (Type::Vector(a, n), b) | (b, Type::Vector(a, n)) if **a == *b => {
                        Type::Vector(a.clone(), n + 1)
                    }
                    (a, b) => Type::Unsigned(a.width() + b.width()),
                };
                let ty = ty.checked(span)?;
                Ok(Value::signal(self.logic.graph.merge(&[high.wire, low.wire]), ty))
            }
        }
    }
}

fn on_ints(operator: Infix, a: &BigInt, b: &BigInt, span: Span) -> Eval<Value> {
    use Infix::*;
    let distance = b.to_u32().filter(|&distance| distance <= MAX_INT_BITS);
    let int = match (operator, distance) {
        (Equal, _) => return Ok(Value::Bool(a == b)),
        (NotEqual, _) => return Ok(Value::Bool(a != b)),
        (Less, _) => return Ok(Value::Bool(a < b)),
        (LessOrEqual, _) => return Ok(Value::Bool(a <= b)),
        (Greater, _) => return Ok(Value::Bool(a > b)),
        (GreaterOrEqual, _) => return Ok(Value::Bool(a >= b)),
        (Divide | Remainder, _) if b.is_zero() => {
            return fail(span, "this divides by zero", "check the divisor");
        }
        (ShiftLeft | ShiftRight, None) => {
            return fail(
                span,
                format!("this shifts by {b}"),
                format!("shift by 0 to {MAX_INT_BITS}"),
            );
        }
        (ShiftLeft, Some(distance)) => a << distance,
        (ShiftRight, Some(distance)) => a >> distance,
        (BitOr, _) => a | b,
        (BitXor, _) => a ^ b,
        (BitAnd, _) => a & b,
        (Add, _) => a + b,
        (Subtract, _) => a - b,
        (Multiply, _) => a * b,
        (Divide, _) => a.div_euclid(b),
        (Remainder, _) => a.rem_euclid(b),
        (Range | Or | And | In | Concat | As, _) => unreachable!("`infix` takes these first"),
    };
    if int.bits() > MAX_INT_BITS.into() {
        return fail(span, "this number is too large", format!("stay within {MAX_INT_BITS} bits"));
    }
    Ok(Value::int(int))
}
