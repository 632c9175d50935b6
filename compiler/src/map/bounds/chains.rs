//! Says why some operation has no time at which it can run: a chain that is too long for the
//! pipeline, or for an atomic update.

use crate::dataflow::{Action, Dataflow, OperationId};
use crate::deadline::checkpoint;
use crate::map::cause::{Cause, CauseKind, counted, describe, failed_update, state_list};
use crate::map::rules::Rules;
use crate::map::timing::{Recurrence, TimingGraph};
use crate::map::windows::Windows;
use kugel_ir::hardware::Cycles;
use kugel_ir::program::StateId;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;

/// Counts time in stages. A stage is a cycle in which some unit starts whose result takes a cycle
/// or more.
struct Stages<'a> {
    rules: &'a Rules<'a>,
    timing: &'a TimingGraph,
    starts: Vec<Cycles>,
    /// For each pool, the fewest stages that its pipelined units take.
    lengths: Vec<usize>,
}

/// For each operation, the fewest stages before it, and the operation that holds it back.
type Arrivals = Vec<Option<(usize, Option<OperationId>)>>;

/// At least one cause.
pub fn explain(rules: &Rules, timing: &TimingGraph) -> Vec<Cause> {
    let fabric = rules.fabric;
    let units = fabric.classes().filter(|&class| fabric.has_users(class));
    let units = units.filter_map(|class| fabric.unit_cycles(class));
    let mut starts: Vec<Cycles> =
        units.filter(|(start, ready)| ready > start).map(|(start, _)| start).collect();
    starts.sort_unstable();
    starts.dedup();
    // What starts in the last cycle can be of use to nothing.
    starts.retain(|&start| {
        let mut real = timing.pools.iter().filter(|pool| !pool.is_hypothetical());
        real.any(|pool| pool.slots.last().is_some_and(|last| last.start > start))
    });
    let before = |cycle| starts.partition_point(|&start| start < cycle);
    let lengths = timing.pools.iter().map(|pool| {
        // Units at the pipeline's end reach past its last stage, so the first tells best.
        let first = pool.slots.iter().find(|slot| slot.has_latency());
        let shortest =
            pool.slots.iter().filter(|slot| slot.has_latency()).map(|it| it.ready - it.start).min();
        first
            .zip(shortest)
            .map_or(0, |(it, cycles)| (before(it.start + cycles) - before(it.start)).max(1))
    });
    let stages = Stages { rules, timing, lengths: lengths.collect(), starts };
    let without_recurrences = Windows::unconstrained(timing).tighten(timing, &[]);
    let (deepest, mut updates) = (stages.too_deep(), stages.too_long_updates());
    if let Err(late) = without_recurrences {
        // An update that may span the whole pipeline lacks only stages.
        let stage_count = stages.starts.len() as u32;
        updates.retain(|it| it.shortage.is_some_and(|it| it.supply < stage_count));
        updates.insert(0, deepest.unwrap_or_else(|| stages.too_late(late)));
    } else if updates.is_empty() {
        updates.push(deepest.unwrap_or_else(|| stages.conflicting_recurrences()));
    }
    updates
}

/// The loops through the states whose updates take more stages than any memory allows.
pub fn overlong_loops(rules: &Rules, timing: &TimingGraph) -> Vec<Vec<OperationId>> {
    let (dataflow, causes) = (rules.dataflow, explain(rules, timing));
    let is_named = |id: &OperationId| {
        let name = dataflow[*id].action.state().map(|it| dataflow.name_of(it));
        causes.iter().any(|it| it.kind == CauseKind::Atomicity && Some(&it.subject[..]) == name)
    };
    dataflow.loops().into_iter().filter(|members| members.iter().any(is_named)).collect()
}

/// An update of `need` stages or cycles, where the hardware has `supply`.
pub fn overlong_update(
    dataflow: &Dataflow,
    state: StateId,
    (need, supply): (usize, usize),
    unit: &str,
    relaxing_helps: bool,
) -> Cause {
    let (name, length) = (dataflow.name_of(state), counted(need, unit));
    let summary = match dataflow.program.state_at(state).relaxed {
        true => format!(
            "`{name}` is relaxed, but its update takes {length}, and no memory for it has a write port more than {supply} after its read port"
        ),
        false => format!(
            "`{name}` cannot be updated atomically: it takes {length} from its read to its write, and the hardware allows {supply}"
        ),
    };
    let more = counted(need - supply, &format!("more {unit}"));
    let remedy =
        format!("allow {more} from a read to its write{}", program_changes(relaxing_helps));
    let cause = Cause::new(CauseKind::Atomicity, summary, remedy);
    cause.about(name).updating(dataflow, &[state]).short(need, supply)
}

