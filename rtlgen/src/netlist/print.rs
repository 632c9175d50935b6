//! Verilog's syntax. The files that users get and the blocks that synthesis takes both come from
//! this one printer, so that what is costed is what is simulated.

use super::expression::{Binary, Expression, Literal, Range, Signal, SignalId, Unary};
use super::module::{Connections, Instance, Statement};
use std::fmt::Arguments;

/// White space, which only helps a reader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gap {
    Space,
    /// A space, or a new line if this one grows too long.
    Break,
    /// A new line within a statement.
    Indent,
    NewLine,
}

/// Takes the printer's output.
pub trait Sink<'a> {
    fn token(&mut self, token: &str);
    fn formatted_token(&mut self, token: Arguments);
    /// The name of a signal or an instance.
    fn identifier(&mut self, identifier: &'a str);
    fn gap(&mut self, gap: Gap);
    fn end_statement(&mut self);
    /// May write something else for `expression`, and says whether it did.
    fn substitute(&mut self, expression: &Expression) -> bool;
}

pub struct Printer<'a, S> {
    pub signals: &'a [Signal],
    pub sink: S,
}

/// How tightly a form binds, beside the binary operators' 1 to 10.
const CONDITIONAL: u8 = 0;
const UNARY: u8 = 11;
const PRIMARY: u8 = 12;

impl<'a, S: Sink<'a>> Printer<'a, S> {
    pub fn statement(&mut self, statement: &'a Statement) {
        match *statement {
            Statement::Wire(wire, ref value) => {
                self.declaration("wire", wire);
                self.assignment("=", value);
            }
            Statement::Assign(wire, ref value) => {
                self.word("assign");
                self.name(wire);
                self.assignment("=", value);
            }
            Statement::Register { register, clock, enable, ref next } => {
                self.declaration("reg", register);
                self.sink.end_statement();
                self.word("always");
                self.tokens(&["@", "("]);
                self.word("posedge");
                self.expression(&clock.into());
                self.word(")");
                if let Some(enable) = enable {
                    self.word("if");
                    self.parenthesized(&enable.into());
                    self.sink.gap(Gap::Space);
                }
                self.name(register);
                self.assignment("<=", next);
            }
            Statement::Instance(ref instance) => self.instance(instance),
        }
        self.sink.end_statement();
    }

    pub fn declaration(&mut self, keyword: &str, signal: SignalId) {
        self.word(keyword);
        let Signal { width, range, .. } = self.signals[signal.index()];
        match range {
            Range::Scalar => return self.name(signal),
            Range::Vector => {
                self.sink.token("[");
                self.number(width - 1);
            }
            Range::Parameter(name) => self.tokens(&["[", name, "-", "1"]),
        }
        self.tokens(&[":", "0"]);
        self.word("]");
        self.name(signal);
    }

    pub fn expression(&mut self, expression: &Expression) {
        if self.sink.substitute(expression) {
            return;
        }
        match *expression {
            Expression::Signal(signal) => self.name(signal),
            Expression::Slice { signal, low, width } => {
                self.name(signal);
                self.sink.token("[");
                if width > 1 {
                    self.number(low + width - 1);
                    self.sink.token(":");
                }
                self.number(low);
                self.sink.token("]");
            }
            Expression::Literal(ref literal) => self.literal(literal),
            Expression::Parameter(parameter) => self.sink.token(parameter.name),
            Expression::Concatenation(ref parts) => {
                self.sink.token("{");
                self.list(parts, Self::expression);
                self.sink.token("}");
            }
            Expression::Replication(copies, ref part) => {
                self.sink.token("{");
                self.number(copies);
                self.sink.token("{");
                self.expression(part);
                self.tokens(&["}", "}"]);
            }
            Expression::Unary(operator, ref operand) => {
                let (symbol, precedence) = operator.syntax();
                self.sink.token(symbol);
                match precedence {
                    PRIMARY => self.parenthesized(operand),
                    _ => self.operand(operand, PRIMARY),
                }
            }
            Expression::Binary(operator, ref operands) => {
                let (symbol, precedence) = operator.syntax();
                self.operand(&operands[0], precedence);
                for operand in &operands[1..] {
                    self.infix(symbol);
                    self.operand(operand, precedence + 1);
                }
            }
            Expression::Conditional { ref arms, ref otherwise } => {
                for (condition, value) in arms {
                    self.operand(condition, CONDITIONAL + 1);
                    self.infix("?");
                    self.operand(value, CONDITIONAL + 1);
                    self.infix(":");
                }
                self.expression(otherwise);
            }
        }
    }

    /// In parentheses, unless it binds at least as tightly as `least`.
    fn operand(&mut self, operand: &Expression, least: u8) {
        let precedence = match operand {
            Expression::Conditional { .. } => CONDITIONAL,
            Expression::Binary(operator, _) => operator.syntax().1,
            Expression::Unary(operator, _) => operator.syntax().1,
            Expression::Signal(_)
            | Expression::Slice { .. }
            | Expression::Literal(_)
            | Expression::Parameter(_)
            | Expression::Concatenation(_)
            | Expression::Replication(..) => PRIMARY,
        };
        if precedence < least { self.parenthesized(operand) } else { self.expression(operand) }
    }

    fn literal(&mut self, literal: &Literal) {
        match literal {
            Literal::Unsized(value) => self.number(*value),
            Literal::Bit(is_set) => self.sink.token(if *is_set { "1'b1" } else { "1'b0" }),
            Literal::Decimal { width, value } => {
                self.sink.formatted_token(format_args!("{width}'d{value}"));
            }
            Literal::Hexadecimal(bits) => {
                self.sink.formatted_token(format_args!("{}'h{:x}", bits.width(), bits.value()));
            }
        }
    }

    fn instance(&mut self, Instance { module, identifier, parameters, ports }: &'a Instance) {
        self.word(module);
        if !parameters.is_empty() {
            self.tokens(&["#", "("]);
            self.connections(parameters);
            self.word(")");
        }
        self.sink.identifier(identifier);
        self.sink.gap(Gap::Space);
        self.sink.token("(");
        if parameters.is_empty() {
            self.connections(ports);
        } else {
            self.sink.gap(Gap::Indent);
            self.connections(ports);
            self.sink.gap(Gap::NewLine);
        }
        self.sink.token(")");
    }

    fn connections(&mut self, connections: &Connections) {
        self.list(connections, |printer, (name, value)| {
            printer.sink.formatted_token(format_args!(".{name}"));
            printer.parenthesized(value);
        });
    }

    fn list<T>(&mut self, items: &[T], print: impl Fn(&mut Self, &T)) {
        for (at, item) in items.iter().enumerate() {
            if at > 0 {
                self.sink.token(",");
                self.sink.gap(Gap::Break);
            }
            print(self, item);
        }
    }

    fn assignment(&mut self, symbol: &str, value: &Expression) {
        self.sink.gap(Gap::Space);
        self.word(symbol);
        self.expression(value);
    }

    fn parenthesized(&mut self, expression: &Expression) {
        self.sink.token("(");
        self.expression(expression);
        self.sink.token(")");
    }

    fn infix(&mut self, symbol: &str) {
        self.sink.gap(Gap::Space);
        self.sink.token(symbol);
        self.sink.gap(Gap::Break);
    }

    fn name(&mut self, signal: SignalId) {
        self.sink.identifier(&self.signals[signal.index()].identifier);
    }

    fn number(&mut self, number: u32) {
        self.sink.formatted_token(format_args!("{number}"));
    }

    /// A token, and a space after it.
    fn word(&mut self, word: &str) {
        self.sink.token(word);
        self.sink.gap(Gap::Space);
    }

    fn tokens(&mut self, tokens: &[&str]) {
        tokens.iter().for_each(|token| self.sink.token(token));
    }
}

