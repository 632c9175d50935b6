//! Conditions that every mapping meets. One that fails proves infeasibility, and says why.

mod blocks;
mod chains;
mod counting;
mod lanes;
mod missing;
mod wired;

pub use chains::overlong_update;

use super::capacities::Capacities;
use super::cause::{Cause, CauseKind};
use super::problem::Problem;
use super::timing::TimingGraph;
use super::windows::Windows;
use rustc_hash::FxHashSet;

/// The first cause, which is enough for a verdict.
pub fn violated(problem: &Problem, capacities: &Capacities) -> Option<Cause> {
    let Problem { rules, timing, windows, misfit_loops, .. } = problem;
    let first = |causes: Vec<Cause>| causes.into_iter().next();
    if rules.fabric.architecture.word_width().is_some() {
        return first(with_special_units(problem));
    }
    first(missing::missing_units(rules, timing)).or_else(|| match windows {
        // Too short a pipeline also lacks wires, from the stages that it does not have.
        None => first(chains::explain(rules, timing)).map(|cause| match cause.kind {
            CauseKind::Depth => cause,
            _ => missing::missing_route(rules, timing).unwrap_or(cause),
        }),
        Some(windows) => missing::missing_route(rules, timing)
            .or_else(|| Some(chains::misfit_loop(rules.dataflow, misfit_loops.first()?)))
            .or_else(|| first(counting::too_few_memories(rules)))
            .or_else(|| first(counting::too_few_units(rules, timing, windows)))
            .or_else(|| lanes::too_few_lanes(rules, timing, windows, capacities)),
    })
}

/// Every cause, starting with that of [`violated`]. Each would remain if the others were mended.
pub fn all_violated(problem: &Problem, capacities: &Capacities) -> Vec<Cause> {
    let Problem { rules, timing, misfit_loops, .. } = problem;
    if rules.fabric.architecture.word_width().is_some() {
        return with_special_units(problem);
    }
    let mut causes = missing::missing_units(rules, timing);
    let (has_units, substituted) = (causes.is_empty(), TimingGraph::with_substitutes(rules));
    let mut windows = Windows::unconstrained(&substituted);
    let is_timely = windows.tighten(&substituted, &substituted.recurrences).is_ok();
    let late = if is_timely { Vec::new() } else { chains::explain(rules, &substituted) };
    if causes
        .iter()
        .chain(&late)
        .all(|it| ![CauseKind::Prefix, CauseKind::Depth].contains(&it.kind))
    {
        causes.extend(missing::missing_route(rules, timing));
    }
    causes.extend(late);
    if causes.iter().all(|it| it.kind != CauseKind::Wiring) {
        let (misfits, mut named) = (misfit_loops.iter(), FxHashSet::default());
        let misfits = misfits.map(|it| chains::misfit_loop(rules.dataflow, it));
        causes.extend(misfits.filter(|it| named.insert(it.subject.clone())));
    }
    causes.extend(counting::too_few_memories(rules));
    if !is_timely {
        windows = Windows::anywhere(&substituted, rules.fabric.architecture.depth());
    }
    causes.extend(counting::too_few_units(rules, &substituted, &windows));
    if has_units && is_timely {
        causes.extend(lanes::too_few_lanes(rules, timing, &windows, capacities));
    }
    causes
}

/// Such a pipeline has units in many cycles of each stage, so its causes do not count stages.
fn with_special_units(
    Problem { rules, timing, windows, misfit_loops, .. }: &Problem,
) -> Vec<Cause> {
    let (mut causes, blocks) =
        (missing::missing_units(rules, timing), blocks::too_few_blocks(rules));
    if !blocks.is_empty() {
        causes.retain(|it| !it.subject.ends_with(" depth"));
        return [causes, blocks].concat();
    }
    if causes.is_empty() {
        let overlong =
            if windows.is_none() { chains::overlong_loops(rules, timing) } else { Vec::new() };
        let (misfits, mut named) = (misfit_loops.iter().chain(&overlong), FxHashSet::default());
        let misfits = misfits.map(|it| chains::misfit_loop(rules.dataflow, it));
        causes.extend(misfits.filter(|it| named.insert(it.subject.clone())));
    }
    if causes.is_empty() {
        causes.extend(wired::too_late(rules, timing));
    }
    causes.extend(counting::too_few_memories(rules));
    if let Some(windows) = windows.as_ref().filter(|_| causes.is_empty()) {
        causes.extend(counting::too_few_units(rules, timing, windows));
    }
    causes
}
