//! Tokens to a tree. P4's grammar needs to know which names are types, as C's does.

mod blocks;
mod declarations;
mod expressions;
mod statements;
pub mod tree;
mod types;

use crate::limits;
use crate::preprocess::{Kind, Token};
use kugel_diagnostics::{Diagnostic, Span};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use tree::{File, Name};

/// The keywords that can never be names. Others, such as `key` and `state`, can.
const RESERVED: [&str; 38] = [
    "abstract",
    "action",
    "bit",
    "bool",
    "break",
    "const",
    "continue",
    "control",
    "default",
    "else",
    "enum",
    "error",
    "exit",
    "extern",
    "false",
    "for",
    "header",
    "header_union",
    "if",
    "in",
    "inout",
    "int",
    "match_kind",
    "out",
    "package",
    "parser",
    "return",
    "select",
    "string",
    "struct",
    "switch",
    "table",
    "transition",
    "true",
    "tuple",
    "typedef",
    "varbit",
    "void",
];

type Parse<T> = Result<T, Diagnostic>;

struct Reader<'a> {
    tokens: &'a [Token],
    at: usize,
    depth: usize,
    /// How many declarations of types that are in scope have each name.
    type_names: FxHashMap<Rc<str>, usize>,
    /// The tokens that were read in vain, to see whether they are a type.
    wasted: usize,
}

pub fn parse(tokens: &[Token]) -> Parse<File> {
    let mut reader =
        Reader { tokens, at: 0, depth: 0, type_names: FxHashMap::default(), wasted: 0 };
    let mut declarations = Vec::new();
    while reader.peek().kind != Kind::End {
        if !reader.take(";") {
            reader.top_level(&mut declarations)?;
        }
    }
    Ok(File { declarations, end: reader.peek().span })
}

impl<'a> Reader<'a> {
    fn ahead(&self, count: usize) -> &'a Token {
        &self.tokens[(self.at + count).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> &'a Token {
        self.ahead(0)
    }

    fn next(&mut self) -> &'a Token {
        let token = self.peek();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        token
    }

    fn sees(&self, text: &str) -> bool {
        self.peek().is(text)
    }

    fn take(&mut self, text: &str) -> bool {
        self.sees(text).then(|| self.next()).is_some()
    }

    fn expect(&mut self, text: &str) -> Parse<()> {
        if self.take(text) {
            return Ok(());
        }
        let error = self.unexpected(&format!("`{text}`"));
        // What lacks its end is on the line before.
        Err(match self.at.checked_sub(1).filter(|_| self.peek().starts_line) {
            Some(before) => {
                error.note(self.tokens[before].span, &format!("`{text}` may belong after this"))
            }
            None => error,
        })
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let Token { kind, text, span, .. } = self.peek();
        let (found, help) = match kind {
            Kind::End => (
                "the end of the program".to_owned(),
                "look for a bracket that is not closed".to_owned(),
            ),
            Kind::Stray if &**text == "\"" => {
                ("a string with no end".to_owned(), "close it with `\"`".to_owned())
            }
            _ if wanted == "a name" && RESERVED.contains(&&**text) => {
                (format!("the keyword `{text}`"), "choose another name".to_owned())
            }
            _ => (format!("`{text}`"), format!("write {wanted} here")),
        };
        Diagnostic::new(*span, format!("expected {wanted}, and found {found}"), help)
    }

    fn is_name(token: &Token) -> bool {
        token.kind == Kind::Word && !token.is("_") && !RESERVED.contains(&&*token.text)
    }

    fn name(&mut self) -> Parse<Name> {
        if Self::is_name(self.peek()) { Ok(self.word()) } else { Err(self.unexpected("a name")) }
    }

    fn word(&mut self) -> Name {
        let Token { text, span, .. } = self.next();
        Name { text: text.clone(), span: *span }
    }

    /// From `start` to the last token that was read, if that is further on in the same file.
    fn since(&self, start: Span) -> Span {
        let last = self.tokens[self.at.saturating_sub(1)].span;
        if last.file == start.file && last.end >= start.end { start.to(last) } else { start }
    }

    /// Items with commas between them, and perhaps one after the last.
    fn list<T>(
        &mut self,
        [open, close]: [&str; 2],
        mut item: impl FnMut(&mut Self) -> Parse<T>,
    ) -> Parse<Vec<T>> {
        self.expect(open)?;
        let mut items = Vec::new();
        while !self.take(close) {
            items.push(item(self)?);
            if !self.sees(close) && !self.take(",") {
                return Err(self.unexpected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    fn braced<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        self.expect("{")?;
        let mut items = Vec::new();
        while !self.take("}") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        if self.depth == limits::SYNTAX_DEPTH || self.wasted > limits::TOKENS {
            let message =
                format!("this is nested too deeply; the limit is {} levels", limits::SYNTAX_DEPTH);
            return Err(Diagnostic::new(self.peek().span, message, "give the inner parts names"));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    /// Reads nothing unless `read` gives something.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let start = self.at;
        read(self).or_else(|| {
            self.wasted += self.at - start;
            self.at = start;
            None
        })
    }
}
