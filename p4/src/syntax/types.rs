//! Types, and the names that stand for them.

use super::tree::{Expression, Name, TypeKind, TypeSyntax};
use super::{Parse, Reader};
use crate::preprocess::Token;

const TYPE_WORDS: [&str; 9] =
    ["bool", "error", "match_kind", "string", "void", "int", "bit", "varbit", "tuple"];

impl Reader<'_> {
    pub(super) fn add_type_name(&mut self, name: &Name) {
        *self.type_names.entry(name.text.clone()).or_default() += 1;
    }

    /// Reads any type parameters, and then the rest of their declaration.
    pub(super) fn generic<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Parse<T>,
    ) -> Parse<(Vec<Name>, T)> {
        let names = if self.sees("<") { self.list(["<", ">"], Self::name)? } else { Vec::new() };
        names.iter().for_each(|name| self.add_type_name(name));
        let rest = read(self)?;
        names.iter().for_each(|name| *self.type_names.entry(name.text.clone()).or_insert(1) -= 1);
        Ok((names, rest))
    }

    fn is_type_name(&self, token: &Token) -> bool {
        self.type_names.get(&token.text).is_some_and(|count| *count > 0)
    }

    /// Whether a type can start at the token so far ahead.
    pub(super) fn starts_type(&self, ahead: usize) -> bool {
        let first = self.ahead(ahead);
        TYPE_WORDS.contains(&&*first.text)
            || self.is_type_name(first)
            || first.is(".") && self.is_type_name(self.ahead(ahead + 1))
            || first.is("list") && self.ahead(ahead + 1).is("<")
    }

    pub(super) fn type_arguments(&mut self) -> Parse<Vec<TypeSyntax>> {
        self.list(["<", ">"], Self::ty)
    }

    pub(super) fn ty(&mut self) -> Parse<TypeSyntax> {
        let start = self.peek().span;
        let kind = self.nested(Self::base_type)?;
        let base = TypeSyntax { kind, span: self.since(start) };
        self.stack_of(base)
    }

    /// Any sizes that follow a type, or the name that is declared with it.
    pub(super) fn stack_of(&mut self, item: TypeSyntax) -> Parse<TypeSyntax> {
        if !self.take("[") {
            return Ok(item);
        }
        let (size, span) = (self.expression()?, item.span);
        self.expect("]")?;
        let stack = TypeSyntax { kind: TypeKind::Stack(item.into(), size.into()), span };
        self.nested(|this| this.stack_of(stack))
    }

    fn base_type(&mut self) -> Parse<TypeKind> {
        if !self.starts_type(0) && !Self::is_name(self.peek()) && !self.sees("_") {
            return Err(self.unexpected("a type"));
        }
        let is_global = self.take(".");
        let name = self.word();
        Ok(match (&*name.text, self.sees("<")) {
            ("bool", _) => TypeKind::Bool,
            ("error", _) => TypeKind::Error,
            ("match_kind", _) => TypeKind::MatchKind,
            ("string", _) => TypeKind::String,
            ("void", _) => TypeKind::Void,
            ("_", _) => TypeKind::Inferred,
            ("int", false) => TypeKind::Integer,
            ("bit", false) => TypeKind::Bits { is_signed: false, width: None },
            ("int" | "bit", true) => {
                TypeKind::Bits { is_signed: name.is("int"), width: Some(self.width()?) }
            }
            ("varbit", _) => TypeKind::Varbit(self.width()?),
            ("tuple", _) => TypeKind::Tuple(self.type_arguments()?),
            ("list", true) => {
                self.expect("<")?;
                let item = self.ty()?;
                self.expect(">")?;
                TypeKind::List(item.into())
            }
            (_, true) => TypeKind::Named { name, is_global, arguments: self.type_arguments()? },
            (_, false) => TypeKind::Named { name, is_global, arguments: Vec::new() },
        })
    }

    fn width(&mut self) -> Parse<Box<Expression>> {
        self.expect("<")?;
        let width = self.primary()?;
        self.expect(">")?;
        Ok(width.into())
    }
}
