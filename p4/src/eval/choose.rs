//! One value that is either of two.

use super::value::{Record, Scalar, Stack, Value, Varbit, Wire};
use super::{Eval, Evaluator, fail};
use kugel_diagnostics::Span;
use std::rc::Rc;

impl Evaluator<'_> {
    pub fn choose(
        &mut self,
        condition: Wire,
        then: &Value,
        otherwise: &Value,
        span: Span,
    ) -> Eval<Value> {
        Ok(match (then, otherwise) {
            (Value::Void, Value::Void) => Value::Void,
            (Value::Scalar(a), Value::Scalar(b)) if a.ty == b.ty => {
                Value::Scalar(self.choose_scalar(condition, a, b))
            }
            (Value::Varbit(a), Value::Varbit(b)) if a.most_bits == b.most_bits => {
                let data = match (self.is_zero(a.bytes), self.is_zero(b.bytes)) {
                    (true, _) => b.data,
                    (_, true) => a.data,
                    _ => self.multiplex(condition, a.data, b.data),
                };
                Value::Varbit(Varbit {
                    data,
                    bytes: self.multiplex(condition, a.bytes, b.bytes),
                    ..*a
                })
            }
            (Value::Record(a), Value::Record(b)) if Rc::ptr_eq(a, b) => then.clone(),
            (Value::Stack(a), Value::Stack(b)) if Rc::ptr_eq(a, b) => then.clone(),
            (Value::Record(a), Value::Record(b)) if a.ty == b.ty => {
                Value::Record(Rc::new(Record {
                    ty: a.ty.clone(),
                    is_valid: a
                        .is_valid
                        .zip(b.is_valid)
                        .map(|(a, b)| self.multiplex(condition, a, b)),
                    fields: self.choose_parts(condition, then, otherwise, span)?,
                }))
            }
            (Value::Stack(a), Value::Stack(_)) if then.ty() == otherwise.ty() => {
                let items = self.choose_parts(condition, then, otherwise, span)?;
                Value::Stack(Rc::new(Stack { item_type: a.item_type.clone(), items, next: a.next }))
            }
            (Value::List(a), Value::List(b)) if a.len() == b.len() => {
                Value::List(self.choose_parts(condition, then, otherwise, span)?.into())
            }
            (Value::Integer(a), Value::Integer(b)) if a == b => then.clone(),
            _ if then.is_untyped() && otherwise.is_untyped() => {
                Value::Choice(condition, Rc::new([then.clone(), otherwise.clone()]))
            }
            _ => {
                let [a, b] = self.of_one_type([then.clone(), otherwise.clone()], span)?;
                if !matches!(a, Value::Scalar(_) | Value::Record(_) | Value::Stack(_)) {
                    return fail(
                        span,
                        format!("this chooses {} at run time", a.describe()),
                        "use an `if` statement",
                    );
                }
                self.choose(condition, &a, &b, span)?
            }
        })
    }

    fn choose_parts(
        &mut self,
        condition: Wire,
        then: &Value,
        otherwise: &Value,
        span: Span,
    ) -> Eval<Vec<Value>> {
        self.spend(then.parts().len().div_ceil(4), span)?;
        then.parts()
            .iter()
            .zip(otherwise.parts())
            .map(|(a, b)| self.choose(condition, a, b, span))
            .collect()
    }

    fn choose_scalar(&mut self, condition: Wire, then: &Scalar, otherwise: &Scalar) -> Scalar {
        let ty = then.ty.clone();
        if (then.wire, then.is_set) == (otherwise.wire, otherwise.is_set) {
            return then.clone();
        }
        let [a, b] = [then, otherwise]
            .map(|it| it.is_set.unwrap_or_else(|| self.truth(!self.is_zero(it.wire))));
        let wire = match (self.is_zero(a), self.is_zero(b)) {
            (true, _) => otherwise.wire,
            (_, true) => then.wire,
            _ => self.multiplex(condition, then.wire, otherwise.wire),
        };
        let is_set = self.multiplex(condition, a, b);
        Scalar { ty, wire, is_set: Some(is_set).filter(|it| *it != self.truth(true)) }
    }

    /// Nested branches that leave a value alone need only one multiplexer between them.
    pub fn multiplex(&mut self, condition: Wire, then: Wire, otherwise: Wire) -> Wire {
        if then == otherwise {
            return then;
        }
        if let Some(sum) = self.chosen_sum(condition, then, otherwise) {
            return sum;
        }
        let (condition, then, otherwise) =
            match (self.as_multiplexer(then), self.as_multiplexer(otherwise)) {
                (Some([inner, a, b]), _) if b == otherwise => (self.and(condition, inner), a, b),
                (Some([inner, a, b]), _) if a == otherwise => {
                    (self.and_not(condition, inner), b, a)
                }
                (_, Some([inner, a, b])) if a == then => (self.or(condition, inner), a, b),
                (_, Some([inner, a, b])) if b == then => (self.and_not(inner, condition), a, b),
                _ => (condition, then, otherwise),
            };
        let chosen = self.graph().select(condition, then, otherwise);
        if self.graph().width(chosen) == 1 { self.simplest(chosen) } else { chosen }
    }
}
