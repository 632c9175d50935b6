//! Match tables, from the arrays and the ternary table that the schema says hold them.
//!
//! A table of exact keys is a hash table with four ways, each an array. All are read at once, and a
//! new key takes the first of its slots that is free. Only the control plane moves keys to make room.

use super::context::ProgramBuilder;
use super::error::BuildError;
use super::state::Lookup;
use super::trace::EventKind;
use kugel_ir::op::BinaryOp;
use kugel_ir::program::{State, StateId, Value};
use kugel_ir::schema::{
    Hashing, MIXING_SHIFTS, MatchTable, Object, ObjectKind, POLYNOMIAL, ROTATIONS, WAYS,
};
use kugel_ir::{Bits, index_width};

#[derive(Debug)]
pub struct MatchStorage {
    pub name: String,
    pub table: MatchTable,
    hashing: Hashing,
    /// In the order of the schema's storage, which ends with any default.
    states: Vec<StateId>,
}

pub struct Match {
    pub hit: Value,
    /// The entry's, or else the default. `None` if the table has only keys.
    pub data: Option<Value>,
}

/// One of the places where a key can be.
#[derive(Clone, Copy)]
pub struct Slot {
    index: Value,
    is_used: Value,
    has_key: Value,
    pub data: Option<Value>,
}

impl<V, L: Copy> ProgramBuilder<V, L> {
    pub fn declare_match_table(
        &mut self,
        name: &str,
        table: MatchTable,
        capacity: u32,
        relaxed: bool,
    ) -> Result<MatchStorage, BuildError<L>> {
        let kind = ObjectKind::MatchTable(table.clone());
        let object = Object { name: name.to_owned(), capacity, is_written: false, kind };
        object.validate()?;
        let declare = |(name, shape)| self.graph.declare(State { name, shape, relaxed });
        let states = object.storage().into_iter().map(declare).collect();
        self.schema.objects.push(object);
        Ok(MatchStorage { name: name.to_owned(), table, hashing: Hashing::of(capacity), states })
    }

    /// Sees this packet's own insertion or removal.
    pub fn match_key(
        &mut self,
        storage: &MatchStorage,
        key: Value,
    ) -> Result<Match, BuildError<L>> {
        self.check_width("key", key, storage.table.key_width())?;
        let candidates = if storage.table.is_hashed() {
            self.slots(storage, key)?.into_iter().map(|slot| (slot.has_key, slot.data)).collect()
        } else {
            let Lookup { hit, index } = self.look_up(storage.states[0], key)?;
            let data =
                (storage.table.data_width() > 0).then(|| self.read_array(storage.states[1], index));
            vec![(hit, data.transpose()?)]
        };
        let (hit, data) = self.first_of(&candidates);
        let data = data
            .zip(self.default_data(storage)?)
            .map(|(own, default)| self.graph.select(hit, own, default));
        self.note(|| EventKind::Lookup(storage.name.clone()), [key, hit].into_iter().chain(data));
        Ok(Match { hit, data })
    }

    /// Stores the key with its data, or replaces the data that it has. Gives whether there was room.
    /// `reusable` says for each of the key's [`Self::slots`] whether its entry may be given up.
    pub fn insert_entry(
        &mut self,
        storage: &MatchStorage,
        key: Value,
        data: Option<Value>,
        reusable: &[Value],
        at: L,
    ) -> Result<Value, BuildError<L>> {
        let slots = self.slots(storage, key)?;
        let is_present = self.any_has_key(&slots);
        let entry: Vec<Value> = [self.graph.number(1, 1), key].into_iter().chain(data).collect();
        let (entry, mut is_placed) = (self.graph.merge(&entry), is_present);
        for (way, slot) in slots.iter().enumerate() {
            let graph = &mut self.graph;
            let is_empty = graph.not(slot.is_used);
            let is_free = reusable.get(way).map_or(is_empty, |&it| graph.or(is_empty, it));
            let is_wanted = graph.not(is_placed);
            let is_taken = graph.and(is_free, is_wanted);
            is_placed = graph.or(is_placed, is_free);
            let enable = graph.or(slot.has_key, is_taken);
            self.write_slot(storage, way, [enable, slot.index, entry], at)?;
        }
        self.note(
            || EventKind::Insert(storage.name.clone()),
            [key, is_placed].into_iter().chain(data),
        );
        Ok(is_placed)
    }

