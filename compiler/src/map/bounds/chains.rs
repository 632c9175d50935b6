//! Says why some operation has no time at which it can run: a chain that is too long for the
//! pipeline, or for an atomic update.

use crate::dataflow::{Dataflow, OperationId};
use crate::deadline::checkpoint;
use crate::map::cause::{Cause, CauseKind, counted, describe, failed_update, state_list};
use crate::map::rules::Rules;
use crate::map::slots::{Link, Slots};
use crate::map::windows::Windows;
use kugel_ir::hardware::{Cycles, ElementKind};
use kugel_ir::program::StateId;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;

/// Time in stages: the cycles in which some unit starts whose result takes a cycle or more.
struct Stages<'a> {
    rules: &'a Rules<'a>,
    slots: &'a Slots,
    starts: Vec<Cycles>,
}

/// For each operation, the fewest stages before it, and the operation that holds it back.
type Ranks = Vec<Option<(usize, Option<OperationId>)>>;

/// At least one cause.
pub fn explain(rules: &Rules, slots: &Slots) -> Vec<Cause> {
    let fabric = rules.fabric;
    let gives_nothing =
        |class| matches!(fabric.kind(class), ElementKind::Ram(port) if !port.access.can_read());
    let units = fabric.classes().filter(|&class| !gives_nothing(class));
    let units = units.filter_map(|class| fabric.unit_cycles(class));
    let mut starts: Vec<Cycles> =
        units.filter(|(start, ready)| ready > start).map(|(start, _)| start).collect();
    starts.sort_unstable();
    starts.dedup();
    // What starts in the last cycle can be of use to nothing.
    starts.retain(|&start| {
        let mut real = slots.pools.iter().filter(|pool| !pool.is_imagined());
        real.any(|pool| pool.slots.last().is_some_and(|last| last.start > start))
    });
    let stages = Stages { rules, slots, starts };
    let unlinked = Windows::open(slots).tighten(slots, &[]);
    let (deepest, mut updates) = (stages.too_deep(), stages.too_long_updates());
    if let Err(late) = unlinked {
        // An update that may span the whole pipeline lacks only stages.
        let stage_count = stages.starts.len() as u32;
        updates.retain(|it| it.shortage.is_some_and(|it| it.supply < stage_count));
        updates.insert(0, deepest.unwrap_or_else(|| stages.too_late(late)));
    } else if updates.is_empty() {
        updates.push(deepest.unwrap_or_else(|| stages.out_of_step()));
    }
    updates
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
    let remedy = format!("allow {more} from a read to its write{}", rewriting(relaxing_helps));
    let cause = Cause::new(CauseKind::Atomicity, summary, remedy);
    cause.about(name).updating(dataflow, &[state]).short(need, supply)
}

/// Relaxed state still needs a write port that comes late enough, which not all hardware has.
fn rewriting(relaxing_helps: bool) -> &'static str {
    match relaxing_helps {
        true => ", simplify the update, or declare the state `relaxed`",
        false => ", or simplify the update",
    }
}

