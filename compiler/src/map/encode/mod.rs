//! The mapping problem as a formula: a variable for each goal, and for each placement.
//!
//! A goal holds only if one of its ways does, so nothing is ever assumed to be at a port. At the
//! exact level elements have settings that goals must agree on; classes have capacities instead.

mod decode;
mod focus;
mod limiter;
mod sharing;

pub use focus::Focus;
pub use limiter::Limiter;
pub use sharing::Resource;

use super::Obstacle;
use super::rules::{Rules, StateAccess, Step};
use super::slots::Slots;
use crate::dataflow::{Action, Bit, OperationId};
use crate::deadline::has_passed;
use crate::fabric::{Goal, Key, Level, Role};
use crate::sat::{Formula, Literal};
use kugel_ir::hardware::{ElementId, ElementKind, Port};
use kugel_ir::program::StateId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::time::Instant;

/// A solver takes about 40 bytes for each.
const MOST_LITERALS: usize = 80_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Classes alone: small, and sure only when it has no solution.
    Counting,
    /// Every element, with the classes' counts beside them to cut the search short.
    Complete,
    /// The paper's: every value at every port that it could be at, whatever the time.
    Reference,
}

#[derive(Clone, Copy)]
pub struct Scope<'r> {
    pub style: Style,
    pub limiter: Option<Limiter>,
    pub focus: Option<&'r Focus>,
    /// Whether the constraints hang on assumptions, for a core to be drawn from.
    pub is_guarded: bool,
    pub most_literals: usize,
    pub deadline: Instant,
}

