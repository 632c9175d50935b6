//! A program as the mapper sees it: operations, and bit by bit the wiring between them.
//!
//! Constants, slices, merges and extensions are all wiring, so the mapper can use whatever
//! converters an architecture has, however the program spelled the conversion.

#![deny(clippy::wildcard_enum_match_arm)]

use crate::algebra::Laws;
use crate::deadline::checkpoint;
use kugel_ir::interface::{Pin, Pins};
use kugel_ir::op::Op;
use kugel_ir::program::{NodeId, NodeKind, Program, StateId};
use kugel_ir::{Bits, typed_index};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use std::rc::Rc;

typed_index!(pub OperationId);

/// The packet's entry comes first.
pub const ENTRY: OperationId = OperationId(0);

/// What a wire must carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Bit {
    Any,
    Constant(bool),
    Of { operation: OperationId, output: u8, bit: u16 },
}

impl Bit {
    pub const ZERO: Self = Self::Constant(false);
    pub const ONE: Self = Self::Constant(true);

    /// Whether `next` is the bit above this one in the same output.
    pub fn is_followed_by(self, next: Self) -> bool {
        matches!(self, Self::Of { operation, output, bit } if next == Self::Of { operation, output, bit: bit + 1 })
    }

    /// Whether one slice, or one constant, can give both this bit and `next` above it.
    pub fn shares_run_with(self, next: Self) -> bool {
        self.is_followed_by(next) || (self.operation(), next.operation()) == (None, None)
    }

    pub fn operation(self) -> Option<OperationId> {
        match self {
            Self::Of { operation, .. } => Some(operation),
            Self::Any | Self::Constant(_) => None,
        }
    }
}

/// Bit 0 comes first.
pub type Wiring = Rc<[Bit]>;

pub fn constant_wiring(value: &Bits) -> Wiring {
    (0..value.width()).map(|bit| Bit::Constant(value.bit(bit))).collect()
}

/// The number that constant bits spell. Free bits are zero.
pub fn constant_value(bits: &[Bit]) -> Bits {
    let word = |bits: &[Bit]| {
        bits.iter().rev().fold(0, |word, &bit| word << 1 | u32::from(bit == Bit::ONE))
    };
    Bits::from_words(bits.len() as u32, &bits.chunks(32).map(word).collect::<Vec<_>>())
}

pub fn extended(bits: &[Bit], width: u32, signed: bool) -> Wiring {
    let fill = if signed { bits[bits.len() - 1] } else { Bit::ZERO };
    bits.iter().copied().chain(std::iter::repeat(fill)).take(width as usize).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    PacketIn,
    Compute(Op),
    Read(StateId),
    Write(StateId),
    PacketOut,
}

impl Action {
    pub fn state(self) -> Option<StateId> {
        match self {
            Self::Read(state) | Self::Write(state) => Some(state),
            Self::PacketIn | Self::Compute(_) | Self::PacketOut => None,
        }
    }

    pub fn is_commutative(self) -> bool {
        matches!(self, Self::Compute(Op::Binary(op)) if op.is_commutative())
    }

    /// Whether legalization regroups a chain of these.
    pub fn is_regrouped(self) -> bool {
        matches!(self, Self::Compute(op) if Laws::of(op).is_regrouped)
    }

    /// Where a unit gives an output. A CAM port has a `hit` before a table write's index.
    pub fn unit_output(self, output: u8) -> u8 {
        match self {
            Self::Write(_) => output + 1,
            Self::PacketIn | Self::Compute(_) | Self::Read(_) | Self::PacketOut => output,
        }
    }
}

#[derive(Debug)]
pub struct Operation {
    pub action: Action,
    /// In the order of the hardware's inputs: a `select`'s condition is last.
    pub operands: Vec<Wiring>,
    pub output_widths: Vec<u32>,
    pub node: NodeId,
    /// Those of its node.
    pins: Pins,
}

impl Operation {
    /// The pin at which a unit takes the operand with this number.
    pub fn operand_pin(&self, operand: usize) -> Pin {
        match self.action {
            Action::Compute(_) => [Pin::A, Pin::B, Pin::Condition][operand],
            Action::PacketIn | Action::Read(_) | Action::Write(_) | Action::PacketOut => {
                self.pins.input_pin(operand)
            }
        }
    }

