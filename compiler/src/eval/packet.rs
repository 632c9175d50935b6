//! The packet's entry, and its exits: `forward` and `drop`.

use super::call::Arguments;
use super::path::Path;
use super::reachability::Ending;
use super::scope::Binding;
use super::value::{Operand, Type, Value};
use super::{Eval, Evaluator, Stop, fail};
use crate::graph::Graph;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::Name;
use kugel_ir::op::BinaryOp;
use kugel_ir::program::{self, NodeId, NodeKind, Program};
use kugel_ir::{COMMAND_DROP_BIT, COMMAND_WIDTH, LENGTH_WIDTH, PORT_WIDTH};

#[derive(Default)]
pub struct PacketFlow {
    entry: Option<Entry>,
    exits: Vec<Exit>,
}

#[derive(Clone, Copy)]
struct Entry {
    node: NodeId,
    variable: usize,
}

struct Exit {
    /// Its guard counts from the start of the program.
    path: Path,
    /// `None` is a drop.
    frame: Option<Emitted>,
    line: Option<String>,
}

#[derive(Clone, Copy)]
struct Emitted {
    command: program::Value,
    prefix: program::Value,
    length: program::Value,
}

impl PacketFlow {
    pub fn exit_count(&self) -> usize {
        self.exits.len()
    }
}

impl Evaluator {
    pub(super) fn declare_packet(&mut self, name: &Name, ty: &Operand) -> Eval<()> {
        if self.packet.entry.is_some() {
            return fail(name.span, "the packet is declared twice", "keep one `packet` line");
        }
        let (span, ty) = (ty.span, self.as_type(ty)?);
        let prefix_bytes = whole_bytes(&ty, span)?;
        let node = self.graph.add(NodeKind::PacketIn { prefix_bytes }, vec![]).node;
        self.packet.entry = Some(Entry { node, variable: self.path.variables.len() });
        self.bind_variable(name, Value::signal(node.output(0), ty))?;
        for (text, output, width) in
            [("prefix_length", 1, LENGTH_WIDTH), ("ingress_port", 2, PORT_WIDTH)]
        {
            let value = Value::signal(node.output(output), Type::Unsigned(width));
            self.bind(&Name { text: text.into(), span: name.span }, Binding::Fixed(value))?;
        }
        Ok(())
    }

    fn entry(&self, span: Span) -> Result<Entry, Diagnostic> {
        if self.hardware.is_some() {
            let help = "end an architecture with `packet_out(command, prefix, length);`";
            return Err(Diagnostic::new(span, "this belongs in a program", help));
        }
        let help = "declare the bytes that the program reads first, as in `packet p: Ethernet;`";
        self.packet.entry.ok_or_else(|| Diagnostic::new(span, "no packet is declared", help))
    }

    pub(super) fn forward(&mut self, arguments: &Arguments) -> Eval<Value> {
        let (entry, span) = (self.entry(arguments.span)?, arguments.span);
        let port = self.coerce(&arguments[0], &Type::Unsigned(PORT_WIDTH))?;
        let packet = self.path.variables[entry.variable].clone().at(span);
        let prefix = arguments.optional(1).unwrap_or(&packet);
        let (prefix_span, prefix) = (prefix.span, self.as_signal(prefix)?);
        whole_bytes(&prefix.ty, prefix_span)?;
        let length = match arguments.optional(2) {
            Some(length) => self.coerce(length, &Type::Unsigned(LENGTH_WIDTH))?,
            None if prefix.ty.width() == self.graph.width(entry.node.output(0)) => {
                entry.node.output(1)
            }
            None => {
                let help = "say how much of it to send, as in `length: prefix_length + 4`";
                return fail(prefix_span, "this prefix is not the size of the packet's", help);
            }
        };
        let payload = arguments.optional(3).cloned().unwrap_or(Value::Bool(true).at(span));
        let payload = self.coerce(&payload, &Type::BOOL)?;
        let command =
            [self.graph.number(1, 0), self.graph.not(payload), self.graph.number(2, 0), port];
        let command = self.graph.merge(&command);
        Err(self.exit(Some(Emitted { command, prefix: prefix.wire, length }), span))
    }

