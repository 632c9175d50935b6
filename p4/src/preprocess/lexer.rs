//! Text to tokens. The preprocessor and the parser share them.

use crate::limits;
use kugel_diagnostics::{Diagnostic, Span};
use logos::Logos;
use std::rc::Rc;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Word,
    #[regex("[0-9][A-Za-z0-9_]*")]
    Number,
    #[token("\"", rest_of_string)]
    String,
    /// `>>` is two of these, since it can also close two lists of types.
    #[regex(r"&&&|&&|\|\||\+\+|<<|\.\.\.|\.\.|##|\|[-+]\|=?|<<=|[-+*/%&|^<>=!]=")]
    #[regex(r"[-+*/%&|^<>=!~?:;,.@#(){}\[\]]")]
    Symbol,
    #[token("\n")]
    LineEnd,
    #[regex(r"[ \t\r\x0b\x0c]+|\\[ \t\r]*\n")]
    #[token("//", rest_of_line)]
    Space,
    #[token("/*", rest_of_comment)]
    Comment,
    /// A character that P4 has no use for. It is harmless where it is skipped.
    Stray,
    End,
}

fn rest_of_string(lexer: &mut logos::Lexer<Kind>) -> bool {
    let mut is_escaped = false;
    let end = lexer.remainder().bytes().position(|byte| {
        let ends = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        ends
    });
    end.map(|end| lexer.bump(end + 1)).is_some()
}

fn rest_of_line(lexer: &mut logos::Lexer<Kind>) {
    let rest = lexer.remainder();
    let is_end = |at: &usize| !rest[..*at].trim_end_matches('\r').ends_with('\\');
    lexer.bump(rest.match_indices('\n').map(|it| it.0).find(is_end).unwrap_or(rest.len()));
}

fn rest_of_comment(lexer: &mut logos::Lexer<Kind>) -> bool {
    lexer.remainder().find("*/").map(|end| lexer.bump(end + 2)).is_some()
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: Rc<str>,
    /// Of the macro's name, if it comes from a macro's body.
    pub span: Span,
    pub starts_line: bool,
    pub follows_space: bool,
    /// It names a macro that it came from, and so is never expanded.
    pub is_final: bool,
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        &*self.text == text
    }
}

pub fn tokens(text: &str, file: u32) -> Result<Vec<Token>, Diagnostic> {
    let (mut tokens, mut starts_line, mut follows_space) = (Vec::new(), true, true);
    for (kind, range) in Kind::lexer(text).spanned() {
        let span = Span { file, start: range.start as u32, end: range.end as u32 };
        let text = &text[range];
        match kind {
            Ok(Kind::LineEnd) => (starts_line, follows_space) = (true, true),
            Ok(Kind::Space | Kind::Comment) => follows_space = true,
            Err(()) if text.starts_with("/*") => {
                return Err(Diagnostic::new(span, "this comment has no end", "close it with `*/`"));
            }
            Ok(Kind::Word) if text.len() > limits::NAME_LENGTH => return Err(long_name(span)),
            _ if tokens.len() == limits::TOKENS => return Err(too_many_tokens(span)),
            _ => {
                let (kind, text) = (kind.unwrap_or(Kind::Stray), text.into());
                tokens.push(Token {
                    kind,
                    text,
                    span,
                    starts_line,
                    follows_space,
                    is_final: false,
                });
                (starts_line, follows_space) = (false, false);
            }
        }
    }
    Ok(tokens)
}

pub fn long_name(span: Span) -> Diagnostic {
    let message = format!("this name has more than {} characters", limits::NAME_LENGTH);
    Diagnostic::new(span, message, "shorten it")
}

pub fn too_many_tokens(span: Span) -> Diagnostic {
    let message = format!("the program has more than {} tokens", limits::TOKENS);
    Diagnostic::new(span, message, "look for a macro or an `#include` that multiplies itself")
}