    /// Gives whether the key was there.
    pub fn remove_entry(
        &mut self,
        storage: &MatchStorage,
        key: Value,
        at: L,
    ) -> Result<Value, BuildError<L>> {
        let slots = self.slots(storage, key)?;
        let empty = self.graph.number(self.graph.state(storage.states[0]).shape.width, 0);
        for (way, slot) in slots.iter().enumerate() {
            self.write_slot(storage, way, [slot.has_key, slot.index, empty], at)?;
        }
        let hit = self.any_has_key(&slots);
        self.note(|| EventKind::Remove(storage.name.clone()), [key, hit]);
        Ok(hit)
    }

    /// Of a hashed table.
    pub fn slots(
        &mut self,
        storage: &MatchStorage,
        key: Value,
    ) -> Result<Vec<Slot>, BuildError<L>> {
        let (key_width, data_width) = (storage.table.key_width(), storage.table.data_width());
        if !storage.table.is_hashed() {
            return Err(BuildError::TernaryWrite(storage.name.clone()));
        }
        self.check_width("key", key, key_width)?;
        let mixed = self.mixed_crc(key);
        let slot = |way: usize| {
            let index = self.slot_index(storage.hashing, mixed, ROTATIONS[way]);
            let (entry, graph) = (self.read_array(storage.states[way], index)?, &mut self.graph);
            let (is_used, found) = (
                graph.slice(entry, data_width + key_width, 1),
                graph.slice(entry, data_width, key_width),
            );
            let is_equal = graph.equal(found, key);
            let data = (data_width > 0).then(|| graph.slice(entry, 0, data_width));
            Ok(Slot { index, is_used, has_key: graph.and(is_used, is_equal), data })
        };
        (0..WAYS).map(slot).collect()
    }

    fn mixed_crc(&mut self, key: Value) -> Value {
        let graph = &mut self.graph;
        let crc = graph.crc(key, &Bits::new(u32::BITS, POLYNOMIAL));
        let higher = graph.shift(BinaryOp::Shl, crc, MIXING_SHIFTS[0]);
        let sum = graph.binary(BinaryOp::Add, crc, higher);
        let lower = graph.shift(BinaryOp::Lshr, sum, MIXING_SHIFTS[1]);
        graph.binary(BinaryOp::Xor, sum, lower)
    }

    /// As [`Hashing::slots`].
    fn slot_index(&mut self, hashing: Hashing, mixed: Value, rotations: [u32; 2]) -> Value {
        let (graph, width, index_width) =
            (&mut self.graph, hashing.hash_width(), index_width(hashing.depth));
        if hashing.depth == 1 {
            return graph.number(1, 0);
        }
        let [first, second] = rotations.map(|distance| {
            let rotated = graph.rotate_right(mixed, distance);
            graph.slice(rotated, 0, width)
        });
        let hash = graph.binary(BinaryOp::Add, first, second);
        if hashing.depth.is_power_of_two() {
            return hash;
        }
        let (wide, depth) = (
            graph.resize(hash, width + index_width),
            graph.number(width + index_width, hashing.depth),
        );
        let scaled = graph.binary(BinaryOp::Mul, wide, depth);
        graph.slice(scaled, width, index_width)
    }

    fn write_slot(
        &mut self,
        storage: &MatchStorage,
        way: usize,
        write: [Value; 3],
        at: L,
    ) -> Result<(), BuildError<L>> {
        self.write_array_if(storage.states[way], write, at).map_err(|error| match error {
            BuildError::SecondWrite { first, .. } => {
                BuildError::SecondWrite { state: storage.name.clone(), first }
            }
            other => other,
        })
    }

    /// What a miss gives. `None` if the table has only keys.
    pub fn default_data(&mut self, storage: &MatchStorage) -> Result<Option<Value>, BuildError<L>> {
        if storage.table.data_width() == 0 {
            return Ok(None);
        }
        let declared = self.graph.constant(storage.table.declared_default());
        if storage.table.has_fixed_default {
            return Ok(Some(declared));
        }
        let index = self.graph.number(1, 0);
        let difference = self.read_array(storage.states[storage.states.len() - 1], index)?;
        Ok(Some(self.graph.binary(BinaryOp::Xor, difference, declared)))
    }

    fn any_has_key(&mut self, slots: &[Slot]) -> Value {
        self.first_of(&slots.iter().map(|it| (it.has_key, None)).collect::<Vec<_>>()).0
    }

    /// Whether any of the conditions holds, and the data of the first that does.
    fn first_of(&mut self, candidates: &[(Value, Option<Value>)]) -> (Value, Option<Value>) {
        if let [only] = candidates {
            return *only;
        }
        let (first, second) = candidates.split_at(candidates.len() / 2);
        let [(is_first, own), (is_second, other)] = [first, second].map(|half| self.first_of(half));
        (
            self.graph.or(is_first, is_second),
            own.zip(other).map(|(a, b)| self.graph.select(is_first, a, b)),
        )
    }
}
