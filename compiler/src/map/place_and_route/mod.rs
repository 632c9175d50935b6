//! A greedy placer and router. It takes the operations in the order of time, and routes the
//! operands of each as it places it. It never moves an operation that is placed.

mod bindings;
pub mod on_demand;
mod route;

use super::rules::{Binding, Rules, StateAccess};
use super::schedule::Schedule;
use super::timing::TimingGraph;
use super::work::Work;
use crate::dataflow::{Action, OperationId};
use crate::fabric::{Category, Level, NetId, Position, distance};
use bindings::Bindings;
use kugel_ir::hardware::{Cycles, ElementId, Port};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

/// The free routers that an attempt may try, for each operation and for each cycle of depth.
const BUDGET: usize = 150;
const ELEMENTS_PER_WORK: u64 = 200;

/// An operation that could not be placed, and when the results of those before it were ready.
pub struct Unplaced {
    pub operation: OperationId,
    pub ready: Vec<Cycles>,
}

pub struct PlaceAndRoute<'r, 'a> {
    rules: &'r mut Rules<'a>,
    timing: &'r TimingGraph,
    schedule: Option<&'r Schedule>,
    work: &'r mut Work,
    bindings: Bindings,
    accesses: Vec<StateAccess>,
    positions: Vec<Option<Position>>,
    /// Where to put an operation that has nothing to be near, and how far off it may be drawn.
    scatter: (ChaCha8Rng, Position),
    budget: usize,
    /// The sinks that failed for the current operation. Free routers of one crossbar fail together.
    unroutable: FxHashSet<(*const Port, u32, NetId)>,
}

impl<'r, 'a> PlaceAndRoute<'r, 'a> {
    pub fn new(rules: &'r mut Rules<'a>, timing: &'r TimingGraph, work: &'r mut Work) -> Self {
        let (elements, operations) =
            (rules.fabric.architecture.all_elements().len(), rules.dataflow.len());
        *work += elements as u64 / ELEMENTS_PER_WORK;
        Self {
            schedule: None,
            work,
            budget: BUDGET * (operations + rules.fabric.architecture.depth() as usize),
            rules,
            timing,
            bindings: Bindings::new(elements),
            accesses: Vec::new(),
            positions: vec![None; operations],
            scatter: (ChaCha8Rng::seed_from_u64(0), 0),
            unroutable: FxHashSet::default(),
        }
    }

    /// Spreads the operations out, differently for each seed.
    pub fn scattered(self, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let spread = rng.random::<Position>() >> rng.random_range(1..4);
        Self { scatter: (rng, spread), ..self }
    }

    /// Places each operation on the unit, or in the class, that the schedule gives it.
    pub fn place_as_scheduled(mut self, schedule: &'r Schedule) -> Option<Vec<Binding>> {
        let (fabric, timing) = (self.rules.fabric, self.timing);
        self.schedule = Some(schedule);
        let mut placements = schedule.placements.clone();
        placements.sort_by_key(|&(operation, class)| {
            (fabric.unit_cycles(class).map(|it| it.0), operation)
        });
        self.run_placer(|this| {
            placements.iter().try_for_each(|&(id, class)| {
                this.unroutable.clear();
                // The schedule does not know which memory a read gets, and so which atom is beside it.
                let cycles = fabric.unit_cycles(class).filter(|_| schedule.level == Level::Classes);
                let slots =
                    cycles.map_or(&[][..], |(start, _)| timing.pool(id).between(start, start));
                let alike = slots
                    .iter()
                    .map(|it| it.class)
                    .filter(|&it| it != class && fabric.unit_cycles(it) == cycles);
                [class]
                    .into_iter()
                    .chain(alike)
                    .any(|it| this.place(id, it))
                    .then_some(())
                    .ok_or(id)
            })
        })
        .ok()
    }

    /// Places each operation as early as it can be routed, but not before its `earliest` cycle.
    pub fn place_as_early_as_possible(
        self,
        order: &[OperationId],
        earliest: &[Cycles],
    ) -> Result<Vec<Binding>, Unplaced> {
        let timing = self.timing;
        self.run_placer(|this| {
            order.iter().try_for_each(|&id| {
                let operands = timing.producers[id.index()]
                    .iter()
                    .map(|it| this.rules.graph.ready[it.index()]);
                let later = timing
                    .pool(id)
                    .between(operands.fold(earliest[id.index()], Cycles::max), Cycles::MAX);
                this.unroutable.clear();
                later.iter().any(|slot| this.place(id, slot.class)).then_some(()).ok_or(id)
            })
        })
    }

    fn run_placer(
        mut self,
        place_all: impl FnOnce(&mut Self) -> Result<(), OperationId>,
    ) -> Result<Vec<Binding>, Unplaced> {
        let unplaced = vec![Cycles::MAX; self.positions.len()];
        let bounds = std::mem::replace(&mut self.rules.graph.ready, unplaced);
        let placed = place_all(&mut self);
        let ready = std::mem::replace(&mut self.rules.graph.ready, bounds);
        placed.map_err(|operation| Unplaced { operation, ready })?;
        Ok(self.bindings.into_list())
    }

    fn place(&mut self, operation: OperationId, class: ElementId) -> bool {
        let fabric = self.rules.fabric;
        let is_exact = self.schedule.is_some_and(|it| it.level == Level::Exact);
        let mut units = if is_exact { vec![class] } else { fabric.members(class).to_vec() };
        let wanted = self.wanted_position(operation);
        units.sort_by_key(|&unit| distance(wanted, fabric.position(unit)));
        let Some(unit) = units.into_iter().find(|&unit| self.place_on(operation, unit)) else {
            return false;
        };
        // A memory's ports are too few for their place in a row to mean much.
        let is_in_row = matches!(self.rules.dataflow[operation].action, Action::Compute(_));
        self.positions[operation.index()] = is_in_row.then(|| fabric.position(unit));
        let ready = &mut self.rules.graph.ready[operation.index()];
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
        let TimingGraph { producers, consumers, .. } = self.timing;
        let mut partners =
            consumers[operation.index()].iter().flat_map(|it| &producers[it.index()]);
        let near =
            middle(&mut producers[operation.index()].iter()).or_else(|| middle(&mut partners));
        near.unwrap_or_else(|| self.scatter.0.random_range(0..=self.scatter.1))
    }

    fn place_on(&mut self, operation: OperationId, element: ElementId) -> bool {
        let is_port = self.rules.fabric.category(element) == Category::MemoryPort;
        if self.bindings[element].is_used() && !is_port {
            return false;
        }
        self.rules.placements(Level::Exact, operation, element).into_iter().any(|candidate| {
            let binding = Binding { element, sink: None, candidate };
            let access = self.rules.access(Level::Exact, &binding);
            let is_placed = access.is_none_or(|access| self.may_access(access))
                && self.bind(binding, access.and_then(|access| access.writes.then_some(true)));
            self.accesses.extend(access.filter(|_| is_placed));
            is_placed
        })
    }

    fn may_access(&self, access: StateAccess) -> bool {
        let is_scheduled = |schedule: &Schedule| {
            let memory = self.rules.fabric.representative_memory(schedule.level, access.memory);
            schedule.memories.get(&access.state).is_none_or(|&it| it == memory)
        };
        self.schedule.is_none_or(is_scheduled)
            && self.accesses.iter().all(|&other| self.rules.can_coexist(access, other))
    }
}
