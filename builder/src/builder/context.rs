//! The program under construction, and its variables.

use super::error::BuildError;
use super::metadata::Replication;
use super::path::{Guard, Path, Writes};
use super::trace::Event;
use crate::graph::Graph;
use kugel_ir::program::Value;
use kugel_ir::schema::Schema;
use kugel_ir::typed_index;

typed_index!(pub Variable);

/// `V` is what the front end's variables hold, and `L` is its type for a location in the source.
pub struct ProgramBuilder<V, L> {
    pub graph: Graph,
    pub(super) path: Path<V, L>,
    /// Of the branches round the current point, the outermost first.
    pub(super) conditions: Vec<Value>,
    pub(super) calls: Vec<Call<V, L>>,
    pub(super) incoming: Option<IncomingFrame>,
    pub(super) exits: Vec<Exit<L>>,
    /// A front end adds the fields of its arrays and tables.
    pub schema: Schema,
    /// Present if the program is built to be explained.
    pub trace: Option<Vec<Event>>,
}

/// A call in progress.
pub(super) struct Call<V, L> {
    pub caller_guard: Guard,
    pub returns: Vec<(Path<V, L>, V)>,
    /// How many variables outlive the call.
    pub outer_variables: usize,
}

/// The outputs of LogicIR's `packet_in`.
#[derive(Clone, Copy)]
pub struct IncomingFrame {
    pub prefix: Value,
    pub length: Value,
    /// With its upper bits, in a switch of more than 16 ports.
    pub port: Value,
    pub metadata: Value,
}

/// The first `length` bytes of `prefix`, and then the payload if `has_payload` is set.
#[derive(Clone, Copy)]
pub struct OutgoingFrame {
    pub port: Value,
    pub prefix: Value,
    pub length: Value,
    pub has_payload: Value,
    /// Only a switch has one.
    pub replication: Option<Replication>,
}

pub(super) struct Exit<L> {
    /// Counts from the start of the program.
    pub guard: Guard,
    pub writes: Writes<L>,
    /// `None` is a drop.
    pub output: Option<PacketOut>,
    pub line: Option<String>,
}

/// The inputs of LogicIR's `packet_out`.
#[derive(Clone, Copy)]
pub(super) struct PacketOut {
    pub command: Value,
    pub prefix: Value,
    pub length: Value,
    pub metadata: Option<Value>,
}

impl<V, L> Default for ProgramBuilder<V, L> {
    fn default() -> Self {
        Self {
            graph: Graph::default(),
            path: Path::default(),
            conditions: Vec::new(),
            calls: Vec::new(),
            incoming: None,
            exits: Vec::new(),
            schema: Schema::default(),
            trace: None,
        }
    }
}

impl<V, L> ProgramBuilder<V, L> {
    /// A variable that is declared inside a branch or a call ends with it.
    pub fn declare_variable(&mut self, value: V) -> Variable {
        self.path.variables.push(value);
        Variable::new(self.path.variables.len() - 1)
    }

    pub fn variable(&self, variable: Variable) -> &V {
        &self.path.variables[variable.index()]
    }

    /// Takes effect for the packets on the current path.
    pub fn assign(&mut self, variable: Variable, value: V) {
        self.path.variables[variable.index()] = value;
    }

    pub fn variable_count(&self) -> usize {
        self.path.variables.len()
    }

    /// Ends all but the first `count` variables, as at the end of a block.
    pub fn keep_variables(&mut self, count: usize) {
        self.path.variables.truncate(count);
    }

    pub fn pending_write_count(&self) -> usize {
        self.path.writes.len()
    }

    /// The conditions of the branches round the current point.
    pub fn conditions(&self) -> &[Value] {
        &self.conditions
    }

    /// The packets that get to the current point are those for which all of these are set. Unlike
    /// [`Self::conditions`], they leave out the packets that have left or returned.
    pub fn guards(&self) -> impl Iterator<Item = Value> {
        self.calls.iter().map(|call| call.caller_guard).chain([self.path.guard]).flatten()
    }

    pub(super) fn check_width(
        &self,
        what: &'static str,
        value: Value,
        expected: u32,
    ) -> Result<(), BuildError<L>> {
        let found = self.graph.width(value);
        (found == expected).then_some(()).ok_or(BuildError::Width { what, found, expected })
    }
}
