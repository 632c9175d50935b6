//! A list scheduler. It counts units and lanes, and leaves the routing for later.
//!
//! It works from the last cycle to the first, so a value is computed just before it is used.

use super::capacities::Capacities;
use super::packet_fields::PacketFields;
use super::rules::Rules;
use super::timing::{Slot, TimingGraph, memory_classes};
use super::windows::Windows;
use crate::dataflow::{Action, ENTRY, OperationId};
use crate::fabric::{Level, NetId};
use kugel_ir::hardware::{Cycles, ElementId, MemoryId, Port};
use kugel_ir::program::StateId;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

/// What one attempt has learned is forgotten after this many.
const ATTEMPTS_PER_ROUND: u32 = 12;

/// A unit for each operation, which fixes its cycle, and a memory for each state.
pub struct Schedule {
    /// Whether those stand for their classes.
    pub level: Level,
    /// An operation that is computed several times has several.
    pub placements: Vec<(OperationId, ElementId)>,
    pub memories: FxHashMap<StateId, MemoryId>,
    /// The ports that the global router has set aside.
    pub reservations: FxHashMap<Port, Reservation>,
}

/// The word that a port is set aside for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reservation {
    /// An output of an operation.
    Result(OperationId, u8),
    Packet(NetId),
}

/// What the attempts so far have learned.
#[derive(Default)]
pub struct History {
    attempts: u32,
    /// Raised for the operations that earlier attempts could not schedule.
    criticality: Vec<f32>,
}

pub struct Scheduler<'a> {
    rules: &'a Rules<'a>,
    timing: &'a TimingGraph,
    capacities: &'a Capacities,
    fields: &'a PacketFields,
    windows: &'a Windows,
    rng: ChaCha8Rng,
    history: &'a mut History,
    /// The share of the lanes that is kept for operations that cannot wait.
    lane_reserve: f32,
    /// How much an operation's place in a depth-first order counts beside its depth.
    depth_first_weight: f32,
}

/// The state of one attempt.
struct PartialSchedule {
    windows: Windows,
    scheduled: Vec<Option<Slot>>,
    /// The reads whose ports were reserved when their writes were scheduled.
    reserved: FxHashMap<OperationId, Slot>,
    waiting_consumers: Vec<usize>,
    /// The results that scheduled operations need, and whose producers are not yet scheduled.
    is_live: Vec<bool>,
    live_results: u32,
    /// The same for the packet's words.
    live_fields: Vec<usize>,
    units_taken: FxHashMap<ElementId, u32>,
    memories: FxHashMap<StateId, MemoryId>,
    memories_taken: FxHashMap<MemoryId, u32>,
}

