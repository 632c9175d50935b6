//! The earliest time of each operation when the wires count too, but congestion does not.
//!
//! The time windows take any unit of the right kind to serve. On a pipeline with special units few do,
//! since most are wired to one other.

use super::chains::misfit_loop;
use super::missing::missing_route;
use crate::dataflow::{Action, OperationId};
use crate::fabric::{Candidate, Level, Role, Sink};
use crate::map::cause::{Cause, CauseKind, describe};
use crate::map::rules::Rules;
use crate::map::timing::TimingGraph;
use kugel_ir::hardware::{Cycles, ElementId};
use rustc_hash::FxHashMap;

/// A loop that has sent its reads to later memories so often is taken to fit none. This only picks the words.
const MOST_POSTPONEMENTS: u32 = 2;

struct Arrivals<'t, 'a> {
    rules: Rules<'a>,
    timing: &'t TimingGraph,
    starts: Vec<Cycles>,
    reachable: FxHashMap<Sink, bool>,
}

/// The first operation that can be nowhere. Every operation must have a unit.
pub fn too_late(rules: &Rules, timing: &TimingGraph) -> Option<Cause> {
    let (dataflow, count) = (rules.dataflow, rules.dataflow.len());
    let mut own = Rules::new(dataflow, rules.fabric);
    own.graph.ready = vec![0; count];
    let mut arrivals =
        Arrivals { rules: own, timing, starts: vec![0; count], reachable: <_>::default() };
    dataflow.transactions().into_iter().find_map(|group| {
        let mut postponements = 0;
        let late = loop {
            match group.iter().copied().find(|&id| !arrivals.find_start(id)) {
                Some(late) => break late,
                None => match arrivals.postpone_reads(&group) {
                    Ok(true) => postponements += 1,
                    Ok(false) => return None,
                    Err(late) => break late,
                },
            }
        };
        Some(if postponements > MOST_POSTPONEMENTS {
            misfit_loop(dataflow, &group)
        } else {
            let has_time = arrivals.has_later_units(late);
            let missing = has_time.then(|| missing_route(rules, timing)).flatten();
            missing.unwrap_or_else(|| arrivals.too_deep(late))
        })
    })
}

impl Arrivals<'_, '_> {
    fn operands_ready(&self, id: OperationId) -> Cycles {
        let producers = self.timing.producers[id.index()].iter();
        producers
            .map(|it| self.rules.graph.ready[it.index()])
            .fold(self.starts[id.index()], Cycles::max)
    }

    /// `false` if it has none.
    fn find_start(&mut self, id: OperationId) -> bool {
        let mut best: Option<(Cycles, Cycles)> = None;
        for slot in self.timing.pool(id).between(self.operands_ready(id), Cycles::MAX) {
            if best.is_none_or(|(_, ready)| slot.ready < ready) && self.could_take(slot.class, id) {
                best = Some((best.map_or(slot.start, |(start, _)| start), slot.ready));
            }
        }
        let Some((start, ready)) = best else { return false };
        (self.starts[id.index()], self.rules.graph.ready[id.index()]) = (start, ready);
        true
    }

    /// Makes each read wait until its write can follow in time. Gives whether one had to.
    fn postpone_reads(&mut self, group: &[OperationId]) -> Result<bool, OperationId> {
        let mut has_moved = false;
        for recurrence in self.timing.recurrences.iter().filter(|it| group.contains(&it.write)) {
            let [read, write] =
                [recurrence.read, recurrence.write].map(|it| self.starts[it.index()]);
            let pairs = recurrence.starts.iter().filter(|it| it.0 >= read && it.1 >= write);
            let first = pairs.map(|it| it.0).min().ok_or(recurrence.write)?;
            has_moved |= first > read;
            self.starts[recurrence.read.index()] = first;
        }
        if has_moved {
            self.reachable.clear();
        }
        Ok(has_moved)
    }

    fn could_take(&mut self, class: ElementId, id: OperationId) -> bool {
        let start = self.rules.fabric.unit_cycles(class).map_or(0, |it| it.0);
        let placements = self.rules.placements(Level::Classes, id, class);
        start >= self.starts[id.index()]
            && placements.iter().any(|it| self.has_reachable_inputs(it))
    }

    fn has_reachable_inputs(&mut self, candidate: &Candidate) -> bool {
        candidate.upstream.iter().all(|&it| self.is_reachable(it))
    }

    fn is_reachable(&mut self, sink: Sink) -> bool {
        if let Some(&known) = self.reachable.get(&sink) {
            return known;
        }
        let architecture = self.rules.fabric.architecture;
        let mut candidates = self.rules.candidates(Level::Classes, sink);
        // The longest step back leads soonest to the source.
        candidates
            .sort_by_key(|it| it.upstream.last().map(|it| architecture.cycle(it.port.element)));
        let answer = candidates.iter().any(|candidate| match candidate.role {
            Role::Source(id) => self.could_take(sink.port.element, id),
            _ => self.has_reachable_inputs(candidate),
        });
        self.reachable.insert(sink, answer);
        answer
    }

    /// Whether the operands were ready in time for more than the pipeline's last units.
    fn has_later_units(&self, id: OperationId) -> bool {
        2 * self.operands_ready(id) < self.rules.fabric.architecture.depth()
            && self.rules.dataflow[id].action != Action::PacketOut
    }

    fn too_deep(&self, late: OperationId) -> Cause {
        let dataflow = self.rules.dataflow;
        let last_operand = |id: &OperationId| {
            let producers = self.timing.producers[id.index()].iter().copied();
            producers.max_by_key(|it| self.rules.graph.ready[it.index()])
        };
        let mut chain = Vec::from_iter(std::iter::successors(Some(late), last_operand));
        chain.reverse();
        let summary = format!(
            "a chain of dependent operations is longer than the pipeline, which ends before {}",
            describe(dataflow, late)
        );
        Cause::new(CauseKind::Depth, summary, "add stages, or shorten the chain")
            .at(dataflow, chain)
    }
}
