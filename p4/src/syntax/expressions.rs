//! Expressions, key sets and annotations.

use super::tree::{Annotations, Argument, Call, Expression, ExpressionKind as E, KeySet};
use super::{Parse, Reader};
use crate::limits;
use crate::preprocess::{Kind, Token};
use kugel_diagnostics::{Diagnostic, Span};
use num_bigint::BigInt;

/// Those that bind least come first. Unlike in C, comparisons bind less than the bitwise operators.
pub const OPERATORS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["|"],
    &["^"],
    &["&"],
    &["<<", ">>"],
    &["++", "+", "-", "|+|", "|-|"],
    &["*", "/", "%"],
];
const MEANINGFUL_ANNOTATIONS: [&str; 4] = ["name", "priority", "field_list", "match"];

impl Reader<'_> {
    fn finish(&self, kind: E, start: Span) -> Expression {
        Expression { kind, span: self.since(start) }
    }

    pub(super) fn expression(&mut self) -> Parse<Expression> {
        self.nested(|this| {
            let (start, condition) = (this.peek().span, this.binary(0)?);
            if !this.take("?") {
                return Ok(condition);
            }
            let then = this.expression()?;
            this.expect(":")?;
            let operands = [condition, then, this.expression()?];
            Ok(this.finish(E::Conditional(operands.into()), start))
        })
    }

    /// Whether `>` and then `second` are ahead, with no space between them.
    pub(super) fn sees_after_angle(&self, second: &str) -> bool {
        self.sees(">") && self.ahead(1).is(second) && !self.ahead(1).follows_space
    }

    /// The operator that is ahead, and its level.
    fn operator(&self) -> Option<(&'static str, usize)> {
        let is_other = self.sees_after_angle(">=") || self.sees("+") && self.ahead(1).is(":");
        let text = if self.sees_after_angle(">") { ">>" } else { &self.peek().text };
        let mut all = OPERATORS
            .iter()
            .zip(0..)
            .flat_map(|(own, level)| own.iter().map(move |it| (*it, level)));
        all.find(|it| it.0 == text).filter(|_| !is_other)
    }

    fn binary(&mut self, least_level: usize) -> Parse<Expression> {
        let (start, mut left) = (self.peek().span, self.unary()?);
        while let Some((operator, level)) = self.operator().filter(|it| it.1 >= least_level) {
            self.at += if operator == ">>" { 2 } else { 1 };
            let operands = [left, self.binary(level + 1)?];
            left = self.finish(E::Binary(operator, operands.into()), start);
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parse<Expression> {
        let start = self.peek().span;
        let cast =
            |this: &mut Self| this.take("(").then(|| this.ty().ok())?.filter(|_| this.take(")"));
        let kind = if let Some(operator) = ["!", "~", "-", "+"].into_iter().find(|it| self.take(it))
        {
            E::Unary(operator, self.nested(Self::unary)?.into())
        } else if let Some(ty) =
            (self.sees("(") && self.starts_type(1)).then(|| self.attempt(cast)).flatten()
        {
            E::Cast(ty, self.nested(Self::unary)?.into())
        } else {
            return self.postfix();
        };
        Ok(self.finish(kind, start))
    }

    pub(super) fn postfix(&mut self) -> Parse<Expression> {
        let (start, mut operand) = (self.peek().span, self.primary()?);
        loop {
            let is_generic = self.sees("<") && (self.starts_type(1) || self.ahead(1).is("_"));
            let listed = |this: &mut Self| this.type_arguments().ok().filter(|_| this.sees("("));
            let type_arguments =
                is_generic.then(|| self.attempt(listed)).flatten().unwrap_or_default();
            let kind = if self.sees("(") {
                E::Call(
                    Call { callee: operand, type_arguments, arguments: self.arguments()? }.into(),
                )
            } else if self.take(".") {
                E::Member(operand.into(), self.name()?)
            } else if self.take("[") {
                self.subscript(operand)?
            } else {
                return Ok(operand);
            };
            operand = self.finish(kind, start);
        }
    }

    fn subscript(&mut self, operand: Expression) -> Parse<E> {
        let first = self.expression()?;
        let kind = if self.take(":") {
            E::Slice([operand, first, self.expression()?].into())
        } else if self.take("+") && self.take(":") {
            E::SliceFrom([operand, first, self.expression()?].into())
        } else {
            E::Index(operand.into(), first.into())
        };
        self.expect("]").map(|()| kind)
    }

    pub(super) fn arguments(&mut self) -> Parse<Vec<Argument>> {
        self.list(["(", ")"], |this| {
            let name =
                (this.peek().kind == Kind::Word && this.ahead(1).is("=")).then(|| this.word());
            this.at += usize::from(name.is_some());
            Ok(Argument { name, value: this.expression()? })
        })
    }

    pub(super) fn primary(&mut self) -> Parse<Expression> {
        let token = self.peek();
        let kind = match (token.kind, &*token.text) {
            (Kind::Number, _) => integer(self.next())?,
            (Kind::String, _) => E::String(self.next().text[1..token.text.len() - 1].into()),
            (_, "true" | "false") => E::Bool(self.next().is("true")),
            _ if self.take("_") => E::DontCare,
            _ if self.take("...") => E::Defaults,
            _ if self.take("(") => {
                let inner = self.expression()?;
                self.expect(")")?;
                inner.kind
            }
            (_, "{") => self.braced_value()?,
            _ if self.take(".") => E::Name { name: self.name()?, is_global: true },
            _ if Self::is_name(token) || token.is("error") => {
                E::Name { name: self.word(), is_global: false }
            }
            _ => return Err(self.unexpected("an expression")),
        };
        Ok(self.finish(kind, token.span))
    }

    fn braced_value(&mut self) -> Parse<E> {
        if self.ahead(1).is("#") && self.ahead(2).is("}") {
            self.at += 3;
            return Ok(E::Invalid);
        }
        if !self.ahead(2).is("=") {
            return Ok(E::List(self.list(["{", "}"], Self::expression)?));
        }
        let mut has_defaults = false;
        let fields = self.list(["{", "}"], |this| {
            if this.take("...") {
                has_defaults = true;
                return Ok(None);
            }
            let name = this.name()?;
            this.expect("=")?;
            Ok(Some((name, this.expression()?)))
        })?;
        Ok(E::Fields { fields: fields.into_iter().flatten().collect(), has_defaults })
    }

    pub(super) fn key_set(&mut self) -> Parse<KeySet> {
        let start = self.peek().span;
        let tuple =
            |this: &mut Self| this.list(["(", ")"], Self::pattern).ok().filter(|_| this.sees(":"));
        let items = match self.sees("(").then(|| self.attempt(tuple)).flatten() {
            Some(items) => items,
            None => vec![self.pattern()?],
        };
        Ok(KeySet { items, span: self.since(start) })
    }

    /// An expression, a mask, a range or `default`.
    pub(super) fn pattern(&mut self) -> Parse<Expression> {
        let start = self.peek().span;
        if self.take("default") {
            return Ok(self.finish(E::DontCare, start));
        }
        let first = self.expression()?;
        let Some(operator) = ["&&&", ".."].into_iter().find(|it| self.take(it)) else {
            return Ok(first);
        };
        let operands = [first, self.expression()?];
        Ok(self.finish(E::Binary(operator, operands.into()), start))
    }

    pub(super) fn annotations(&mut self) -> Parse<Annotations> {
        let mut annotations = Annotations::default();
        while self.take("@") {
            if self.peek().kind != Kind::Word {
                return Err(self.unexpected("an annotation's name"));
            }
            let (name, mut arguments) = (self.word(), Vec::new());
            if name.is("pragma") {
                while !self.peek().starts_line {
                    self.next();
                }
            } else if MEANINGFUL_ANNOTATIONS.contains(&&*name.text) && self.sees("(") {
                arguments = self.list(["(", ")"], Self::expression)?;
            } else if let Some([open, close]) =
                [["(", ")"], ["[", "]"]].into_iter().find(|it| self.take(it[0]))
            {
                self.skip_past(open, close)?;
            }
            annotations.0.push((name, arguments));
        }
        Ok(annotations)
    }

    fn skip_past(&mut self, open: &str, close: &str) -> Parse<()> {
        let mut depth = 1;
        while depth > 0 {
            if self.peek().kind == Kind::End {
                return self.expect(close);
            }
            let token = self.next();
            depth += i32::from(token.is(open)) - i32::from(token.is(close));
        }
        Ok(())
    }
}

fn integer(Token { text, span, .. }: &Token) -> Parse<E> {
    let malformed = || {
        Diagnostic::new(
            *span,
            format!("`{text}` is no number"),
            "write it as 42, 0x2a, 0b101010, 8w42 or 8s42",
        )
    };
    let (size, rest) = match text.find(|it: char| !it.is_ascii_digit()).map(|at| text.split_at(at))
    {
        Some((width, rest)) if rest.starts_with(['w', 's']) => {
            (Some((width.parse().map_err(|_| malformed())?, rest.starts_with('s'))), &rest[1..])
        }
        _ => (None, &**text),
    };
    let rest = rest.to_lowercase().replace('_', "");
    let (digits, radix) = match rest.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0o", digits)) => (digits, 8),
        Some(("0b", digits)) => (digits, 2),
        Some(("0d", digits)) => (digits, 10),
        _ => (&*rest, 10),
    };
    if digits.len() as u64 > limits::INTEGER_BITS {
        let message = format!("this number has more than {} bits", limits::INTEGER_BITS);
        return Err(Diagnostic::new(*span, message, "split it"));
    }
    Ok(E::Integer(BigInt::parse_bytes(digits.as_bytes(), radix).ok_or_else(malformed)?, size))
}
