//! The bindings of a mapping that is under way, which can be undone from the newest back.

use crate::dataflow::Bit;
use crate::fabric::{Category, Occupant, Role, Sink};
use crate::map::rules::{Binding, Rules};
use kugel_ir::hardware::ElementId;

/// What the bindings so far have made of one element.
#[derive(Clone, Copy, Default)]
pub struct Occupancy {
    pub choice: Option<usize>,
    pub occupant: Option<Occupant>,
    writes: Option<bool>,
    /// Its newest binding, as an index into all bindings.
    last: Option<usize>,
}

impl Occupancy {
    pub fn is_used(self) -> bool {
        self.last.is_some()
    }
}

pub struct Bindings {
    occupancy: Vec<Occupancy>,
    /// Each with the occupancy of its element before it, for rip-up.
    all: Vec<(Binding, Occupancy)>,
}

impl std::ops::Index<ElementId> for Bindings {
    type Output = Occupancy;

    fn index(&self, element: ElementId) -> &Occupancy {
        &self.occupancy[element.index()]
    }
}

impl Bindings {
    pub fn new(elements: usize) -> Self {
        Self { occupancy: vec![Occupancy::default(); elements], all: Vec::new() }
    }

    /// Names the present, for [`Self::rip_up`].
    pub fn mark(&self) -> usize {
        self.all.len()
    }

    /// `false`, with no change, if the element is already set otherwise.
    pub fn add(&mut self, rules: &Rules, binding: Binding, writes: Option<bool>) -> bool {
        let before = self[binding.element];
        let choice = (!matches!(binding.candidate.role, Role::Source(_)))
            .then_some(binding.candidate.choice);
        if differ(before.choice, choice) || differ(before.writes, writes) {
            return false;
        }
        let occupant = match binding.candidate.role {
            Role::Placement(operation)
                if rules.fabric.category(binding.element) != Category::MemoryPort =>
            {
                Some(Occupant::Result(operation))
            }
            Role::Placement(_) | Role::Source(_) => None,
            _ => binding.sink.and_then(|sink| rules.graph.occupant(sink)),
        };
        let (choice, occupant, writes) =
            (choice.or(before.choice), occupant.or(before.occupant), writes.or(before.writes));
        self.occupancy[binding.element.index()] =
            Occupancy { choice, occupant, writes, last: Some(self.mark()) };
        self.all.push((binding, before));
        true
    }

    /// Undoes the bindings from `mark` on.
    pub fn rip_up(&mut self, mark: usize) {
        for (binding, before) in self.all.drain(mark..).rev() {
            self.occupancy[binding.element.index()] = before;
        }
    }

    /// The newest comes first.
    pub fn of(&self, element: ElementId) -> impl Iterator<Item = &Binding> {
        let indices = std::iter::successors(self[element].last, |&at| self.all[at].1.last);
        indices.map(|at| &self.all[at].0)
    }

    /// Whether the immediate at a sink can hold its net beside those that it holds already.
    pub fn immediate_can_hold(&self, rules: &Rules, sink: Sink) -> bool {
        let bits = |sink: Sink| &rules.graph.nets[sink.net].bits;
        self.of(sink.port.element).filter_map(|binding| binding.sink).all(|other| {
            let (low, high) =
                if sink.offset <= other.offset { (sink, other) } else { (other, sink) };
            let mut pairs =
                bits(low).iter().skip((high.offset - low.offset) as usize).zip(bits(high).iter());
            pairs.all(|(a, b)| a == b || *a == Bit::Any || *b == Bit::Any)
        })
    }

    pub fn into_list(self) -> Vec<Binding> {
        self.all.into_iter().map(|(binding, _)| binding).collect()
    }
}

pub fn differ<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
    one.zip(other).is_some_and(|(one, other)| one != other)
}
