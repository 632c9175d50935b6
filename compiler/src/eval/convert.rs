//! Taking a value as the kind of thing that its context needs.

use super::error::{Eval, fail};
use super::evaluator::Evaluator;
use super::types::Type;
use super::value::{Operand, Signal, Value};
use kugel_ir::{Bits, program};
use num_bigint::{BigInt, Sign};
use num_traits::{One, ToPrimitive};

impl Evaluator {
    pub(super) fn known_int(&self, value: &Value) -> Option<BigInt> {
        match value {
            Value::Int(int) => Some(BigInt::clone(int)),
            Value::Signal(Signal { wire, ty: Type::Unsigned(_) }) => {
                self.logic.graph.as_constant(*wire).map(|bits| bits.value().clone().into())
            }
            _ => None,
        }
    }

    pub(super) fn as_int(&self, operand: &Operand) -> Eval<BigInt> {
        let help = "use a value that does not depend on the packet or on state";
        let int = self.known_int(&operand.value);
        Ok(int.ok_or_else(|| operand.is_not("a number known at compile time", help))?)
    }

    pub(super) fn as_count(&self, operand: &Operand) -> Eval<u32> {
        let int = self.as_int(operand)?;
        let help = format!("use a number from 0 to {}", u32::MAX);
        int.to_u32().map_or_else(|| fail(operand.span, format!("{int} is out of range"), help), Ok)
    }

    pub(super) fn as_type(&self, operand: &Operand) -> Eval<Type> {
        match &operand.value {
            Value::Type(ty) => Ok(ty.clone()),
            _ => {
                Err(operand.is_not("a type", "use `u32`, `bytes(6)`, a header or the like").into())
            }
        }
    }

    /// A condition's value, unless it depends on the packet.
    pub(super) fn known_truth(&self, condition: &Operand) -> Eval<Option<bool>> {
        match &condition.value {
            Value::Bool(known) => Ok(Some(*known)),
            Value::Signal(Signal { wire, ty }) if ty.width() == 1 => {
                Ok(self.logic.graph.as_constant(*wire).map(Bits::is_ones))
            }
            _ => Err(condition.is_not("a condition", "compare it, as in `x != 0`").into()),
        }
    }

    pub(super) fn as_truth(&self, condition: &Operand) -> Eval<bool> {
        let message = "this condition must be known at compile time";
        let help = "use `if` for conditions on the packet or on state";
        self.known_truth(condition)?.map_or_else(|| fail(condition.span, message, help), Ok)
    }

    pub(super) fn item_count(&self, operand: &Operand) -> Eval<usize> {
        Ok(match &operand.value {
            Value::List(items) => items.len(),
            Value::Text(text) => text.len(),
            Value::Range(start, end) => end.saturating_sub(*start).max(0) as usize,
            Value::Signal(Signal { ty: Type::Vector(_, count), .. }) => *count as usize,
            Value::Signal(Signal { ty: Type::Unsigned(width), .. }) => *width as usize,
            _ => {
                let help = "use a list, a range such as `0..8`, or a vector such as `bytes(6)`";
                return Err(operand.is_not("something with items", help).into());
            }
        })
    }

    /// `position` is below the collection's [`Self::item_count`].
    pub(super) fn item(&mut self, collection: &Value, position: usize) -> Value {
        match collection {
            Value::List(items) => items[position].clone(),
            Value::Text(text) => Value::int(text[position]),
            Value::Range(start, _) => Value::int(start + position as i64),
            Value::Signal(Signal { wire, ty }) => {
                let item = ty.item();
                let offset = ty.offset_of(position..position + 1);
                Value::signal(self.logic.graph.slice(*wire, offset, item.width()), item)
            }
            _ => unreachable!("it has no items to count"),
        }
    }

    /// The items of a list, a range, a text or a vector.
    pub(super) fn as_items(&mut self, operand: &Operand) -> Eval<Vec<Value>> {
        let count = self.item_count(operand)?;
        self.spend(count, operand.span)?;
        Ok((0..count).map(|position| self.item(&operand.value, position)).collect())
    }

    /// The type that a value has without any context.
    fn own_type(operand: &Operand) -> Eval<Option<Type>> {
        Ok(match &operand.value {
            Value::Signal(signal) => Some(signal.ty.clone()),
            Value::Bool(_) => Some(Type::BOOL),
            Value::Text(text) => Some(Type::bytes(text.len() as u32).checked(operand.span)?),
            _ => None,
        })
    }

