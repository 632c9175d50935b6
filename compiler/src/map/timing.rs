//! The timing graph: the dependencies between operations, and the cycles that have a unit for each.
//! Congestion plays no part in it.

use super::atoms;
use super::rules::Rules;
use crate::dataflow::{Action, Operation, OperationId, Update};
use crate::deadline::checkpoint;
use crate::fabric::{Fabric, Fit, Level};
use kugel_ir::hardware::{Cycles, ElementId, MemoryId};
use kugel_ir::program::StateId;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// More than any program has operations.
const UNLIMITED: u32 = 1 << 30;

/// A class of interchangeable units, and when they take their operands and give their results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot {
    pub start: Cycles,
    pub ready: Cycles,
    pub class: ElementId,
    pub count: u32,
}

impl Slot {
    /// In the order of their starts.
    pub fn all(fabric: &Fabric) -> Vec<Self> {
        let slot = |class| {
            let (start, ready) = fabric.unit_cycles(class)?;
            Some(Self { start, ready, class, count: fabric.members(class).len() as u32 })
        };
        let mut slots: Vec<Self> = fabric.classes().filter_map(slot).collect();
        slots.sort_unstable();
        slots
    }

    pub fn has_latency(&self) -> bool {
        self.ready > self.start
    }
}

/// The slots that can execute some kind of operation, in the order of their starts.
pub struct Pool {
    pub slots: Vec<Slot>,
    /// Whether each takes a cycle or more.
    pub has_latency: bool,
    /// Whether it has both pipelined and combinational units.
    pub is_mixed: bool,
    /// For each cycle, the first start from it on, and the first result that any of those gives.
    next: Vec<Option<(Cycles, Cycles)>>,
    /// For each cycle, the first after their starts in which any of those has its result.
    next_registered: Vec<Cycles>,
    /// For each cycle, the last start up to it, and the last whose result is ready by it.
    previous: Vec<(Option<Cycles>, Option<Cycles>)>,
}

impl Pool {
    fn new(slots: Vec<Slot>, depth: Cycles) -> Self {
        let (mut next, mut previous) =
            (vec![None; depth as usize + 1], vec![(None, None); depth as usize + 1]);
        let mut next_registered = vec![Cycles::MAX; depth as usize + 1];
        for slot in slots.iter().rev() {
            let registered = &mut next_registered[slot.start as usize];
            *registered = slot.ready.max(slot.start + 1).min(*registered);
            let earliest: &mut Option<(Cycles, Cycles)> = &mut next[slot.start as usize];
            *earliest =
                Some((slot.start, earliest.map_or(slot.ready, |(_, ready)| ready.min(slot.ready))));
            previous[slot.start as usize].0 = Some(slot.start);
            previous[slot.ready as usize].1 = previous[slot.ready as usize].1.max(Some(slot.start));
        }
        for cycle in 1..=depth as usize {
            let (before, own) = (previous[cycle - 1], previous[cycle]);
            previous[cycle] = (own.0.max(before.0), own.1.max(before.1));
            let cycle = depth as usize - cycle;
            next_registered[cycle] = next_registered[cycle].min(next_registered[cycle + 1]);
            next[cycle] = match (next[cycle], next[cycle + 1]) {
                (Some((start, ready)), Some((_, other))) => Some((start, ready.min(other))),
                (own, later) => own.or(later),
            };
        }
        let has_latency = slots.iter().all(Slot::has_latency);
        Self {
            has_latency,
            is_mixed: !has_latency && slots.iter().any(Slot::has_latency),
            slots,
            next,
            next_registered,
            previous,
        }
    }

    /// Whether it substitutes for a kind of unit that the architecture lacks altogether.
    pub fn is_hypothetical(&self) -> bool {
        self.slots.first().is_some_and(|slot| slot.count == UNLIMITED)
    }

    /// The first start from `cycle` on, and the first cycle with a result.
    pub fn first_from(&self, cycle: Cycles) -> Option<(Cycles, Cycles)> {
        *self.next.get(cycle as usize)?
    }

    /// The first cycle that can have a result of a start from `cycle` on, once it has passed a register.
    pub fn first_registered_from(&self, cycle: Cycles) -> Cycles {
        self.next_registered[cycle as usize]
    }

    /// The last start up to `start` whose result can be there by `needed`.
    pub fn last_until(&self, start: Cycles, needed: Cycles) -> Option<Cycles> {
        let entry = |cycle: Cycles| self.previous[(cycle as usize).min(self.previous.len() - 1)];
        entry(start).0.min(entry(needed).1)
    }

    pub fn between(&self, first: Cycles, last: Cycles) -> &[Slot] {
        let from = self.slots.partition_point(|slot| slot.start < first);
        &self.slots[from..self.slots.partition_point(|slot| slot.start <= last).max(from)]
    }
}

