//! From a model to its bindings. What nothing needs is ignored.

use super::Encoding;
use crate::fabric::{Level, Role, Sink};
use crate::map::rules::Binding;
use crate::map::schedule::Schedule;
use crate::sat::Model;
use rustc_hash::FxHashSet;

impl Encoding<'_, '_> {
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
            placements: bindings.iter().filter_map(placement).collect(),
            memories: accesses.map(|it| (it.state, it.memory)).collect(),
        }
    }
}