    /// The operand that a unit takes at `pin`.
    pub fn operand(&self, pin: Pin) -> &Wiring {
        let operand = (0..self.operands.len()).find(|&at| self.operand_pin(at) == pin);
        &self.operands[operand.expect("the operation has this pin")]
    }

    /// Of an entry or an exit.
    pub fn metadata_bytes(&self) -> u32 {
        self.pins.metadata_width / 8
    }

    /// The pin at which a unit gives the output with this number.
    pub fn output_pin(&self, output: u8) -> Pin {
        self.pins.output_pin(output)
    }

    /// The operations whose results it uses, each once.
    pub fn producers(&self) -> Vec<OperationId> {
        let bits = self.operands.iter().flat_map(|operand| operand.iter());
        let mut producers: Vec<OperationId> = bits.filter_map(|bit| bit.operation()).collect();
        producers.dedup();
        producers.sort_unstable();
        producers.dedup();
        producers
    }
}

/// One of a state's reads, and that state's write.
#[derive(Clone, Copy, Debug)]
pub struct Update {
    pub state: StateId,
    pub read: OperationId,
    pub write: OperationId,
}

/// Every operation comes after its producers.
#[derive(Debug)]
pub struct Dataflow<'a> {
    pub program: &'a Program,
    pub state_names: Vec<&'a str>,
    /// Where the payload starts. The entry may be wider; its bytes past these mean nothing.
    pub prefix_bytes: u32,
    operations: Vec<Operation>,
}

impl<'a> Dataflow<'a> {
    /// `program` is simplified: it has no dead nodes, and no two equal ones.
    pub fn of(program: &'a Program) -> Self {
        let mut operations = Vec::new();
        let mut wires: Vec<Vec<Wiring>> = vec![Vec::new(); program.all_nodes().len()];
        let (entry, rest): (Vec<_>, Vec<_>) = program
            .all_nodes()
            .partition(|(_, node)| matches!(node.kind, NodeKind::PacketIn { .. }));
        for (id, node) in entry.into_iter().chain(rest) {
            checkpoint();
            let inputs =
                node.inputs.iter().map(|it| wires[it.node.index()][usize::from(it.output)].clone());
            let mut inputs: Vec<Wiring> = inputs.collect();
            let action = match meaning(&node.kind, &inputs) {
                Meaning::Operation(action) => action,
                Meaning::Wiring(bits) => {
                    wires[id.index()] = vec![bits];
                    continue;
                }
            };
            if action == Action::Compute(Op::Select) {
                inputs.rotate_left(1);
            }
            let operation = OperationId::new(operations.len());
            let pins = node.kind.interface().pins;
            let outputs = 0..pins.outputs.len() as u8;
            let output_widths: Vec<u32> =
                outputs.map(|output| program.width(id.output(output))).collect();
            let own = |(output, &width): (u8, &u32)| {
                (0..width as u16).map(|bit| Bit::Of { operation, output, bit }).collect()
            };
            wires[id.index()] = (0..).zip(&output_widths).map(own).collect();
            operations.push(Operation { action, operands: inputs, output_widths, node: id, pins });
        }
        let state_names = program.all_states().iter().map(|state| &state.name[..]).collect();
        let prefix_bytes = operations[ENTRY.index()].output_widths[0] / 8;
        Self { program, state_names, prefix_bytes, operations }
    }

