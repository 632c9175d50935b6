//! Wires one goal back to its source, depth first, and undoes what leads nowhere.

use super::{Router, Use, distance};
use crate::dataflow::Bit;
use crate::fabric::{Goal, Key, Level, Results, Role, Way};
use crate::map::rules::Step;
use kugel_ir::hardware::{ElementId, ElementKind};

impl Router<'_, '_> {
    /// Gives the element a step and meets the step's needs, or else changes nothing.
    pub(super) fn take(&mut self, step: Step, writes: Option<bool>) -> bool {
        let (before, mark) = (self.uses[step.element.index()], self.steps.len());
        let choice = (!matches!(step.way.role, Role::Result(_))).then_some(step.way.choice);
        if differ(before.choice, choice) || differ(before.writes, writes) {
            return false;
        }
        let key = match step.way.role {
            Role::Run(operation)
                if self.rules.fabric.kind(step.element).memory_port().is_none() =>
            {
                Some(Key::Result(operation))
            }
            Role::Run(_) | Role::Result(_) => None,
            _ => step.goal.and_then(|goal| self.rules.wires.key(goal)),
        };
        let (choice, key, writes) =
            (choice.or(before.choice), key.or(before.key), writes.or(before.writes));
        self.uses[step.element.index()] = Use { choice, key, writes, last: Some(mark) };
        let needs = step.way.needs.clone();
        self.steps.push((step, before));
        let is_met = needs.into_iter().all(|need| self.meet(need));
        if !is_met {
            self.steps
                .drain(mark..)
                .rev()
                .for_each(|(step, before)| self.uses[step.element.index()] = before);
        }
        is_met
    }

    fn steps_of(&self, element: ElementId) -> impl Iterator<Item = &Step> {
        let indices =
            std::iter::successors(self.uses[element.index()].last, |&at| self.steps[at].1.last);
        indices.map(|at| &self.steps[at].0)
    }

    fn meet(&mut self, goal: Goal) -> bool {
        let (element, fabric) = (goal.port.element, self.rules.fabric);
        let (used, key) = (self.uses[element.index()], self.rules.wires.key(goal));
        if differ(used.key, key) {
            return false;
        }
        if self.steps_of(element).any(|step| step.goal == Some(goal)) {
            return true;
        }
        let is_free_router = used.last.is_none() && *fabric.kind(element) == ElementKind::Router;
        let crossbar =
            (fabric.architecture.element_at(element).inputs.as_ptr(), goal.offset, goal.pattern);
        if (is_free_router && self.dead_ends.contains(&crossbar)) || self.effort == 0 {
            return false;
        }
        self.effort -= usize::from(is_free_router);
        let ways = self.rules.ways(Level::Exact, goal);
        let source = self.rules.wires.patterns[goal.pattern]
            .result
            .and_then(|it| self.positions[it.index()]);
        let detour = |way: &Way| match (source, way.needs.last()) {
            (Some(source), Some(need)) => distance(source, fabric.position(need.port.element)),
            _ => 0,
        };
        let ranked = |(at, way)| Some((self.rank(goal, way)?, detour(way), at));
        let mut ranked: Vec<_> = ways.iter().enumerate().filter_map(ranked).collect();
        ranked.sort_unstable();
        let is_met = ranked.into_iter().any(|(_, _, at)| {
            let step = Step { element, goal: Some(goal), way: ways[at].clone() };
            let writes = self.rules.forbids_writing(&step).then_some(false);
            self.take(step, writes)
        });
        if !is_met && is_free_router {
            self.dead_ends.insert(crossbar);
        }
        is_met
    }

    /// Lower is better: what is there already, then what no other value could use, then lanes, and
    /// ALUs last. `None` if the way is barred.
    fn rank(&self, goal: Goal, way: &Way) -> Option<u8> {
        let mut steps = self.steps_of(goal.port.element);
        match (way.role, way.needs.last()) {
            (Role::Result(operation), _) => {
                steps.any(|step| step.way.role == Role::Run(operation)).then_some(0)
            }
            (Role::Hold, _) => {
                steps.all(|step| step.goal.is_none_or(|other| self.agree(goal, other))).then_some(0)
            }
            (_, None) => Some(0),
            (_, Some(&need)) => {
                let (source, fabric) = (need.port.element, self.rules.fabric);
                let (used, key) = (self.uses[source.index()], self.rules.wires.key(need));
                match fabric.kind(source) {
                    _ if differ(used.key, key) => None,
                    _ if used.key.is_some() && used.key == key => Some(0),
                    _ if used.last.is_some() => Some(1),
                    _ if fabric.traffic(source).results == Results::None => Some(2),
                    ElementKind::Alu { .. } => Some(5),
                    ElementKind::Router => Some(4),
                    _ => Some(3),
                }
            }
        }
    }

    /// Whether an immediate can hold the bits of both goals.
    fn agree(&self, one: Goal, other: Goal) -> bool {
        let bits = |goal: Goal| &self.rules.wires.patterns[goal.pattern].bits;
        let (low, high) = if one.offset <= other.offset { (one, other) } else { (other, one) };
        let mut pairs =
            bits(low).iter().skip((high.offset - low.offset) as usize).zip(bits(high).iter());
        pairs.all(|(a, b)| a == b || *a == Bit::Any || *b == Bit::Any)
    }
}

fn differ<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
    one.zip(other).is_some_and(|(one, other)| one != other)
}
