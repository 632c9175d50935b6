//! Routes from a sink back to its source, depth first, and rips up what leads nowhere.

use super::{Occupancy, PlaceAndRoute};
use crate::dataflow::Bit;
use crate::fabric::{Candidate, Category, Level, Occupant, Results, Role, Sink, distance};
use crate::map::rules::Binding;
use crate::map::schedule::Reservation;
use kugel_ir::hardware::ElementId;

const CANDIDATES_PER_WORK: u64 = 6;

impl PlaceAndRoute<'_, '_> {
    /// Makes a binding and routes its upstream sinks, or else changes nothing.
    pub(super) fn bind(&mut self, binding: Binding, writes: Option<bool>) -> bool {
        let (before, mark) = (self.occupancy[binding.element.index()], self.bindings.len());
        let choice = (!matches!(binding.candidate.role, Role::Source(_)))
            .then_some(binding.candidate.choice);
        if differ(before.choice, choice) || differ(before.writes, writes) {
            return false;
        }
        let occupant = match binding.candidate.role {
            Role::Placement(operation)
                if self.rules.fabric.category(binding.element) != Category::MemoryPort =>
            {
                Some(Occupant::Result(operation))
            }
            Role::Placement(_) | Role::Source(_) => None,
            _ => binding.sink.and_then(|sink| self.rules.graph.occupant(sink)),
        };
        let (choice, occupant, writes) =
            (choice.or(before.choice), occupant.or(before.occupant), writes.or(before.writes));
        self.occupancy[binding.element.index()] =
            Occupancy { choice, occupant, writes, last: Some(mark) };
        let upstream = binding.candidate.upstream.clone();
        self.bindings.push((binding, before));
        let is_routed = upstream.into_iter().all(|it| self.route(it));
        if !is_routed {
            self.rip_up(mark);
        }
        is_routed
    }

    /// Undoes the bindings from `mark` on.
    fn rip_up(&mut self, mark: usize) {
        for (binding, before) in self.bindings.drain(mark..).rev() {
            self.occupancy[binding.element.index()] = before;
        }
    }

    fn bindings_of(&self, element: ElementId) -> impl Iterator<Item = &Binding> {
        let indices = std::iter::successors(self.occupancy[element.index()].last, |&at| {
            self.bindings[at].1.last
        });
        indices.map(|at| &self.bindings[at].0)
    }

    fn route(&mut self, sink: Sink) -> bool {
        let (element, fabric) = (sink.port.element, self.rules.fabric);
        let (used, occupant) = (self.occupancy[element.index()], self.rules.graph.occupant(sink));
        if differ(used.occupant, occupant) {
            return false;
        }
        if self.bindings_of(element).any(|binding| binding.sink == Some(sink)) {
            return true;
        }
        let is_free_router = used.last.is_none() && fabric.category(element) == Category::Router;
        let crossbar =
            (fabric.architecture.element_at(element).inputs.as_ptr(), sink.offset, sink.net);
        if (is_free_router && self.unroutable.contains(&crossbar)) || self.budget == 0 {
            return false;
        }
        self.budget -= usize::from(is_free_router);
        let candidates = self.rules.candidates(Level::Exact, sink);
        *self.work += 1 + candidates.len() as u64 / CANDIDATES_PER_WORK;
        let source =
            self.rules.graph.nets[sink.net].result.and_then(|it| self.positions[it.index()]);
        let detour = |candidate: &Candidate| match (source, candidate.upstream.last()) {
            (Some(source), Some(upstream)) => {
                distance(source, fabric.position(upstream.port.element))
            }
            _ => 0,
        };
        let ranked = |(at, candidate)| Some((self.cost(sink, candidate)?, detour(candidate), at));
        let mut ranked: Vec<_> = candidates.iter().enumerate().filter_map(ranked).collect();
        ranked.sort_unstable();
        let is_routed = ranked.into_iter().any(|(_, _, at)| {
            let binding = Binding { element, sink: Some(sink), candidate: candidates[at].clone() };
            let writes = self.rules.forbids_writing(&binding).then_some(false);
            self.bind(binding, writes)
        });
        if !is_routed && is_free_router {
            self.unroutable.insert(crossbar);
        }
        is_routed
    }

    /// Lowest for what is there already or reserved, then for what no other value could use, then for lanes,
    /// and highest for ALUs. `None` if the candidate conflicts with a binding.
    fn cost(&self, sink: Sink, candidate: &Candidate) -> Option<u8> {
        let mut bindings = self.bindings_of(sink.port.element);
        match (candidate.role, candidate.upstream.last()) {
            (Role::Source(operation), _) => bindings
                .any(|binding| binding.candidate.role == Role::Placement(operation))
                .then_some(0),
            (Role::Immediate, _) => bindings
                .all(|binding| {
                    binding.sink.is_none_or(|other| self.can_share_immediate(sink, other))
                })
                .then_some(0),
            (_, None) => Some(0),
            (_, Some(&upstream)) => {
                let (driver, fabric) = (upstream.port.element, self.rules.fabric);
                let (used, occupant) =
                    (self.occupancy[driver.index()], self.rules.graph.occupant(upstream));
                let reserved = self.schedule.and_then(|it| it.reservations.get(&upstream.port));
                match fabric.category(driver) {
                    _ if differ(used.occupant, occupant) => None,
                    _ if reserved.is_some() => {
                        reserved.filter(|&&it| self.serves(it, upstream)).map(|_| 0)
                    }
                    _ if used.occupant.is_some() && used.occupant == occupant => Some(0),
                    _ if used.last.is_some() => Some(1),
                    _ if fabric.fan_in(driver).results == Results::None => Some(2),
                    Category::Alu => Some(5),
                    Category::Router => Some(4),
                    Category::Entry
                    | Category::Exit
                    | Category::MemoryPort
                    | Category::Register
                    | Category::Immediate
                    | Category::Wiring => Some(3),
                }
            }
        }
    }

    /// Whether a port that is reserved for a word has what a sink needs.
    fn serves(&self, word: Reservation, sink: Sink) -> bool {
        let nets = &self.rules.graph.nets;
        match word {
            Reservation::Packet(net) => nets[net].bits.starts_with(&nets[sink.net].bits),
            Reservation::Result(id, own) => nets[sink.net].bits.iter().any(|bit| {
                matches!(*bit, Bit::Of { operation, output, .. } if (operation, output) == (id, own))
            }),
        }
    }

    /// Whether an immediate can hold the nets of both sinks.
    fn can_share_immediate(&self, one: Sink, other: Sink) -> bool {
        let bits = |sink: Sink| &self.rules.graph.nets[sink.net].bits;
        let (low, high) = if one.offset <= other.offset { (one, other) } else { (other, one) };
        let mut pairs =
            bits(low).iter().skip((high.offset - low.offset) as usize).zip(bits(high).iter());
        pairs.all(|(a, b)| a == b || *a == Bit::Any || *b == Bit::Any)
    }
}

fn differ<T: PartialEq>(one: Option<T>, other: Option<T>) -> bool {
    one.zip(other).is_some_and(|(one, other)| one != other)
}