impl Unary {
    /// Its symbol and precedence. The casts are written as calls.
    fn syntax(self) -> (&'static str, u8) {
        match self {
            Self::Invert => ("~", UNARY),
            Self::Negate => ("-", UNARY),
            Self::LogicalNot => ("!", UNARY),
            Self::ReduceAnd => ("&", UNARY),
            Self::ReduceOr => ("|", UNARY),
            Self::ReduceXor => ("^", UNARY),
            Self::Signed => ("$signed", PRIMARY),
            Self::Unsigned => ("$unsigned", PRIMARY),
        }
    }
}

impl Binary {
    /// Its symbol and precedence.
    fn syntax(self) -> (&'static str, u8) {
        match self {
            Self::Multiply => ("*", 10),
            Self::Add => ("+", 9),
            Self::Subtract => ("-", 9),
            Self::ShiftLeft => ("<<", 8),
            Self::ShiftRight => (">>", 8),
            Self::ShiftRightArithmetic => (">>>", 8),
            Self::Less => ("<", 7),
            Self::LessOrEqual => ("<=", 7),
            Self::GreaterOrEqual => (">=", 7),
            Self::Equal => ("==", 6),
            Self::NotEqual => ("!=", 6),
            Self::And => ("&", 5),
            Self::Xor => ("^", 4),
            Self::Or => ("|", 3),
            Self::LogicalAnd => ("&&", 2),
            Self::LogicalOr => ("||", 1),
        }
    }
}
