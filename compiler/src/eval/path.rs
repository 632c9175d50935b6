//! Run-time branches. Both sides are evaluated, and what they leave behind is multiplexed.

use super::state::PendingWrite;
use super::value::{Either, Operand, Type, Value};
use super::{Eval, Evaluator, Stop, fail};
use crate::source::Span;
use kugel_ir::program::{self, StateId};
use std::collections::BTreeMap;
use std::rc::Rc;

const STEPS_PER_WRITE: usize = 8;

/// Which packets take a path, counted from the start of the current function. `None` is all.
pub type Guard = Option<program::Value>;

/// Everything that differs between two ways through the program.
#[derive(Clone, Default)]
pub struct Path {
    pub guard: Guard,
    pub variables: Vec<Value>,
    pub writes: BTreeMap<StateId, PendingWrite>,
}

impl Path {
    /// The steps that it takes to copy the path and to join it with another.
    pub fn size(&self) -> usize {
        self.variables.len() + STEPS_PER_WRITE * self.writes.len()
    }
}

impl Evaluator {
    pub(super) fn guard_wire(&mut self, guard: Guard) -> program::Value {
        guard.unwrap_or_else(|| self.graph.number(1, 1))
    }

    pub(super) fn both_guards(&mut self, outer: Guard, inner: Guard) -> Guard {
        outer.zip(inner).map(|(outer, inner)| self.graph.and(outer, inner)).or(outer).or(inner)
    }

    /// `work` evaluates the side that its flag names.
    pub(super) fn branch(
        &mut self,
        condition: &Operand,
        span: Span,
        mut work: impl FnMut(&mut Self, bool) -> Eval<Value>,
    ) -> Eval<Value> {
        if let Some(known) = self.known_truth(condition)? {
            let result = work(self, known);
            if matches!(result, Err(Stop::PathEnded)) {
                self.note_configured_end();
            }
            return result;
        }
        let wire = self.coerce(condition, &Type::BOOL)?;
        self.spend(self.path.size(), condition.span)?;
        let (before, ends_before) = (self.path.clone(), self.ended_paths());
        let mut side = |this: &mut Self, taken: bool| {
            let wire = if taken { wire } else { this.graph.not(wire) };
            this.path =
                Path { guard: this.both_guards(before.guard, Some(wire)), ..before.clone() };
            match this.under_condition(wire, |this| work(this, taken)) {
                Ok(value) => Ok(Some((this.path.clone(), value))),
                Err(Stop::PathEnded) => Ok(None),
                Err(error) => Err(error),
            }
        };
        let (path, value) = match (side(self, true)?, side(self, false)?) {
            (Some(then), Some(otherwise)) => self.join(wire, then, otherwise, span)?,
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => return Err(Stop::PathEnded),
        };
        self.path = path;
        if self.ended_paths() == ends_before {
            self.path.guard = before.guard;
        }
        Ok(value)
    }

    fn ended_paths(&self) -> usize {
        self.packet.exit_count() + self.calls.last().map_or(0, |call| call.returns.len())
    }

    /// One path that is `then` where `condition` holds, and `otherwise` elsewhere.
    pub(super) fn join(
        &mut self,
        condition: program::Value,
        (then, then_value): (Path, Value),
        (otherwise, otherwise_value): (Path, Value),
        span: Span,
    ) -> Eval<(Path, Value)> {
        let variables = self.choose_each(condition, &then.variables, &otherwise.variables, span)?;
        let guard = then.guard.zip(otherwise.guard).map(|(a, b)| self.graph.or(a, b));
        let writes = self.join_writes(condition, then.writes, otherwise.writes);
        let value = self.choose(condition, &then_value, &otherwise_value, span)?;
        Ok((Path { guard, variables, writes }, value))
    }

    fn choose_each(
        &mut self,
        condition: program::Value,
        then: &[Value],
        otherwise: &[Value],
        span: Span,
    ) -> Eval<Vec<Value>> {
        then.iter().zip(otherwise).map(|(a, b)| self.choose(condition, a, b, span)).collect()
    }

    pub(super) fn choose(
        &mut self,
        condition: program::Value,
        then: &Value,
        otherwise: &Value,
        span: Span,
    ) -> Eval<Value> {
        self.spend(then.bulk(), span)?;
        match (then, otherwise) {
            _ if then.is(otherwise) => Ok(then.clone()),
            (Value::Int(_) | Value::Either(_), Value::Int(_) | Value::Either(_)) => {
                let (then, otherwise) = (then.clone(), otherwise.clone());
                Ok(Value::Either(Rc::new(Either { condition, then, otherwise })))
            }
            (Value::List(a), Value::List(b)) if a.len() == b.len() => {
                self.spend(a.len(), span)?;
                self.deeper(span, |this| this.choose_each(condition, a, b, span).map(Value::list))
            }
            (Value::Nothing, _) | (_, Value::Nothing) => fail(
                span,
                "this gives a value for some packets, and none for others",
                "return a value on every path",
            ),
            (Value::Signal(_) | Value::Bool(_) | Value::Text(_), _) | (_, Value::Signal(_)) => {
                let (then, otherwise) = (then.clone().at(span), otherwise.clone().at(span));
                let (then, otherwise, ty) = self.unify(&then, &otherwise)?;
                Ok(Value::signal(self.graph.select(condition, then, otherwise), ty))
            }
            _ => fail(
                span,
                format!("a packet cannot pick {} or {}", then.describe(), otherwise.describe()),
                "give both sides one type with a width",
            ),
        }
    }
}
