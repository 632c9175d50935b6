//! The operations that each kind of unit can execute, and the results that it is a source of.

#![deny(clippy::wildcard_enum_match_arm)]

use super::analysis::Fabric;
use super::classes::Level;
use crate::dataflow::{Action, Dataflow, Operation, Wiring};
use kugel_ir::hardware::{ElementId, ElementKind, MemoryPort, Port};
use kugel_ir::interface::Pin;
use kugel_ir::op::Op;
use kugel_ir::program::NodeKind;

/// How well an element suits an operation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    WrongKind,
    /// It is the right kind of unit, but lacks the size or the opcode.
    TooLimited,
    Executes,
}

/// The kind of unit that a result comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceKind {
    Packet,
    Alu {
        width: u32,
    },
    /// An ALU, with zeros above the answer.
    Comparison,
    Ram,
    Lookup,
    TableWrite,
}

impl SourceKind {
    /// `width` is that of the node's first output. `None` for a node that has no result of its own.
    pub fn of(kind: &NodeKind, width: u32) -> Option<Self> {
        Some(match kind {
            NodeKind::PacketIn { .. } => Self::Packet,
            NodeKind::Binary(op) if op.is_comparison() => Self::Comparison,
            NodeKind::Unary(_) | NodeKind::Binary(_) | NodeKind::Conditional => Self::Alu { width },
            NodeKind::ArrayRead(_) => Self::Ram,
            NodeKind::TableLookup(_) => Self::Lookup,
            NodeKind::TableWrite(_) => Self::TableWrite,
            NodeKind::PacketOut { .. }
            | NodeKind::ArrayWrite(_)
            | NodeKind::Constant(_)
            | NodeKind::Slice { .. }
            | NodeKind::Merge
            | NodeKind::Extend { .. } => return None,
        })
    }
}

