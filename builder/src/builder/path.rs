//! What differs between two paths through a program.

use crate::graph::Graph;
use kugel_ir::program::{StateId, Value};
use std::collections::BTreeMap;

/// The one-bit value that is set for the packets that take a path. `None` is all packets.
pub type Guard = Option<Value>;

#[derive(Clone)]
pub struct Path<V, L> {
    /// Counts from the start of the current call.
    pub guard: Guard,
    pub variables: Vec<V>,
    pub writes: Writes<L>,
    pub has_ended: bool,
}

impl<V, L> Default for Path<V, L> {
    fn default() -> Self {
        Self { guard: None, variables: Vec::new(), writes: Writes::new(), has_ended: false }
    }
}

/// A write that is held back until the packet leaves.
#[derive(Clone, Copy)]
pub struct PendingWrite<L> {
    pub enable: Value,
    /// An array's index, or a table's key.
    pub address: Value,
    /// An array's value, or a table's hint.
    pub data: Value,
    pub location: L,
}

pub type Writes<L> = BTreeMap<StateId, PendingWrite<L>>;

pub fn guard_value(graph: &mut Graph, guard: Guard) -> Value {
    guard.unwrap_or_else(|| graph.number(1, 1))
}

pub fn both_guards(graph: &mut Graph, outer: Guard, inner: Guard) -> Guard {
    outer.zip(inner).map(|(outer, inner)| graph.and(outer, inner)).or(outer).or(inner)
}

/// The writes of `then` where `condition` holds, and those of `otherwise` elsewhere.
pub fn join_writes<L: Copy>(
    graph: &mut Graph,
    condition: Value,
    then: Writes<L>,
    otherwise: Writes<L>,
) -> Writes<L> {
    let never = graph.number(1, 0);
    let mut joined = Writes::new();
    for (&state, &either) in then.iter().chain(&otherwise) {
        let side = |writes: &Writes<L>| {
            *writes.get(&state).unwrap_or(&PendingWrite { enable: never, ..either })
        };
        let (a, b) = (side(&then), side(&otherwise));
        joined.entry(state).or_insert_with(|| PendingWrite {
            enable: graph.select(condition, a.enable, b.enable),
            address: graph.select(condition, a.address, b.address),
            data: graph.select(condition, a.data, b.data),
            location: a.location,
        });
    }
    joined
}
