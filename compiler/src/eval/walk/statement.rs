//! Statements.

use crate::builder::{EventKind, FrontEnd, Stop};
use crate::eval::error::{Eval, fail};
use crate::eval::evaluator::Evaluator;
use crate::eval::hardware::Label;
use crate::eval::reachability::{Code, Ending};
use crate::eval::scope::Binding;
use crate::eval::value::Value;
use crate::syntax::ast::{Binder, Expr, ExprKind, Name, Statement, StatementKind};

impl Evaluator {
    pub(super) fn run_statements<'s>(
        &mut self,
        statements: impl IntoIterator<Item = &'s Statement>,
    ) -> Eval<()> {
        let mut statements = statements.into_iter();
        while let Some(statement) = statements.next() {
            // Every path must end, so a last `drop` is needed even where no packet gets to it.
            if !matches!(statement.kind, StatementKind::Drop) {
                self.note_arrival(Code::Statement(statement.span));
            }
            let mark = self.reachability.mark();
            if let Err(stop) = self.run_statement(statement) {
                if let (Stop::PathEnded, Some(next)) = (&stop, statements.next()) {
                    self.reachability.note_skipped(Code::Statement(next.span), mark, &self.sources);
                }
                return Err(stop);
            }
        }
        Ok(())
    }

    fn run_statement(&mut self, statement: &Statement) -> Eval<()> {
        // Work inside the standard library is credited to the line that asked for it.
        let line = (!self.sources.is_library(statement.span))
            .then(|| self.sources.line_of(statement.span));
        let outer = line.map(|line| self.logic.graph.source.replace(line));
        let result = self.deeper(statement.span, |this| this.run_kind(statement));
        if let Some(outer @ Some(_)) = outer {
            self.logic.graph.source = outer;
        }
        result
    }

    fn run_kind(&mut self, statement: &Statement) -> Eval<()> {
        let span = statement.span;
        match &statement.kind {
            StatementKind::State { .. } | StatementKind::Packet { .. } | StatementKind::Drop
                if self.hardware.is_some() =>
            {
                let help = "an architecture has `packet_in(..)`, `ram(..)` and `cam(..)`; a program's file ends in .kprog";
                fail(
                    span,
                    "this belongs in a program, and this file is read as an architecture",
                    help,
                )
            }
            StatementKind::Import(target) => self.import(target, span),
            StatementKind::Param { name, default } => self.declare_parameter(name, default),
            StatementKind::Header { name, fields } => self.declare_header(name, fields),
            StatementKind::State { name, ty, relaxed } => {
                let ty = self.operand(ty)?;
                self.declare_state(name, &ty, *relaxed)
            }
            StatementKind::Packet { name, ty } => {
                let ty = self.operand(ty)?;
                self.declare_packet(name, &ty)
            }
            StatementKind::Function(function) => {
                self.scopes.bind(&function.name, Binding::Fixed(Value::Function(function.clone())))
            }
            StatementKind::Bind { binder, name, ty, value } => self.with_label(
                || Label::Variable(name.text.clone()),
                |this| this.define(*binder, name, ty.as_ref(), value),
            ),
            StatementKind::Assign { target, operator, value } => {
                let assign = |this: &mut Self| this.assign(target, *operator, value);
                match &target.kind {
                    ExprKind::Name(name) => {
                        self.with_label(|| Label::Variable(name.text.clone()), assign)
                    }
                    _ => assign(self),
                }
            }
            StatementKind::If { condition, then, otherwise } => {
                let condition = self.operand(condition)?;
                if let (Value::Signal(signal), false) =
                    (&condition.value, self.sources.is_library(span))
                {
                    let text = || EventKind::Branch(self.sources.text(condition.span).to_owned());
                    self.logic.note(text, [signal.wire]);
                }
                let side = |this: &mut Self, taken| {
                    let block = if taken { then } else { otherwise };
                    this.in_block(|this| this.run_statements(block)).map(|()| Value::Nothing)
                };
                self.branch_on(&condition, condition.span, side).map(drop)
            }
            StatementKind::For { name, over, body } => {
                self.for_each(name, over, |this| this.run_statements(body))
            }
            StatementKind::Return(value) => {
                let value =
                    value.as_ref().map_or(Ok(Value::Nothing), |value| self.evaluate(value))?;
                self.reachability.note_end(Ending::Return, span, None);
                self.spend_on_return(span)?;
                Err(self.return_value(value, span))
            }
            StatementKind::Drop => self.drop_packet(span),
            StatementKind::Assert { condition, message } => {
                let condition = self.operand(condition)?;
                match self.as_truth(&condition)? {
                    true => Ok(()),
                    false => {
                        fail(condition.span, message, "change the values that make this false")
                    }
                }
            }
            StatementKind::Call(call) => match (self.evaluate(call)?, &call.kind) {
                (Value::Nothing | Value::Outputs(..), _) => Ok(()),
                (_, ExprKind::Call(callee, _)) if matches!(callee.kind, ExprKind::Field(..)) => {
                    Ok(())
                }
                _ => {
                    fail(span, "this call's result is not used", "assign it, or name it with `let`")
                }
            },
        }
    }

    fn define(&mut self, binder: Binder, name: &Name, ty: Option<&Expr>, value: &Expr) -> Eval<()> {
        let defined = self.defining(&name.text, name.span, |this| {
            let operand = this.operand(value)?;
            this.annotated(operand, ty)
        })?;
        match (binder, &defined) {
            (_, Value::Nothing) => {
                fail(value.span, "this gives no value", "add `return` to the function")
            }
            (Binder::Const, _) if !self.is_known(&defined) => {
                fail(value.span, "this depends on the packet or on state", "use `let`, not `const`")
            }
            (Binder::Const | Binder::Let, _) => self.scopes.bind(name, Binding::Fixed(defined)),
            (Binder::Var, _) => self.bind_variable(name, defined).map(drop),
        }
    }

    fn is_known(&self, value: &Value) -> bool {
        match value {
            Value::Signal(signal) => self.logic.graph.as_constant(signal.wire).is_some(),
            Value::Either(_) | Value::Wire(_) => false,
            _ => true,
        }
    }

    /// Runs `body` in a block of its own for each item, with the item as `name`.
    pub(super) fn for_each(
        &mut self,
        name: &Name,
        over: &Expr,
        mut body: impl FnMut(&mut Self) -> Eval<()>,
    ) -> Eval<()> {
        let over = self.operand(over)?;
        let count = self.item_count(&over)?;
        self.spend(count, over.span)?;
        let last_round = Code::LaterRounds(name.span.to(over.span));
        (0..count).try_for_each(|position| {
            let (item, mark) = (self.item(&over.value, position), self.reachability.mark());
            if position > 0 && position + 1 == count {
                self.note_arrival(last_round);
            }
            self.reachability.enter_loop();
            let result = self.with_label(
                || Label::Round(name.text.clone(), position),
                |this| {
                    this.in_block(|this| {
                        this.scopes.bind(name, Binding::Fixed(item)).and_then(|()| body(this))
                    })
                },
            );
            self.reachability.leave_loop();
            if matches!(result, Err(Stop::PathEnded)) && position + 1 < count {
                self.reachability.note_skipped(last_round, mark, &self.sources);
            }
            result
        })
    }
}
