//! LogicIR: a program as a graph of operations on bitvectors. `docs/logic-ir.md` defines it.

mod interpreter;
mod json;
mod node;
mod typing;

pub use interpreter::{Evaluation, Frame, Interpreter, StateView};
pub use node::{Node, NodeId, NodeInterface, NodeKind, State, StateAccess, StateId, Value};
pub use typing::{InvalidProgram, output_widths};

use crate::schema::Schema;
use crate::v1;

/// A valid program. Every node comes after its inputs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    name: String,
    states: Vec<State>,
    nodes: Vec<Node>,
    widths: Vec<Vec<u32>>,
    schema: Schema,
    pub(crate) version_1: v1::Lazy<v1::ProgramView>,
}

impl Program {
    #[doc(hidden)]
    pub fn from_nodes(
        name: String,
        states: Vec<State>,
        nodes: Vec<Node>,
    ) -> Result<Self, InvalidProgram> {
        let widths = typing::validate(&states, &nodes)?;
        let (schema, version_1) = (Schema::default(), v1::Lazy::default());
        Ok(Self { name, states, nodes, widths, schema, version_1 })
    }

    #[doc(hidden)]
    pub fn with_schema(self, schema: Schema) -> Result<Self, InvalidProgram> {
        schema.validate(&self.states).map_err(typing::ProgramFault::from)?;
        Ok(Self { schema, ..self })
    }

    /// What the control plane knows of the program. It covers every state object.
    #[doc(hidden)]
    pub fn schema(&self) -> Schema {
        let written = self.nodes.iter().filter_map(|node| node.kind.written_state());
        self.schema.completed(&self.states, &written.map(|it| &*self.state_at(it).name).collect())
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    #[doc(hidden)]
    pub fn all_states(&self) -> &[State] {
        &self.states
    }

    #[doc(hidden)]
    pub fn state_at(&self, id: StateId) -> &State {
        &self.states[id.index()]
    }

    pub fn state_named(&self, name: &str) -> Option<StateId> {
        self.states.iter().position(|state| state.name == name).map(StateId::new)
    }

    #[doc(hidden)]
    pub fn all_nodes(
        &self,
    ) -> impl DoubleEndedIterator<Item = (NodeId, &Node)> + ExactSizeIterator {
        self.nodes.iter().enumerate().map(|(index, node)| (NodeId::new(index), node))
    }

    #[doc(hidden)]
    pub fn node_at(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }

    pub fn width(&self, value: Value) -> u32 {
        self.widths[value.node.index()][usize::from(value.output)]
    }

    /// For each node, whether the emitted frame or the state depends on it.
    pub fn live_nodes(&self) -> Vec<bool> {
        let mut live = vec![false; self.nodes.len()];
        for (id, node) in self.all_nodes().rev() {
            live[id.index()] |= node.kind.has_effect();
            if live[id.index()] {
                node.inputs.iter().for_each(|input| live[input.node.index()] = true);
            }
        }
        live
    }
}