impl Stages<'_> {
    fn length(&self, id: OperationId) -> usize {
        usize::from(self.slots.pool(id).is_slow)
    }

    /// The most stages from a link's read to its write.
    fn reach(&self, link: &Link) -> Option<usize> {
        let before = |cycle| self.starts.partition_point(|&start| start < cycle);
        link.starts.iter().map(|&(read, write)| before(write) - before(read)).max()
    }

    fn push_forward(&self, ranks: &mut Ranks) {
        for (index, producers) in self.slots.producers.iter().enumerate() {
            checkpoint();
            for &producer in producers {
                let after = ranks[producer.index()]
                    .map(|(rank, _)| (rank + self.length(producer), Some(producer)));
                if after.map(|it| it.0) > ranks[index].map(|it| it.0) {
                    ranks[index] = after;
                }
            }
        }
    }

    fn chain_to(ranks: &Ranks, last: OperationId) -> Vec<OperationId> {
        let back = std::iter::successors(Some(last), |id| ranks[id.index()]?.1);
        let mut chain: Vec<OperationId> = back.take(ranks.len()).collect();
        chain.reverse();
        chain
    }

    fn unhindered(&self) -> Ranks {
        let mut ranks = vec![Some((0, None)); self.slots.producers.len()];
        self.push_forward(&mut ranks);
        ranks
    }

    /// With each read held back until its write can follow in time. `None` if that never ends.
    fn with_waiting_reads(&self) -> Option<Ranks> {
        let mut ranks = self.unhindered();
        for _ in 0..=self.slots.links.len() {
            let mut has_risen = false;
            for link in &self.slots.links {
                let (reach, write) = (self.reach(link)?, ranks[link.write.index()]?.0);
                if write > ranks[link.read.index()]?.0 + reach && reach < self.starts.len() {
                    (ranks[link.read.index()], has_risen) =
                        (Some((write - reach, Some(link.write))), true);
                }
            }
            if !has_risen {
                return Some(ranks);
            }
            self.push_forward(&mut ranks);
        }
        None
    }

    fn too_deep(&self) -> Option<Cause> {
        let ranks = self.with_waiting_reads().unwrap_or_else(|| self.unhindered());
        let last = self.rules.dataflow.roots().max_by_key(|id| ranks[id.index()])?;
        let (need, supply, chain) =
            (ranks[last.index()]?.0, self.starts.len(), Self::chain_to(&ranks, last));
        let waits =
            chain.windows(2).any(|pair| !self.slots.producers[pair[1].index()].contains(&pair[0]));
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
        let (dataflow, relaxed) = (self.rules.dataflow, self.slots.links(self.rules, |_| true));
        let overruns = self.slots.links.iter().zip(&relaxed).filter_map(|(link, relaxed)| {
            let mut ranks = vec![None; self.slots.producers.len()];
            ranks[link.read.index()] = Some((0, None));
            self.push_forward(&mut ranks);
            let (need, supply) = (ranks[link.write.index()]?.0, self.reach(link)?);
            (need > supply).then(|| {
                let helps = self.reach(relaxed) >= Some(need);
                let cause = overlong_update(dataflow, link.state, (need, supply), "stage", helps);
                cause.at(dataflow, Self::chain_to(&ranks, link.write))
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
        cause.at(self.rules.dataflow, Self::chain_to(&self.unhindered(), late))
    }

    /// Names as few states as it takes.
    fn out_of_step(&self) -> Cause {
        let (dataflow, links) = (self.rules.dataflow, &self.slots.links);
        let mut states: Vec<StateId> = links.iter().map(|link| link.state).collect();
        states.dedup();
        for spared in states.clone() {
            let rest =
                links.iter().filter(|link| link.state != spared && states.contains(&link.state));
            if Windows::open(self.slots).tighten(self.slots, rest).is_err() {
                states.retain(|&state| state != spared);
            }
        }
        let names = state_list(dataflow, &states);
        let has_pairs = links.iter().all(|link| !link.starts.is_empty());
        let cause = match self.with_waiting_reads() {
            Some(_) if has_pairs => Cause::new(
                CauseKind::Depth,
                format!(
                    "no memory for {names} is read early enough for the users, and written late enough for the update"
                ),
                "add stages with such memories, or allow more stages from a read to its write",
            ),
            _ => {
                let relaxed = self.slots.links(self.rules, |_| true);
                let relaxed = relaxed.iter().filter(|link| states.contains(&link.state));
                let helps = Windows::open(self.slots).tighten(self.slots, relaxed).is_ok();
                let summary = format!(
                    "{}: the writes cannot all follow their reads in time",
                    failed_update(dataflow, &states)
                );
                let remedy =
                    format!("allow more stages from a read to its write{}", rewriting(helps));
                Cause::new(CauseKind::Atomicity, summary, remedy).updating(dataflow, &states)
            }
        };
        cause.at(
            dataflow,
            links
                .iter()
                .filter(|link| states.contains(&link.state))
                .flat_map(|link| [link.read, link.write]),
        )
    }
}
