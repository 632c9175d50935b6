//! Routes from a sink back to its source, depth first, and places the operations that it lacks.

use super::Placer;
use crate::dataflow::{Action, OperationId};
use crate::fabric::{Candidate, Category, Level, NetId, Requirement, Role, Sink};
use crate::map::place_and_route::bindings::differ;
use crate::map::rules::Binding;
use kugel_ir::hardware::{ElementId, Port};
use rustc_hash::FxHashSet;

/// An operation is computed at most so often.
const MOST_COPIES: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Freedom {
    /// Only an operation that is placed on demand can be computed again.
    Direct,
    /// Any can, and a pipelined ALU can pass a value on.
    Roundabout,
}

/// How a route may come by its net.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Means {
    freedom: Freedom,
    may_copy: bool,
}

/// The sinks that have failed in this turn. The free routers of one crossbar fail together. The flag
/// says whether the net's operation was placed.
pub type Unroutable = FxHashSet<(*const Port, u32, NetId, Means, bool)>;

impl Placer<'_, '_> {
    /// Takes a result from where it is if it can, and else computes it again.
    pub(super) fn route_operand(&mut self, sink: Sink, freedom: Freedom) -> bool {
        let bits = &self.rules.graph.nets[sink.net].bits;
        let has_copyable =
            bits.iter().filter_map(|bit| bit.operation()).any(|it| self.can_copy(it, freedom));
        self.route(sink, Means { freedom, may_copy: false })
            || (has_copyable && self.route(sink, Means { freedom, may_copy: true }))
    }

    pub(super) fn can_copy(&self, operation: OperationId, freedom: Freedom) -> bool {
        matches!(self.rules.dataflow[operation].action, Action::Compute(_))
            && (1..MOST_COPIES).contains(&self.copies[operation.index()].len())
            && (self.plan.is_on_demand[operation.index()] || freedom == Freedom::Roundabout)
    }

    pub(super) fn may_pass(&self, element: ElementId, freedom: Freedom) -> bool {
        freedom == Freedom::Roundabout || !self.rules.fabric.is_pipelined(element)
    }

    fn route(&mut self, sink: Sink, means: Means) -> bool {
        let (element, fabric) = (sink.port.element, self.rules.fabric);
        if self.bindings.of(element).any(|binding| binding.sink == Some(sink)) {
            return true;
        }
        if self.is_taken(sink)
            || self.is_too_early(sink, means)
            || !self.is_reachable(sink, means.freedom)
        {
            return false;
        }
        if fabric.category(element) != Category::Router {
            let candidates = self.rules.candidates(Level::Exact, sink);
            return self.bind_best(sink, candidates, means);
        }
        let inputs = &fabric.architecture.element_at(element).inputs;
        if let Some(choice) = self.bindings[element].choice {
            let candidate = Candidate::new(choice, Role::Route, [self.through(sink, choice)]);
            return candidate.is_some_and(|it| self.bind(sink, it, means));
        }
        let crossbar = (inputs.as_ptr(), sink.offset, sink.net, means, self.is_computed(sink));
        if self.budget == 0 || self.unroutable.contains(&crossbar) {
            return false;
        }
        self.budget -= 1;
        let candidates = self.rules.candidates(Level::Exact, sink);
        let is_routed = self.bind_best(sink, candidates, means);
        if !is_routed {
            self.unroutable.insert(crossbar);
        }
        is_routed
    }

    /// What a router's input must carry, for its output to carry a sink's net.
    fn through(&self, sink: Sink, choice: usize) -> Requirement {
        let input = self.rules.fabric.architecture.element_at(sink.port.element).inputs[choice];
        self.rules.graph.require(Level::Exact, input, sink.offset, sink.net)
    }

    /// Whether the sink's port has another value. A word is taken to hold one result at most.
    fn is_taken(&self, sink: Sink) -> bool {
        let (element, graph) = (sink.port.element, &self.rules.graph);
        let Some(newest) = self.bindings.of(element).next() else { return false };
        let is_narrow = self.rules.fabric.architecture.width(sink.port) <= self.word_width;
        let has_other = |other: Sink| graph.nets[other.net].result != graph.nets[sink.net].result;
        differ(self.bindings[element].occupant, graph.occupant(sink))
            || (is_narrow
                && self.rules.fabric.category(element) == Category::Router
                && !graph.nets[sink.net].is_constant()
                && newest.sink.is_some_and(|it| !graph.nets[it.net].is_constant() && has_other(it)))
    }

    /// Whether the sink comes before every unit that has its result, and can have no other.
    fn is_too_early(&self, sink: Sink, means: Means) -> bool {
        let Some(result) = self.rules.graph.nets[sink.net].result else { return false };
        let first = self.copies[result.index()].iter().copied().min();
        self.rules.fabric.architecture.cycle(sink.port.element) < first
            && !(means.may_copy && self.can_copy(result, means.freedom))
    }