    /// The operations that a mapping needs even if nothing uses their results.
    pub fn roots(&self) -> impl Iterator<Item = OperationId> + use<'_> {
        let is_root = |action| !matches!(action, Action::Compute(_) | Action::Read(_));
        self.operations().filter(move |(_, it)| is_root(it.action)).map(|(id, _)| id)
    }

    /// Each read of a state that is also written, in the order of the writes.
    pub fn updates(&self) -> Vec<Update> {
        let (mut reads, mut writes) =
            (vec![Vec::new(); self.program.all_states().len()], Vec::new());
        for (id, operation) in self.operations() {
            match operation.action {
                Action::Read(state) => reads[state.index()].push(id),
                Action::Write(state) => writes.push((state, id)),
                Action::PacketIn | Action::Compute(_) | Action::PacketOut => {}
            }
        }
        let with_reads = |(state, write): (StateId, OperationId)| {
            reads[state.index()].iter().map(move |&read| Update { state, read, write })
        };
        writes.into_iter().flat_map(with_reads).collect()
    }

    /// The operations by which a read decides its write, also through other state and later packets.
    pub fn loop_through(&self, Update { read, write, .. }: Update) -> Vec<OperationId> {
        let mut loops = self.loops().into_iter();
        loops.find(|it| it.contains(&read) && it.contains(&write)).unwrap_or_default()
    }

    /// Each set of operations that depend on each other through state.
    pub fn loops(&self) -> Vec<Vec<OperationId>> {
        let stores = self.updates().into_iter().map(|it| (it.write, it.read));
        let mut components = self.components(stores);
        components.retain(|it| it.len() > 1);
        components
    }

    /// Every operation, producers first. The accesses to a written state are in one group, with all that
    /// lies between them, and any other operation is alone.
    pub fn transactions(&self) -> Vec<Vec<OperationId>> {
        let updates = self.updates().into_iter();
        self.components(updates.flat_map(|it| [(it.read, it.write), (it.write, it.read)]))
    }

    /// The strongly connected components of the dependencies and of further edges, producers first.
    fn components(
        &self,
        further: impl Iterator<Item = (OperationId, OperationId)>,
    ) -> Vec<Vec<OperationId>> {
        let uses = self
            .operations()
            .flat_map(|(id, it)| it.producers().into_iter().map(move |from| (from, id)));
        // An edge to itself gives every operation a node.
        let edges = uses.chain(further).chain(self.operations().map(|(id, _)| (id, id)));
        let graph = DiGraph::<(), ()>::from_edges(edges.map(|(from, to)| (from.0, to.0)));
        let ordered = |mut nodes: Vec<NodeIndex>| {
            nodes.sort_unstable();
            nodes.into_iter().map(|it| OperationId::new(it.index())).collect()
        };
        kosaraju_scc(&graph).into_iter().rev().map(ordered).collect()
    }

    pub fn name_of(&self, state: StateId) -> &'a str {
        self.state_names[state.index()]
    }

    /// Where the user wrote an operation.
    pub fn line(&self, id: OperationId) -> &'a str {
        let node = self.program.node_at(self[id].node);
        node.source.as_deref().unwrap_or(&node.name)
    }

    /// The operation whose whole first output `bits` is.
    pub fn whole_result(&self, bits: &[Bit]) -> Option<OperationId> {
        let operation = bits[0].operation()?;
        let width = self[operation].output_widths[0] as u16;
        let own = (0..width).map(|bit| Bit::Of { operation, output: 0, bit });
        own.eq(bits.iter().copied()).then_some(operation)
    }

    pub fn len(&self) -> usize {
        self.operations.len()
    }

    pub fn operations(&self) -> impl DoubleEndedIterator<Item = (OperationId, &Operation)> {
        self.operations.iter().enumerate().map(|(index, it)| (OperationId::new(index), it))
    }
}

impl std::ops::Index<OperationId> for Dataflow<'_> {
    type Output = Operation;

    fn index(&self, id: OperationId) -> &Operation {
        &self.operations[id.index()]
    }
}

enum Meaning {
    Operation(Action),
    Wiring(Wiring),
}

fn meaning(kind: &NodeKind, inputs: &[Wiring]) -> Meaning {
    use Meaning::{Operation, Wiring};
    match *kind {
        NodeKind::Constant(ref value) => Wiring(constant_wiring(value)),
        NodeKind::Slice { offset, width } => {
            Wiring(inputs[0][offset as usize..][..width as usize].into())
        }
        NodeKind::Extend { width, signed } => Wiring(extended(&inputs[0], width, signed)),
        NodeKind::Merge => {
            Wiring(inputs.iter().rev().flat_map(|part| part.iter().copied()).collect())
        }
        NodeKind::Unary(op) => Operation(Action::Compute(Op::Unary(op))),
        NodeKind::Binary(op) => Operation(Action::Compute(Op::Binary(op))),
        NodeKind::Conditional => Operation(Action::Compute(Op::Select)),
        NodeKind::PacketIn { .. } => Operation(Action::PacketIn),
        NodeKind::PacketOut { .. } => Operation(Action::PacketOut),
        NodeKind::ArrayRead(state) | NodeKind::TableLookup(state) => Operation(Action::Read(state)),
        NodeKind::ArrayWrite(state) | NodeKind::TableWrite(state) => {
            Operation(Action::Write(state))
        }
    }
}
