//! Passes the source's names on to what is built from it.

use crate::eval::error::Eval;
use crate::eval::evaluator::Evaluator;
use crate::eval::hardware::Label;
use crate::eval::value::Value;
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprKind};
use std::sync::Arc;

impl Evaluator {
    /// Runs `work`, with `label` in the names of the architecture's elements that it makes.
    pub(super) fn with_label<T>(
        &mut self,
        label: impl FnOnce() -> Label,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(hardware) = &mut self.hardware else { return work(self) };
        hardware.labels.push(label());
        let result = work(self);
        self.hardware().labels.pop();
        result
    }

    /// Gives `name` to the program's value that `work` computes. The standard library's names come
    /// after the one that the user is defining, so that they do not take the user's.
    pub(super) fn defining(
        &mut self,
        name: &str,
        span: Span,
        work: impl FnOnce(&mut Self) -> Eval<Value>,
    ) -> Eval<Value> {
        if self.hardware.is_some() {
            return work(self);
        }
        let (is_library, outer) = (self.sources.is_library(span), self.user_definition.clone());
        let name: Arc<str> = match &outer {
            Some(user) if is_library => format!("{user}_{name}").into(),
            _ => name.into(),
        };
        if !is_library {
            self.user_definition = Some(name.clone());
        }
        let definition = self.logic.graph.names.open(name);
        let result = work(self);
        let wire = if let Ok(Value::Signal(signal)) = &result { Some(signal.wire) } else { None };
        self.logic.graph.names.close(definition, wire);
        self.user_definition = outer;
        result
    }
}

/// `ttl_next` for the target `p.ip.ttl`, and `counts_next` for `counts[i]`.
pub fn name_of_new_value(target: &Expr) -> String {
    match &target.kind {
        ExprKind::Name(name) | ExprKind::Field(_, name) => format!("{}_next", name.text),
        ExprKind::Index(whole, _) => name_of_new_value(whole),
        _ => unreachable!("nothing else can be assigned to"),
    }
}
