//! Whether a sink could be routed if there were no congestion, given where the operations so far are.
//!
//! The answers hold for whole classes and for all later turns. Without them, a route that comes too early
//! would fail anew on each of a stage's like units.

use super::Placer;
use super::route::Freedom;
use crate::dataflow::OperationId;
use crate::fabric::{Candidate, Level, Role, Sink};
use kugel_ir::hardware::ElementId;

impl Placer<'_, '_> {
    pub(super) fn is_reachable(&mut self, sink: Sink, freedom: Freedom) -> bool {
        let fabric = self.rules.fabric;
        let class = fabric.representative(Level::Classes, sink.port.element);
        let sink = Sink { port: class.output(sink.port.output), ..sink };
        if let Some(&known) = self.reachable.get(&(sink, freedom)) {
            return known;
        }
        let mut candidates = self.rules.candidates(Level::Classes, sink);
        // The longest step back leads soonest to a value that exists, and the shortest to a unit for one.
        let direction = if self.is_computed(sink) { 1 } else { -1 };
        let cycle = |it: &Sink| fabric.architecture.cycle(it.port.element).map(i64::from);
        candidates.sort_by_key(|it| it.upstream.last().and_then(cycle).map(|it| direction * it));
        let answer = candidates.iter().any(|candidate| match candidate.role {
            Role::Source(operation) => self.could_execute(class, operation, freedom),
            _ => self.may_pass(class, freedom) && self.has_reachable_inputs(candidate, freedom),
        });
        self.reachable.insert((sink, freedom), answer);
        answer
    }

    /// Whether the operands could reach a unit of the class.
    pub(super) fn could_take(
        &mut self,
        class: ElementId,
        operation: OperationId,
        freedom: Freedom,
    ) -> bool {
        let placements = self.rules.placements(Level::Classes, operation, class);
        placements.iter().any(|it| self.has_reachable_inputs(it, freedom))
    }

    fn has_reachable_inputs(&mut self, candidate: &Candidate, freedom: Freedom) -> bool {
        candidate.upstream.iter().all(|&it| self.is_reachable(it, freedom))
    }

    fn could_execute(
        &mut self,
        class: ElementId,
        operation: OperationId,
        freedom: Freedom,
    ) -> bool {
        if self.plan.is_on_demand[operation.index()] {
            let mut units = self.rules.fabric.members(class).iter();
            return units.any(|&it| !self.bindings[it].is_used() || self.executes(it, operation))
                && self.could_take(class, operation, freedom);
        }
        self.classes[operation.index()] == Some(class)
            || (self.can_copy(operation, freedom)
                && self.could_take(class, operation, Freedom::Direct))
    }
}
