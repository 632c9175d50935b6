//! The mapping problem as a formula: a variable for each sink, and for each placement.
//!
//! A sink is routed only if one of its candidates is, so nothing is ever assumed to be at a port.
//! At the exact level elements have settings that sinks must agree on; classes have capacities
//! instead.

mod atom;
mod decode;
mod region;
mod sharing;

pub use atom::fits_no_atom;
pub use decode::Decoder;
pub use region::Region;
pub use sharing::Resource;

use super::limiter::Limiter;
use super::rules::{Binding, Rules, StateAccess};
use super::timing::TimingGraph;
use super::verdict::Obstacle;
use crate::dataflow::{Action, Bit, OperationId};
use crate::deadline::has_passed;
use crate::fabric::{Category, Level, Occupant, Role, Sink};
use crate::sat::{Formula, Literal};
use kugel_ir::hardware::{ElementId, Port};
use kugel_ir::program::StateId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Instant;

/// A solver takes about 40 bytes for each.
pub const MOST_LITERALS: usize = 80_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulation {
    /// Classes alone: small, and sure only when it has no solution.
    Counting,
    /// Every element, with the classes' counts beside them to cut the search short.
    Complete,
    /// The paper's: every value at every port that it could be at, whatever the time.
    Reference,
}

#[derive(Clone)]
pub struct Scope {
    pub formulation: Formulation,
    pub limiter: Option<Limiter>,
    pub region: Option<Rc<Region>>,
    /// Whether the constraints hang on assumptions, for a core to be drawn from.
    pub is_guarded: bool,
    pub most_literals: usize,
    pub deadline: Instant,
}

impl Scope {
    pub fn new(formulation: Formulation, deadline: Instant) -> Self {
        Self {
            formulation,
            limiter: None,
            region: None,
            is_guarded: false,
            most_literals: MOST_LITERALS,
            deadline,
        }
    }
}

/// A part of the problem that a guarded formula can be solved without.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Guard {
    /// The operations of a source line. Without it, their results are everywhere for free.
    Line(String),
    Atomic(StateId),
    Supply(Resource),
}

type Conditions = SmallVec<[Literal; 4]>;

#[derive(Default)]
struct Variables {
    /// `None` where there is no candidate.
    sinks: FxHashMap<Sink, Option<Literal>>,
    placements: BTreeMap<(OperationId, ElementId), Option<Literal>>,
    accesses: BTreeMap<StateAccess, Literal>,
}

pub struct Encoding<'r, 'a> {
    rules: &'r mut Rules<'a>,
    scope: Scope,
    pub formula: Formula,
    pub guards: BTreeMap<Guard, Literal>,
    exact: Variables,
    classes: Variables,
    choices: FxHashMap<ElementId, FxHashMap<usize, Literal>>,
    immediates: FxHashMap<(ElementId, u32), Literal>,
    writing: FxHashMap<ElementId, Literal>,
    /// What occupies each class's outputs. Writes count as one more output.
    occupants: BTreeMap<Port, BTreeMap<Occupant, Literal>>,
    /// For each list of router inputs, those that the region keeps.
    kept_inputs: FxHashMap<*const Port, Vec<bool>>,
    /// Set if the rest of the program is left out.
    only_loop: Option<atom::Loop>,
    overrun: Option<Obstacle>,
}

impl<'r, 'a> Encoding<'r, 'a> {
    pub fn new(
        rules: &'r mut Rules<'a>,
        timing: &TimingGraph,
        scope: Scope,
    ) -> Result<Self, Obstacle> {
        let mut this = Self::empty(rules, scope);
        if this.has_classes() {
            this.require_placements(Level::Classes, timing);
            this.limit_classes();
        }
        if this.scope.formulation != Formulation::Counting {
            this.require_placements(Level::Exact, timing);
            this.exclude_choices();
        }
        this.check_budget();
        this.overrun.map_or(Ok(this), Err)
    }

    fn empty(rules: &'r mut Rules<'a>, scope: Scope) -> Self {
        Self {
            rules,
            scope,
            formula: Formula::default(),
            guards: BTreeMap::new(),
            exact: Variables::default(),
            classes: Variables::default(),
            choices: FxHashMap::default(),
            immediates: FxHashMap::default(),
            writing: FxHashMap::default(),
            occupants: BTreeMap::new(),
            kept_inputs: FxHashMap::default(),
            only_loop: None,
            overrun: None,
        }
    }

    fn has_classes(&self) -> bool {
        match self.scope.formulation {
            Formulation::Counting => true,
            Formulation::Complete => self.only_loop.is_none() && self.rules.fabric.is_regular(),
            Formulation::Reference => false,
        }
    }

    fn variables(&mut self, level: Level) -> &mut Variables {
        if level == Level::Exact { &mut self.exact } else { &mut self.classes }
    }

