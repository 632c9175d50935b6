//! The packet's entry and its exits.

use super::context::{Exit, IncomingFrame, OutgoingFrame, PacketOut, ProgramBuilder};
use super::error::BuildError;
use super::metadata::{metadata_or_else, without_leading_zeros};
use super::path::{Guard, Writes, both_guards, guard_value, join_writes};
use super::trace::Event;
use crate::graph::{Graph, METADATA_OUTPUT};
use kugel_ir::op::BinaryOp;
use kugel_ir::program::{NodeKind, Program, Value};
use kugel_ir::{COMMAND_DROP_BIT, COMMAND_WIDTH, LENGTH_WIDTH, PORT_WIDTH, metadata};

/// The bytes of a prefix that is `width` bits wide.
pub fn whole_bytes<L>(width: u32) -> Result<u32, BuildError<L>> {
    width.is_multiple_of(8).then_some(width / 8).ok_or(BuildError::PartialByte { width })
}

impl<V, L: Copy> ProgramBuilder<V, L> {
    /// Says how many bits of each frame the program reads.
    pub fn declare_packet(&mut self, width: u32) -> Result<IncomingFrame, BuildError<L>> {
        if self.incoming.is_some() {
            return Err(BuildError::SecondPacket);
        }
        let kind = NodeKind::PacketIn {
            prefix_bytes: whole_bytes(width)?,
            metadata_bytes: metadata::MAX_BYTES,
        };
        self.graph.check(&kind, &[])?;
        let node = self.graph.add(kind, vec![]).node;
        let [prefix, length, port, metadata] =
            [0, 1, 2, METADATA_OUTPUT].map(|output| node.output(output));
        let port = self.wide_port(port, metadata);
        Ok(*self.incoming.insert(IncomingFrame { prefix, length, port, metadata }))
    }

    pub fn incoming(&self) -> Result<IncomingFrame, BuildError<L>> {
        self.incoming.ok_or(BuildError::NoPacket)
    }

    /// Ends the current path, so the front end goes on with `Stop::PathEnded`. Gives the packets
    /// that leave here.
    pub fn forward(&mut self, frame: OutgoingFrame) -> Result<Guard, BuildError<L>> {
        let OutgoingFrame { port, prefix, length, has_payload, replication } = frame;
        self.check_width("port", port, self.port_width())?;
        self.check_width("length", length, LENGTH_WIDTH)?;
        self.check_width("payload flag", has_payload, 1)?;
        whole_bytes(self.graph.width(prefix))?;
        let metadata = self.outgoing_metadata(port, replication)?;
        let graph = &mut self.graph;
        let port = graph.slice(port, 0, PORT_WIDTH);
        let command = [graph.number(1, 0), graph.not(has_payload), graph.number(2, 0), port];
        let command = graph.merge(&command);
        self.exit(Some(PacketOut { command, prefix, length, metadata }))
    }

    /// As [`Self::forward`], but sends nothing.
    pub fn drop_packet(&mut self) -> Result<Guard, BuildError<L>> {
        self.exit(None)
    }

    fn exit(&mut self, output: Option<PacketOut>) -> Result<Guard, BuildError<L>> {
        self.incoming()?;
        let guard = self.calls.iter().rfold(self.path.guard, |inner, call| {
            both_guards(&mut self.graph, call.caller_guard, inner)
        });
        let (writes, line) = (self.path.writes.clone(), self.graph.source.clone());
        self.exits.push(Exit { guard, writes, output, line });
        self.path.has_ended = true;
        Ok(guard)
    }

    /// Joins the exits into LogicIR's one. `line_of` gives a location as `file:line`. The events are
    /// those of the trace, if there is one.
    pub fn finish(
        mut self,
        name: &str,
        line_of: impl Fn(L) -> String,
    ) -> Result<(Program, Vec<Event>), BuildError<L>> {
        self.incoming()?;
        if !self.path.has_ended {
            return Err(BuildError::Undecided);
        }
        let (exits, graph) = (std::mem::take(&mut self.exits), &mut self.graph);
        let outputs = exits.iter().filter_map(|exit| exit.output);
        let width = outputs.map(|output| graph.width(output.prefix)).max().unwrap_or(8);
        let last_line = exits.last().and_then(|exit| exit.line.clone());
        let mut dropped = graph.number(1, 0);
        let (mut output, mut writes) = (None, Writes::new());
        // The guards exclude each other and cover every packet, so the last needs no test.
        for (position, exit) in exits.into_iter().rev().enumerate() {
            graph.source = exit.line;
            let is_taken = guard_value(graph, exit.guard.filter(|_| position > 0));
            let drops = graph.number(1, exit.output.is_none().into());
            dropped = graph.select(is_taken, drops, dropped);
            writes = join_writes(graph, is_taken, exit.writes, writes);
            output = match (exit.output.map(|own| own.widened(width, graph)), output) {
                (Some(own), Some(later)) => Some(own.or_else(is_taken, later, graph)),
                (own, later) => own.or(later),
            };
        }
        let PacketOut { command, prefix, length, metadata } = output.unwrap_or_else(|| PacketOut {
            command: graph.number(COMMAND_WIDTH, 0),
            prefix: graph.number(width, 0),
            length: graph.number(LENGTH_WIDTH, 0),
            metadata: None,
        });
        graph.source = last_line;
        let command = graph.replace(command, COMMAND_DROP_BIT, dropped);
        let metadata = metadata.and_then(|it| without_leading_zeros(graph, it));
        let metadata_bytes = metadata.map_or(0, |it| graph.width(it) / 8);
        let inputs = [command, prefix, length].into_iter().chain(metadata).collect();
        graph.add(NodeKind::PacketOut { metadata_bytes }, inputs);
        self.commit_writes(writes, line_of);
        let mut events = self.trace.unwrap_or_default();
        let traced = events.iter_mut().flat_map(|it| it.guards.iter_mut().chain(&mut it.values));
        let program = self.graph.finish_keeping(name, traced.collect())?;
        Ok((program.with_schema(self.schema)?, events))
    }
}

impl PacketOut {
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

    fn or_else(self, is_taken: Value, other: Self, graph: &mut Graph) -> Self {
        Self {
            command: graph.select(is_taken, self.command, other.command),
            prefix: graph.select(is_taken, self.prefix, other.prefix),
            length: graph.select(is_taken, self.length, other.length),
            metadata: self
                .metadata
                .zip(other.metadata)
                .map(|(a, b)| metadata_or_else(graph, is_taken, a, b)),
        }
    }
}
