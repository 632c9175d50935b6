//! The constraints that keep two uses of one element or memory apart.

use super::{Encoding, Guard, Style};
use crate::fabric::{Key, Level};
use crate::map::rules::StateAccess;
use crate::sat::Literal;
use kugel_ir::hardware::{ElementId, ElementKind, MemoryId, Port};
use std::collections::BTreeMap;

/// What a refutation can run out of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resource {
    Alus,
    Lanes,
    Fields,
    Memories,
    /// The settings of single elements, which classes do not count.
    Wiring,
}

impl Encoding<'_, '_> {
    /// `None` for a class whose users run out first, or that never does.
    fn resource(&self, class: ElementId) -> Option<Resource> {
        let fabric = self.rules.fabric;
        match fabric.kind(class) {
            ElementKind::Alu { .. } => Some(Resource::Alus),
            ElementKind::Ram(_) | ElementKind::Cam(_) => Some(Resource::Memories),
            _ if fabric.is_field(class) => Some(Resource::Fields),
            ElementKind::Router if fabric.is_lane(class) || !fabric.has_one_user(class) => {
                Some(Resource::Lanes)
            }
            _ => None,
        }
    }

    /// If `cause` holds, one of a class's ports is taken up with `key`.
    pub(super) fn occupy(&mut self, port: Port, key: Key, cause: Literal, escape: Option<Literal>) {
        if self.resource(port.element).is_some() {
            let tenants = self.tenants.entry(port).or_default();
            let taken = *tenants.entry(key).or_insert_with(|| self.formula.variable());
            self.formula.clause([!cause, taken].into_iter().chain(escape));
        }
    }

    pub(super) fn limit_classes(&mut self) {
        for (port, mut tenants) in std::mem::take(&mut self.tenants) {
            for key in tenants.keys().copied().collect::<Vec<_>>() {
                if let Key::Whole(pattern) = key {
                    tenants.remove(&Key::Lowest(self.rules.wires.patterns[pattern].bits[0]));
                }
            }
            let (count, resource) =
                (self.rules.fabric.members(port.element).len(), self.resource(port.element));
            self.check_budget();
            if let (Some(resource), None) =
                (resource.filter(|_| tenants.len() > count), self.overrun)
            {
                let escape = self.escape(|_| Guard::Supply(resource));
                self.formula.at_most(count, &tenants.into_values().collect::<Vec<_>>(), escape);
            }
        }
    }

    pub(super) fn exclude_choices(&mut self) {
        for choices in self.choices.values().cloned().collect::<Vec<_>>() {
            let mut literals: Vec<Literal> = choices.into_values().collect();
            literals.sort_unstable();
            let escape = self.escape(|_| Guard::Supply(Resource::Wiring));
            self.check_budget();
            match self.scope.style {
                _ if self.overrun.is_some() => return,
                Style::Reference => self.formula.pairwise_at_most_one(&literals, escape),
                _ => self.formula.at_most(1, &literals, escape),
            }
        }
    }

    /// A state lives in one memory, alone, and is read and written in time.
    pub(super) fn constrain_state(&mut self, level: Level) {
        let accesses: Vec<(StateAccess, Literal)> =
            self.variables(level).accesses.clone().into_iter().collect();
        let mut tenants = BTreeMap::<MemoryId, Vec<Literal>>::new();
        for of_state in accesses.chunk_by(|(a, _), (b, _)| a.state == b.state) {
            let (escape, mut homes) =
                (self.escape(|_| Guard::Atomic(of_state[0].0.state)), Vec::new());
            for in_memory in of_state.chunk_by(|(a, _), (b, _)| a.memory == b.memory) {
                let home = self.formula.variable();
                homes.push(home);
                tenants.entry(in_memory[0].0.memory).or_default().push(home);
                for (index, &(access, made)) in in_memory.iter().enumerate() {
                    self.formula.implies(made, home);
                    for &(_, other) in in_memory[..index]
                        .iter()
                        .filter(|(it, _)| !self.rules.compatible(access, *it))
                    {
                        self.formula.clause([!made, !other].into_iter().chain(escape));
                    }
                }
            }
            self.formula.at_most(1, &homes, escape);
        }
        for (memory, homes) in tenants {
            let count =
                if level == Level::Exact { 1 } else { self.rules.fabric.memory_count(memory) };
            let escape = self.escape(|_| Guard::Supply(Resource::Memories));
            self.formula.at_most(count as usize, &homes, escape);
        }
    }
}
