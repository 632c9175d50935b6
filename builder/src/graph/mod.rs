//! Builds LogicIR, sharing equal nodes and simplifying as it goes.

mod checksums;
mod compute;
mod names;
mod wiring;

pub use checksums::CHECKSUM_WIDTH;
pub use names::given_name;

use crate::deadline::checkpoint;
use kugel_ir::program::{
    InvalidProgram, Node, NodeId, NodeKind, Program, State, StateId, Value, output_widths,
};
use kugel_ir::{Bits, Fault};
use names::Names;
use rustc_hash::FxHashMap;
use std::cell::Cell;

/// Of `packet_in`, after the prefix, the length and the port.
pub const METADATA_OUTPUT: u8 = 3;

/// Callers give operands of the right widths.
#[derive(Default)]
pub struct Graph {
    states: Vec<State>,
    nodes: Vec<Node>,
    widths: Vec<Vec<u32>>,
    known: FxHashMap<(NodeKind, Vec<Value>), NodeId>,
    /// Grows with the inputs, parts and words of constants that have been gone through.
    effort: Cell<u64>,
    /// The source line that new nodes are credited to.
    pub source: Option<String>,
    pub names: Names,
}

impl Graph {
    pub fn declare(&mut self, state: State) -> StateId {
        self.states.push(state);
        StateId::new(self.states.len() - 1)
    }

    pub fn state(&self, id: StateId) -> &State {
        &self.states[id.index()]
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The work done so far, in the evaluator's steps.
    pub fn effort(&self) -> u64 {
        self.effort.get()
    }

    fn exert(&self, steps: usize) {
        self.effort.update(|effort| effort + steps as u64);
    }

    pub fn nodes(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        self.nodes.iter().enumerate().map(|(index, node)| (NodeId::new(index), node))
    }

    pub fn width(&self, value: Value) -> u32 {
        self.widths[value.node.index()][usize::from(value.output)]
    }

    pub fn node(&self, value: Value) -> &Node {
        &self.nodes[value.node.index()]
    }

    pub fn as_constant(&self, value: Value) -> Option<&Bits> {
        match &self.node(value).kind {
            NodeKind::Constant(bits) => Some(bits),
            _ => None,
        }
    }

    pub fn constant(&mut self, bits: Bits) -> Value {
        self.exert(bits.width() as usize / 64);
        self.add(NodeKind::Constant(bits), vec![])
    }

    pub fn number(&mut self, width: u32, value: u32) -> Value {
        self.constant(Bits::new(width, value))
    }

    /// Whether [`Self::add`] can take such a node.
    pub fn check(&self, kind: &NodeKind, inputs: &[Value]) -> Result<(), Fault> {
        self.output_widths(kind, inputs).map(drop)
    }

    fn output_widths(&self, kind: &NodeKind, inputs: &[Value]) -> Result<Vec<u32>, Fault> {
        let widths: Vec<u32> = inputs.iter().map(|&input| self.width(input)).collect();
        output_widths(kind, &widths, &self.states)
    }

    /// The first output of this node, or of an equal one; a constant, if its inputs are.
    pub fn add(&mut self, kind: NodeKind, inputs: Vec<Value>) -> Value {
        checkpoint();
        self.exert(inputs.len());
        let constants: Option<Vec<&Bits>> = inputs.iter().map(|&it| self.as_constant(it)).collect();
        if let Some(folded) = constants.filter(|it| !it.is_empty()).and_then(|it| kind.compute(&it))
        {
            return self.constant(folded);
        }
        let key = (kind, inputs);
        if let Some(id) = self.known.get(&key) {
            return id.output(0);
        }
        let id = NodeId::new(self.nodes.len());
        let (kind, inputs) = key.clone();
        self.widths.push(self.output_widths(&kind, &inputs).expect("callers check widths"));
        self.nodes.push(Node { name: String::new(), kind, inputs, source: self.source.clone() });
        self.names.add_node();
        self.known.insert(key, id);
        id.output(0)
    }

    /// Leaves out the nodes that nothing needs.
    pub fn finish(self, name: &str) -> Result<Program, InvalidProgram> {
        self.finish_keeping(name, Vec::new())
    }

    /// Also keeps these values, and renumbers them.
    pub fn finish_keeping(
        self,
        name: &str,
        kept: Vec<&mut Value>,
    ) -> Result<Program, InvalidProgram> {
        let mut live = vec![false; self.nodes.len()];
        kept.iter().for_each(|value| live[value.node.index()] = true);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            live[index] |= node.kind.has_effect() || matches!(node.kind, NodeKind::PacketIn { .. });
            if live[index] {
                node.inputs.iter().for_each(|input| live[input.node.index()] = true);
            }
        }
        let mut moved_to = Vec::with_capacity(live.len());
        let (mut nodes, mut origins) = (Vec::new(), Vec::new());
        for (index, mut node) in self.nodes.into_iter().enumerate() {
            moved_to.push(NodeId::new(nodes.len()));
            if live[index] {
                node.inputs.iter_mut().for_each(|input| input.node = moved_to[input.node.index()]);
                origins.push(NodeId::new(index));
                nodes.push(node);
            }
        }
        kept.into_iter().for_each(|value| value.node = moved_to[value.node.index()]);
        trim_incoming_metadata(&mut nodes);
        self.names.apply(&mut nodes, &origins, &self.states);
        Program::from_nodes(name.to_owned(), self.states, nodes)
    }
}

/// Leaves the entry only as many bytes of metadata as are used, since hardware must have those.
fn trim_incoming_metadata(nodes: &mut [Node]) {
    let has_metadata =
        |it: &Node| matches!(it.kind, NodeKind::PacketIn { metadata_bytes: 1.., .. });
    let Some(entry) = nodes.iter().position(has_metadata) else { return };
    let metadata = NodeId::new(entry).output(METADATA_OUTPUT);
    let users = nodes.iter().filter(|node| node.inputs.contains(&metadata));
    let used = users.map(|node| match node.kind {
        NodeKind::Slice { offset, width } => (offset + width).div_ceil(8),
        _ => u32::MAX,
    });
    let used = used.max().unwrap_or(0);
    if let NodeKind::PacketIn { metadata_bytes, .. } = &mut nodes[entry].kind {
        *metadata_bytes = used.min(*metadata_bytes);
    }
}
