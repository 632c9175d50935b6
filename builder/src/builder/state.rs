//! Arrays and tables. LogicIR reads old state and writes once, so writes are held back until the
//! packet leaves, and later reads are given the held value.

use super::context::ProgramBuilder;
use super::error::BuildError;
use super::path::{PendingWrite, Writes};
use kugel_ir::program::{NodeKind, State, StateId, Value};
use kugel_ir::state::StateKind;

/// Whether a table holds a key, and where. On a miss the index is zero.
pub struct Lookup {
    pub hit: Value,
    pub index: Value,
}

impl<V, L: Copy> ProgramBuilder<V, L> {
    pub fn declare_state(&mut self, state: State) -> Result<StateId, BuildError<L>> {
        match state.shape.validate() {
            Ok(()) => Ok(self.graph.declare(state)),
            Err(cause) => Err(BuildError::Shape { state: state.name, cause }),
        }
    }

    /// The entry as this packet has left it so far.
    pub fn read_array(&mut self, array: StateId, index: Value) -> Result<Value, BuildError<L>> {
        let graph = &mut self.graph;
        graph.check(&NodeKind::ArrayRead(array), &[index])?;
        let stored = graph.add(NodeKind::ArrayRead(array), vec![index]);
        let Some(&PendingWrite { enable, address, data, .. }) = self.path.writes.get(&array) else {
            return Ok(stored);
        };
        let lands = graph.lands(graph.state(array).shape, enable, address);
        let same = graph.equal(address, index);
        let overwritten = graph.and(lands, same);
        Ok(graph.select(overwritten, data, stored))
    }

    /// A packet can write one entry of an array, any number of times.
    pub fn write_array(
        &mut self,
        array: StateId,
        index: Value,
        value: Value,
        at: L,
    ) -> Result<(), BuildError<L>> {
        let first = self.hold_write(NodeKind::ArrayWrite(array), array, index, value, at)?;
        self.refuse_second_write(array, first.filter(|first| first.address != index))
    }

    /// Whether this packet has so far written no other entry of the array.
    pub fn can_write(&self, array: StateId, index: Value) -> bool {
        self.path.writes.get(&array).is_none_or(|first| first.address == index)
    }

    /// As [`Self::write_array`], but only for the packets that have `enable` set.
    pub fn write_array_if(
        &mut self,
        array: StateId,
        [enable, index, value]: [Value; 3],
        location: L,
    ) -> Result<(), BuildError<L>> {
        let first = self.path.writes.get(&array).copied();
        self.refuse_second_write(array, first.filter(|first| first.address != index))?;
        let (enable, data) = match first {
            Some(first) => {
                (self.graph.or(enable, first.enable), self.graph.select(enable, value, first.data))
            }
            None => (enable, value),
        };
        self.path.writes.insert(array, PendingWrite { enable, address: index, data, location });
        Ok(())
    }

    /// Sees this packet's own insertion, and the eviction that it causes.
    pub fn look_up(&mut self, table: StateId, key: Value) -> Result<Lookup, BuildError<L>> {
        let graph = &mut self.graph;
        graph.check(&NodeKind::TableLookup(table), &[key])?;
        let hit = graph.add(NodeKind::TableLookup(table), vec![key]);
        let index = hit.node.output(1);
        let Some(&PendingWrite { enable, address, data: hint, .. }) = self.path.writes.get(&table)
        else {
            return Ok(Lookup { hit, index });
        };
        let was_present = graph.add(NodeKind::TableLookup(table), vec![address]);
        let was_absent = graph.not(was_present);
        let lands = graph.lands(graph.state(table).shape, enable, hint);
        let stored = graph.and(was_absent, lands);
        let (same_key, same_index) = (graph.equal(key, address), graph.equal(index, hint));
        let (is_new, evicted) = (graph.and(stored, same_key), graph.and(stored, same_index));
        let (survived, zero) = (graph.not(evicted), graph.number(graph.width(index), 0));
        let (old_hit, old_index) = (graph.and(hit, survived), graph.select(evicted, zero, index));
        Ok(Lookup { hit: graph.or(is_new, old_hit), index: graph.select(is_new, hint, old_index) })
    }

    /// Stores an absent key at the index `hint`, and gives the key's index. A packet can insert once.
    pub fn insert(
        &mut self,
        table: StateId,
        key: Value,
        hint: Value,
        at: L,
    ) -> Result<Value, BuildError<L>> {
        let Lookup { hit, index } = self.look_up(table, key)?;
        let first = self.hold_write(NodeKind::TableWrite(table), table, key, hint, at)?;
        self.refuse_second_write(table, first)?;
        Ok(self.graph.select(hit, index, hint))
    }

    /// Gives the write that this one replaces.
    fn hold_write(
        &mut self,
        kind: NodeKind,
        state: StateId,
        address: Value,
        data: Value,
        location: L,
    ) -> Result<Option<PendingWrite<L>>, BuildError<L>> {
        let enable = self.graph.number(1, 1);
        self.graph.check(&kind, &[enable, address, data])?;
        Ok(self.path.writes.insert(state, PendingWrite { enable, address, data, location }))
    }

    fn refuse_second_write(
        &self,
        state: StateId,
        first: Option<PendingWrite<L>>,
    ) -> Result<(), BuildError<L>> {
        first.map_or(Ok(()), |first| {
            let state = self.graph.state(state).name.clone();
            Err(BuildError::SecondWrite { state, first: first.location })
        })
    }

    pub(super) fn commit_writes(&mut self, writes: Writes<L>, line_of: impl Fn(L) -> String) {
        for (state, PendingWrite { enable, address, data, location }) in writes {
            self.graph.source = Some(line_of(location));
            let kind = match self.graph.state(state).shape.kind {
                StateKind::Array => NodeKind::ArrayWrite(state),
                StateKind::Table | StateKind::Ternary => NodeKind::TableWrite(state),
            };
            self.graph.add(kind, vec![enable, address, data]);
        }
    }
}
