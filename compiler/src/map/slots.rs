//! Where and when each operation could run, going by the kinds of unit alone.

use super::rules::Rules;
use crate::dataflow::{Action, OperationId, Update};
use crate::fabric::Level;
use kugel_ir::config::{Cycles, ElementId, MemoryId};
use kugel_ir::logic::StateId;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A class of units.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot {
    pub start: Cycles,
    pub ready: Cycles,
    pub class: ElementId,
    pub count: u32,
}

/// The slots that suit some operations, by their start.
pub struct Pool {
    pub slots: Vec<Slot>,
    /// Whether each takes a cycle or more.
    pub is_slow: bool,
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
        Self { is_slow: slots.iter().all(|slot| slot.ready > slot.start), slots, next, previous }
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

/// A state's read and write, which must be in time with each other.
pub struct Link {
    pub state: StateId,
    pub read: OperationId,
    pub write: OperationId,
    /// The starts that they can have together.
    pub starts: Rc<[(Cycles, Cycles)]>,
}

pub struct Slots {
    pub pools: Vec<Pool>,
    pub pool_of: Vec<usize>,
    pub producers: Vec<Vec<OperationId>>,
    pub consumers: Vec<Vec<OperationId>>,
    pub links: Vec<Link>,
}

impl Slots {
    pub fn of(rules: &Rules) -> Self {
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
            links: Vec::new(),
        };
        let (mut by_kind, mut by_slots) = (FxHashMap::default(), FxHashMap::default());
        for (id, operation) in dataflow.operations() {
            this.producers[id.index()].iter().for_each(|it| this.consumers[it.index()].push(id));
            let kind = (operation.action, operation.operands.first().map(|bits| bits.len()));
            this.pool_of.push(*by_kind.entry(kind).or_insert_with(|| {
                let slots: Vec<Slot> =
                    units.iter().copied().filter(|it| rules.suits(id, it.class)).collect();
                let writes = matches!(operation.action, Action::Write(_));
                *by_slots.entry((slots.clone(), writes)).or_insert_with(|| {
                    this.pools.push(Pool::new(slots, fabric.architecture.depth()));
                    this.pools.len() - 1
                })
            }));
        }
        this.link(rules);
        this
    }

    pub fn pool(&self, operation: OperationId) -> &Pool {
        &self.pools[self.pool_of[operation.index()]]
    }

    pub fn all_have_units(&self) -> bool {
        self.pools.iter().all(|pool| !pool.slots.is_empty())
    }

    fn link(&mut self, rules: &Rules) {
        let mut known = FxHashMap::default();
        for update @ Update { state, read, write } in rules.dataflow.updates() {
            let key = (self.pool_of[write.index()], rules.dataflow.program.state(state).relaxed);
            let starts = known.entry(key).or_insert_with(|| self.starts(rules, update));
            self.links.push(Link { state, read, write, starts: starts.clone() });
        }
    }

    fn starts(
        &self,
        rules: &Rules,
        Update { state, read, write }: Update,
    ) -> Rc<[(Cycles, Cycles)]> {
        let mut reads = FxHashMap::<MemoryId, Vec<Cycles>>::default();
        for slot in &self.pool(read).slots {
            memories(rules, slot)
                .for_each(|memory| reads.entry(memory).or_default().push(slot.start));
        }
        let mut starts = Vec::new();
        for slot in &self.pool(write).slots {
            for memory in memories(rules, slot) {
                let reads = reads.get(&memory).into_iter().flatten();
                let in_time =
                    reads.filter(|&&read| rules.is_in_time(state, memory, read, slot.start));
                starts.extend(in_time.map(|&read| (read, slot.start)));
            }
        }
        starts.sort_unstable();
        starts.dedup();
        starts.into()
    }
}

/// The classes of memory that a slot of ports can reach.
pub fn memories<'a>(rules: &Rules<'a>, slot: &Slot) -> impl Iterator<Item = MemoryId> + use<'a> {
    let fabric = rules.fabric;
    let reached = fabric.kind(slot.class).memory_port().into_iter().flat_map(|port| &port.memories);
    let mut classes: Vec<_> =
        reached.map(|&memory| fabric.memory_at(Level::Classes, memory)).collect();
    classes.sort_unstable();
    classes.dedup();
    classes.into_iter()
}