/// A state's read and write. The next packet's read depends on the write, which limits how far
/// apart they can be.
pub struct Recurrence {
    pub state: StateId,
    pub read: OperationId,
    pub write: OperationId,
    /// The starts that they can have together.
    pub starts: Starts,
}

type Starts = Rc<[(Cycles, Cycles)]>;

pub struct TimingGraph {
    pub pools: Vec<Pool>,
    pub pool_of: Vec<usize>,
    pub producers: Vec<Vec<OperationId>>,
    pub consumers: Vec<Vec<OperationId>>,
    pub recurrences: Vec<Recurrence>,
    /// As [`atoms::chained_pools`] gives them.
    chained: FxHashSet<(usize, usize)>,
}

impl TimingGraph {
    pub fn of(rules: &Rules) -> Self {
        Self::new(rules, false)
    }

    /// Lets an operation that no unit can execute have any unit of its kind, or else take no unit
    /// and no time. What fails even so would fail with the missing units added.
    pub fn with_substitutes(rules: &Rules) -> Self {
        Self::new(rules, true)
    }

    fn new(rules: &Rules, has_substitutes: bool) -> Self {
        let depth = rules.fabric.architecture.depth();
        let (dataflow, fabric) = (rules.dataflow, rules.fabric);
        let units = Slot::all(fabric);
        let mut this = Self {
            pools: Vec::new(),
            pool_of: Vec::new(),
            producers: dataflow.operations().map(|(_, it)| it.producers()).collect(),
            consumers: vec![Vec::new(); dataflow.len()],
            recurrences: Vec::new(),
            chained: FxHashSet::default(),
        };
        let (mut by_kind, mut by_slots) = (FxHashMap::default(), FxHashMap::default());
        let (mut probe, mut is_substituted) = (None, Vec::new());
        for (id, operation) in dataflow.operations() {
            let producers = &this.producers[id.index()];
            producers.iter().for_each(|it| this.consumers[it.index()].push(id));
            let mut pool_with = |pools: &mut Vec<Pool>, slots: Vec<Slot>| {
                let writes = matches!(operation.action, Action::Write(_));
                *by_slots.entry((slots, writes)).or_insert_with_key(|(slots, _)| {
                    pools.push(Pool::new(slots.clone(), depth));
                    pools.len() - 1
                })
            };
            let kind = (operation.action, operation.operands.first().map(|bits| bits.len()));
            let (slots, lacks_unit, shared_pool) = by_kind.entry(kind).or_insert_with(|| {
                let mut slots: Vec<Slot> =
                    units.iter().copied().filter(|it| rules.can_execute(id, it.class)).collect();
                let lacks_unit = slots.is_empty();
                if has_substitutes && lacks_unit {
                    slots = substitutes(rules, operation, &units, depth);
                }
                let is_mixed =
                    slots.iter().any(Slot::has_latency) && !slots.iter().all(Slot::has_latency);
                let shared_pool = (!is_mixed).then(|| pool_with(&mut this.pools, slots.clone()));
                (slots, lacks_unit, shared_pool)
            });
            is_substituted.push(*lacks_unit);
            // A combinational ALU among pipelined ones is part of an atom, and is wired for few uses.
            // If it counted for every operation of its kind, a chain of those would seem to take no time.
            this.pool_of.push(shared_pool.unwrap_or_else(|| {
                let can_probe =
                    !*lacks_unit && producers.iter().all(|it| !is_substituted[it.index()]);
                let probe = probe.get_or_insert_with(|| rules.probe());
                let usable = slots.iter().copied().filter(|slot| {
                    slot.has_latency()
                        || !can_probe
                        || rules.routable_orders(probe, id, slot.class).any(|it| it)
                });
                pool_with(&mut this.pools, usable.collect())
            }));
        }
        this.finish(rules)
    }

    fn finish(mut self, rules: &Rules) -> Self {
        self.chained = atoms::chained_pools(rules.fabric, &self.pools);
        self.recurrences =
            self.recurrences(rules, |state| rules.dataflow.program.state_at(state).relaxed);
        self
    }