    /// The literal that switches a guarded constraint off.
    fn selector(&mut self, guard: impl FnOnce(&Self) -> Guard) -> Option<Literal> {
        let guard = self.scope.is_guarded.then(|| guard(self))?;
        Some(!*self.guards.entry(guard).or_insert_with(|| self.formula.variable()))
    }

    fn selector_for(&mut self, operation: OperationId) -> Option<Literal> {
        self.selector(|this| Guard::Line(this.rules.dataflow.line(operation).to_owned()))
    }

    /// Every operation is placed. Those with no effect of their own are placed only where the
    /// others can use them.
    fn require_placements(&mut self, level: Level, timing: &TimingGraph) {
        let (dataflow, fabric) = (self.rules.dataflow, self.rules.fabric);
        for id in dataflow.roots() {
            for slot in &timing.pool(id).slots {
                let units = fabric.members(slot.class);
                let units = if level == Level::Exact { units } else { &units[..1] };
                units.iter().for_each(|&unit| _ = self.placement_literal(level, id, unit));
            }
        }
        let mut places = vec![Vec::new(); dataflow.len()];
        for (&(operation, _), literal) in &self.variables(level).placements {
            places[operation.index()].extend(literal);
        }
        for ((id, _), places) in dataflow.operations().zip(places) {
            let selector = self.selector_for(id);
            self.formula.clause(places.into_iter().chain(selector));
        }
        self.constrain_state(level);
    }

    fn check_budget(&mut self) {
        if self.formula.literal_count() > self.scope.most_literals {
            self.overrun = Some(Obstacle::FormulaSize { most_literals: self.scope.most_literals });
        } else if has_passed(self.scope.deadline) {
            self.overrun = self.overrun.or(Some(Obstacle::TimeLimit));
        }
    }

    fn placement_literal(
        &mut self,
        level: Level,
        operation: OperationId,
        element: ElementId,
    ) -> Option<Literal> {
        if let Some(&known) = self.variables(level).placements.get(&(operation, element)) {
            return known;
        }
        let class = self.rules.fabric.representative(Level::Classes, element);
        let as_class = (level == Level::Exact && self.has_classes())
            .then(|| self.classes.placements.get(&(operation, class)));
        let as_class = as_class.map(|known| known.copied().flatten());
        let is_allowed = as_class != Some(None)
            && self.scope.region.as_ref().is_none_or(|region| {
                region.allows_placement(self.rules.fabric, operation, element)
            });
        let candidates =
            if is_allowed { self.rules.placements(level, operation, element) } else { Vec::new() };
        let bindings =
            candidates.into_iter().map(|candidate| Binding { element, sink: None, candidate });
        let candidates: Vec<Conditions> =
            bindings.filter_map(|binding| self.conditions(level, &binding)).collect();
        let literal = (!candidates.is_empty()).then(|| self.formula.variable());
        if let Some(literal) = literal {
            self.require_one(literal, &candidates, None);
            as_class.flatten().into_iter().for_each(|it| self.formula.implies(literal, it));
            if level == Level::Classes {
                let writes = matches!(self.rules.dataflow[operation].action, Action::Write(_));
                self.occupy(
                    element.output(if writes { u8::MAX } else { 0 }),
                    Occupant::Result(operation),
                    literal,
                    None,
                );
            }
        }
        self.variables(level).placements.insert((operation, element), literal);
        literal
    }

    fn sink_literal(&mut self, level: Level, sink: Sink) -> Option<Literal> {
        let known = &self.variables(level).sinks;
        if let Some(&known) = known.get(&sink) {
            return known;
        }
        if known.len().is_multiple_of(256) {
            self.check_budget();
        }
        if self.overrun.is_some() {
            return None;
        }
        if let Some(literal) = self.entering_literal(sink) {
            return literal;
        }
        let (element, fabric) = (sink.port.element, self.rules.fabric);
        let as_class = (level == Level::Exact && self.has_classes()).then(|| {
            let port = fabric.representative(Level::Classes, element).output(sink.port.output);
            self.classes.sinks.get(&Sink { port, ..sink }).copied()
        });
        let bindings = if as_class == Some(Some(None)) {
            Vec::new()
        } else {
            self.possible_bindings(level, sink)
        };
        let candidates: Vec<Conditions> =
            bindings.iter().filter_map(|binding| self.conditions(level, binding)).collect();
        let is_kept = !candidates.is_empty() || self.scope.formulation == Formulation::Reference;
        let literal = is_kept.then(|| self.formula.variable());
        if let Some(literal) = literal {
            let result = self.rules.graph.nets[sink.net].result;
            let is_whole = self.rules.graph.nets[sink.net].aligned_offset.is_some();
            let selector =
                result.filter(|_| is_whole).and_then(|operation| self.selector_for(operation));
            if level == Level::Exact && fabric.traits(element).is_multiplexer {
                self.require_chosen(literal, &candidates, selector);
            } else {
                self.require_one(literal, &candidates, selector);
            }
            as_class
                .flatten()
                .flatten()
                .into_iter()
                .for_each(|it| self.formula.implies(literal, it));
            if let (Level::Classes, Some(key)) = (level, self.rules.graph.partial_occupant(sink)) {
                self.occupy(sink.port, key, literal, selector);
            }
        }
        self.variables(level).sinks.insert(sink, literal);
        literal
    }

