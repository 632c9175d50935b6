//! Brings values to the memories' ports and to the packet's exit, whose inputs are not words.

use super::Lowering;
use crate::dataflow::{Bit, ENTRY, OperationId, Wiring};
use crate::fabric::SourceKind;
use kugel_ir::hardware::{Cycles, Port};
use kugel_ir::program::{NodeKind, Value};
use kugel_ir::{COMMAND_NO_PAYLOAD_BIT, PORT_WIDTH, StateBinding};
use std::ops::Range;

/// An input of a unit, and the bit of it at which an operand starts.
#[derive(Clone, Copy)]
pub struct UnitInput {
    pub port: Port,
    pub offset: usize,
}

impl Lowering<'_> {
    /// The outputs of a state access, or of the exit.
    pub(super) fn access(
        &mut self,
        kind: &NodeKind,
        mut operands: Vec<Vec<Bit>>,
        pieces: &[StateBinding],
    ) -> Vec<Wiring> {
        if matches!(kind, NodeKind::PacketOut { .. }) {
            // These bits of the command mean nothing, so hardware need not have them.
            operands[0][PORT_WIDTH as usize..COMMAND_NO_PAYLOAD_BIT as usize].fill(Bit::ZERO);
        }
        let (mut inputs, mut depth) = (Vec::new(), 0);
        for (position, bits) in operands.iter().enumerate() {
            depth = depth.max(self.readiness(bits));
            inputs.push(match self.unit_input(kind, position, bits.len()) {
                Some(input) if self.units.is_some() && kind.state().is_some() => {
                    self.unit_operand(input.port, bits)
                }
                Some(input) => self.build_operand(input, bits),
                None => self.wire(bits),
            });
        }
        let node = self.graph.add(kind.clone(), inputs).node;
        let stored = if let NodeKind::ArrayRead(state) = kind {
            pieces[state.index()].bits as usize
        } else {
            usize::MAX
        };
        let index_width =
            kind.state().map_or(0, |state| pieces[state.index()].shape.index_width() as usize);
        let is_zero = |output, at| at >= stored || (output == 1 && at >= index_width);
        let source = self.record(node, depth + 1, is_zero);
        if let (Some(units), NodeKind::ArrayRead(state)) = (&mut self.units, kind) {
            let piece = &pieces[state.index()];
            units.entries.insert(source, (piece.shape, piece.bank_and_offset().1));
        }
        self.sources[source.index()].outputs.clone()
    }

    /// Where the last unit that is asked, and could do this, takes an operand of `width` bits.
    fn unit_input(&self, kind: &NodeKind, position: usize, width: usize) -> Option<UnitInput> {
        let (architecture, pin) =
            (self.fabric.architecture, kind.interface().pins.input_pin(position));
        let Some(state) = kind.state() else {
            let port = architecture.element_at(architecture.packet_out()).input(pin)?;
            return Some(UnitInput {
                port,
                offset: (architecture.width(port) as usize).checked_sub(width)?,
            });
        };
        let (shape, writes) = (self.graph.state(state).shape, kind.written_state().is_some());
        let ports = self.fabric.classes().filter_map(|class| {
            let port = self
                .fabric
                .kind(class)
                .memory_port()
                .filter(|it| architecture.memory_at(it.memories[0]).shape == shape)?;
            let is_able = if writes { port.access.can_write() } else { port.access.can_read() };
            Some((port.cycle, architecture.element_at(class).input(pin).filter(|_| is_able)?))
        });
        let horizon = self.units.as_ref().map_or(Cycles::MAX, |it| it.horizon);
        let last = ports.reduce(|kept, next| if next.0 <= horizon { next } else { kept });
        last.map(|(_, port)| UnitInput { port, offset: 0 })
    }

    pub(super) fn build_operand(&mut self, input: UnitInput, bits: &[Bit]) -> Value {
        let mut cuts = vec![0, bits.len()];
        self.merge_boundaries(input.port, -(input.offset as isize), &mut cuts);
        cuts.retain(|&cut| cut <= bits.len());
        cuts.sort_unstable();
        cuts.dedup();
        let (mut parts, mut computed): (Vec<Value>, Range<usize>) = (Vec::new(), 0..0);
        for segment in cuts.windows(2).map(|pair| pair[0]..pair[1]) {
            let direct = self.wire_directly(
                UnitInput { offset: input.offset + segment.start, ..input },
                &bits[segment.clone()],
            );
            if direct.is_some() || !self.can_share_word(input, &computed, &segment) {
                self.compute_parts(input, bits, computed, &mut parts);
                computed = if direct.is_some() {
                    segment.end..segment.end
                } else {
                    segment.start..segment.start
                };
            }
            computed.end = segment.end;
            parts.extend(direct);
        }
        self.compute_parts(input, bits, computed, &mut parts);
        parts.reverse();
        self.graph.merge(&parts)
    }

    /// Adds the positions at which the port is merged from parts, given that of its bit 0.
    fn merge_boundaries(&self, port: Port, mut bottom: isize, cuts: &mut Vec<usize>) {
        let (origin, offset) = self.fabric.origin(port);
        let element = self.fabric.architecture.element_at(origin.element);
        bottom -= offset as isize;
        for &part in
            element.inputs.iter().rev().filter(|_| self.fabric.traits(origin.element).concatenates)
        {
            cuts.extend(usize::try_from(bottom));
            self.merge_boundaries(part, bottom, cuts);
            bottom += self.fabric.architecture.width(part) as isize;
        }
    }

    /// The bits as wiring alone, if they can reach the input so.
    pub(super) fn wire_directly(&mut self, input: UnitInput, bits: &[Bit]) -> Option<Value> {
        let found = self
            .as_stored(bits)
            .into_iter()
            .chain([bits.to_vec()])
            .find(|it| self.reaches(&[input.port], input.offset, it));
        found.map(|bits| self.wire(&bits))
    }

    /// If the bits lie side by side in one result: that result's own, where they are known zeros.
    fn as_stored(&self, bits: &[Bit]) -> Option<Vec<Bit>> {
        let (at, &Bit::Of { operation, output, bit }) =
            bits.iter().enumerate().find(|(_, it)| it.operation() > Some(ENTRY))?
        else {
            return None;
        };
        let (start, known) = (
            usize::from(bit).checked_sub(at)?,
            &self.sources[operation.index()].outputs[usize::from(output)],
        );
        let own = |at: usize| {
            if at < known.len() { Bit::Of { operation, output, bit: at as u16 } } else { Bit::ZERO }
        };
        let agrees = (start..)
            .zip(bits)
            .all(|(at, &bit)| bit == known.get(at).copied().unwrap_or(Bit::ZERO));
        agrees.then(|| (start..start + bits.len()).map(own).collect())
    }

    /// Whether a segment can come from the word that the bits just below it come from.
    fn can_share_word(
        &mut self,
        input: UnitInput,
        below: &Range<usize>,
        segment: &Range<usize>,
    ) -> bool {
        below.len() + segment.len() <= self.width
            && self.takes_result(input, segment.start, below.len()..below.len() + segment.len())
    }

    /// Whether these bits of an ALU's result can reach the input, from its bit `start` up.
    fn takes_result(&mut self, input: UnitInput, start: usize, bits: Range<usize>) -> bool {
        let result = OperationId::new(1);
        let bits: Vec<Bit> =
            bits.map(|bit| Bit::Of { operation: result, output: 0, bit: bit as u16 }).collect();
        let source_kind = SourceKind::Alu { width: self.width as u32 };
        self.probe.reaches([input.port], (input.offset + start) as u32, &bits, |_| source_kind)
    }

    /// A prefix that ends within one of the input's words takes that word's upper bits.
    fn compute_parts(
        &mut self,
        input: UnitInput,
        bits: &[Bit],
        Range { mut start, end }: Range<usize>,
        parts: &mut Vec<Value>,
    ) {
        while start < end {
            let count = (end - start).min(self.width);
            let offset = (0..=self.width - count)
                .find(|&offset| self.takes_result(input, start, offset..offset + count))
                .unwrap_or(0);
            let word = self.word(&self.padded(&bits[start..start + count], offset, Bit::Any));
            parts.push(self.graph.slice(word.value, offset as u32, count as u32));
            start += count;
        }
    }
}
