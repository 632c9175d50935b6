//! Run-time branches, and how a packet picks between two of the language's values.

use super::error::{Eval, explain_at, fail};
use super::evaluator::Evaluator;
use super::types::Type;
use super::value::{Either, Operand, Value};
use crate::builder::{BuildError, FrontEnd, ProgramBuilder, Stop};
use crate::source::{Diagnostic, Span};
use kugel_ir::program;
use std::rc::Rc;

impl FrontEnd for Evaluator {
    type Value = Value;
    type Location = Span;
    type Error = Diagnostic;

    fn builder(&mut self) -> &mut ProgramBuilder<Value, Span> {
        &mut self.logic
    }

    fn explain(error: BuildError<Span>, at: Span) -> Diagnostic {
        explain_at(at)(error)
    }

    fn select(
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
                self.deeper(span, |this| {
                    let items = a.iter().zip(&**b).map(|(a, b)| this.select(condition, a, b, span));
                    items.collect::<Eval<_>>().map(Value::list)
                })
            }
            (Value::Nothing, _) | (_, Value::Nothing) => fail(
                span,
                "this gives a value for some packets, and none for others",
                "return a value on every path",
            ),
            (Value::Signal(_) | Value::Bool(_) | Value::Text(_), _) | (_, Value::Signal(_)) => {
                let (then, otherwise) = (then.clone().at(span), otherwise.clone().at(span));
                let (then, otherwise, ty) = self.unify(&then, &otherwise)?;
                Ok(Value::signal(self.logic.graph.select(condition, then, otherwise), ty))
            }
            _ => fail(
                span,
                format!("a packet cannot pick {} or {}", then.describe(), otherwise.describe()),
                "give both sides one type with a width",
            ),
        }
    }
}

impl Evaluator {
    /// `side` evaluates the side that its flag names. A known condition has only one.
    pub(super) fn branch_on(
        &mut self,
        condition: &Operand,
        span: Span,
        mut side: impl FnMut(&mut Self, bool) -> Eval<Value>,
    ) -> Eval<Value> {
        if let Some(known) = self.known_truth(condition)? {
            let result = side(self, known);
            if matches!(result, Err(Stop::PathEnded)) {
                self.reachability.note_configured_end();
            }
            return result;
        }
        let wire = self.coerce(condition, &Type::BOOL)?;
        self.spend(self.path_size(), condition.span)?;
        self.branch(wire, span, side)
    }
}