impl Scope<'_> {
    pub fn new(style: Style, deadline: Instant) -> Self {
        Self {
            style,
            limiter: None,
            focus: None,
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
    /// `None` where there is no way.
    goals: FxHashMap<Goal, Option<Literal>>,
    runs: BTreeMap<(OperationId, ElementId), Option<Literal>>,
    accesses: BTreeMap<StateAccess, Literal>,
}

pub struct Encoding<'r, 'a> {
    rules: &'r mut Rules<'a>,
    scope: Scope<'r>,
    pub formula: Formula,
    pub guards: BTreeMap<Guard, Literal>,
    exact: Variables,
    classes: Variables,
    choices: FxHashMap<ElementId, FxHashMap<usize, Literal>>,
    immediates: FxHashMap<(ElementId, u32), Literal>,
    writing: FxHashMap<ElementId, Literal>,
    /// What takes up each class's outputs. Writes count as one more output.
    tenants: BTreeMap<Port, BTreeMap<Key, Literal>>,
    /// For each list of router inputs, those that the focus keeps.
    focused: FxHashMap<*const Port, Vec<bool>>,
    overrun: Option<Obstacle>,
}

impl<'r, 'a> Encoding<'r, 'a> {
    pub fn new(
        rules: &'r mut Rules<'a>,
        slots: &Slots,
        scope: Scope<'r>,
    ) -> Result<Self, Obstacle> {
        let mut this = Self {
            rules,
            scope,
            formula: Formula::default(),
            guards: BTreeMap::new(),
            exact: Variables::default(),
            classes: Variables::default(),
            choices: FxHashMap::default(),
            immediates: FxHashMap::default(),
            writing: FxHashMap::default(),
            tenants: BTreeMap::new(),
            focused: FxHashMap::default(),
            overrun: None,
        };
        if this.has_classes() {
            this.demand_all(Level::Classes, slots);
            this.limit_classes();
        }
        if scope.style != Style::Counting {
            this.demand_all(Level::Exact, slots);
            this.exclude_choices();
        }
        this.check_budget();
        this.overrun.map_or(Ok(this), Err)
    }

    fn has_classes(&self) -> bool {
        self.scope.style == Style::Counting
            || (self.scope.style == Style::Complete && self.rules.fabric.is_regular())
    }

    fn variables(&mut self, level: Level) -> &mut Variables {
        if level == Level::Exact { &mut self.exact } else { &mut self.classes }
    }

    /// The literal that switches a guarded constraint off.
    fn escape(&mut self, guard: impl FnOnce(&Self) -> Guard) -> Option<Literal> {
        let guard = self.scope.is_guarded.then(|| guard(self))?;
        Some(!*self.guards.entry(guard).or_insert_with(|| self.formula.variable()))
    }

    fn escape_for(&mut self, operation: OperationId) -> Option<Literal> {
        self.escape(|this| Guard::Line(this.rules.dataflow.line(operation).to_owned()))
    }

    /// Every operation runs somewhere. Those with no effect of their own run only where the others
    /// can use them.
    fn demand_all(&mut self, level: Level, slots: &Slots) {
        let (dataflow, fabric) = (self.rules.dataflow, self.rules.fabric);
        for id in dataflow.roots() {
            for slot in &slots.pool(id).slots {
                let units = fabric.members(slot.class);
                let units = if level == Level::Exact { units } else { &units[..1] };
                units.iter().for_each(|&unit| _ = self.run(level, id, unit));
            }
        }
        let mut places = vec![Vec::new(); dataflow.len()];
        for (&(operation, _), literal) in &self.variables(level).runs {
            places[operation.index()].extend(literal);
        }
        for ((id, _), places) in dataflow.operations().zip(places) {
            let escape = self.escape_for(id);
            self.formula.clause(places.into_iter().chain(escape));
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

    fn run(&mut self, level: Level, operation: OperationId, element: ElementId) -> Option<Literal> {
        if let Some(&known) = self.variables(level).runs.get(&(operation, element)) {
            return known;
        }
        let class = self.rules.fabric.at(Level::Classes, element);
        let as_class = (level == Level::Exact && self.has_classes())
            .then(|| self.classes.runs.get(&(operation, class)));
        let as_class = as_class.map(|known| known.copied().flatten());
        let is_allowed = as_class != Some(None)
            && self
                .scope
                .focus
                .is_none_or(|focus| focus.allows_run(self.rules.fabric, operation, element));
        let ways =
            if is_allowed { self.rules.placements(level, operation, element) } else { Vec::new() };
        let steps = ways.into_iter().map(|way| Step { element, goal: None, way });
        let ways: Vec<Conditions> =
            steps.filter_map(|step| self.conditions(level, &step)).collect();
        let literal = (!ways.is_empty()).then(|| self.formula.variable());
        if let Some(literal) = literal {
            self.require_one(literal, &ways, None);
            as_class.flatten().into_iter().for_each(|it| self.formula.implies(literal, it));
            if level == Level::Classes {
                let writes = matches!(self.rules.dataflow[operation].action, Action::Write(_));
                self.occupy(
                    element.output(if writes { u8::MAX } else { 0 }),
                    Key::Result(operation),
                    literal,
                    None,
                );
            }
        }
        self.variables(level).runs.insert((operation, element), literal);
        literal
    }

    fn goal(&mut self, level: Level, goal: Goal) -> Option<Literal> {
        let known = &self.variables(level).goals;
        if let Some(&known) = known.get(&goal) {
            return known;
        }
        if known.len().is_multiple_of(256) {
            self.check_budget();
        }
        if self.overrun.is_some() {
            return None;
        }
        let (element, fabric) = (goal.port.element, self.rules.fabric);
        let as_class = (level == Level::Exact && self.has_classes()).then(|| {
            let port = fabric.at(Level::Classes, element).output(goal.port.output);
            self.classes.goals.get(&Goal { port, ..goal }).copied()
        });
        let steps = if as_class == Some(Some(None)) { Vec::new() } else { self.steps(level, goal) };
        let ways: Vec<Conditions> =
            steps.iter().filter_map(|step| self.conditions(level, step)).collect();
        let is_kept = !ways.is_empty() || self.scope.style == Style::Reference;
        let literal = is_kept.then(|| self.formula.variable());
        if let Some(literal) = literal {
            let result = self.rules.wires.patterns[goal.pattern].result;
            let is_whole = self.rules.wires.patterns[goal.pattern].home.is_some();
            let escape =
                result.filter(|_| is_whole).and_then(|operation| self.escape_for(operation));
            match (level, fabric.kind(element)) {
                (Level::Exact, ElementKind::Router | ElementKind::Slice { .. }) => {
                    self.require_chosen(literal, &ways, escape)
                }
                _ => self.require_one(literal, &ways, escape),
            }
            as_class
                .flatten()
                .flatten()
                .into_iter()
                .for_each(|it| self.formula.implies(literal, it));
            if let (Level::Classes, Some(key)) = (level, self.rules.wires.loose_key(goal)) {
                self.occupy(goal.port, key, literal, escape);
            }
        }
        self.variables(level).goals.insert(goal, literal);
        literal
    }

    fn steps(&mut self, level: Level, goal: Goal) -> Vec<Step> {
        let (element, mut ways) = (goal.port.element, self.rules.ways(level, goal));
        let it = self.rules.fabric.architecture.element_at(element);
        let is_limited = level == Level::Exact && it.kind == ElementKind::Router;
        if let Some(limiter) = self.scope.limiter.filter(|_| is_limited) {
            ways.retain(|way| limiter.keeps(element, way.choice, it.inputs.len()));
        }
        if let Some(focus) = self.scope.focus.filter(|_| is_limited) {
            let inputs = || focus.inputs(self.rules.fabric, &it.inputs);
            let is_kept = self.focused.entry(it.inputs.as_ptr()).or_insert_with(inputs);
            ways.retain(|way| is_kept[way.choice]);
        }
        ways.into_iter().map(|way| Step { element, goal: Some(goal), way }).collect()
    }

    fn require_one(&mut self, cause: Literal, ways: &[Conditions], escape: Option<Literal>) {
        if let [only] = ways {
            return only
                .iter()
                .for_each(|&it| self.formula.clause([!cause, it].into_iter().chain(escape)));
        }
        if !ways.iter().any(|conditions| conditions.is_empty()) {
            let taken: Vec<Literal> =
                ways.iter().map(|conditions| self.formula.implying(conditions)).collect();
            self.formula.clause(taken.into_iter().chain([!cause]).chain(escape));
        }
    }

    /// For ways that each start with a choice of their own, and so need no variable.
    fn require_chosen(&mut self, cause: Literal, ways: &[Conditions], escape: Option<Literal>) {
        let unless = || [!cause].into_iter().chain(escape);
        self.formula.clause(unless().chain(ways.iter().map(|way| way[0])));
        for way in ways {
            way[1..].iter().for_each(|&need| self.formula.clause(unless().chain([!way[0], need])));
        }
        if self.scope.style != Style::Reference && ways.iter().all(|way| way.len() > 1) {
            self.formula.clause(unless().chain(ways.iter().map(|way| way[1])));
        }
    }

    /// All that the step needs, its choice first. `None` if some need cannot be met.
    fn conditions(&mut self, level: Level, step: &Step) -> Option<Conditions> {
        let Step { element, goal, way } = step;
        let mut all: Conditions =
            way.needs.iter().map(|&need| self.goal(level, need)).collect::<Option<_>>()?;
        let access = self.rules.access(level, step);
        if let Some(access) = access {
            let accesses = if level == Level::Exact {
                &mut self.exact.accesses
            } else {
                &mut self.classes.accesses
            };
            all.push(*accesses.entry(access).or_insert_with(|| self.formula.variable()));
        }
        if let Role::Result(operation) = way.role {
            all.push(self.run(level, operation, *element)?);
        }
        if level == Level::Classes {
            return Some(all);
        }
        let formula = &mut self.formula;
        match (way.role, goal) {
            (Role::Result(_), _) => {}
            (Role::Hold, Some(goal)) => {
                for (at, &bit) in
                    (goal.offset..).zip(self.rules.wires.patterns[goal.pattern].bits.iter())
                {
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
                all.insert(0, *choices.entry(way.choice).or_insert_with(|| formula.variable()));
            }
        }
        let (must, must_not) =
            (access.is_some_and(|it| it.writes), self.rules.forbids_writing(step));
        if must || must_not {
            let writing = *self.writing.entry(*element).or_insert_with(|| formula.variable());
            all.push(if must { writing } else { !writing });
        }
        Some(all)
    }
}
