//! The values of expressions.

use super::convert::field_position;
use super::places::Step;
use super::resolve::check_width;
use super::scope::Binding;
use super::types::{ERROR_WIDTH, Type};
use super::value::{Value, Wire};
use super::{Eval, Evaluator, fail};
use crate::syntax::tree::{Expression, ExpressionKind as E, Name};
use kugel_diagnostics::{Span, suggest};
use std::rc::Rc;

impl Evaluator<'_> {
    pub(super) fn value(&mut self, expression: &Expression) -> Eval<Value> {
        self.nested(expression.span, |this| this.evaluate(expression))
    }

    pub(super) fn value_as(&mut self, expression: &Expression, ty: &Type) -> Eval<Value> {
        let value = self.value(expression)?;
        self.convert(value, ty, expression.span)
    }

    pub(super) fn condition(&mut self, expression: &Expression) -> Eval<Wire> {
        let value = self.value(expression)?;
        self.as_condition(&value, expression.span)
    }

    fn evaluate(&mut self, expression: &Expression) -> Eval<Value> {
        let span = expression.span;
        Ok(match &expression.kind {
            E::Integer(number, None) => Value::Integer(number.clone()),
            E::Integer(number, Some((width, is_signed))) => self.constant(
                &Type::Bits { width: check_width(*width, span)?, is_signed: *is_signed },
                number,
            ),
            E::Bool(holds) => Value::boolean(self.truth(*holds)),
            E::String(text) => Value::String(text.clone()),
            E::Invalid => Value::Invalid,
            E::Defaults => Value::Defaults,
            E::DontCare => {
                return fail(
                    span,
                    "`_` has no value",
                    "use it only for an `out` argument, or in a key set",
                );
            }
            E::Name { name, .. } if name.is("error") => Value::Type(Type::Error),
            E::Name { name, is_global } => match self.look_up(name, *is_global)? {
                Binding::Constant(value) => value,
                Binding::Variable(place) => self.read(&place, span)?,
                Binding::Template(_) => Value::Type(Type::Object(name.text.clone(), Rc::new([]))),
            },
            E::Member(whole, name) => {
                let whole = self.value(whole)?;
                self.member(&whole, name)?
            }
            E::Index(whole, _) => self.part_of(whole, expression)?,
            E::Slice(operands) | E::SliceFrom(operands) => {
                self.part_of(&operands[0], expression)?
            }
            E::List(items) => {
                let list = Value::List(Rc::new(
                    items.iter().map(|it| self.value(it)).collect::<Eval<_>>()?,
                ));
                self.check_extent(&list.ty(), span).map(|()| list)?
            }
            E::Fields { fields, has_defaults } => {
                let fields =
                    fields.iter().map(|(name, value)| Ok((name.clone(), self.value(value)?)));
                Value::Fields(Rc::new(fields.collect::<Eval<_>>()?), *has_defaults)
            }
            E::Unary(operator, operand) => {
                let operand = self.value(operand)?;
                self.unary(operator, operand, span)?
            }
            E::Binary(operator @ ("&&" | "||"), operands) => {
                let left = self.condition(&operands[0])?;
                self.split(left, span, |this, holds| match holds == (*operator == "&&") {
                    true => this.condition(&operands[1]).map(Value::boolean),
                    false => Ok(Value::boolean(this.truth(holds))),
                })?
            }
            E::Binary(operator, operands) => {
                let operands = [self.value(&operands[0])?, self.value(&operands[1])?];
                self.binary(operator, operands, span)?
            }
            E::Conditional(operands) => self.conditional(operands, span)?,
            E::Cast(ty, operand) => {
                let (ty, operand) = (self.resolve(ty)?, self.value(operand)?);
                self.cast(operand, &ty, span)?
            }
            E::Call(call) => self.call_expression(call, span)?,
        })
    }

    /// Its type does not depend on whether the condition is known.
    fn conditional(
        &mut self,
        [condition, then, otherwise]: &[Expression; 3],
        span: Span,
    ) -> Eval<Value> {
        let (condition, mut sides) = (self.condition(condition)?, [Value::Void, Value::Void]);
        let chosen = self.split(condition, span, |this, holds| {
            let value = this.value(if holds { then } else { otherwise })?;
            sides[usize::from(holds)] = value.clone();
            Ok(value)
        })?;
        let is_typed = |side: &Value| !side.is_untyped() && !matches!(side, Value::Void);
        match sides.into_iter().find(is_typed) {
            Some(typed) if chosen.is_untyped() => {
                Ok(self.of_one_type([chosen, typed], span)?[0].clone())
            }
            _ => Ok(chosen),
        }
    }

    fn part_of(&mut self, whole: &Expression, part: &Expression) -> Eval<Value> {
        let whole = self.value(whole)?;
        let step = self.step(&whole, part)?;
        self.part(&whole, &step, part.span)
    }

    pub fn error_value(&mut self, name: &str) -> Option<Value> {
        let number = self.errors.iter().position(|it| &**it == name)?;
        Some(Value::scalar(Type::Error, self.graph().number(ERROR_WIDTH, number as u32)))
    }

    fn member(&mut self, whole: &Value, name: &Name) -> Eval<Value> {
        let unknown = |what: &str, known: Vec<&str>| {
            fail(
                name.span,
                format!("`{what}` has no member `{}`", name.text),
                suggest(&name.text, "members", &known),
            )
        };
        Ok(match (whole, &*name.text) {
            (Value::Record(it), _) => it.fields[field_position(&it.ty, name)?].clone(),
            (Value::Fields(fields, _), _) => {
                match fields.iter().find(|it| it.0.text == name.text) {
                    Some((_, value)) => value.clone(),
                    None => return unknown("{...}", fields.iter().map(|it| &*it.0.text).collect()),
                }
            }
            (Value::Stack(it), "size") => {
                self.constant(&Type::unsigned(32), &it.items.len().into())
            }
            (Value::Stack(it), "nextIndex" | "lastIndex") => {
                self.cursor(name.span)?;
                self.constant(
                    &Type::unsigned(32),
                    &(i64::from(it.next) - i64::from(name.is("lastIndex"))).into(),
                )
            }
            (Value::Stack(it), "next" | "last") => {
                let step = Step::Part(self.stack_position(it, name)?);
                self.part(whole, &step, name.span)?
            }
            (Value::Stack(_), _) => {
                return unknown(&whole.ty().to_string(), vec!["next", "last", "lastIndex", "size"]);
            }
            (Value::Applied(hit, _), "hit") => Value::boolean(*hit),
            (Value::Applied(hit, _), "miss") => Value::boolean(self.not(*hit)),
            (Value::Applied(_, actions), "action_run") => Value::ActionsRun(actions.clone()),
            (Value::Applied(..), _) => {
                return unknown("apply()", vec!["hit", "miss", "action_run"]);
            }
            (Value::Type(Type::Error), text) => match self.error_value(text) {
                Some(value) => value,
                None => return unknown("error", self.errors.iter().map(|it| &**it).collect()),
            },
            (Value::Type(ty @ Type::Enum(it)), _) => {
                match it.members.iter().find(|member| member.0 == name.text) {
                    Some((_, bits)) => {
                        Value::scalar(ty.clone(), self.graph().constant(bits.clone()))
                    }
                    None => return unknown(&it.name, it.members.iter().map(|it| &*it.0).collect()),
                }
            }
            _ => {
                let message = format!("{} has no member `{}`", whole.describe(), name.text);
                return fail(name.span, message, "a method needs brackets after its name");
            }
        })
    }
}
