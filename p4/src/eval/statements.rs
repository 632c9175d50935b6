//! Statements, but for loops.

use super::value::{Value, Wire};
use super::{Eval, Evaluator, fail};
use crate::syntax::tree::{Expression, ExpressionKind, Statement, StatementKind as S, SwitchCase};
use kugel_builder::builder::{EventKind, FrontEnd, Variable};
use kugel_diagnostics::Span;
use std::rc::Rc;

impl Evaluator<'_> {
    pub(super) fn block(&mut self, statements: &[Rc<Statement>]) -> Eval {
        self.within(self.scope.inner(), |this| {
            statements.iter().try_for_each(|it| this.statement(it))
        })
    }

    /// As the one statement of a block.
    pub(super) fn body(&mut self, statement: &Statement) -> Eval<Value> {
        self.within(self.scope.inner(), |this| this.statement(statement)).map(|()| Value::Void)
    }

    pub(super) fn statement(&mut self, statement: &Statement) -> Eval {
        let outer = self.logic.graph.source.take();
        self.locate(statement.span);
        let result = self.nested(statement.span, |this| this.run(statement));
        self.logic.graph.source = outer;
        result
    }

    fn run(&mut self, Statement { kind, span }: &Statement) -> Eval {
        let span = *span;
        if self.cursor.is_some() && !matches!(kind, S::Assignment { .. } | S::Call(_)) {
            return fail(span, "a parser cannot have this statement", "use `transition select`");
        }
        match kind {
            S::Assignment { target, operator, value } => self.assignment(target, *operator, value),
            S::Call(call) => self.value(call).map(drop),
            S::Declaration(declaration) => self.declare(declaration),
            S::Block(statements) => self.block(statements),
            S::If { condition, then, otherwise } => {
                let holds = self.noted_condition(condition)?;
                let side = |this: &mut Self, is_taken| {
                    (if is_taken { Some(then) } else { otherwise.as_ref() })
                        .map_or(Ok(Value::Void), |it| this.body(it))
                };
                self.split(holds, span, side).map(drop)
            }
            S::Switch(subject, cases) => self.switch(subject, cases, span),
            S::For { start, condition, step, body } => self.for_loop(start, condition, step, body),
            S::ForIn { ty, name, items, body } => self.for_in(ty, name, items, body),
            S::Return(value) => self.return_statement(value.as_ref(), span),
            S::Exit if self.frame.is_function => {
                fail(span, "a function cannot `exit`", "use `return`")
            }
            S::Exit => self.jump(Some(self.jumps.exit), span),
            S::Break | S::Continue if self.frame.loops == 0 => {
                fail(span, "this is outside any loop", "remove it")
            }
            S::Break => self.jump(Some(self.jumps.break_loop), span),
            S::Continue => self.jump(None, span),
        }
    }

    pub(super) fn noted_condition(&mut self, condition: &Expression) -> Eval<Wire> {
        let (holds, sources) = (self.condition(condition)?, self.sources);
        self.logic.note(|| EventKind::Branch(sources.text(condition.span).to_owned()), [holds]);
        Ok(holds)
    }

    fn assignment(
        &mut self,
        target: &Expression,
        operator: Option<&str>,
        value: &Expression,
    ) -> Eval {
        let (span, place) = (target.span, self.place(target)?);
        let name = match &target.kind {
            ExpressionKind::Member(_, name) | ExpressionKind::Name { name, .. } => &*name.text,
            _ => "part",
        };
        let (old, definition) = (self.read(&place, span)?, self.graph().names.open(name.into()));
        let new = self.value(value).and_then(|new| match operator {
            Some(operator) => self.binary(operator, [old.clone(), new], value.span),
            None => Ok(new),
        });
        let wire = match &new {
            Ok(Value::Scalar(it)) => Some(it.wire),
            _ => None,
        };
        self.graph().names.close(definition, wire);
        let new = self.convert(new?, &old.ty(), value.span)?;
        self.write(&place, new, span)
    }

    fn return_statement(&mut self, value: Option<&Expression>, span: Span) -> Eval {
        match (value, self.frame.result.clone()) {
            (Some(value), Some((variable, ty))) => {
                let value = self.value_as(value, &ty)?;
                self.logic.assign(variable, value);
            }
            (Some(_), None) => {
                return fail(span, "nothing is to be returned here", "write `return;`");
            }
            (None, Some((_, ty))) => {
                return fail(span, format!("this must return a `{ty}`"), "add the value");
            }
            (None, None) => {}
        }
        self.jump((self.frame.loops > 0).then_some(self.jumps.return_from_loop), span)
    }

    /// Leaves the builder's innermost call. With a flag, the packets go on to leave others.
    pub(super) fn jump(&mut self, flag: Option<Variable>, span: Span) -> Eval {
        flag.into_iter().for_each(|flag| self.set_flag(flag, true));
        Err(self.return_value(Value::Void, span))
    }

    pub(super) fn set_flag(&mut self, flag: Variable, is_set: bool) {
        let value = Value::boolean(self.truth(is_set));
        self.logic.assign(flag, value);
    }

    /// The packets that have one of these flags set go on with their jump.
    pub(super) fn follow_jumps(&mut self, flags: &[Variable], span: Span) -> Eval {
        for &flag in flags {
            let is_set = self.as_condition(&self.logic.variable(flag).clone(), span)?;
            self.when(is_set, span, |this| this.jump(Some(flag), span))?;
            self.set_flag(flag, false);
        }
        Ok(())
    }

    fn switch(&mut self, subject: &Expression, cases: &[SwitchCase], span: Span) -> Eval {
        let subject = self.value(subject)?;
        let (mut arms, mut labels) = (Vec::new(), Vec::new());
        for (SwitchCase { label, body }, number) in cases.iter().zip(1..) {
            labels.push(match (&label.kind, &subject) {
                (ExpressionKind::DontCare, _) if number == cases.len() => self.truth(true),
                (ExpressionKind::DontCare, _) => {
                    return fail(label.span, "`default` must be the last case", "move it");
                }
                (_, Value::ActionsRun(actions)) => {
                    let named = self.action(label)?.declaration;
                    let Some((_, has_run)) = actions.iter().find(|it| Rc::ptr_eq(&it.0, &named))
                    else {
                        return fail(
                            label.span,
                            "this is not among the table's actions",
                            "add it to them",
                        );
                    };
                    *has_run
                }
                _ => {
                    let value = self.value(label)?;
                    self.known(&value, label.span)?;
                    self.equal([subject.clone(), value], label.span)?
                }
            });
            if let Some(body) = body {
                arms.push((self.any(&std::mem::take(&mut labels)), body));
            }
        }
        self.first_arm(&arms, span, &mut |this, body| this.body(body).map(drop))
    }

    /// Runs `run` on the first of the arms whose condition holds.
    pub(super) fn first_arm<T>(
        &mut self,
        arms: &[(Wire, T)],
        span: Span,
        run: &mut dyn FnMut(&mut Self, &T) -> Eval,
    ) -> Eval {
        let Some(((condition, arm), rest)) = arms.split_first() else { return Ok(()) };
        let side = |this: &mut Self, is_taken| {
            if is_taken { run(this, arm) } else { this.first_arm(rest, span, run) }
                .map(|()| Value::Void)
        };
        self.nested(span, |this| this.split(*condition, span, side)).map(drop)
    }
}