    pub(super) fn drop_packet(&mut self, span: Span) -> Eval<()> {
        self.entry(span)?;
        Err(self.exit(None, span))
    }

    fn exit(&mut self, frame: Option<Emitted>, span: Span) -> Stop {
        let callers: Vec<_> = self.calls.iter().map(|call| call.caller_guard).collect();
        let guard = callers
            .into_iter()
            .rfold(self.path.guard, |inner, outer| self.both_guards(outer, inner));
        self.note_end(if frame.is_some() { Ending::Forward } else { Ending::Drop }, span, guard);
        let path = Path { guard, variables: Vec::new(), writes: self.path.writes.clone() };
        self.packet.exits.push(Exit { path, frame, line: self.graph.source.clone() });
        Stop::PathEnded
    }

    /// Joins the exits into LogicIR's one. `open_end` is the last statement, if packets pass it.
    pub(super) fn finish_program(
        &mut self,
        name: &str,
        open_end: Option<Span>,
    ) -> Result<Program, Diagnostic> {
        if let Some(span) = open_end {
            self.entry(span)?;
            let message = "packets can reach the end of the program with no decision";
            return Err(Diagnostic::new(span, message, "end it with `forward(port);` or `drop;`"));
        }
        let exits = std::mem::take(&mut self.packet.exits);
        let frames = exits.iter().filter_map(|exit| exit.frame);
        let width = frames.map(|frame| self.graph.width(frame.prefix)).max().unwrap_or(8);
        let last_line = exits.last().and_then(|exit| exit.line.clone());
        let mut dropped = self.graph.number(1, 0);
        let (mut frame, mut writes) = (None, Default::default());
        // The guards exclude each other and cover every packet, so the last needs no test.
        for (position, exit) in exits.into_iter().rev().enumerate() {
            self.graph.source = exit.line;
            let taken = self.guard_wire(exit.path.guard.filter(|_| position > 0));
            let drops = self.graph.number(1, exit.frame.is_none().into());
            dropped = self.graph.select(taken, drops, dropped);
            writes = self.join_writes(taken, exit.path.writes, writes);
            frame = match (exit.frame.map(|own| own.widened(width, &mut self.graph)), frame) {
                (Some(own), Some(later)) => Some(own.or_else(taken, later, &mut self.graph)),
                (own, later) => own.or(later),
            };
        }
        let Emitted { command, prefix, length } = frame.unwrap_or_else(|| Emitted {
            command: self.graph.number(COMMAND_WIDTH, 0),
            prefix: self.graph.number(width, 0),
            length: self.graph.number(LENGTH_WIDTH, 0),
        });
        self.graph.source = last_line;
        let command = self.graph.replace(command, COMMAND_DROP_BIT, dropped);
        self.graph.add(NodeKind::PacketOut, vec![command, prefix, length]);
        self.commit_writes(writes);
        let program = std::mem::take(&mut self.graph).finish(name);
        Ok(program.expect("the evaluator checks every width and declaration"))
    }
}

impl Emitted {
    /// Pads the prefix at its end, and keeps the padding out of the frame.
    fn widened(self, width: u32, graph: &mut Graph) -> Self {
        let own = graph.width(self.prefix);
        if own == width {
            return self;
        }
        let (padding, size) = (graph.number(width - own, 0), graph.number(LENGTH_WIDTH, own / 8));
        let too_long = graph.binary(BinaryOp::Ult, size, self.length);
        let (prefix, length) =
            (graph.merge(&[self.prefix, padding]), graph.select(too_long, size, self.length));
        Self { prefix, length, ..self }
    }

    fn or_else(self, taken: program::Value, other: Self, graph: &mut Graph) -> Self {
        Self {
            command: graph.select(taken, self.command, other.command),
            prefix: graph.select(taken, self.prefix, other.prefix),
            length: graph.select(taken, self.length, other.length),
        }
    }
}

fn whole_bytes(ty: &Type, span: Span) -> Eval<u32> {
    match ty.width() % 8 {
        0 => Ok(ty.width() / 8),
        spare => {
            let message =
                format!("a packet's prefix is whole bytes, and this has {} bits", ty.width());
            fail(span, message, format!("add a field of {} bits", 8 - spare))
        }
    }
}
