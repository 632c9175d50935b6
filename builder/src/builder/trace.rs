//! What a packet can meet on its way through the source, for explanations.

use super::context::ProgramBuilder;
use kugel_ir::program::Value;

/// Each names the values that its event has.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EventKind {
    /// The condition, whose source this is.
    Branch(String),
    /// The index and the value, in this array.
    Read(String),
    Write(String),
    /// The key and the hit; and then a table's index, or a match table's data if it has any.
    Lookup(String),
    /// The key; and then a table's index, or a match table's success and its data if it has any.
    Insert(String),
    /// The key and the hit.
    Remove(String),
    /// The packet leaves by a statement of this name.
    Exit(&'static str),
}

#[derive(Clone, Debug)]
pub struct Event {
    pub line: String,
    /// It happens to the packets that have all of these set.
    pub guards: Vec<Value>,
    pub kind: EventKind,
    pub values: Vec<Value>,
}

impl<V, L> ProgramBuilder<V, L> {
    /// Adds an event at the current point, if there is a trace.
    pub fn note(
        &mut self,
        kind: impl FnOnce() -> EventKind,
        values: impl IntoIterator<Item = Value>,
    ) {
        if self.trace.is_some() {
            let (line, guards) =
                (self.graph.source.clone().unwrap_or_default(), self.guards().collect());
            let event = Event { line, guards, kind: kind(), values: values.into_iter().collect() };
            self.trace.get_or_insert_default().push(event);
        }
    }
}
