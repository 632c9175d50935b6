//! More values that must pass from one cycle into the next than there are registers for them.
//!
//! A mapping may compute a value again instead of carrying it. But each path of dependencies from
//! an operation that must be early to one that must be late crosses over with some value, so
//! paths that share no operation need a register each.

use crate::dataflow::{ENTRY, OperationId};
use crate::deadline::checkpoint;
use crate::map::capacities::Capacities;
use crate::map::cause::{Cause, CauseKind, counted};
use crate::map::rules::Rules;
use crate::map::timing::TimingGraph;
use crate::map::windows::Windows;
use kugel_ir::hardware::Cycles;

pub fn too_few_lanes(
    rules: &Rules,
    timing: &TimingGraph,
    windows: &Windows,
    capacities: &Capacities,
) -> Option<Cause> {
    let last_useful = last_useful_starts(rules, timing, windows);
    let shortages = capacities.results.iter().zip(0..).filter_map(|(&most, cycle): (_, Cycles)| {
        checkpoint();
        let supply = most? as usize;
        let is_early = |id: &OperationId| *id != ENTRY && last_useful[id.index()] < cycle;
        let all = rules.dataflow.operations().map(|(id, _)| id);
        let sources: Vec<OperationId> = all
            .filter(is_early)
            .filter(|id| !timing.consumers[id.index()].iter().all(is_early))
            .collect();
        let mut paths = Paths { timing, windows, cycle, previous: Vec::new(), is_seen: Vec::new() };
        let carried = (sources.len() > supply).then(|| paths.disjoint(&sources))?;
        (carried.len() > supply).then_some((carried, supply, cycle))
    });
    let (carried, supply, cycle) =
        shortages.max_by_key(|(carried, supply, _)| carried.len() - supply)?;
    let need = carried.len();
    let summary = format!(
        "{} must be carried into cycle {cycle}, which has registers for {supply}",
        counted(need, "value")
    );
    let cause = Cause::new(
        CauseKind::Lanes,
        summary,
        format!("add at least {} there, or add stages", counted(need - supply, "lane")),
    );
    Some(cause.short(need, supply).at(rules.dataflow, carried))
}

/// For each operation, the last start at which anything could use its result.
fn last_useful_starts(rules: &Rules, timing: &TimingGraph, windows: &Windows) -> Vec<Cycles> {
    let mut last = windows.latest.clone();
    let mut is_root = vec![false; last.len()];
    rules.dataflow.roots().for_each(|root| is_root[root.index()] = true);
    for (index, consumers) in
        timing.consumers.iter().enumerate().rev().filter(|(index, _)| !is_root[*index])
    {
        let needed = consumers.iter().map(|it| last[it.index()]).max().unwrap_or(0);
        last[index] =
            timing.pool(OperationId::new(index)).last_until(Cycles::MAX, needed).unwrap_or(0);
    }
    last
}

/// Finds paths by augmenting: a new one may take over an old one's end, if that finds another.
struct Paths<'a> {
    timing: &'a TimingGraph,
    windows: &'a Windows,
    cycle: Cycles,
    /// For an operation on a path, the one before it; the first is its own.
    previous: Vec<Option<OperationId>>,
    is_seen: Vec<bool>,
}

impl Paths<'_> {
    /// The sources that get a path.
    fn disjoint(&mut self, sources: &[OperationId]) -> Vec<OperationId> {
        self.previous = vec![None; self.timing.consumers.len()];
        sources.iter().for_each(|&source| self.previous[source.index()] = Some(source));
        let has_path = |&source: &OperationId| {
            self.is_seen = vec![false; self.previous.len()];
            self.extend_path(source)
        };
        sources.iter().copied().filter(has_path).collect()
    }

    /// Whether a path can go on from `from` to an operation that starts in the cycle or later.
    fn extend_path(&mut self, from: OperationId) -> bool {
        checkpoint();
        let timing = self.timing;
        !std::mem::replace(&mut self.is_seen[from.index()], true)
            && timing.consumers[from.index()].iter().any(|&next| {
                let is_taken_over = self.windows.earliest[next.index()] >= self.cycle
                    || match self.previous[next.index()] {
                        None => self.extend_path(next),
                        Some(other) => other != next && self.extend_path(other),
                    };
                if is_taken_over {
                    self.previous[next.index()] = Some(from);
                }
                is_taken_over
            })
    }
}
