//! The timing graph: the dependencies between operations, and the cycles that have a unit for each.
//! Routing plays no part in it.

use super::rules::Rules;
use crate::dataflow::{Action, Operation, OperationId, Update};
use crate::deadline::checkpoint;
use crate::fabric::{Fit, Level};
use kugel_ir::hardware::{Cycles, ElementId, MemoryId};
use kugel_ir::program::StateId;
use rustc_hash::FxHashMap;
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

/// The slots that can execute some kind of operation, in the order of their starts.
pub struct Pool {
    pub slots: Vec<Slot>,
    /// Whether each takes a cycle or more.
    pub has_latency: bool,
    /// For each cycle, the first start from it on, and the first result that any of those gives.
    next: Vec<Option<(Cycles, Cycles)>>,
    /// For each cycle, the last start up to it, and the last whose result is ready by it.
    previous: Vec<(Option<Cycles>, Option<Cycles>)>,
}

impl Pool {
    fn new(slots: Vec<Slot>, depth: Cycles) -> Self {
        let (mut next, mut previous) =
            (vec![None; depth as usize + 1], vec![(None, None); depth as usize + 1]);
        for slot in slots.iter().rev() {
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
            next[cycle] = match (next[cycle], next[cycle + 1]) {
                (Some((start, ready)), Some((_, other))) => Some((start, ready.min(other))),
                (own, later) => own.or(later),
            };
        }
        Self {
            has_latency: slots.iter().all(|slot| slot.ready > slot.start),
            slots,
            next,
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
        let slot = |class| {
            let (start, ready) = fabric.unit_cycles(class)?;
            Some(Slot { start, ready, class, count: fabric.members(class).len() as u32 })
        };
        let mut units: Vec<Slot> = fabric.classes().filter_map(slot).collect();
        units.sort_unstable();
        let mut this = Self {
            pools: Vec::new(),
            pool_of: Vec::new(),
            producers: dataflow.operations().map(|(_, it)| it.producers()).collect(),
            consumers: vec![Vec::new(); dataflow.len()],
            recurrences: Vec::new(),
        };
        let (mut by_kind, mut by_slots) = (FxHashMap::default(), FxHashMap::default());
        for (id, operation) in dataflow.operations() {
            this.producers[id.index()].iter().for_each(|it| this.consumers[it.index()].push(id));
            let kind = (operation.action, operation.operands.first().map(|bits| bits.len()));
            this.pool_of.push(*by_kind.entry(kind).or_insert_with(|| {
                let mut slots: Vec<Slot> =
                    units.iter().copied().filter(|it| rules.can_execute(id, it.class)).collect();
                if has_substitutes && slots.is_empty() {
                    slots = substitutes(rules, operation, &units, depth);
                }
                let writes = matches!(operation.action, Action::Write(_));
                *by_slots.entry((slots.clone(), writes)).or_insert_with(|| {
                    this.pools.push(Pool::new(slots, depth));
                    this.pools.len() - 1
                })
            }));
        }
        this.recurrences =
            this.recurrences(rules, |state| dataflow.program.state_at(state).relaxed);
        this
    }

    pub fn pool(&self, operation: OperationId) -> &Pool {
        // Every pass over the operations comes by here.
        checkpoint();
        &self.pools[self.pool_of[operation.index()]]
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