    pub(super) fn as_signal(&mut self, operand: &Operand) -> Eval<Signal> {
        let help = "give it a type, as in `x as u16` or `var x: u16 = 0`";
        let ty = Self::own_type(operand)?;
        let ty = ty.ok_or_else(|| operand.is_not("a value with a width", help))?;
        Ok(Signal { wire: self.coerce(operand, &ty)?, ty })
    }

    /// Two operands in the type of whichever has one.
    pub(super) fn unify(
        &mut self,
        left: &Operand,
        right: &Operand,
    ) -> Eval<(program::Value, program::Value, Type)> {
        let ty = match Self::own_type(left)?.or(Self::own_type(right)?) {
            Some(ty) => ty,
            None if matches!(left.value, Value::Int(_)) => self.as_signal(right)?.ty,
            None => self.as_signal(left)?.ty,
        };
        Ok((self.coerce(left, &ty)?, self.coerce(right, &ty)?, ty))
    }

    pub(super) fn typed(&mut self, operand: &Operand, ty: Type) -> Eval<Value> {
        Ok(Value::signal(self.coerce(operand, &ty)?, ty))
    }

    /// The value as a `ty`, where that loses nothing.
    pub(super) fn coerce(&mut self, operand: &Operand, ty: &Type) -> Eval<program::Value> {
        let (span, width) = (operand.span, ty.width());
        let mismatch = |help: String| Err(operand.is_not(&format!("a `{ty}`"), help).into());
        match (&operand.value, ty) {
            (Value::Signal(Signal { ty: Type::Header(found), .. }), Type::Header(wanted))
                if found != wanted =>
            {
                mismatch(format!("build one, as in `{ty}(field: value)`"))
            }
            (Value::Signal(signal), _) if signal.ty.width() == width => Ok(signal.wire),
            (Value::Signal(signal), _) => mismatch(format!(
                "it has {} bits, not {width}; convert numbers with `as`, as in `x as u{width}`",
                signal.ty.width()
            )),
            (Value::Bool(set), _) if width == 1 => {
                Ok(self.logic.graph.constant(Bits::from_bool(*set)))
            }
            (Value::Int(int), _) => {
                let modulus = BigInt::one() << width;
                let wrapped =
                    if int.sign() == Sign::Minus { &**int + &modulus } else { BigInt::clone(int) };
                match wrapped.to_biguint().filter(|_| wrapped < modulus) {
                    Some(value) => Ok(self.logic.graph.constant(Bits::new(width, value))),
                    None => {
                        fail(span, format!("{int} does not fit in a `{ty}`"), "use a wider type")
                    }
                }
            }
            (Value::Text(text), _) if text.len() * 8 == width as usize => {
                Ok(self.logic.graph.constant(Bits::from_bytes(text)))
            }
            (Value::Text(text), _) => {
                mismatch(format!("it has {} bytes; take as many, as in `x[0..{0}]`", text.len()))
            }
            (Value::Either(either), _) => self.deeper(span, |this| {
                let then = this.coerce(&either.then.clone().at(span), ty)?;
                let otherwise = this.coerce(&either.otherwise.clone().at(span), ty)?;
                Ok(this.logic.graph.select(either.condition, then, otherwise))
            }),
            (Value::List(items), Type::Vector(element, count))
                if items.len() == *count as usize =>
            {
                self.spend(items.len(), span)?;
                let wires = items.iter().map(|item| self.coerce(&item.clone().at(span), element));
                let wires = wires.collect::<Eval<Vec<_>>>()?;
                Ok(self.logic.graph.merge(&wires))
            }
            (Value::List(items), Type::Vector(_, count)) => {
                mismatch(format!("give {count} items, not {}", items.len()))
            }
            _ => mismatch(format!("give a value of {width} bits")),
        }
    }

    /// `value as ty`: numbers change width; anything else keeps its bits.
    pub(super) fn cast(&mut self, operand: &Operand, ty: Type) -> Eval<Value> {
        let Some(from) = Self::own_type(operand)? else {
            return self.typed(operand, ty);
        };
        if from.width() != ty.width()
            && !matches!((&from, &ty), (Type::Unsigned(_), Type::Unsigned(_)))
        {
            let message =
                format!("a `{from}` has {} bits, and a `{ty}` {}", from.width(), ty.width());
            let help = "only numbers change width; take a part with `[a..b]`, or add one with `++`";
            return fail(operand.span, message, help);
        }
        let wire = self.coerce(operand, &from)?;
        Ok(Value::signal(self.logic.graph.resize(wire, ty.width()), ty))
    }
}
