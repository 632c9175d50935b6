//! Statements.

use super::expressions::OPERATORS;
use super::tree::{Annotations, ExpressionKind, Statement, StatementKind as S, SwitchCase};
use super::{Parse, Reader};
use std::rc::Rc;

impl Reader<'_> {
    pub(super) fn statements(&mut self) -> Parse<Vec<Rc<Statement>>> {
        self.braced(|this| this.statement().map(Rc::new))
    }

    pub(super) fn statement(&mut self) -> Parse<Statement> {
        let annotations = self.annotations()?;
        let start = self.peek().span;
        let kind = self.nested(|this| this.statement_kind(annotations))?;
        Ok(Statement { kind, span: self.since(start) })
    }

    fn statement_kind(&mut self, annotations: Annotations) -> Parse<S> {
        let kind = match () {
            _ if self.sees("{") => return Ok(S::Block(self.statements()?)),
            _ if self.take("if") => return self.conditional(),
            _ if self.take("switch") => return self.switch(),
            _ if self.take("for") => return self.for_loop(),
            _ if self.sees(";") => S::Block(Vec::new()),
            _ if self.take("exit") => S::Exit,
            _ if self.take("break") => S::Break,
            _ if self.take("continue") => S::Continue,
            _ if self.take("return") => {
                S::Return((!self.sees(";")).then(|| self.expression()).transpose()?)
            }
            _ => self.simple(annotations)?,
        };
        self.expect(";").map(|()| kind)
    }

    pub(super) fn starts_declaration(&self) -> bool {
        let is_member = |at| self.ahead(at).is(".") && self.ahead(at + 1).is("apply");
        let is_applied = is_member(1) || self.sees(".") && is_member(2);
        // A variable can hide a type.
        let is_assigned = ["=", "."].contains(&&*self.ahead(1).text) && !self.sees(".");
        self.sees("const")
            || self.starts_type(0) && !is_applied && !is_assigned
            || Self::is_name(self.peek()) && Self::is_name(self.ahead(1))
    }

    /// A declaration, an assignment or a call, without its semicolon.
    fn simple(&mut self, annotations: Annotations) -> Parse<S> {
        if self.starts_declaration() {
            return Ok(S::Declaration(self.object(annotations)?.into()));
        }
        let target = self.postfix()?;
        let text = if self.sees_after_angle(">=") { ">>=" } else { &*self.peek().text };
        let mut arithmetic = OPERATORS[4..].iter().copied().flatten().copied();
        let operator = arithmetic.find(|it| text.strip_suffix('=') == Some(it));
        if operator.is_some() || text == "=" {
            self.at += if text == ">>=" { 2 } else { 1 };
            return Ok(S::Assignment { target, operator, value: self.expression()? });
        }
        match target.kind {
            ExpressionKind::Call(_) => Ok(S::Call(target)),
            _ => Err(self.unexpected("`=` or `(`")),
        }
    }

    fn conditional(&mut self) -> Parse<S> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")")?;
        let then = self.statement()?.into();
        let otherwise = self.take("else").then(|| self.statement().map(Rc::new)).transpose()?;
        Ok(S::If { condition, then, otherwise })
    }

    fn switch(&mut self) -> Parse<S> {
        self.expect("(")?;
        let subject = self.expression()?;
        self.expect(")")?;
        let cases = self.braced(|this| {
            let label = this.pattern()?;
            this.expect(":")?;
            let body = (this.sees("{") || this.sees("@")).then(|| this.statement()).transpose()?;
            Ok(SwitchCase { label, body })
        })?;
        Ok(S::Switch(subject, cases))
    }

    fn for_loop(&mut self) -> Parse<S> {
        let variable = |this: &mut Self| {
            this.take("(").then(|| this.annotations().ok())??;
            Some((this.ty().ok()?, this.name().ok()?)).filter(|_| this.take("in"))
        };
        if let Some((ty, name)) = self.attempt(variable) {
            let items = self.pattern()?;
            self.expect(")")?;
            return Ok(S::ForIn { ty, name, items, body: self.statement()?.into() });
        }
        let clause = |this: &mut Self| {
            let (annotations, start) = (this.annotations()?, this.peek().span);
            Ok(Statement { kind: this.simple(annotations)?, span: this.since(start) })
        };
        let start = self.list(["(", ";"], clause)?;
        let condition = self.expression()?;
        let step = self.list([";", ")"], clause)?;
        Ok(S::For { start, condition, step, body: self.statement()?.into() })
    }
}
