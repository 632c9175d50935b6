//! One loop through state, alone in the cycle in which it must close. Whatever it needs from earlier
//! cycles is taken for granted, so the formula is small, and every mapping satisfies it.

use super::{Encoding, Formulation, Scope};
use crate::dataflow::{Action, OperationId};
use crate::deadline;
use crate::fabric::{Level, Occupant, Sink};
use crate::map::rules::Rules;
use crate::map::timing::TimingGraph;
use crate::sat::{Literal, is_refuted_within};
use kugel_ir::hardware::{Cycles, Port};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

/// A count and not a time, so that the answer does not depend on the machine.
const MOST_CONFLICTS: u64 = 5000;
const MOST_LITERALS: usize = 1 << 20;

pub struct Loop {
    operations: Vec<OperationId>,
    cycle: Cycles,
    /// What the ports of earlier cycles must carry. Each can carry only one word.
    entering: BTreeMap<Port, BTreeMap<Occupant, Literal>>,
}

/// Whether it is proved that no atom can take one of [`crate::map::atoms::loops`].
pub fn fits_no_atom(rules: &mut Rules, timing: &TimingGraph, operations: &[OperationId]) -> bool {
    let is_write = |id: &OperationId| matches!(rules.dataflow[*id].action, Action::Write(_));
    let writes = Vec::from_iter(operations.iter().copied().filter(is_write));
    let cycles = BTreeSet::from_iter(timing.pool(writes[0]).slots.iter().map(|slot| slot.start));
    cycles.into_iter().all(|cycle| {
        let whole = Scope::new(Formulation::Complete, deadline::after(Duration::MAX));
        let mut encoding = Encoding::empty(rules, Scope { most_literals: MOST_LITERALS, ..whole });
        encoding.only_loop =
            Some(Loop { operations: operations.to_vec(), cycle, entering: BTreeMap::new() });
        encoding.require_writes(timing, &writes, cycle);
        encoding.overrun.is_none() && is_refuted_within(&encoding.formula, MOST_CONFLICTS)
    })
}

impl Encoding<'_, '_> {
    fn require_writes(&mut self, timing: &TimingGraph, writes: &[OperationId], cycle: Cycles) {
        let fabric = self.rules.fabric;
        for &write in writes {
            let ports = timing
                .pool(write)
                .between(cycle, cycle)
                .iter()
                .flat_map(|it| fabric.members(it.class));
            let places = Vec::from_iter(
                ports.filter_map(|&it| self.placement_literal(Level::Exact, write, it)),
            );
            self.formula.clause(places);
        }
        self.constrain_state(Level::Exact);
        self.exclude_choices();
        for occupants in self.only_loop.take().into_iter().flat_map(|it| it.entering.into_values())
        {
            self.formula.at_most(1, &Vec::from_iter(occupants.into_values()), None);
        }
    }

    /// For a sink before the loop's cycle: its literal, unless it has a result of the loop.
    pub(super) fn entering_literal(&mut self, sink: Sink) -> Option<Option<Literal>> {
        let (only_loop, graph) = (self.only_loop.as_mut()?, &self.rules.graph);
        graph.fabric.architecture.cycle(sink.port.element).filter(|&it| it < only_loop.cycle)?;
        let mut sources = graph.nets[sink.net].bits.iter().filter_map(|bit| bit.operation());
        if sources.any(|it| only_loop.operations.contains(&it)) {
            return Some(None);
        }
        Some(Some(match graph.occupant(sink) {
            Some(occupant) => {
                let occupants = only_loop.entering.entry(sink.port).or_default();
                *occupants.entry(occupant).or_insert_with(|| self.formula.variable())
            }
            None => self.formula.variable(),
        }))
    }
}
