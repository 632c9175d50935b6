//! The `kugel-logic` file format.

use super::{Node, NodeId, NodeKind, Program, State, StateId, Value};
use crate::interface::Pin;
use crate::op::{BinaryOp, UnaryOp};
use crate::schema::{Schema, is_default};
use crate::state::{Shape, StateKind};
use crate::{Bits, FormatError};
use kugel_formats::LOGIC;
use petgraph::graphmap::DiGraphMap;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

#[derive(Debug, thiserror::Error)]
enum GraphError {
    #[error("the node id `{0}` is used twice")]
    RepeatedId(String),
    #[error("node `{0}` depends on a cycle of nodes")]
    Cycle(String),
    #[error("node `{0}`: {1}")]
    Node(String, NodeError),
}

#[derive(Debug, thiserror::Error)]
enum NodeError {
    #[error("the state `{0}` is not declared")]
    UnknownState(String),
    #[error("`{value}` is not a hexadecimal value of {width} bits")]
    Constant { value: String, width: u32 },
    #[error("there is no node `{0}`")]
    UnknownNode(String),
    #[error("`{input}` names no output; those of `{node}` are [{}]", .outputs.join(", "))]
    UnknownOutput { input: String, node: String, outputs: Vec<&'static str> },
}

#[derive(Serialize, Deserialize)]
struct File {
    format: String,
    version: u32,
    name: String,
    #[serde(default)]
    state: Vec<StoredState>,
    nodes: Vec<StoredNode>,
    #[serde(default, skip_serializing_if = "is_default")]
    schema: Schema,
}

#[derive(Serialize, Deserialize)]
struct StoredState {
    id: String,
    #[serde(flatten)]
    shape: StoredShape,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    relaxed: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum StoredShape {
    Array { width: u32, capacity: u32 },
    Table { key_width: u32, capacity: u32 },
    Ternary { key_width: u32, capacity: u32 },
}

#[derive(Serialize, Deserialize)]
struct StoredNode {
    id: String,
    #[serde(flatten)]
    kind: StoredKind,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    inputs: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    source: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum StoredKind {
    Constant {
        width: u32,
        value: String,
    },
    Slice {
        offset: u32,
        width: u32,
    },
    Merge,
    Extend {
        width: u32,
        signed: bool,
    },
    Unary {
        op: UnaryOp,
    },
    Binary {
        op: BinaryOp,
    },
    Conditional,
    PacketIn {
        prefix_bytes: u32,
        #[serde(default, skip_serializing_if = "is_default")]
        metadata_bytes: u32,
    },
    PacketOut {
        #[serde(default, skip_serializing_if = "is_default")]
        metadata_bytes: u32,
    },
    ArrayRead {
        state: String,
    },
    ArrayWrite {
        state: String,
    },
    TableLookup {
        state: String,
    },
    TableWrite {
        state: String,
    },
}

impl Program {
    pub fn from_json(text: &str) -> Result<Self, FormatError> {
        let file: File = LOGIC.read(text)?;
        let states: Vec<State> = file.state.into_iter().map(read_state).collect();
        let nodes = read_nodes(file.nodes, &states).and_then(sort).map_err(FormatError::invalid)?;
        let program = Self::from_nodes(file.name, states, nodes);
        program.and_then(|it| it.with_schema(file.schema)).map_err(FormatError::invalid)
    }

    pub fn to_json(&self) -> String {
        let file = File {
            format: LOGIC.name().to_owned(),
            version: LOGIC.version(),
            name: self.name.clone(),
            state: self.states.iter().map(write_state).collect(),
            nodes: self.nodes.iter().map(|node| self.write_node(node)).collect(),
            schema: self.schema.clone(),
        };
        serde_json::to_string_pretty(&file).expect("the file holds only plain data") + "\n"
    }

