//! From a model to its bindings. What nothing needs is ignored.

use super::{Encoding, Scope, Variables};
use crate::fabric::{Level, Role, Sink};
use crate::map::rules::{Binding, Rules};
use crate::map::schedule::Schedule;
use crate::sat::{Formula, Literal, Model};
use kugel_ir::hardware::ElementId;
use rustc_hash::{FxHashMap, FxHashSet};

/// What an encoding's variables mean. It holds no borrow of the rules, which other methods need while
/// the solver waits for its turn.
pub struct Decoder {
    scope: Scope,
    /// It has no clauses, but knows which variables are taken.
    formula: Formula,
    exact: Variables,
    classes: Variables,
    choices: FxHashMap<ElementId, FxHashMap<usize, Literal>>,
    immediates: FxHashMap<(ElementId, u32), Literal>,
    writing: FxHashMap<ElementId, Literal>,
}

impl Decoder {
    pub fn attach<'r, 'a>(self, rules: &'r mut Rules<'a>) -> Encoding<'r, 'a> {
        let Self { scope, formula, exact, classes, choices, immediates, writing } = self;
        Encoding {
            formula,
            exact,
            classes,
            choices,
            immediates,
            writing,
            ..Encoding::empty(rules, scope)
        }
    }
}

impl Encoding<'_, '_> {
    pub fn finish(self) -> (Formula, Decoder) {
        let Self { scope, formula, exact, classes, choices, immediates, writing, .. } = self;
        let variables = formula.without_clauses();
        (
            formula,
            Decoder { scope, formula: variables, exact, classes, choices, immediates, writing },
        )
    }

    pub fn bindings_in(&mut self, level: Level, model: &Model) -> Vec<Binding> {
        let mut placements = Vec::new();
        for root in self.rules.dataflow.roots() {
            let mut places =
                self.variables(level).placements.iter().filter(|((it, _), _)| *it == root);
            let found = places.find(|(_, literal)| literal.is_some_and(|it| model.holds(it)));
            placements.push(*found.expect("every operation is placed").0);
        }
        let (mut sinks, mut bindings) = (Vec::<Sink>::new(), Vec::new());
        let (mut seen_sinks, mut seen_placements) =
            (FxHashSet::default(), FxHashSet::from_iter(placements.clone()));
        loop {
            let possible = match (sinks.pop(), placements.last().copied()) {
                (Some(sink), _) => self.possible_bindings(level, sink),
                (None, Some((operation, element))) => {
                    placements.pop();
                    let candidates = self.rules.placements(level, operation, element);
                    candidates
                        .into_iter()
                        .map(|candidate| Binding { element, sink: None, candidate })
                        .collect()
                }
                (None, None) => return bindings,
            };
            let holds = |binding: &Binding| {
                self.conditions(level, binding)
                    .is_some_and(|all| all.iter().all(|&it| model.holds(it)))
            };
            let binding =
                possible.into_iter().find(holds).expect("a routed sink has a candidate that holds");
            sinks.extend(binding.candidate.upstream.iter().filter(|&&it| seen_sinks.insert(it)));
            if let Role::Source(operation) = binding.candidate.role {
                placements.extend(
                    Some((operation, binding.element))
                        .filter(|&placement| seen_placements.insert(placement)),
                );
            }
            bindings.push(binding);
        }
    }

    pub fn schedule_in(&mut self, model: &Model) -> Schedule {
        let bindings = self.bindings_in(Level::Classes, model);
        let placement = |binding: &Binding| match binding.candidate.role {
            Role::Placement(operation) => Some((operation, binding.element)),
            _ => None,
        };
        let accesses =
            bindings.iter().filter_map(|binding| self.rules.access(Level::Classes, binding));
        Schedule {
            level: Level::Classes,
            reservations: FxHashMap::default(),
            placements: bindings.iter().filter_map(placement).collect(),
            memories: accesses.map(|it| (it.state, it.memory)).collect(),
        }
    }
}