/// A loop that must close within a cycle, where no atom can take it.
pub fn misfit_loop(dataflow: &Dataflow, operations: &[OperationId]) -> Cause {
    let mut states =
        Vec::from_iter(operations.iter().filter_map(|&it| dataflow[it].action.state()));
    states.sort_unstable();
    states.dedup();
    let summary =
        format!("{}: no atom has the ALUs and the wires for it", failed_update(dataflow, &states));
    let cause =
        Cause::new(CauseKind::Atomicity, summary, "give the atoms those, or simplify the update");
    cause
        .about(dataflow.name_of(states[0]))
        .updating(dataflow, &states)
        .at(dataflow, operations.iter().copied())
}

/// Relaxed state still needs a write port that comes late enough, which not all hardware has.
fn program_changes(relaxing_helps: bool) -> &'static str {
    match relaxing_helps {
        true => ", simplify the update, or declare the state `relaxed`",
        false => ", or simplify the update",
    }
}

impl Stages<'_> {
    /// In an atom, an operation takes no stage of its own if it follows the read or another operation there.
    fn length(&self, id: OperationId, after: Option<OperationId>) -> usize {
        let timing = self.timing;
        let can_be_in_atom = |it: OperationId| match self.rules.dataflow[it].action {
            Action::Compute(_) => !timing.pool(it).has_latency && !timing.needs_register(it, id),
            Action::Read(_) | Action::Write(_) | Action::PacketIn | Action::PacketOut => true,
        };
        let is_free = timing.pool(id).is_mixed && after.is_none_or(can_be_in_atom);
        if is_free { 0 } else { self.lengths[timing.pool_of[id.index()]] }
    }

    /// The most stages from a recurrence's read to its write.
    fn longest_update(&self, recurrence: &Recurrence) -> Option<usize> {
        let before = |cycle| self.starts.partition_point(|&start| start < cycle);
        recurrence.starts.iter().map(|&(read, write)| before(write) - before(read)).max()
    }

    fn propagate_forward(&self, arrivals: &mut Arrivals) {
        for (index, producers) in self.timing.producers.iter().enumerate() {
            checkpoint();
            for &producer in producers {
                let after = arrivals[producer.index()]
                    .map(|(stage, after)| (stage + self.length(producer, after), Some(producer)));
                let rank = |(stage, after)| (stage, self.length(OperationId::new(index), after));
                if after.map(rank) > arrivals[index].map(rank) {
                    arrivals[index] = after;
                }
            }
        }
    }

    fn chain_to(arrivals: &Arrivals, last: OperationId) -> Vec<OperationId> {
        let back = std::iter::successors(Some(last), |id| arrivals[id.index()]?.1);
        let mut chain: Vec<OperationId> = back.take(arrivals.len()).collect();
        chain.reverse();
        chain
    }

    fn earliest_arrivals(&self) -> Arrivals {
        let mut arrivals = vec![Some((0, None)); self.timing.producers.len()];
        self.propagate_forward(&mut arrivals);
        arrivals
    }

    /// With each read held back until its write can follow in time. `None` if that never ends.
    fn with_waiting_reads(&self) -> Option<Arrivals> {
        let mut arrivals = self.earliest_arrivals();
        for _ in 0..=self.timing.recurrences.len() {
            let mut has_moved = false;
            for recurrence in &self.timing.recurrences {
                let (longest, write) =
                    (self.longest_update(recurrence)?, arrivals[recurrence.write.index()]?.0);
                if write > arrivals[recurrence.read.index()]?.0 + longest
                    && longest < self.starts.len()
                {
                    (arrivals[recurrence.read.index()], has_moved) =
                        (Some((write - longest, Some(recurrence.write))), true);
                }
            }
            if !has_moved {
                return Some(arrivals);
            }
            self.propagate_forward(&mut arrivals);
        }
        None
    }

    fn too_deep(&self) -> Option<Cause> {
        let arrivals = self.with_waiting_reads().unwrap_or_else(|| self.earliest_arrivals());
        let last = self.rules.dataflow.roots().max_by_key(|id| arrivals[id.index()])?;
        let (need, supply, chain) =
            (arrivals[last.index()]?.0, self.starts.len(), Self::chain_to(&arrivals, last));
        let waits =
            chain.windows(2).any(|pair| !self.timing.producers[pair[1].index()].contains(&pair[0]));
        let summary = format!(
            "a chain of dependent operations{} needs {}, and the pipeline has {supply}",
            if waits { ", with reads that must wait for their writes," } else { "" },
            counted(need, "stage"),
        );
        let cause = Cause::new(
            CauseKind::Depth,
            summary,
            format!("give the pipeline at least {}, or shorten the chain", counted(need, "stage")),
        );
        (need > supply).then(|| cause.short(need, supply).at(self.rules.dataflow, chain))
    }

    /// A cause for each state, the longest first.
    fn too_long_updates(&self) -> Vec<Cause> {
        let (dataflow, relaxed) =
            (self.rules.dataflow, self.timing.recurrences(self.rules, |_| true));
        let overruns =
            self.timing.recurrences.iter().zip(&relaxed).filter_map(|(recurrence, relaxed)| {
                let mut arrivals = vec![None; self.timing.producers.len()];
                arrivals[recurrence.read.index()] = Some((0, None));
                self.propagate_forward(&mut arrivals);
                let (need, supply) =
                    (arrivals[recurrence.write.index()]?.0, self.longest_update(recurrence)?);
                (need > supply).then(|| {
                    let helps = self.longest_update(relaxed) >= Some(need);
                    let cause =
                        overlong_update(dataflow, recurrence.state, (need, supply), "stage", helps);
                    cause.at(dataflow, Self::chain_to(&arrivals, recurrence.write))
                })
            });
        let mut causes: Vec<Cause> = overruns.rev().collect();
        causes.sort_by_key(|it| Reverse(it.shortage.map(|it| it.need)));
        let mut named = FxHashSet::default();
        causes.retain(|it| named.insert(it.subject.clone()));
        causes
    }

    fn too_late(&self, late: OperationId) -> Cause {
        let summary = format!(
            "no unit for {} comes after its operands and before its users",
            describe(self.rules.dataflow, late)
        );
        let cause = Cause::new(
            CauseKind::Depth,
            summary,
            "add stages with such units, or shorten the chain",
        );
        cause.at(self.rules.dataflow, Self::chain_to(&self.earliest_arrivals(), late))
    }

    /// Names as few states as it takes.
    fn conflicting_recurrences(&self) -> Cause {
        let (dataflow, recurrences) = (self.rules.dataflow, &self.timing.recurrences);
        let mut states: Vec<StateId> =
            recurrences.iter().map(|recurrence| recurrence.state).collect();
        states.dedup();
        for left_out in states.clone() {
            let rest = recurrences.iter().filter(|recurrence| {
                recurrence.state != left_out && states.contains(&recurrence.state)
            });
            if Windows::unconstrained(self.timing).tighten(self.timing, rest).is_err() {
                states.retain(|&state| state != left_out);
            }
        }
        let names = state_list(dataflow, &states);
        let has_pairs = recurrences.iter().all(|recurrence| !recurrence.starts.is_empty());
        let cause = match self.with_waiting_reads() {
            Some(_) if has_pairs => Cause::new(
                CauseKind::Depth,
                format!(
                    "no memory for {names} is read early enough for the users, and written late enough for the update"
                ),
                "add stages with such memories, or allow more stages from a read to its write",
            ),
            _ => {
                let relaxed = self.timing.recurrences(self.rules, |_| true);
                let relaxed =
                    relaxed.iter().filter(|recurrence| states.contains(&recurrence.state));
                let helps =
                    Windows::unconstrained(self.timing).tighten(self.timing, relaxed).is_ok();
                let summary = format!(
                    "{}: the writes cannot all follow their reads in time",
                    failed_update(dataflow, &states)
                );
                let remedy =
                    format!("allow more stages from a read to its write{}", program_changes(helps));
                Cause::new(CauseKind::Atomicity, summary, remedy).updating(dataflow, &states)
            }
        };
        cause.at(
            dataflow,
            recurrences
                .iter()
                .filter(|recurrence| states.contains(&recurrence.state))
                .flat_map(|recurrence| [recurrence.read, recurrence.write]),
        )
    }
}
