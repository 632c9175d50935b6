//! LogicIR: a program as a graph of operations on bitvectors. `docs/logic-ir.md` defines it.

pub use crate::program::{Frame, Interpreter, InvalidProgram, NodeId, Program, StateId, Value};

use super::{BinaryOp, Op, UnaryOp, too_new};
use crate::{Bits, Shape, program};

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
    PacketIn { prefix_bytes: u32 },
    PacketOut,
    ArrayRead(StateId),
    ArrayWrite(StateId),
    TableLookup(StateId),
    TableWrite(StateId),
}

impl NodeKind {
    pub fn output_names(&self) -> &'static [&'static str] {
        match self {
            Self::PacketIn { .. } => &["prefix", "length", "port"],
            Self::TableLookup(_) => &["hit", "index"],
            Self::TableWrite(_) => &["index"],
            Self::PacketOut | Self::ArrayWrite(_) => &[],
            _ => &["result"],
        }
    }

    /// The ALU operation that computes this node.
    pub fn op(&self) -> Option<Op> {
        self.working().op().map(Op::of)
    }

    pub fn state(&self) -> Option<StateId> {
        self.working().state()
    }

    pub fn written_state(&self) -> Option<StateId> {
        self.working().written_state()
    }

    /// Whether the node matters even if nothing uses its outputs.
    pub fn has_effect(&self) -> bool {
        self.working().has_effect()
    }

    /// The result of a node that depends on its inputs alone.
    pub fn compute(&self, inputs: &[&Bits]) -> Option<Bits> {
        self.working().compute(inputs)
    }

    fn working(&self) -> program::NodeKind {
        use program::NodeKind as Working;
        match *self {
            Self::Constant(ref value) => Working::Constant(value.clone()),
            Self::Slice { offset, width } => Working::Slice { offset, width },
            Self::Merge => Working::Merge,
            Self::Extend { width, signed } => Working::Extend { width, signed },
            Self::Unary(op) => Working::Unary(op.working()),
            Self::Binary(op) => Working::Binary(op.working()),
            Self::Conditional => Working::Conditional,
            Self::PacketIn { prefix_bytes } => {
                Working::PacketIn { prefix_bytes, metadata_bytes: 0 }
            }
            Self::PacketOut => Working::PacketOut { metadata_bytes: 0 },
            Self::ArrayRead(state) => Working::ArrayRead(state),
            Self::ArrayWrite(state) => Working::ArrayWrite(state),
            Self::TableLookup(state) => Working::TableLookup(state),
            Self::TableWrite(state) => Working::TableWrite(state),
        }
    }

    fn of(working: &program::NodeKind) -> Self {
        use program::NodeKind as Working;
        match *working {
            Working::Constant(ref value) => Self::Constant(value.clone()),
            Working::Slice { offset, width } => Self::Slice { offset, width },
            Working::Merge => Self::Merge,
            Working::Extend { width, signed } => Self::Extend { width, signed },
            Working::Unary(op) => Self::Unary(UnaryOp::of(op)),
            Working::Binary(op) => Self::Binary(BinaryOp::of(op)),
            Working::Conditional => Self::Conditional,
            Working::PacketIn { prefix_bytes, metadata_bytes: 0 } => {
                Self::PacketIn { prefix_bytes }
            }
            Working::PacketOut { metadata_bytes: 0 } => Self::PacketOut,
            Working::ArrayRead(state) => Self::ArrayRead(state),
            Working::ArrayWrite(state) => Self::ArrayWrite(state),
            Working::TableLookup(state) => Self::TableLookup(state),
            Working::TableWrite(state) => Self::TableWrite(state),
            ref other => too_new(other),
        }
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

/// The widths of a node's outputs, given those of its inputs; or why the node is wrong.
pub fn output_widths(
    kind: &NodeKind,
    inputs: &[u32],
    states: &[State],
) -> Result<Vec<u32>, String> {
    let states: Vec<_> = states.iter().cloned().map(working_state).collect();
    program::output_widths(&kind.working(), inputs, &states).map_err(|fault| fault.to_string())
}

fn working_state(State { name, shape, relaxed }: State) -> program::State {
    program::State { name, shape: shape.working(), relaxed }
}

#[derive(Clone)]
pub(crate) struct ProgramView {
    states: Vec<State>,
    nodes: Vec<Node>,
}

/// The accessors panic if the program has a node or a state of a kind that is newer than these types.
impl Program {
    pub fn new(name: String, states: Vec<State>, nodes: Vec<Node>) -> Result<Self, InvalidProgram> {
        let nodes = nodes.into_iter().map(|Node { name, kind, inputs, source }| program::Node {
            name,
            kind: kind.working(),
            inputs,
            source,
        });
        Self::from_nodes(name, states.into_iter().map(working_state).collect(), nodes.collect())
    }

    pub fn states(&self) -> &[State] {
        &self.view().states
    }

    pub fn state(&self, id: StateId) -> &State {
        &self.view().states[id.index()]
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = (NodeId, &Node)> + ExactSizeIterator {
        self.view().nodes.iter().enumerate().map(|(index, node)| (NodeId::new(index), node))
    }

    pub fn node(&self, id: NodeId) -> &Node {
        &self.view().nodes[id.index()]
    }

    fn view(&self) -> &ProgramView {
        let state = |program::State { name, shape, relaxed }| State {
            name,
            shape: Shape::of(shape),
            relaxed,
        };
        let node = |program::Node { name, kind, inputs, source }| Node {
            name,
            kind: NodeKind::of(&kind),
            inputs,
            source,
        };
        self.version_1.0.get_or_init(|| ProgramView {
            states: self.all_states().iter().cloned().map(state).collect(),
            nodes: self.all_nodes().map(|(_, it)| node(it.clone())).collect(),
        })
    }
}
