//! A part's Verilog, with its own names and the bits that it reads set apart from the rest.

use super::wiring::{Run, Wires};
use kugel_rtlgen::netlist::{Expression, Gap, Netlist, Part, Printer, Sink};
use std::fmt::{Arguments, Write};

pub enum Piece<'a> {
    Text(String),
    /// A name that the part declares or drives.
    Own(&'a str),
    /// Bits that it reads.
    Bits(Vec<Run>),
}

/// `index` is the part's place in the netlist.
pub fn of<'a>(netlist: &'a Netlist, part: &'a Part, index: usize, wires: &Wires) -> Vec<Piece<'a>> {
    let sink = Pieces { pieces: Vec::new(), part: index, wires };
    let mut printer = Printer { signals: &netlist.signals, sink };
    part.statements.iter().for_each(|statement| printer.statement(statement));
    printer.sink.pieces
}

struct Pieces<'a, 'w> {
    pieces: Vec<Piece<'a>>,
    part: usize,
    wires: &'w Wires,
}

impl Pieces<'_, '_> {
    fn write(&mut self, more: Arguments) {
        match self.pieces.last_mut() {
            Some(Piece::Text(text)) => _ = text.write_fmt(more),
            _ => self.pieces.push(Piece::Text(more.to_string())),
        }
    }
}

/// Each statement has one line, whatever the lengths of the names in it. Yosys names cells after
/// their lines, and its results depend on those names.
impl<'a> Sink<'a> for Pieces<'a, '_> {
    fn token(&mut self, token: &str) {
        self.write(format_args!("{token} "));
    }

    fn formatted_token(&mut self, token: Arguments) {
        self.write(format_args!("{token} "));
    }

    fn identifier(&mut self, identifier: &'a str) {
        self.pieces.push(Piece::Own(identifier));
    }

    fn gap(&mut self, _: Gap) {}

    fn end_statement(&mut self) {
        self.write(format_args!(";\n"));
    }

    fn substitute(&mut self, expression: &Expression) -> bool {
        let may_be_bits = match expression {
            Expression::Parameter(parameter) => {
                self.formatted_token(format_args!("{}", parameter.default));
                return true;
            }
            Expression::Signal(signal) | Expression::Slice { signal, .. } => {
                let wire = self.wires.of_signal(*signal);
                wire.is_some_and(|it| self.wires.all[it.index()].part != Some(self.part))
            }
            // A parameter's value can be a list of numbers, and must stay constant.
            Expression::Concatenation(parts) => {
                !parts.iter().all(|part| matches!(part, Expression::Literal(_)))
            }
            Expression::Replication(..) => true,
            Expression::Literal(_)
            | Expression::Unary(..)
            | Expression::Binary(..)
            | Expression::Conditional { .. } => false,
        };
        let runs = may_be_bits.then(|| self.wires.runs(expression)).flatten();
        runs.map(|runs| self.pieces.push(Piece::Bits(runs))).is_some()
    }
}
