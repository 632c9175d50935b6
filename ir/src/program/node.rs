//! The kinds of node, and what each declares of itself.

use crate::interface::{Pin, Pins, Width};
use crate::op::{BinaryOp, Op, UnaryOp};
use crate::state::{Shape, StateKind};
use crate::{Bits, typed_index};

typed_index!(pub NodeId);
typed_index!(pub StateId);

/// One output of a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value {
    pub node: NodeId,
    pub output: u8,
}

impl NodeId {
    pub fn output(self, output: u8) -> Value {
        Value { node: self, output }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    pub name: String,
    pub shape: Shape,
    /// Whether following packets may see a write late.
    pub relaxed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NodeKind {
    Constant(Bits),
    Slice { offset: u32, width: u32 },
    Merge,
    Extend { width: u32, signed: bool },
    Unary(UnaryOp),
    Binary(BinaryOp),
    Conditional,
    PacketIn { prefix_bytes: u32, metadata_bytes: u32 },
    PacketOut { metadata_bytes: u32 },
    ArrayRead(StateId),
    ArrayWrite(StateId),
    TableLookup(StateId),
    TableWrite(StateId),
}

/// How a node uses a state object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StateAccess {
    pub state: StateId,
    /// A lookup can also be of a ternary table.
    pub kind: StateKind,
    pub writes: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeInterface {
    pub pins: Pins,
    /// The ALU operation that computes the node.
    pub op: Option<Op>,
    pub access: Option<StateAccess>,
}

impl NodeKind {
    #[inline]
    pub fn interface(&self) -> NodeInterface {
        use Pin::*;
        use Width::{Any, Data, Entry, Stated, Sum};
        const BIT: Width = Width::Bits(1);
        const INDEX: Width = Width::Index;

        let plain = |pins| NodeInterface { pins, op: None, access: None };
        let alu = |op, inputs, outputs| NodeInterface {
            op: Some(op),
            ..plain(Pins::new(inputs, outputs))
        };
        let stateful = |state, kind, writes, pins| NodeInterface {
            access: Some(StateAccess { state, kind, writes }),
            ..plain(pins)
        };
        match *self {
            Self::Constant(ref value) => {
                plain(Pins::new(&[], &[(Result, Stated)]).stating(value.width()))
            }
            Self::Slice { width, .. } | Self::Extend { width, .. } => {
                plain(Pins::new(&[(Operand, Any)], &[(Result, Stated)]).stating(width))
            }
            Self::Merge => plain(Pins::repeating(Part, Any, &[(Result, Sum)])),
            Self::Unary(op) => alu(Op::Unary(op), &[(Operand, Data)], &[(Result, Data)]),
            Self::Binary(op) => alu(
                Op::Binary(op),
                &[(Left, Data), (Right, Data)],
                if op.is_comparison() { &[(Result, BIT)] } else { &[(Result, Data)] },
            ),
            Self::Conditional => {
                alu(Op::Select, &[(Condition, BIT), (Then, Data), (Else, Data)], &[(Result, Data)])
            }
            Self::PacketIn { prefix_bytes, metadata_bytes } => {
                plain(Pins::packet_in(prefix_bytes, metadata_bytes))
            }
            Self::PacketOut { metadata_bytes } => plain(Pins::packet_out(None, metadata_bytes)),
            Self::ArrayRead(state) => {
                let pins = Pins::new(&[(Index, INDEX)], &[(Result, Entry)]);
                stateful(state, StateKind::Array, false, pins)
            }
            Self::ArrayWrite(state) => {
                let pins = Pins::new(&[(Enable, BIT), (Index, INDEX), (Value, Entry)], &[]);
                stateful(state, StateKind::Array, true, pins)
            }
            Self::TableLookup(state) => {
                let pins = Pins::new(&[(Key, Entry)], &[(Hit, BIT), (Index, INDEX)]);
                stateful(state, StateKind::Table, false, pins)
            }
            Self::TableWrite(state) => {
                let pins =
                    Pins::new(&[(Enable, BIT), (Key, Entry), (Hint, INDEX)], &[(Index, INDEX)]);
                stateful(state, StateKind::Table, true, pins)
            }
        }
    }

    /// The ALU operation that computes this node.
    #[inline]
    pub fn op(&self) -> Option<Op> {
        self.interface().op
    }

    #[inline]
    pub fn state(&self) -> Option<StateId> {
        self.interface().access.map(|access| access.state)
    }

    #[inline]
    pub fn written_state(&self) -> Option<StateId> {
        self.interface().access.filter(|access| access.writes).map(|access| access.state)
    }

    /// Whether the node matters even if nothing uses its outputs.
    pub fn has_effect(&self) -> bool {
        matches!(self, Self::PacketOut { .. }) || self.written_state().is_some()
    }

    /// The result of a node that depends on its inputs alone.
    pub fn compute(&self, inputs: &[&Bits]) -> Option<Bits> {
        Some(match self {
            Self::Constant(value) => value.clone(),
            Self::Slice { offset, width } => inputs[0].slice(*offset, *width),
            Self::Merge => Bits::merge(inputs.iter().copied()),
            Self::Extend { width, signed } => inputs[0].extend(*width, *signed),
            Self::Unary(op) => op.apply(inputs[0]),
            Self::Binary(op) => op.apply(inputs[0], inputs[1]),
            Self::Conditional => inputs[if inputs[0].is_zero() { 2 } else { 1 }].clone(),
            Self::PacketIn { .. }
            | Self::PacketOut { .. }
            | Self::ArrayRead(_)
            | Self::ArrayWrite(_)
            | Self::TableLookup(_)
            | Self::TableWrite(_) => return None,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub name: String,
    pub kind: NodeKind,
    pub inputs: Vec<Value>,
    /// Where the user wrote it, as `file:line`.
    pub source: Option<String>,
}

impl Node {
    /// `None` if its kind has no such input.
    #[inline]
    pub fn input(&self, pin: Pin) -> Option<Value> {
        self.kind.interface().pins.input_position(pin).map(|position| self.inputs[position])
    }
}
