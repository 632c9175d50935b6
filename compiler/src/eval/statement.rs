use super::hardware::Label;
use super::reachability::{Code, Ending};
use super::scope::Binding;
use super::value::{Type, Value};
use super::{Eval, Evaluator, Stop, fail};
use crate::syntax::ast::{Binder, Expr, ExprKind, Name, Statement, StatementKind};

impl Evaluator {
    pub(super) fn run_statements<'s>(
        &mut self,
        statements: impl IntoIterator<Item = &'s Statement>,
    ) -> Eval<()> {
        let mut statements = statements.into_iter();
        while let Some(statement) = statements.next() {
            self.note_statement(statement);
            let mark = self.reachability_mark();
            if let Err(stop) = self.run_statement(statement) {
                if let (Stop::PathEnded, Some(next)) = (&stop, statements.next()) {
                    self.note_skipped(Code::Statement(next.span), mark);
                }
                return Err(stop);
            }
        }
        Ok(())
    }

    pub(super) fn run_statement(&mut self, statement: &Statement) -> Eval<()> {
        // Work inside the standard library is credited to the line that asked for it.
        let line = (!self.sources.is_library(statement.span))
            .then(|| self.sources.line_of(statement.span));
        let outer = line.map(|line| self.graph.source.replace(line));
        let result = self.deeper(statement.span, |this| this.run_kind(statement));
        if let Some(outer @ Some(_)) = outer {
            self.graph.source = outer;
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
                self.bind(&function.name, Binding::Fixed(Value::Function(function.clone())))
            }
            StatementKind::Bind { binder, name, ty, value } => self.named(
                || Label::Variable(name.text.clone()),
                |this| this.define(*binder, name, ty.as_ref(), value),
            ),
            StatementKind::Assign { target, operator, value } => {
                let assign = |this: &mut Self| this.assign(target, *operator, value);
                match &target.kind {
                    ExprKind::Name(name) => {
                        self.named(|| Label::Variable(name.text.clone()), assign)
                    }
                    _ => assign(self),
                }
            }
            StatementKind::If { condition, then, otherwise } => {
                let condition = self.operand(condition)?;
                let side = |this: &mut Self, taken| {
                    let block = if taken { then } else { otherwise };
                    this.in_block(|this| this.run_statements(block)).map(|()| Value::Nothing)
                };
                self.branch(&condition, condition.span, side).map(drop)
            }
            StatementKind::For { name, over, body } => {
                self.for_each(name, over, |this| this.run_statements(body))
            }
            StatementKind::Return(value) => {
                let value =
                    value.as_ref().map_or(Ok(Value::Nothing), |value| self.evaluate(value))?;
                self.note_end(Ending::Return, span, None);
                self.return_value(value, span)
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
        let operand = self.operand(value)?;
        let defined = self.annotated(operand, ty)?;
        match (binder, &defined) {
            (_, Value::Nothing) => {
                fail(value.span, "this gives no value", "add `return` to the function")
            }
            (Binder::Const, _) if !self.is_known(&defined) => {
                fail(value.span, "this depends on the packet or on state", "use `let`, not `const`")
            }
            (Binder::Const | Binder::Let, _) => self.bind(name, Binding::Fixed(defined)),
            (Binder::Var, _) => self.bind_variable(name, defined),
        }
    }

    fn is_known(&self, value: &Value) -> bool {
        match value {
            Value::Signal(signal) => self.graph.as_constant(signal.wire).is_some(),
            Value::Either(_) | Value::Wire(_) => false,
            _ => true,
        }
    }

    fn declare_header(&mut self, name: &Name, declared: &[(Name, Expr)]) -> Eval<()> {
        let mut fields = Vec::with_capacity(declared.len());
        for (field, ty) in declared {
            self.spend(fields.len(), field.span)?;
            if fields.iter().any(|(known, _)| *known == field.text) {
                return fail(
                    field.span,
                    format!("`{}` is declared twice", field.text),
                    "rename it",
                );
            }
            let ty = self.operand(ty)?;
            fields.push((field.text.clone(), self.as_type(&ty)?));
        }
        let ty = Type::header(name.text.clone(), fields).checked(name.span)?;
        self.bind(name, Binding::Fixed(Value::Type(ty)))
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
            let (item, mark) = (self.item(&over.value, position), self.reachability_mark());
            if position > 0 && position + 1 == count {
                self.note_arrival(last_round);
            }
            let result = self.named(
                || Label::Round(name.text.clone(), position),
                |this| {
                    this.in_block(|this| {
                        this.bind(name, Binding::Fixed(item)).and_then(|()| this.in_loop(&mut body))
                    })
                },
            );
            if matches!(result, Err(Stop::PathEnded)) && position + 1 < count {
                self.note_skipped(last_round, mark);
            }
            result
        })
    }
}
