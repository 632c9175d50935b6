//! The constraints that keep two uses of one element or memory apart.

use super::{Encoding, Formulation, Guard};
use crate::fabric::{Category, Level, Occupant};
use crate::map::rules::StateAccess;
use crate::sat::Literal;
use kugel_ir::hardware::{ElementId, MemoryId, Port};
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
        match fabric.category(class) {
            Category::Alu => Some(Resource::Alus),
            Category::MemoryPort => Some(Resource::Memories),
            _ if fabric.is_field(class) => Some(Resource::Fields),
            Category::Router => {
                (fabric.is_lane(class) || !fabric.has_one_user(class)).then_some(Resource::Lanes)
            }
            Category::Entry
            | Category::Exit
            | Category::Register
            | Category::Immediate
            | Category::Wiring => None,
        }
    }

    /// If `cause` holds, one of a class's ports has this occupant.
    pub(super) fn occupy(
        &mut self,
        port: Port,
        occupant: Occupant,
        cause: Literal,
        selector: Option<Literal>,
    ) {
        if self.resource(port.element).is_some() {
            let occupants = self.occupants.entry(port).or_default();
            let taken = *occupants.entry(occupant).or_insert_with(|| self.formula.variable());
            self.formula.clause([!cause, taken].into_iter().chain(selector));
        }
    }

    pub(super) fn limit_classes(&mut self) {
        for (port, mut occupants) in std::mem::take(&mut self.occupants) {
            self.fold_partial_occupants(&mut occupants);
            let (count, resource) =
                (self.rules.fabric.members(port.element).len(), self.resource(port.element));
            self.check_budget();
            if let (Some(resource), None) =
                (resource.filter(|_| occupants.len() > count), self.overrun)
            {
                let selector = self.selector(|_| Guard::Supply(resource));
                self.formula.at_most(count, &occupants.into_values().collect::<Vec<_>>(), selector);
            }
        }
    }

    /// A part of a word can share the port of a whole net that starts with the same bit, so it counts
    /// as one of those. It takes that port even if nothing wants the whole net there.
    fn fold_partial_occupants(&mut self, occupants: &mut BTreeMap<Occupant, Literal>) {
        let mut wholes = BTreeMap::<Occupant, Vec<Literal>>::new();
        for (&occupant, &taken) in occupants.iter() {
            if let Occupant::Net(net) = occupant {
                let part = Occupant::LowestBit(self.rules.graph.nets[net].bits[0]);
                wholes.entry(part).or_default().push(taken);
            }
        }
        for (part, wholes) in wholes {
            if let Some(taken) = occupants.remove(&part) {
                self.formula.clause(wholes.into_iter().chain([!taken]));
            }
        }
    }

    pub(super) fn exclude_choices(&mut self) {
        for choices in self.choices.values().cloned().collect::<Vec<_>>() {
            let mut literals: Vec<Literal> = choices.into_values().collect();
            literals.sort_unstable();
            let selector = self.selector(|_| Guard::Supply(Resource::Wiring));
            self.check_budget();
            match self.scope.formulation {
                _ if self.overrun.is_some() => return,
                Formulation::Reference => self.formula.pairwise_at_most_one(&literals, selector),
                _ => self.formula.at_most(1, &literals, selector),
            }
        }
    }

    /// A state lives in one memory, alone, and is read and written in time.
    pub(super) fn constrain_state(&mut self, level: Level) {
        let accesses: Vec<(StateAccess, Literal)> =
            self.variables(level).accesses.clone().into_iter().collect();
        let mut occupants = BTreeMap::<MemoryId, Vec<Literal>>::new();
        for of_state in accesses.chunk_by(|(a, _), (b, _)| a.state == b.state) {
            let (selector, mut memories) =
                (self.selector(|_| Guard::Atomic(of_state[0].0.state)), Vec::new());
            for in_memory in of_state.chunk_by(|(a, _), (b, _)| a.memory == b.memory) {
                let is_here = self.formula.variable();
                memories.push(is_here);
                let memory = in_memory[0].0.memory;
                // The cascades of one class may differ in their columns.
                let taken: Vec<MemoryId> = match level {
                    Level::Exact => self.rules.fabric.architecture.storage_of(memory).collect(),
                    Level::Classes => vec![memory],
                };
                taken.into_iter().for_each(|it| occupants.entry(it).or_default().push(is_here));
                for (index, &(access, made)) in in_memory.iter().enumerate() {
                    self.formula.implies(made, is_here);
                    for &(_, other) in in_memory[..index]
                        .iter()
                        .filter(|(it, _)| !self.rules.compatible(access, *it))
                    {
                        self.formula.clause([!made, !other].into_iter().chain(selector));
                    }
                }
            }
            self.formula.at_most(1, &memories, selector);
        }
        for (memory, states) in occupants {
            let count =
                if level == Level::Exact { 1 } else { self.rules.fabric.memory_count(memory) };
            let selector = self.selector(|_| Guard::Supply(Resource::Memories));
            self.formula.at_most(count as usize, &states, selector);
        }
    }
}