    fn write_node(&self, node: &Node) -> StoredNode {
        let name_of = |state| self.state_at(state).name.clone();
        let kind = match node.kind {
            NodeKind::Constant(ref value) => {
                StoredKind::Constant { width: value.width(), value: value.to_string() }
            }
            NodeKind::Slice { offset, width } => StoredKind::Slice { offset, width },
            NodeKind::Merge => StoredKind::Merge,
            NodeKind::Extend { width, signed } => StoredKind::Extend { width, signed },
            NodeKind::Unary(op) => StoredKind::Unary { op },
            NodeKind::Binary(op) => StoredKind::Binary { op },
            NodeKind::Conditional => StoredKind::Conditional,
            NodeKind::PacketIn { prefix_bytes, metadata_bytes } => {
                StoredKind::PacketIn { prefix_bytes, metadata_bytes }
            }
            NodeKind::PacketOut { metadata_bytes } => StoredKind::PacketOut { metadata_bytes },
            NodeKind::ArrayRead(state) => StoredKind::ArrayRead { state: name_of(state) },
            NodeKind::ArrayWrite(state) => StoredKind::ArrayWrite { state: name_of(state) },
            NodeKind::TableLookup(state) => StoredKind::TableLookup { state: name_of(state) },
            NodeKind::TableWrite(state) => StoredKind::TableWrite { state: name_of(state) },
        };
        let inputs = node.inputs.iter().map(|input| {
            let from = self.node_at(input.node);
            let pin = from.kind.interface().pins.output_pin(input.output);
            if pin == Pin::Result {
                from.name.clone()
            } else {
                format!("{}.{}", from.name, pin.name())
            }
        });
        let (id, source) = (node.name.clone(), node.source.clone());
        StoredNode { id, kind, inputs: inputs.collect(), source }
    }
}

fn read_state(stored: StoredState) -> State {
    let (kind, width, capacity) = match stored.shape {
        StoredShape::Array { width, capacity } => (StateKind::Array, width, capacity),
        StoredShape::Table { key_width, capacity } => (StateKind::Table, key_width, capacity),
        StoredShape::Ternary { key_width, capacity } => (StateKind::Ternary, key_width, capacity),
    };
    State { name: stored.id, shape: Shape { kind, width, capacity }, relaxed: stored.relaxed }
}

fn write_state(state: &State) -> StoredState {
    let Shape { kind, width, capacity } = state.shape;
    let shape = match kind {
        StateKind::Array => StoredShape::Array { width, capacity },
        StateKind::Table => StoredShape::Table { key_width: width, capacity },
        StateKind::Ternary => StoredShape::Ternary { key_width: width, capacity },
    };
    StoredState { id: state.name.clone(), shape, relaxed: state.relaxed }
}

/// Resolves names. The nodes keep the file's order.
fn read_nodes(stored: Vec<StoredNode>, states: &[State]) -> Result<Vec<Node>, GraphError> {
    let states: HashMap<&str, StateId> =
        states.iter().enumerate().map(|(index, it)| (&*it.name, StateId::new(index))).collect();
    let mut by_name = HashMap::new();
    for (index, node) in stored.iter().enumerate() {
        let kind = read_kind(&node.kind, &states).map_err(in_node(&node.id))?;
        if by_name.insert(node.id.as_str(), (NodeId::new(index), kind)).is_some() {
            return Err(GraphError::RepeatedId(node.id.clone()));
        }
    }
    let read_node = |node: &StoredNode| {
        let inputs = node.inputs.iter().map(|input| read_input(input, &by_name));
        Ok(Node {
            name: node.id.clone(),
            kind: by_name[node.id.as_str()].1.clone(),
            inputs: inputs.collect::<Result<_, _>>().map_err(in_node(&node.id))?,
            source: node.source.clone(),
        })
    };
    stored.iter().map(read_node).collect()
}

fn in_node(id: &str) -> impl Fn(NodeError) -> GraphError {
    move |cause| GraphError::Node(id.to_owned(), cause)
}

fn read_kind(stored: &StoredKind, states: &HashMap<&str, StateId>) -> Result<NodeKind, NodeError> {
    let find = |name: &str| {
        states.get(name).copied().ok_or_else(|| NodeError::UnknownState(name.to_owned()))
    };
    Ok(match *stored {
        StoredKind::Constant { width, ref value } => NodeKind::Constant(
            Bits::from_hex(width, value)
                .ok_or_else(|| NodeError::Constant { value: value.clone(), width })?,
        ),
        StoredKind::Slice { offset, width } => NodeKind::Slice { offset, width },
        StoredKind::Merge => NodeKind::Merge,
        StoredKind::Extend { width, signed } => NodeKind::Extend { width, signed },
        StoredKind::Unary { op } => NodeKind::Unary(op),
        StoredKind::Binary { op } => NodeKind::Binary(op),
        StoredKind::Conditional => NodeKind::Conditional,
        StoredKind::PacketIn { prefix_bytes, metadata_bytes } => {
            NodeKind::PacketIn { prefix_bytes, metadata_bytes }
        }
        StoredKind::PacketOut { metadata_bytes } => NodeKind::PacketOut { metadata_bytes },
        StoredKind::ArrayRead { ref state } => NodeKind::ArrayRead(find(state)?),
        StoredKind::ArrayWrite { ref state } => NodeKind::ArrayWrite(find(state)?),
        StoredKind::TableLookup { ref state } => NodeKind::TableLookup(find(state)?),
        StoredKind::TableWrite { ref state } => NodeKind::TableWrite(find(state)?),
    })
}

fn read_input(input: &str, nodes: &HashMap<&str, (NodeId, NodeKind)>) -> Result<Value, NodeError> {
    let (name, output) = match input.rsplit_once('.') {
        Some((name, output)) if !nodes.contains_key(input) => (name, Some(output)),
        _ => (input, None),
    };
    let (node, kind) = nodes.get(name).ok_or_else(|| NodeError::UnknownNode(name.to_owned()))?;
    let outputs = kind.interface().pins.outputs.iter().map(|(pin, _)| pin.name());
    let position = match output {
        Some(output) => outputs.clone().position(|known| known == output),
        None => (outputs.len() == 1).then_some(0),
    };
    position.map(|position| node.output(position as u8)).ok_or_else(|| NodeError::UnknownOutput {
        input: input.to_owned(),
        node: name.to_owned(),
        outputs: outputs.collect(),
    })
}

/// Puts every node after its inputs. A file that is in order already keeps its order.
fn sort(nodes: Vec<Node>) -> Result<Vec<Node>, GraphError> {
    let edges = nodes
        .iter()
        .enumerate()
        .flat_map(|(user, node)| node.inputs.iter().map(move |input| (input.node.index(), user)));
    if edges.clone().all(|(input, user)| input < user) {
        return Ok(nodes);
    }
    let mut graph = DiGraphMap::<usize, ()>::from_edges(edges);
    (0..nodes.len()).for_each(|index| _ = graph.add_node(index));
    let order = petgraph::algo::toposort(&graph, None)
        .map_err(|cycle| GraphError::Cycle(nodes[cycle.node_id()].name.clone()))?;
    let mut moved_to = vec![NodeId::new(0); nodes.len()];
    order.iter().enumerate().for_each(|(new, &old)| moved_to[old] = NodeId::new(new));
    let renumbered = |&old: &usize| {
        let mut node = nodes[old].clone();
        node.inputs.iter_mut().for_each(|input| input.node = moved_to[input.node.index()]);
        node
    };
    Ok(order.iter().map(renumbered).collect())
}