    pub(super) fn is_computed(&self, sink: Sink) -> bool {
        self.rules.graph.nets[sink.net].result.is_none_or(|it| !self.copies[it.index()].is_empty())
    }

    /// Whether the bindings so far give a sink its net.
    fn is_served(&mut self, sink: Sink) -> bool {
        let (element, used) = (sink.port.element, self.bindings[sink.port.element]);
        if !used.is_used() || self.is_taken(sink) {
            return false;
        }
        if self.bindings.of(element).any(|binding| binding.sink == Some(sink)) {
            return true;
        }
        let candidates = match (self.rules.fabric.category(element), used.choice) {
            (Category::Router, Some(choice)) => {
                Vec::from_iter(Candidate::new(choice, Role::Route, [self.through(sink, choice)]))
            }
            _ => self.rules.candidates(Level::Exact, sink),
        };
        candidates.into_iter().any(|candidate| match candidate.role {
            Role::Source(operation) => self.executes(element, operation),
            Role::Route if used.choice == Some(candidate.choice) => {
                candidate.upstream.iter().all(|&it| self.is_served(it))
            }
            Role::Route | Role::Immediate | Role::Placement(_) => false,
        })
    }

    pub(super) fn executes(&self, unit: ElementId, operation: OperationId) -> bool {
        self.bindings.of(unit).any(|it| it.candidate.role == Role::Placement(operation))
    }

    fn bind_best(&mut self, sink: Sink, candidates: Vec<Candidate>, means: Means) -> bool {
        if let [_] = candidates[..] {
            return candidates.into_iter().any(|it| self.bind(sink, it, means));
        }
        let is_wanted_late = means.may_copy || !self.is_computed(sink);
        let rank = |(at, candidate)| Some((self.cost(sink, candidate, is_wanted_late)?, at));
        let mut ranked = Vec::from_iter(candidates.iter().enumerate().filter_map(rank));
        ranked.sort_unstable();
        ranked.into_iter().any(|(_, at)| self.bind(sink, candidates[at].clone(), means))
    }

    /// First comes what is there already. A value that exists then takes the longest step back, and one
    /// that is still to be computed the shortest. `None` if the candidate cannot serve.
    fn cost(
        &mut self,
        sink: Sink,
        candidate: &Candidate,
        is_wanted_late: bool,
    ) -> Option<(u8, i64)> {
        let Some(&upstream) = candidate.upstream.last() else { return Some((0, 0)) };
        let (driver, fabric) = (upstream.port.element, self.rules.fabric);
        if self.is_taken(upstream) {
            return None;
        }
        if self.bindings[driver].is_used() && self.is_served(upstream) {
            return Some((0, 1));
        }
        let cycle = i64::from(fabric.architecture.cycle(driver).unwrap_or(0));
        let is_packet = self.rules.graph.nets[sink.net].result.is_none();
        let class = match fabric.category(driver) {
            Category::Immediate => 1,
            // The packet's bytes are best gathered for the purpose, and packed into few words.
            _ if is_packet && fabric.is_field(driver) => {
                return Some((2, -2 * cycle - i64::from(self.bindings[driver].is_used())));
            }
            Category::Alu | Category::MemoryPort if is_wanted_late => 2,
            Category::Alu => 4,
            _ => 3,
        };
        Some((class, if is_wanted_late { -cycle } else { cycle }))
    }

    /// Makes a binding and routes its upstream sinks, or else changes nothing.
    fn bind(&mut self, sink: Sink, candidate: Candidate, means: Means) -> bool {
        let (element, mark) = (sink.port.element, self.bindings.mark());
        let is_possible = match candidate.role {
            Role::Source(operation) => {
                self.executes(element, operation) || self.place_for(sink, operation, means)
            }
            Role::Immediate => self.bindings.immediate_can_hold(self.rules, sink),
            Role::Route | Role::Placement(_) => {
                let is_placement = |it: &Binding| matches!(it.candidate.role, Role::Placement(_));
                self.may_pass(element, means.freedom)
                    && !self.bindings.of(element).any(is_placement)
            }
        };
        let upstream = candidate.upstream.clone();
        let binding = Binding { element, sink: Some(sink), candidate };
        let writes = self.rules.forbids_writing(&binding).then_some(false);
        let is_routed = is_possible
            && self.bindings.add(self.rules, binding, writes)
            && upstream.into_iter().all(|it| self.route(it, means));
        if !is_routed {
            self.rip_up(mark);
        }
        is_routed
    }

    fn place_for(&mut self, sink: Sink, operation: OperationId, means: Means) -> bool {
        let is_allowed = match self.copies[operation.index()].len() {
            0 => self.plan.is_on_demand[operation.index()],
            _ => means.may_copy && self.can_copy(operation, means.freedom),
        };
        // A copy's own operands are not copied in turn, or a failure would try the whole program anew.
        let is_extra = !self.plan.is_on_demand[operation.index()];
        let freedom = if is_extra { Freedom::Direct } else { means.freedom };
        is_allowed && self.place(operation, sink.port.element, freedom)
    }
}
