//! A greedy placer and router. It takes operations in the order of time, and never moves one.

mod wire;

use super::rules::{Rules, StateAccess, Step};
use super::slots::Slots;
use crate::dataflow::{Action, OperationId};
use crate::fabric::{Key, Level, PatternId, Position};
use kugel_ir::hardware::{Cycles, ElementId, MemoryId, Port};
use kugel_ir::program::StateId;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxHashMap, FxHashSet};

/// The routers that an attempt may try, for each operation and for each cycle of depth.
const EFFORT: usize = 150;

/// The class of unit for each run of an operation, and the class of memory for each state.
pub struct Plan {
    pub runs: Vec<(OperationId, ElementId)>,
    pub homes: FxHashMap<StateId, MemoryId>,
}

/// An operation that found no place, and when the results of those before it were ready.
pub struct Stuck {
    pub operation: OperationId,
    pub ready: Vec<Cycles>,
}

/// The steps that an element has been given so far.
#[derive(Clone, Copy, Default)]
struct Use {
    choice: Option<usize>,
    key: Option<Key>,
    writes: Option<bool>,
    /// The newest, as an index into the steps.
    last: Option<usize>,
}

pub struct Router<'r, 'a> {
    rules: &'r mut Rules<'a>,
    slots: &'r Slots,
    uses: Vec<Use>,
    /// Each with its element's use before it.
    steps: Vec<(Step, Use)>,
    accesses: Vec<StateAccess>,
    positions: Vec<Option<Position>>,
    /// Where to put an operation that has nothing to be near, and how far off it may be drawn.
    scatter: (ChaCha8Rng, Position),
    effort: usize,
    /// For the operation at hand. Free routers of one crossbar fail together.
    dead_ends: FxHashSet<(*const Port, u32, PatternId)>,
}

impl<'r, 'a> Router<'r, 'a> {
    pub fn new(rules: &'r mut Rules<'a>, slots: &'r Slots) -> Self {
        let (elements, operations) =
            (rules.fabric.architecture.all_elements().len(), rules.dataflow.len());
        Self {
            effort: EFFORT * (operations + rules.fabric.architecture.depth() as usize),
            rules,
            slots,
            uses: vec![Use::default(); elements],
            steps: Vec::new(),
            accesses: Vec::new(),
            positions: vec![None; operations],
            scatter: (ChaCha8Rng::seed_from_u64(0), 0),
            dead_ends: FxHashSet::default(),
        }
    }

    /// Spreads the operations out, differently for each seed.
    pub fn scattered(self, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let spread = rng.random::<Position>() >> rng.random_range(1..4);
        Self { scatter: (rng, spread), ..self }
    }

    /// Places each operation in its planned class.
    pub fn follow(self, plan: &Plan) -> Option<Vec<Step>> {
        let fabric = self.rules.fabric;
        let mut runs = plan.runs.clone();
        runs.sort_by_key(|&(operation, class)| {
            (fabric.unit_cycles(class).map(|it| it.0), operation)
        });
        self.route(|this| {
            runs.iter().try_for_each(|&(id, class)| {
                this.dead_ends.clear();
                this.place(id, class, Some(plan)).then_some(()).ok_or(id)
            })
        })
        .ok()
    }

    /// Places each operation as early as it can be wired, from its floor on.
    pub fn improvise(self, order: &[OperationId], floors: &[Cycles]) -> Result<Vec<Step>, Stuck> {
        let slots = self.slots;
        self.route(|this| {
            order.iter().try_for_each(|&id| {
                let operands =
                    slots.producers[id.index()].iter().map(|it| this.rules.wires.ready[it.index()]);
                let later = slots
                    .pool(id)
                    .between(operands.fold(floors[id.index()], Cycles::max), Cycles::MAX);
                this.dead_ends.clear();
                later.iter().any(|slot| this.place(id, slot.class, None)).then_some(()).ok_or(id)
            })
        })
    }

    fn route(
        mut self,
        place_all: impl FnOnce(&mut Self) -> Result<(), OperationId>,
    ) -> Result<Vec<Step>, Stuck> {
        let unplaced = vec![Cycles::MAX; self.positions.len()];
        let bounds = std::mem::replace(&mut self.rules.wires.ready, unplaced);
        let placed = place_all(&mut self);
        let ready = std::mem::replace(&mut self.rules.wires.ready, bounds);
        placed.map_err(|operation| Stuck { operation, ready })?;
        Ok(self.steps.into_iter().map(|(step, _)| step).collect())
    }

    fn place(&mut self, operation: OperationId, class: ElementId, plan: Option<&Plan>) -> bool {
        let fabric = self.rules.fabric;
        let (mut units, wanted) = (fabric.members(class).to_vec(), self.wanted_position(operation));
        units.sort_by_key(|&unit| distance(wanted, fabric.position(unit)));
        let Some(unit) = units.into_iter().find(|&unit| self.run_on(operation, unit, plan)) else {
            return false;
        };
        // A memory's ports are too few for their place in a row to mean much.
        let is_in_row = matches!(self.rules.dataflow[operation].action, Action::Compute(_));
        self.positions[operation.index()] = is_in_row.then(|| fabric.position(unit));
        let ready = &mut self.rules.wires.ready[operation.index()];
        *ready = fabric.unit_cycles(class).map_or(*ready, |(_, own)| own.min(*ready));
        true
    }

    /// Near its operands or else near the other operands of its users, where the interconnect is local.
    fn wanted_position(&mut self, operation: OperationId) -> Position {
        let middle = |near: &mut dyn Iterator<Item = &OperationId>| {
            let between = |a: Position, b: Position| {
                a.wrapping_add_signed(b.wrapping_sub(a).cast_signed() / 2)
            };
            near.filter_map(|it| self.positions[it.index()]).reduce(between)
        };
        let Slots { producers, consumers, .. } = self.slots;
        let mut partners =
            consumers[operation.index()].iter().flat_map(|it| &producers[it.index()]);
        let near =
            middle(&mut producers[operation.index()].iter()).or_else(|| middle(&mut partners));
        near.unwrap_or_else(|| self.scatter.0.random_range(0..=self.scatter.1))
    }

    fn run_on(&mut self, operation: OperationId, element: ElementId, plan: Option<&Plan>) -> bool {
        let is_port = self.rules.fabric.kind(element).memory_port().is_some();
        if self.uses[element.index()].last.is_some() && !is_port {
            return false;
        }
        self.rules.placements(Level::Exact, operation, element).into_iter().any(|way| {
            let step = Step { element, goal: None, way };
            let access = self.rules.access(Level::Exact, &step);
            let is_placed = access.is_none_or(|access| self.may_access(access, plan))
                && self.take(step, access.and_then(|access| access.writes.then_some(true)));
            self.accesses.extend(access.filter(|_| is_placed));
            is_placed
        })
    }

    fn may_access(&self, access: StateAccess, plan: Option<&Plan>) -> bool {
        let class = self.rules.fabric.memory_at(Level::Classes, access.memory);
        plan.and_then(|plan| plan.homes.get(&access.state)).is_none_or(|&home| home == class)
            && self.accesses.iter().all(|&other| match other.state == access.state {
                true => self.rules.compatible(access, other),
                false => other.memory != access.memory,
            })
    }
}

/// The shorter way round.
fn distance(one: Position, other: Position) -> Position {
    one.wrapping_sub(other).cast_signed().unsigned_abs()
}
