//! Verilog laid out for people to read.

use super::expression::{Expression, Signal};
use super::module::{Direction, Item, Module};
use super::print::{Gap, Printer, Sink};
use std::fmt::{Arguments, Write};

const LINE_WIDTH: usize = 100;
const INDENT: &str = "    ";

/// A whole file.
pub fn module(module: &Module, signals: &[Signal]) -> String {
    let mut printer = Text::printer(signals, LINE_WIDTH);
    printer.sink.text += FILE_START;
    printer.header(module);
    module.items.iter().for_each(|item| printer.item(item));
    printer.sink.text + "\nendmodule\n" + FILE_END
}

pub fn item(item: &Item, signals: &[Signal]) -> String {
    let mut printer = Text::printer(signals, LINE_WIDTH);
    printer.item(item);
    printer.sink.text
}

/// On one line.
pub fn expression(expression: &Expression, signals: &[Signal]) -> String {
    let mut printer = Text::printer(signals, usize::MAX);
    printer.expression(expression);
    printer.sink.text
}

const FILE_START: &str = "`default_nettype none\n\n";
const FILE_END: &str = "\n`default_nettype wire\n";

/// The file of a module that is given as text.
pub fn file(module: &str) -> String {
    [FILE_START, module, FILE_END].concat()
}

struct Text {
    text: String,
    line_width: usize,
    line_start: usize,
    /// The last space in this line at which it may be broken.
    last_break: Option<usize>,
}

impl Text {
    fn printer(signals: &[Signal], line_width: usize) -> Printer<'_, Self> {
        let sink = Self { text: String::new(), line_width, line_start: 0, last_break: None };
        Printer { signals, sink }
    }

    fn wrap(&mut self) {
        if let Some(space) = self.last_break.take()
            && self.text.len() - self.line_start > self.line_width
        {
            self.text.replace_range(space..=space, "\n");
            self.line_start = space + 1;
            self.text.insert_str(self.line_start, INDENT);
        }
    }

    fn new_line(&mut self) {
        self.wrap();
        self.text.push('\n');
        self.line_start = self.text.len();
    }

    fn line(&mut self, line: Arguments) {
        self.formatted_token(line);
        self.new_line();
    }
}

impl Sink<'_> for Text {
    fn token(&mut self, token: &str) {
        self.text += token;
    }

    fn formatted_token(&mut self, token: Arguments) {
        let _ = self.text.write_fmt(token);
    }

    fn identifier(&mut self, identifier: &str) {
        self.text += identifier;
    }

    fn gap(&mut self, gap: Gap) {
        match gap {
            Gap::Space => self.text.push(' '),
            Gap::Break => {
                self.wrap();
                self.last_break = Some(self.text.len());
                self.text.push(' ');
            }
            Gap::Indent => {
                self.new_line();
                self.text += INDENT;
            }
            Gap::NewLine => self.new_line(),
        }
    }

    fn end_statement(&mut self) {
        self.line(format_args!(";"));
    }

    fn substitute(&mut self, _: &Expression) -> bool {
        false
    }
}

impl<'a> Printer<'a, Text> {
    fn header(&mut self, module: &Module) {
        self.sink.line(format_args!("// {}", module.comment));
        self.sink.formatted_token(format_args!("module {} ", module.name));
        if !module.parameters.is_empty() {
            self.header_list("#(", &module.parameters, |printer, (parameter, comment)| {
                let (name, default) = (parameter.name, parameter.default);
                printer.header_comment(comment);
                printer.sink.formatted_token(format_args!("parameter {name} = {default}"));
            });
            self.sink.gap(Gap::Space);
        }
        self.header_list("(", &module.ports, |printer, port| {
            port.comment.iter().for_each(|comment| printer.header_comment(comment));
            let keywords = match port.direction {
                Direction::Input => "input  wire",
                Direction::Output => "output wire",
            };
            printer.declaration(keywords, port.signal);
        });
        self.sink.end_statement();
        self.sink.new_line();
    }

    /// One entry a line.
    fn header_list<T>(&mut self, opening: &str, entries: &[T], print: impl Fn(&mut Self, &T)) {
        for (at, entry) in entries.iter().enumerate() {
            self.sink.token(if at == 0 { opening } else { "," });
            self.sink.gap(Gap::Indent);
            print(self, entry);
        }
        self.sink.new_line();
        self.sink.token(")");
    }

    fn header_comment(&mut self, comment: &str) {
        self.sink.formatted_token(format_args!("// {comment}"));
        self.sink.gap(Gap::Indent);
    }

    fn item(&mut self, item: &'a Item) {
        match item {
            Item::Blank => self.sink.new_line(),
            Item::Comment(comment) => self.sink.line(format_args!("// {comment}")),
            Item::Wire(wire) => {
                self.declaration("wire", *wire);
                self.sink.end_statement();
            }
            Item::Part(part) => part.statements.iter().for_each(|it| self.statement(it)),
            Item::Uncosted(statement) => self.statement(statement),
            Item::Text(text) => self.sink.line(format_args!("{text}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::expression::{Binary, Range, SignalId, Unary};
    use super::*;

    #[test]
    fn parentheses_stand_only_where_precedence_needs_them() {
        let signals = ["a", "b", "c"].map(|name| Signal {
            identifier: name.to_owned(),
            width: 8,
            range: Range::Vector,
        });
        let [a, b, c] = [0, 1, 2].map(SignalId::new);
        let (minus, choice) = (Binary::Subtract, || Expression::select(a, b, c));
        for (value, text) in [
            (minus.of(minus.of(a, b), c), "a - b - c"),
            (minus.of(a, minus.of(b, c)), "a - (b - c)"),
            (Binary::And.of(Binary::Or.of(a, b), Binary::Add.of(b, c)), "(a | b) & b + c"),
            (Unary::Negate.of(Unary::Negate.of(a.slice(2, 3))), "-(-a[4:2])"),
            (Unary::Invert.of(Unary::Signed.of(minus.of(a, b))), "~$signed(a - b)"),
            (Expression::select(choice(), a.bit(0), choice()), "(a ? b : c) ? a[0] : a ? b : c"),
        ] {
            assert_eq!(expression(&value, &signals), text);
        }
    }
}