impl<'a> Scheduler<'a> {
    /// Each new scheduler with the same `history` tries differently.
    pub fn new(
        rules: &'a Rules<'a>,
        timing: &'a TimingGraph,
        capacities: &'a Capacities,
        fields: &'a PacketFields,
        windows: &'a Windows,
        history: &'a mut History,
    ) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(history.attempts.into());
        if history.attempts.is_multiple_of(ATTEMPTS_PER_ROUND) {
            history.criticality = vec![0.0; rules.dataflow.len()];
        }
        let (lane_reserve, depth_first_weight) = match history.attempts {
            0 => (0.2, 0.0),
            _ => (rng.random_range(0.0..0.5), [0.0, 0.0, 0.3, 1.0, 4.0][rng.random_range(0..5)]),
        };
        history.attempts += 1;
        Self {
            rules,
            timing,
            capacities,
            fields,
            windows,
            rng,
            history,
            lane_reserve,
            depth_first_weight,
        }
    }

    pub fn attempt(mut self) -> Option<Schedule> {
        let mut partial = PartialSchedule {
            windows: self.windows.clone(),
            scheduled: vec![None; self.rules.dataflow.len()],
            reserved: FxHashMap::default(),
            waiting_consumers: self.timing.consumers.iter().map(Vec::len).collect(),
            is_live: vec![false; self.rules.dataflow.len()],
            live_results: 0,
            live_fields: Vec::new(),
            units_taken: FxHashMap::default(),
            memories: FxHashMap::default(),
            memories_taken: FxHashMap::default(),
        };
        let priorities = self.priorities();
        let last = self.rules.fabric.architecture.depth();
        if let Err(late) = (0..=last)
            .rev()
            .try_for_each(|cycle| self.schedule_cycle(&mut partial, cycle, &priorities))
        {
            self.raise_criticality(&partial, late);
            return None;
        }
        let scheduled = partial.scheduled.iter().enumerate();
        let placements =
            scheduled.map(|(index, slot)| Some((OperationId::new(index), (*slot)?.class)));
        Some(Schedule {
            level: Level::Classes,
            reservations: FxHashMap::default(),
            placements: placements.collect::<Option<_>>()?,
            memories: partial.memories,
        })
    }

    /// What each operation adds to its earliest start, to give its place in the queue.
    fn priorities(&mut self) -> Vec<f32> {
        let count = self.rules.dataflow.len();
        let mut inherited = vec![0.0f32; count];
        for (index, producers) in self.timing.producers.iter().enumerate() {
            inherited[index] = producers
                .iter()
                .map(|it| inherited[it.index()])
                .fold(self.history.criticality[index], f32::max);
        }
        let (noise, depth) = (
            if self.history.attempts > 1 { 1.5 } else { 0.0 },
            self.rules.fabric.architecture.depth() as f32,
        );
        let ranks = self.depth_first_ranks();
        let place =
            |index: usize| self.depth_first_weight * depth * ranks[index] as f32 / count as f32;
        (0..count)
            .map(|index| inherited[index] + place(index) + noise * self.rng.random::<f32>())
            .collect()
    }

    /// An order that finishes one operand before it starts on the next, and so keeps few values.
    fn depth_first_ranks(&self) -> Vec<usize> {
        let count = self.rules.dataflow.len();
        let roots = (0..count).filter(|&index| self.timing.consumers[index].is_empty());
        let mut stack: Vec<(usize, bool)> = roots.rev().map(|index| (index, false)).collect();
        let (mut ranks, mut is_seen, mut next) = (vec![0; count], vec![false; count], 0);
        while let Some((index, is_done)) = stack.pop() {
            if is_done {
                (ranks[index], next) = (next, next + 1);
            } else if !std::mem::replace(&mut is_seen[index], true) {
                stack.push((index, true));
                let from = stack.len();
                stack.extend(self.timing.producers[index].iter().map(|it| (it.index(), false)));
                stack[from..].sort_by_key(|&(producer, _)| self.windows.earliest[producer]);
            }
        }
        ranks
    }

    /// Makes the chain that ends in `late` more critical for the next attempt.
    fn raise_criticality(&mut self, partial: &PartialSchedule, late: OperationId) {
        let mut next = Some(late);
        while let Some(id) = next {
            self.history.criticality[id.index()] += 1.0;
            let waiting = self.timing.producers[id.index()]
                .iter()
                .filter(|it| partial.scheduled[it.index()].is_none());
            next = waiting
                .copied()
                .max_by_key(|it| partial.windows.ready[it.index()])
                .filter(|&it| it != ENTRY);
        }
    }

    /// The error is an operation that can no longer be scheduled.
    fn schedule_cycle(
        &self,
        partial: &mut PartialSchedule,
        cycle: Cycles,
        priorities: &[f32],
    ) -> Result<(), OperationId> {
        let unscheduled = |partial: &PartialSchedule| -> Vec<OperationId> {
            (0..priorities.len())
                .filter(|&index| partial.scheduled[index].is_none())
                .map(OperationId::new)
                .collect()
        };
        let mut queue = unscheduled(partial);
        for id in &queue {
            partial.windows.latest[id.index()] = partial.windows.latest[id.index()].min(cycle);
        }
        partial.windows.tighten(self.timing, &self.timing.recurrences)?;
        queue.retain(|id| partial.windows.latest[id.index()] == cycle);
        let rank = |id: &OperationId| {
            let earliest = partial.windows.earliest[id.index()];
            (earliest == cycle, earliest as f32 + priorities[id.index()])
        };
        queue.sort_by(|a, b| rank(b).partial_cmp(&rank(a)).expect("priorities are numbers"));
        let (first, mut refused_writes) = (queue.first().copied(), Vec::new());
        loop {
            let before = queue.len();
            queue.retain(|&id| !self.try_schedule(partial, id, cycle, &mut refused_writes));
            if queue.len() == before {
                break;
            }
        }
        if self.pressure(partial, cycle, 0, 0) > self.capacities.carriers[cycle as usize] {
            return Err(first.unwrap_or(ENTRY));
        }
        let extracted =
            partial.live_fields.len().min(self.capacities.fields[cycle as usize] as usize);
        partial.live_fields.drain(..extracted);
        Ok(())
    }

    /// The values that must be carried into `cycle`, with some more live results and packet words.
    fn pressure(
        &self,
        partial: &PartialSchedule,
        cycle: Cycles,
        results: i32,
        fields: usize,
    ) -> u32 {
        let is_fresh =
            |(id, slot): &(&OperationId, &Slot)| slot.ready == cycle && partial.is_live[id.index()];
        let from_memories = partial.reserved.iter().filter(is_fresh).count() as u32;
        let fields = (partial.live_fields.len() + fields) as u32;
        partial.live_results.saturating_add_signed(results).saturating_sub(from_memories)
            + fields.saturating_sub(self.capacities.fields[cycle as usize])
    }

    fn try_schedule(
        &self,
        partial: &mut PartialSchedule,
        id: OperationId,
        cycle: Cycles,
        refused_writes: &mut Vec<OperationId>,
    ) -> bool {
        let index = id.index();
        if partial.waiting_consumers[index] > 0
            || partial.windows.latest[index] != cycle
            || refused_writes.contains(&id)
        {
            return false;
        }
        let producers = self.timing.producers[index].iter().filter(|&&it| it != ENTRY);
        let new_results =
            producers.clone().filter(|it| !partial.is_live[it.index()]).count() as i32;
        let words = &self.fields.words[index];
        let new_fields = words.iter().filter(|word| !partial.live_fields.contains(word)).count();
        let after = self.pressure(
            partial,
            cycle,
            new_results - i32::from(partial.is_live[index]),
            new_fields,
        );
        let (lanes, slack) =
            (self.capacities.carriers[cycle as usize], cycle - partial.windows.earliest[index]);
        let is_idle = partial.live_results == 0;
        let kept =
            if slack <= 1 || is_idle { 0 } else { (lanes as f32 * self.lane_reserve) as u32 };
        if slack > 0 && after > self.pressure(partial, cycle, 0, 0).max(lanes - kept) {
            return false;
        }
        let Some(slot) =
            partial.reserved.remove(&id).or_else(|| self.take_unit(partial, id, cycle))
        else {
            refused_writes
                .extend(matches!(self.rules.dataflow[id].action, Action::Write(_)).then_some(id));
            return false;
        };
        partial.scheduled[index] = Some(slot);
        partial.windows.pin(id, cycle);
        partial.live_results = partial
            .live_results
            .saturating_add_signed(new_results - i32::from(partial.is_live[index]));
        partial.is_live[index] = false;
        producers.for_each(|it| partial.is_live[it.index()] = true);
        self.timing.producers[index]
            .iter()
            .for_each(|it| partial.waiting_consumers[it.index()] -= 1);
        for &word in words {
            if !partial.live_fields.contains(&word) {
                partial.live_fields.push(word);
            }
        }
        true
    }

    fn take_unit(
        &self,
        partial: &mut PartialSchedule,
        id: OperationId,
        cycle: Cycles,
    ) -> Option<Slot> {
        let consumers = self.timing.consumers[id.index()].iter();
        let needed =
            consumers.filter_map(|it| partial.scheduled[it.index()]).map(|it| it.start).min();
        let mut free: Vec<Slot> = self.timing.pool(id).between(cycle, cycle).to_vec();
        free.retain(|slot| {
            partial.is_free(slot) && needed.is_none_or(|needed| slot.ready <= needed)
        });
        // An atom's ALUs have few routes, so they are the last resort.
        let is_pipelined =
            |slot: &Slot| self.rules.fabric.unit_cycles(slot.class).is_some_and(|it| it.0 < it.1);
        if !free.iter().all(is_pipelined) {
            let earlier = self.timing.pool(id).between(partial.windows.earliest[id.index()], cycle);
            if earlier.iter().any(|slot| {
                is_pipelined(slot)
                    && partial.is_free(slot)
                    && needed.is_none_or(|it| slot.ready <= it)
            }) {
                free.retain(is_pipelined);
            }
        }
        let slot = match self.rules.dataflow[id].action.state() {
            None => *free.first()?,
            Some(state) => free.into_iter().find(|slot| {
                memory_classes(self.rules, slot)
                    .any(|memory| self.take_memory(partial, id, slot, state, memory))
            })?,
        };
        *partial.units_taken.entry(slot.class).or_default() += 1;
        Some(slot)
    }

    /// For a write, also reserves ports for the state's reads, if the rest of the program can wait
    /// for them.
    fn take_memory(
        &self,
        partial: &mut PartialSchedule,
        id: OperationId,
        slot: &Slot,
        state: StateId,
        memory: MemoryId,
    ) -> bool {
        let fabric = self.rules.fabric;
        let columns = fabric.architecture.memory_at(memory).columns.iter();
        let taken: Vec<MemoryId> = (columns.chain([&memory]))
            .map(|&it| fabric.representative_memory(Level::Classes, it))
            .collect();
        let has_room = taken.iter().all(|&class| {
            let wanted = taken.iter().filter(|&&it| it == class).count() as u32;
            partial.memories_taken.get(&class).copied().unwrap_or(0) + wanted
                <= fabric.memory_count(class)
        });
        let recurrences =
            || self.timing.recurrences.iter().filter(|recurrence| recurrence.state == state);
        if !partial.memories.get(&state).map_or(has_room, |&own| own == memory)
            || recurrences().any(|recurrence| recurrence.read == id)
        {
            return false;
        }
        let mut reserved: Vec<(OperationId, Slot)> = Vec::new();
        for recurrence in recurrences() {
            let (first, last) = (
                partial.windows.earliest[recurrence.read.index()],
                partial.windows.latest[recurrence.read.index()],
            );
            let is_usable = |read: &&Slot| {
                let sharing = reserved
                    .iter()
                    .map(|(_, it)| it)
                    .chain([slot])
                    .filter(|it| it.class == read.class);
                self.rules.is_in_time(state, memory, read.start, slot.start)
                    && partial.is_free(&Slot {
                        count: read.count.saturating_sub(sharing.count() as u32),
                        ..**read
                    })
                    && memory_classes(self.rules, read).any(|reached| reached == memory)
            };
            match self.timing.pool(recurrence.read).between(first, last).iter().find(is_usable) {
                Some(read) => reserved.push((recurrence.read, *read)),
                None => return false,
            }
        }
        if !reserved.is_empty() {
            let mut windows = partial.windows.clone();
            windows.pin(id, slot.start);
            reserved.iter().for_each(|(read, slot)| windows.pin(*read, slot.start));
            if windows.tighten(self.timing, &self.timing.recurrences).is_err()
                || !self.has_units_for(partial, &windows)
            {
                return false;
            }
            partial.windows = windows;
        }
        for (read, slot) in reserved {
            *partial.units_taken.entry(slot.class).or_default() += 1;
            partial.reserved.insert(read, slot);
        }
        if partial.memories.insert(state, memory).is_none() {
            taken.into_iter().for_each(|it| *partial.memories_taken.entry(it).or_default() += 1);
        }
        true
    }

    /// Whether, from each cycle on, there are units enough for what cannot start before it.
    fn has_units_for(&self, partial: &PartialSchedule, windows: &Windows) -> bool {
        let mut demands = vec![Vec::new(); self.timing.pools.len()];
        for (index, &pool) in self.timing.pool_of.iter().enumerate() {
            if partial.scheduled[index].is_none()
                && !partial.reserved.contains_key(&OperationId::new(index))
            {
                demands[pool].push((windows.earliest[index], windows.latest[index]));
            }
        }
        demands.iter_mut().zip(&self.timing.pools).all(|(demand, pool)| {
            demand.sort_unstable();
            let last = demand.iter().map(|&(_, latest)| latest).max().unwrap_or(0);
            let (mut later, mut free) = (pool.between(0, last).iter().rev().peekable(), 0);
            demand.iter().rev().all(|&(earliest, _)| {
                while let Some(slot) = later.next_if(|slot| slot.start >= earliest) {
                    free += slot.count - partial.units_taken.get(&slot.class).copied().unwrap_or(0);
                }
                free.checked_sub(1).map(|left| free = left).is_some()
            })
        })
    }
}

impl PartialSchedule {
    fn is_free(&self, slot: &Slot) -> bool {
        self.units_taken.get(&slot.class).copied().unwrap_or(0) < slot.count
    }
}
