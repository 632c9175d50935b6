//! The expression of an `#if`, which is C's and not P4's.

use super::lexer::{Kind, Token};
use super::macros::Macros;
use crate::limits;
use kugel_diagnostics::{Diagnostic, Span};

/// Those that bind least come first.
const OPERATORS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", ">", "<=", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

/// `None` is the result of dividing by zero, which matters only if it is used.
type Number = Option<i64>;

pub fn holds(directive: Span, line: &[Token], macros: &mut Macros) -> Result<bool, Diagnostic> {
    let mut tokens = Vec::new();
    macros.expand(without_defined(line, macros), &mut tokens)?;
    let tokens = without_defined(&tokens, macros);
    let mut reader = Reader { rest: &tokens, depth: 0 };
    match reader.choice().filter(|_| reader.rest.is_empty()) {
        Some(Some(number)) => Ok(number != 0),
        Some(None) => {
            Err(Diagnostic::new(directive, "this condition divides by zero", "change the divisor"))
        }
        None => Err(Diagnostic::new(
            reader.rest.first().map_or(directive, |it| it.span),
            "this condition is malformed",
            "write an expression of whole numbers and `defined(NAME)`, as in C",
        )),
    }
}

fn without_defined(mut line: &[Token], macros: &Macros) -> Vec<Token> {
    let mut tokens = Vec::new();
    while let [first, rest @ ..] = line {
        let name;
        (name, line) = match rest {
            [open, name, close, rest @ ..]
                if first.is("defined") && open.is("(") && close.is(")") =>
            {
                (Some(name), rest)
            }
            [name, rest @ ..] if first.is("defined") && name.kind == Kind::Word => {
                (Some(name), rest)
            }
            _ => (None, rest),
        };
        tokens.push(name.map_or(first.clone(), |name| {
            let text = if macros.is_defined(&name.text) { "1" } else { "0" }.into();
            Token { kind: Kind::Number, text, ..first.clone() }
        }));
    }
    tokens
}

/// Its methods give `None` where the syntax is wrong.
struct Reader<'a> {
    rest: &'a [Token],
    depth: usize,
}

impl Reader<'_> {
    fn take(&mut self, symbol: &str) -> bool {
        let is_shift = matches!(self.rest, [a, b, ..] if a.is(">") && b.is(">"));
        let count = match symbol {
            ">>" => 2 * usize::from(is_shift),
            _ => usize::from(!is_shift && self.rest.first().is_some_and(|it| it.is(symbol))),
        };
        self.rest = &self.rest[count..];
        count > 0
    }

    fn choice(&mut self) -> Option<Number> {
        let condition = self.binary(0)?;
        if !self.take("?") {
            return Some(condition);
        }
        let then = self.nested(Self::choice)?;
        let otherwise = self.take(":").then(|| self.nested(Self::choice))??;
        Some(condition.and_then(|it| if it != 0 { then } else { otherwise }))
    }

    fn nested(&mut self, read: fn(&mut Self) -> Option<Number>) -> Option<Number> {
        self.depth += 1;
        let number = (self.depth <= limits::SYNTAX_DEPTH).then(|| read(self))?;
        self.depth -= 1;
        number
    }

    fn binary(&mut self, level: usize) -> Option<Number> {
        let Some(operators) = OPERATORS.get(level) else { return self.nested(Self::unary) };
        let mut left = self.binary(level + 1)?;
        while let Some(operator) = operators.iter().find(|it| self.take(it)) {
            let right = self.binary(level + 1)?;
            left = left.and_then(|left| apply(operator, left, right));
        }
        Some(left)
    }

    fn unary(&mut self) -> Option<Number> {
        let (first, rest) = self.rest.split_first()?;
        self.rest = rest;
        Some(match (first.kind, &*first.text) {
            (Kind::Word, _) => Some(0),
            (Kind::Number, text) => Some(number(text)?),
            (_, "(") => self.choice().filter(|_| self.take(")"))?,
            (_, "+") => self.nested(Self::unary)?,
            (_, "-") => self.nested(Self::unary)?.map(i64::wrapping_neg),
            (_, "~") => self.nested(Self::unary)?.map(|it| !it),
            (_, "!") => self.nested(Self::unary)?.map(|it| (it == 0).into()),
            _ => return None,
        })
    }
}

fn number(text: &str) -> Option<i64> {
    let text = text.trim_end_matches(['u', 'U', 'l', 'L']).to_lowercase();
    let (digits, radix) = match text.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (&*text, if text.starts_with('0') { 8 } else { 10 }),
    };
    u64::from_str_radix(digits, radix).ok().map(|it| it as i64)
}

fn apply(operator: &str, left: i64, right: Number) -> Number {
    let distance = || Some(u32::try_from(right?).unwrap_or(u32::MAX));
    Some(match operator {
        "||" => (left != 0 || right? != 0).into(),
        "&&" => (left != 0 && right? != 0).into(),
        "|" => left | right?,
        "^" => left ^ right?,
        "&" => left & right?,
        "==" => (left == right?).into(),
        "!=" => (left != right?).into(),
        "<" => (left < right?).into(),
        ">" => (left > right?).into(),
        "<=" => (left <= right?).into(),
        ">=" => (left >= right?).into(),
        "<<" => left.unbounded_shl(distance()?),
        ">>" => left.unbounded_shr(distance()?),
        "+" => left.wrapping_add(right?),
        "-" => left.wrapping_sub(right?),
        "*" => left.wrapping_mul(right?),
        "/" => left.checked_div(right?)?,
        _ => left.checked_rem(right?)?,
    })
}
