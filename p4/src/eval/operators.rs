//! Unary and binary operators.

use super::resolve::check_width;
use super::types::Type;
use super::value::{Scalar, Value, Varbit, Wire};
use super::{Eval, Evaluator, fail};
use crate::limits;
use kugel_diagnostics::Span;
use kugel_ir::op::{BinaryOp, UnaryOp};
use kugel_ir::{Bits, index_width};
use num_bigint::{BigInt, BigUint};
use num_traits::{One, Signed, ToPrimitive, Zero};

impl Evaluator<'_> {
    /// A `bit<N>` or an `int<N>`, or a serializable enum as one.
    fn number(&mut self, operator: &str, value: &Value, span: Span) -> Eval<(Wire, Type)> {
        match value {
            Value::Scalar(it @ Scalar { ty: Type::Bits { .. } | Type::Enum(_), .. })
                if matches!(it.ty.underlying(), Type::Bits { .. }) =>
            {
                Ok((self.wire(it), it.ty.underlying().clone()))
            }
            _ => fail(
                span,
                format!("`{operator}` cannot take {}", value.describe()),
                "cast it to a `bit<N>`",
            ),
        }
    }

    fn result(&mut self, ty: Type, wire: Wire) -> Value {
        let wire = if ty.width() == Some(0) { self.truth(false) } else { wire };
        Value::scalar(ty, wire)
    }

    pub(super) fn as_condition(&mut self, value: &Value, span: Span) -> Eval<Wire> {
        match value {
            Value::Scalar(it) if it.ty == Type::Bool => Ok(self.wire(it)),
            _ => fail(
                span,
                format!("expected `bool`, and found {}", value.describe()),
                "compare it, as in `x != 0`",
            ),
        }
    }

    pub(super) fn unary(&mut self, operator: &str, operand: Value, span: Span) -> Eval<Value> {
        let op = match (operator, &operand) {
            ("!", _) => {
                return self.as_condition(&operand, span).map(|it| Value::boolean(self.not(it)));
            }
            ("+", Value::Integer(_)) => return Ok(operand),
            ("-", Value::Integer(number)) => return Ok(Value::Integer(-number)),
            ("~", Value::Integer(number)) => return Ok(Value::Integer(!number)),
            ("~", _) => Some(UnaryOp::Not),
            ("-", _) => Some(UnaryOp::Neg),
            _ => None,
        };
        let (wire, ty) = self.number(operator, &operand, span)?;
        let wire = op.map_or(wire, |op| self.graph().unary(op, wire));
        Ok(self.result(ty, wire))
    }

    pub fn binary(&mut self, operator: &str, operands: [Value; 2], span: Span) -> Eval<Value> {
        match (operator, &operands) {
            ("==" | "!=", _) => {
                let equal = self.equal(operands, span)?;
                return Ok(Value::boolean(if operator == "==" { equal } else { self.not(equal) }));
            }
            ("++", [Value::String(a), Value::String(b)]) => {
                self.spend(a.len() + b.len(), span)?;
                return Ok(Value::String(format!("{a}{b}").into()));
            }
            ("++", _) => return self.concatenate(&operands, span),
            ("<<" | ">>", _) => return self.shift(operator, &operands, span),
            (_, [Value::Integer(left), Value::Integer(right)]) => {
                return self.of_integers(operator, left, right, span);
            }
            _ => {}
        }
        let [left, right] = self.of_one_type(operands, span)?;
        let ((a, ty), (b, _)) =
            (self.number(operator, &left, span)?, self.number(operator, &right, span)?);
        let (less, at_most) = if ty.is_signed() {
            (BinaryOp::Slt, BinaryOp::Sle)
        } else {
            (BinaryOp::Ult, BinaryOp::Ule)
        };
        let (in_parser, graph) = (self.cursor.is_some(), self.graph());
        let wire = match operator {
            "<" => return Ok(Value::boolean(graph.binary(less, a, b))),
            ">" => return Ok(Value::boolean(graph.binary(less, b, a))),
            "<=" => return Ok(Value::boolean(graph.binary(at_most, a, b))),
            ">=" => return Ok(Value::boolean(graph.binary(at_most, b, a))),
            "+" => self.sum(a, b),
            "-" if in_parser && graph.as_constant(b).is_some() => {
                let negated = graph.unary(UnaryOp::Neg, b);
                self.sum(a, negated)
            }
            "-" => graph.binary(BinaryOp::Sub, a, b),
            "*" => graph.binary(BinaryOp::Mul, a, b),
            "&" => graph.and(a, b),
            "|" => graph.or(a, b),
            "^" => graph.binary(BinaryOp::Xor, a, b),
            "|+|" | "|-|" => self.saturating(operator == "|+|", ty.is_signed(), a, b),
            "/" | "%" => return self.division(operator, [&left, &right], [a, b], ty, span),
            _ => {
                return fail(
                    span,
                    format!("`{operator}` makes a set of values"),
                    "use it in `select` or in a table's entries",
                );
            }
        };
        Ok(self.result(ty, wire))
    }

    fn of_integers(
        &mut self,
        operator: &str,
        left: &BigInt,
        right: &BigInt,
        span: Span,
    ) -> Eval<Value> {
        let mut truth = |holds| Ok(Value::boolean(self.truth(holds)));
        let number = match operator {
            "<" => return truth(left < right),
            ">" => return truth(left > right),
            "<=" => return truth(left <= right),
            ">=" => return truth(left >= right),
            "+" => left + right,
            "-" => left - right,
            "*" => left * right,
            "&" => left & right,
            "|" => left | right,
            "^" => left ^ right,
            "/" | "%" if left.is_negative() || !right.is_positive() => {
                return fail(
                    span,
                    format!("`{left} {operator} {right}` is not defined"),
                    "divide a number from zero on by a positive one",
                );
            }
            "/" => left / right,
            "%" => left % right,
            _ => {
                return fail(
                    span,
                    format!("`{operator}` cannot take two values of the type `int`"),
                    "give one a width, as in `8w1`",
                );
            }
        };
        integer(number, span)
    }

    fn division(
        &mut self,
        operator: &str,
        values: [&Value; 2],
        [a, b]: [Wire; 2],
        ty: Type,
        span: Span,
    ) -> Eval<Value> {
        let wire = match values.map(|it| self.as_known(it)) {
            [Some(left), Some(right)] => {
                let result = self.of_integers(operator, &left, &right, span)?;
                return self.convert(result, &ty, span);
            }
            _ if ty.is_signed() => {
                return fail(
                    span,
                    format!("`{operator}` cannot take signed values"),
                    "cast them to `bit<N>`",
                );
            }
            [_, Some(divisor)] if divisor.is_zero() => {
                return fail(span, "this divides by zero", "change the divisor");
            }
            _ if operator == "%" => self.remainder(a, b),
            [_, Some(divisor)] => {
                check_width(2 * ty.width().unwrap_or(0) + 1, span)?;
                self.quotient(a, divisor.magnitude())
            }
            _ => {
                return fail(
                    span,
                    "the divisor is not known at compile time",
                    "divide by a constant, or shift",
                );
            }
        };
        Ok(self.result(ty, wire))
    }

    /// The operands are equally wide.
    pub fn remainder(&mut self, dividend: Wire, divisor: Wire) -> Wire {
        let graph = self.graph();
        match graph
            .as_constant(divisor)
            .map(|it| it.value().clone())
            .filter(|it| it.count_ones() == 1)
        {
            Some(power) if power.is_one() => graph.number(graph.width(dividend), 0),
            Some(power) => {
                let low = graph.slice(dividend, 0, power.bits() as u32 - 1);
                graph.resize(low, graph.width(dividend))
            }
            None => graph.binary(BinaryOp::Urem, dividend, divisor),
        }
    }

    /// Exact, by multiplying with the divisor's reciprocal (Granlund and Montgomery, PLDI 1994).
    pub fn quotient(&mut self, dividend: Wire, divisor: &BigUint) -> Wire {
        let (graph, places) = (self.graph(), (divisor - 1u8).bits() as u32);
        if divisor.count_ones() == 1 {
            return graph.shift(BinaryOp::Lshr, dividend, places);
        }
        let width = graph.width(dividend);
        let reciprocal = graph.constant(Bits::new(
            2 * width + 1,
            (BigUint::one() << (width + places)) / divisor + 1u8,
        ));
        let wide = graph.resize(dividend, 2 * width + 1);
        let product = graph.binary(BinaryOp::Mul, wide, reciprocal);
        let shifted = graph.shift(BinaryOp::Lshr, product, width + places);
        graph.resize(shifted, width)
    }

    fn saturating(&mut self, is_sum: bool, is_signed: bool, a: Wire, b: Wire) -> Wire {
        let graph = self.graph();
        let (width, wrapped) = (
            graph.width(a),
            graph.binary(if is_sum { BinaryOp::Add } else { BinaryOp::Sub }, a, b),
        );
        let (overflows, limit) = match (is_signed, is_sum) {
            (false, true) => {
                (graph.binary(BinaryOp::Ult, wrapped, a), graph.constant(Bits::ones(width)))
            }
            (false, false) => (graph.binary(BinaryOp::Ult, a, b), graph.number(width, 0)),
            (true, _) => {
                let [a, b, result] = [a, b, wrapped].map(|it| graph.slice(it, width - 1, 1));
                let can_overflow =
                    graph.binary(if is_sum { BinaryOp::Eq } else { BinaryOp::Ne }, a, b);
                let (has_flipped, most) = (
                    graph.binary(BinaryOp::Ne, a, result),
                    Bits::ones(width - 1).extend(width, false),
                );
                let most = graph.constant(most);
                let least = graph.not(most);
                (graph.and(can_overflow, has_flipped), graph.select(a, least, most))
            }
        };
        graph.select(overflows, limit, wrapped)
    }

    fn concatenate(&mut self, [left, right]: &[Value; 2], span: Span) -> Eval<Value> {
        let parts = [self.number("++", left, span)?, self.number("++", right, span)?];
        let width = check_width(parts.iter().filter_map(|it| it.1.width()).sum(), span)?;
        let wires: Vec<Wire> =
            parts.iter().filter(|it| it.1.width() > Some(0)).map(|it| it.0).collect();
        let wire = if width == 0 { parts[0].0 } else { self.graph().merge(&wires) };
        Ok(Value::scalar(Type::Bits { width, is_signed: parts[0].1.is_signed() }, wire))
    }

    fn shift(
        &mut self,
        operator: &str,
        [operand, distance]: &[Value; 2],
        span: Span,
    ) -> Eval<Value> {
        let known = self.as_known(distance);
        if distance.ty().is_signed() && known.is_none()
            || known.as_ref().is_some_and(BigInt::is_negative)
        {
            return fail(
                span,
                "the distance of a shift cannot be negative",
                "cast it to a `bit<N>`",
            );
        }
        let known = known.map(|it| it.to_u32().unwrap_or(u32::MAX));
        if let Value::Integer(number) = operand {
            let Some(distance) = known.map(|it| it.min(limits::INTEGER_BITS as u32 + 1)) else {
                return fail(
                    span,
                    "an `int` can be shifted only by a constant",
                    "give it a width, as in `32w1`",
                );
            };
            return integer(
                if operator == "<<" { number << distance } else { number >> distance },
                span,
            );
        }
        let (wire, ty) = self.number(operator, operand, span)?;
        let op = match operator {
            "<<" => BinaryOp::Shl,
            _ if ty.is_signed() => BinaryOp::Ashr,
            _ => BinaryOp::Lshr,
        };
        let wire = match known {
            Some(distance) => self.graph().shift(op, wire, distance),
            None => {
                self.number(operator, distance, span).map(|it| self.shift_by(op, wire, it.0))?
            }
        };
        Ok(self.result(ty, wire))
    }

    /// The distance can have any width.
    pub(super) fn shift_by(&mut self, op: BinaryOp, wire: Wire, distance: Wire) -> Wire {
        let graph = self.graph();
        let (width, distance_width) = (graph.width(wire), graph.significant_width(distance));
        let low = graph.resize(distance, width);
        let shifted = graph.binary(op, wire, low);
        if distance_width <= width {
            return shifted;
        }
        let kept = index_width(width + 1);
        let (high, emptied) =
            (graph.slice(distance, kept, distance_width - kept), graph.shift(op, wire, width));
        let is_near = self.is_equal(high, 0);
        self.graph().select(is_near, shifted, emptied)
    }

    pub(super) fn equal(&mut self, operands: [Value; 2], span: Span) -> Eval<Wire> {
        let are_lists = matches!(&operands, [Value::List(a), Value::List(b)] if a.len() == b.len());
        let [left, right] = if are_lists { operands } else { self.of_one_type(operands, span)? };
        Ok(match (&left, &right) {
            (Value::Integer(a), Value::Integer(b)) => self.truth(a == b),
            (Value::String(a), Value::String(b)) | (Value::MatchKind(a), Value::MatchKind(b)) => {
                self.truth(a == b)
            }
            (Value::Scalar(a), Value::Scalar(b)) => {
                let (a, b) = (self.wire(a), self.wire(b));
                self.graph().equal(a, b)
            }
            (Value::Varbit(a), Value::Varbit(b)) => {
                let data = [a, b].map(|it| self.padded(it));
                let same =
                    [self.graph().equal(a.bytes, b.bytes), self.graph().equal(data[0], data[1])];
                self.all(&same)
            }
            (Value::Record(_) | Value::Stack(_) | Value::List(_), _) => {
                self.spend(left.parts().len(), span)?;
                let pairs = left.parts().iter().zip(right.parts());
                let parts = pairs
                    .map(|(a, b)| self.equal([a.clone(), b.clone()], span))
                    .collect::<Eval<Vec<_>>>()?;
                let parts = self.all(&parts);
                let Some((a, b)) = left.validity().zip(right.validity()) else { return Ok(parts) };
                let (if_valid, if_invalid) = (self.and(b, parts), self.not(b));
                self.multiplex(a, if_valid, if_invalid)
            }
            _ => {
                return fail(
                    span,
                    format!("`==` cannot take {}", left.describe()),
                    "cast one side to a type",
                );
            }
        })
    }

    /// A varbit's data, with zeros after its end.
    pub fn padded(&mut self, Varbit { data, bytes, most_bits }: &Varbit) -> Wire {
        let graph = self.graph();
        let (mut padded, zero) = (graph.number(graph.width(*data), 0), graph.number(8, 0));
        for byte in 0..most_bits / 8 {
            let (offset, position) =
                (most_bits - 8 * (byte + 1), graph.number(graph.width(*bytes), byte));
            let (is_inside, own) =
                (graph.binary(BinaryOp::Ult, position, *bytes), graph.slice(*data, offset, 8));
            let own = graph.select(is_inside, own, zero);
            padded = graph.replace(padded, offset, own);
        }
        padded
    }
}

fn integer(number: BigInt, span: Span) -> Eval<Value> {
    if number.bits() > limits::INTEGER_BITS {
        return fail(
            span,
            format!("this number has more than {} bits", limits::INTEGER_BITS),
            "use a smaller one",
        );
    }
    Ok(Value::Integer(number))
}