    /// The same, with mixed pools narrowed. The operations `in_atoms` have only their combinational
    /// units. Any other has those only if it takes a read's answer, and nothing can then follow it in the
    /// same cycle. `None` if no pool is mixed.
    pub fn with_atoms_reserved(&self, rules: &Rules, in_atoms: &[OperationId]) -> Option<Self> {
        self.pools.iter().find(|pool| pool.is_mixed)?;
        let (dataflow, depth) = (rules.dataflow, rules.fabric.architecture.depth());
        let (mut pools, mut known, mut numbers) =
            (Vec::new(), FxHashMap::default(), FxHashMap::default());
        let pool_of = dataflow.operations().map(|(id, operation)| {
            let (pool, is_in_atom) = (self.pool(id), in_atoms.contains(&id));
            let mut producers = self.producers[id.index()].iter();
            let follows_read = producers.any(|&it| matches!(dataflow[it].action, Action::Read(_)));
            *numbers.entry((self.pool_of[id.index()], is_in_atom, follows_read)).or_insert_with(
                || {
                    let narrowed = |&slot: &Slot| match slot.has_latency() {
                        _ if !pool.is_mixed => Some(slot),
                        true => (!is_in_atom).then_some(slot),
                        false if is_in_atom => Some(slot),
                        false => (follows_read && slot.start < depth)
                            .then_some(Slot { ready: slot.start + 1, ..slot }),
                    };
                    let slots = Vec::from_iter(pool.slots.iter().filter_map(narrowed));
                    let writes = matches!(operation.action, Action::Write(_));
                    *known.entry((slots, writes)).or_insert_with_key(|(slots, _)| {
                        pools.push(Pool::new(slots.clone(), depth));
                        pools.len() - 1
                    })
                },
            )
        });
        let (pool_of, producers, consumers) =
            (pool_of.collect(), self.producers.clone(), self.consumers.clone());
        let (recurrences, chained) = Default::default();
        Some(Self { pools, pool_of, producers, consumers, recurrences, chained }.finish(rules))
    }

    pub fn pool(&self, operation: OperationId) -> &Pool {
        // Every pass over the operations comes by here.
        checkpoint();
        &self.pools[self.pool_of[operation.index()]]
    }

    /// Whether the producer has combinational units, but none that feeds the consumer within a cycle.
    pub fn needs_register(&self, producer: OperationId, consumer: OperationId) -> bool {
        let pools = (self.pool_of[producer.index()], self.pool_of[consumer.index()]);
        self.pools[pools.0].is_mixed && !self.chained.contains(&pools)
    }

    pub fn all_have_units(&self) -> bool {
        self.pools.iter().all(|pool| !pool.slots.is_empty())
    }

    /// The recurrences, if the chosen states were relaxed and the others atomic.
    pub fn recurrences(
        &self,
        rules: &Rules,
        is_relaxed: impl Fn(StateId) -> bool,
    ) -> Vec<Recurrence> {
        let mut known = FxHashMap::default();
        let mut updates = rules.dataflow.updates();
        updates.retain(|it| {
            !self.pool(it.read).is_hypothetical() && !self.pool(it.write).is_hypothetical()
        });
        let recurrence = |update @ Update { state, read, write }| {
            let key = (self.pool_of[read.index()], self.pool_of[write.index()], is_relaxed(state));
            let starts = known.entry(key).or_insert_with(|| self.starts(rules, update, key.2));
            Recurrence { state, read, write, starts: Rc::clone(starts) }
        };
        updates.into_iter().map(recurrence).collect()
    }

    fn starts(
        &self,
        rules: &Rules,
        Update { read, write, .. }: Update,
        is_relaxed: bool,
    ) -> Starts {
        let mut reads = FxHashMap::<MemoryId, Vec<Cycles>>::default();
        for slot in &self.pool(read).slots {
            memory_classes(rules, slot)
                .for_each(|memory| reads.entry(memory).or_default().push(slot.start));
        }
        let mut starts = Vec::new();
        for slot in &self.pool(write).slots {
            for memory in memory_classes(rules, slot) {
                let reads = reads.get(&memory).into_iter().flatten();
                let in_time =
                    reads.filter(|&&read| rules.allows(is_relaxed, memory, read, slot.start));
                starts.extend(in_time.map(|&read| (read, slot.start)));
            }
        }
        starts.sort_unstable();
        starts.dedup();
        starts.into()
    }
}

fn substitutes(rules: &Rules, operation: &Operation, units: &[Slot], depth: Cycles) -> Vec<Slot> {
    let is_alike =
        |unit: &Slot| rules.fabric.fit(unit.class, rules.dataflow, operation) != Fit::WrongKind;
    let alike: Vec<Slot> = units.iter().copied().filter(is_alike).collect();
    if !alike.is_empty() {
        return alike;
    }
    let class = rules.fabric.architecture.packet_in();
    (0..=depth).map(|start| Slot { start, ready: start, class, count: UNLIMITED }).collect()
}

/// The classes of memory that a slot of ports can reach.
pub fn memory_classes<'a>(
    rules: &Rules<'a>,
    slot: &Slot,
) -> impl Iterator<Item = MemoryId> + use<'a> {
    let fabric = rules.fabric;
    let reached = fabric.kind(slot.class).memory_port().into_iter().flat_map(|port| &port.memories);
    let mut classes: Vec<_> =
        reached.map(|&memory| fabric.representative_memory(Level::Classes, memory)).collect();
    classes.sort_unstable();
    classes.dedup();
    classes.into_iter()
}
