//! Routes from a sink back to its source, depth first, and rips up what leads nowhere.

use super::PlaceAndRoute;
use super::bindings::differ;
use crate::dataflow::Bit;
use crate::fabric::{Candidate, Category, Level, Results, Role, Sink, distance};
use crate::map::rules::Binding;
use crate::map::schedule::Reservation;

const CANDIDATES_PER_WORK: u64 = 6;

impl PlaceAndRoute<'_, '_> {
    /// Makes a binding and routes its upstream sinks, or else changes nothing.
    pub(super) fn bind(&mut self, binding: Binding, writes: Option<bool>) -> bool {
        let (mark, upstream) = (self.bindings.mark(), binding.candidate.upstream.clone());
        let is_routed = self.bindings.add(self.rules, binding, writes)
            && upstream.into_iter().all(|it| self.route(it));
        if !is_routed {
            self.bindings.rip_up(mark);
        }
        is_routed
    }

    fn route(&mut self, sink: Sink) -> bool {
        let (element, fabric) = (sink.port.element, self.rules.fabric);
        let (used, occupant) = (self.bindings[element], self.rules.graph.occupant(sink));
        if differ(used.occupant, occupant) {
            return false;
        }
        if self.bindings.of(element).any(|binding| binding.sink == Some(sink)) {
            return true;
        }
        let is_free_router = !used.is_used() && fabric.category(element) == Category::Router;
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
        let mut bindings = self.bindings.of(sink.port.element);
        match (candidate.role, candidate.upstream.last()) {
            (Role::Source(operation), _) => bindings
                .any(|binding| binding.candidate.role == Role::Placement(operation))
                .then_some(0),
            (Role::Immediate, _) => self.bindings.immediate_can_hold(self.rules, sink).then_some(0),
            (_, None) => Some(0),
            (_, Some(&upstream)) => {
                let (driver, fabric) = (upstream.port.element, self.rules.fabric);
                let (used, occupant) = (self.bindings[driver], self.rules.graph.occupant(upstream));
                let reserved = self.schedule.and_then(|it| it.reservations.get(&upstream.port));
                match fabric.category(driver) {
                    _ if differ(used.occupant, occupant) => None,
                    _ if reserved.is_some() => {
                        reserved.filter(|&&it| self.serves(it, upstream)).map(|_| 0)
                    }
                    _ if used.occupant.is_some() && used.occupant == occupant => Some(0),
                    _ if used.is_used() => Some(1),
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
}