    fn possible_bindings(&mut self, level: Level, sink: Sink) -> Vec<Binding> {
        let (element, mut candidates) = (sink.port.element, self.rules.candidates(level, sink));
        let it = self.rules.fabric.architecture.element_at(element);
        let is_limited =
            level == Level::Exact && self.rules.fabric.category(element) == Category::Router;
        if let Some(limiter) = self.scope.limiter.filter(|_| is_limited) {
            candidates
                .retain(|candidate| limiter.keeps(element, candidate.choice, it.inputs.len()));
        }
        if let Some(region) = self.scope.region.as_ref().filter(|_| is_limited) {
            let inputs = || region.inputs(self.rules.fabric, &it.inputs);
            let is_kept = self.kept_inputs.entry(it.inputs.as_ptr()).or_insert_with(inputs);
            candidates.retain(|candidate| is_kept[candidate.choice]);
        }
        candidates
            .into_iter()
            .map(|candidate| Binding { element, sink: Some(sink), candidate })
            .collect()
    }

    fn require_one(
        &mut self,
        cause: Literal,
        candidates: &[Conditions],
        selector: Option<Literal>,
    ) {
        if let [only] = candidates {
            return only
                .iter()
                .for_each(|&it| self.formula.clause([!cause, it].into_iter().chain(selector)));
        }
        if !candidates.iter().any(|conditions| conditions.is_empty()) {
            let taken: Vec<Literal> =
                candidates.iter().map(|conditions| self.formula.implying(conditions)).collect();
            self.formula.clause(taken.into_iter().chain([!cause]).chain(selector));
        }
    }

    /// For candidates that each start with a choice of their own, and so need no variable.
    fn require_chosen(
        &mut self,
        cause: Literal,
        candidates: &[Conditions],
        selector: Option<Literal>,
    ) {
        let unless = || [!cause].into_iter().chain(selector);
        self.formula.clause(unless().chain(candidates.iter().map(|candidate| candidate[0])));
        for candidate in candidates {
            candidate[1..]
                .iter()
                .for_each(|&it| self.formula.clause(unless().chain([!candidate[0], it])));
        }
        if self.scope.formulation != Formulation::Reference
            && candidates.iter().all(|candidate| candidate.len() > 1)
        {
            self.formula.clause(unless().chain(candidates.iter().map(|candidate| candidate[1])));
        }
    }

    /// All that the binding requires, its choice first. `None` if an upstream sink cannot be
    /// routed.
    fn conditions(&mut self, level: Level, binding: &Binding) -> Option<Conditions> {
        let Binding { element, sink, candidate } = binding;
        let mut all: Conditions = candidate
            .upstream
            .iter()
            .map(|&it| self.sink_literal(level, it))
            .collect::<Option<_>>()?;
        let access = self.rules.access(level, binding);
        if let Some(access) = access {
            let accesses = if level == Level::Exact {
                &mut self.exact.accesses
            } else {
                &mut self.classes.accesses
            };
            all.push(*accesses.entry(access).or_insert_with(|| self.formula.variable()));
        }
        if let Role::Source(operation) = candidate.role {
            all.push(self.placement_literal(level, operation, *element)?);
        }
        if level == Level::Classes {
            return Some(all);
        }
        let formula = &mut self.formula;
        match (candidate.role, sink) {
            (Role::Source(_), _) => {}
            (Role::Immediate, Some(sink)) => {
                for (at, &bit) in (sink.offset..).zip(self.rules.graph.nets[sink.net].bits.iter()) {
                    if let Bit::Constant(set) = bit {
                        let one = *self
                            .immediates
                            .entry((*element, at))
                            .or_insert_with(|| formula.variable());
                        all.push(if set { one } else { !one });
                    }
                }
            }
            _ => {
                let choices = self.choices.entry(*element).or_default();
                all.insert(
                    0,
                    *choices.entry(candidate.choice).or_insert_with(|| formula.variable()),
                );
            }
        }
        let (must, must_not) =
            (access.is_some_and(|it| it.writes), self.rules.forbids_writing(binding));
        if must || must_not {
            let writing = *self.writing.entry(*element).or_insert_with(|| formula.variable());
            all.push(if must { writing } else { !writing });
        }
        Some(all)
    }
}