impl Fabric<'_> {
    pub fn fit(&self, id: ElementId, dataflow: &Dataflow, operation: &Operation) -> Fit {
        let fit = |executes| if executes { Fit::Executes } else { Fit::TooLimited };
        let holds_prefix = |bytes: u32, adjustable: bool, width: usize| {
            fit(bytes as usize * 8 == width || (adjustable && bytes as usize * 8 > width))
        };
        let (element, action) = (self.architecture.element_at(id), operation.action);
        match element.kind {
            ElementKind::PacketIn { metadata_bytes, .. }
                if action == Action::PacketIn && metadata_bytes < operation.metadata_bytes() =>
            {
                Fit::TooLimited
            }
            ElementKind::PacketOut { metadata_bytes, .. }
                if action == Action::PacketOut && metadata_bytes != operation.metadata_bytes() =>
            {
                Fit::TooLimited
            }
            ElementKind::PacketIn { prefix_bytes, adjustable, .. }
                if action == Action::PacketIn =>
            {
                holds_prefix(prefix_bytes, adjustable, operation.output_widths[0] as usize)
            }
            ElementKind::PacketOut { prefix_bytes, adjustable, .. }
                if action == Action::PacketOut =>
            {
                holds_prefix(prefix_bytes, adjustable, operation.operand(Pin::Prefix).len())
            }
            ElementKind::Alu { ref ops, .. } => {
                let Action::Compute(op) = action else { return Fit::WrongKind };
                fit(ops.contains(&op)
                    && self.operand_width(id) as usize == operation.operand(Pin::A).len())
            }
            ElementKind::Ram(ref port) | ElementKind::Cam(ref port) => {
                let Some(state) = action.state() else { return Fit::WrongKind };
                let wanted = dataflow.program.state_at(state).shape;
                let shape = self.architecture.memory_at(port.memories[0]).shape;
                let has_access = match action == Action::Write(state) {
                    true => port.access.can_write(),
                    // A CAM's write port searches too, and may have its answer wired up.
                    false => port.access.can_read() || self.has_users(id),
                };
                if has_access && shape.kind == wanted.kind {
                    fit(shape == wanted)
                } else {
                    Fit::WrongKind
                }
            }
            ElementKind::PacketIn { .. }
            | ElementKind::PacketOut { .. }
            | ElementKind::Register
            | ElementKind::Router
            | ElementKind::Constant(_)
            | ElementKind::Immediate { .. }
            | ElementKind::Slice { .. }
            | ElementKind::Merge
            | ElementKind::Extend { .. } => Fit::WrongKind,
        }
    }

    /// The values of its choice with which the unit `id` executes the operation.
    pub fn choices_for(
        &self,
        level: Level,
        id: ElementId,
        dataflow: &Dataflow,
        operation: &Operation,
    ) -> Vec<usize> {
        let element = self.architecture.element_at(id);
        let last_byte = |bytes: usize| vec![(bytes - 1).min(element.alternatives() - 1)];
        match &element.kind {
            ElementKind::PacketIn { .. } => last_byte(dataflow.prefix_bytes as usize),
            ElementKind::PacketOut { .. } => last_byte(operation.operand(Pin::Prefix).len() / 8),
            ElementKind::Alu { ops, .. } => {
                Vec::from_iter(ops.iter().position(|&op| operation.action == Action::Compute(op)))
            }
            ElementKind::Ram(port) | ElementKind::Cam(port) => self.memory_choices(level, port),
            ElementKind::Register
            | ElementKind::Router
            | ElementKind::Constant(_)
            | ElementKind::Immediate { .. }
            | ElementKind::Slice { .. }
            | ElementKind::Merge
            | ElementKind::Extend { .. } => Vec::new(),
        }
    }

    /// At the level of classes, only the first memory of each.
    fn memory_choices(&self, level: Level, port: &MemoryPort) -> Vec<usize> {
        let class = |choice: usize| self.representative_memory(level, port.memories[choice]);
        let is_first = |&choice: &usize| {
            level == Level::Exact || (0..choice).all(|it| class(it) != class(choice))
        };
        (0..port.memories.len()).filter(is_first).collect()
    }

    /// For each order in which the unit `id` can take the operands: the port that must carry each,
    /// and from which bit up.
    pub fn operand_orders(&self, id: ElementId, operation: &Operation) -> Vec<Vec<(Port, u32)>> {
        let element = self.architecture.element_at(id);
        let pins = element.kind.interface().pins;
        let input = |(at, bits): (usize, &Wiring)| {
            let pin = operation.operand_pin(at);
            let position = pins.input_position(pin).expect("a unit has its operations' pins");
            let port = element.inputs[position];
            // A short prefix is the first bytes, which are the upper bits.
            (
                port,
                if pin == Pin::Prefix {
                    self.architecture.width(port) - bits.len() as u32
                } else {
                    0
                },
            )
        };
        let order: Vec<(Port, u32)> = operation.operands.iter().enumerate().map(input).collect();
        let swapped = operation.action.is_commutative().then(|| vec![order[1], order[0]]);
        [order].into_iter().chain(swapped).collect()
    }

    /// Whether `port` could have the output `output` of some operation of a kind. `has_zeros` asks
    /// for zeros above it too.
    pub(super) fn can_be_source(
        &self,
        port: Port,
        source: SourceKind,
        output: u8,
        has_zeros: bool,
    ) -> bool {
        match self.kind(port.element) {
            ElementKind::Alu { ops, .. } if source == SourceKind::Comparison => {
                ops.iter().copied().any(Op::is_comparison)
            }
            ElementKind::Alu { .. } => {
                !has_zeros && source == SourceKind::Alu { width: self.architecture.width(port) }
            }
            ElementKind::Ram(_) => !has_zeros && source == SourceKind::Ram,
            ElementKind::Cam(cam) => {
                let is_lookup = source == SourceKind::Lookup && port.output == output;
                let is_write = source == SourceKind::TableWrite
                    && self.output_pin(port) == Pin::Index
                    && cam.access.can_write();
                !has_zeros && (is_lookup || is_write)
            }
            ElementKind::PacketIn { .. }
            | ElementKind::PacketOut { .. }
            | ElementKind::Register
            | ElementKind::Router
            | ElementKind::Constant(_)
            | ElementKind::Immediate { .. }
            | ElementKind::Slice { .. }
            | ElementKind::Merge
            | ElementKind::Extend { .. } => false,
        }
    }

    /// Whether a read's result at `port` is right only while the unit is not set to write.
    pub fn is_changed_by_writing(&self, port: Port) -> bool {
        match self.kind(port.element) {
            // On a miss, the index is then the hint instead of zero.
            ElementKind::Cam(_) => self.output_pin(port) == Pin::Index,
            ElementKind::Ram(_)
            | ElementKind::Alu { .. }
            | ElementKind::PacketIn { .. }
            | ElementKind::PacketOut { .. }
            | ElementKind::Register
            | ElementKind::Router
            | ElementKind::Constant(_)
            | ElementKind::Immediate { .. }
            | ElementKind::Slice { .. }
            | ElementKind::Merge
            | ElementKind::Extend { .. } => false,
        }
    }
}
