//! Conditions that every mapping meets. One that fails proves infeasibility, and says why.

mod chains;
mod counting;
mod lanes;
mod missing;

pub use chains::overlong_update;

use super::capacities::Capacities;
use super::cause::{Cause, CauseKind};
use super::problem::Problem;
use super::timing::TimingGraph;
use super::windows::Windows;
use rustc_hash::FxHashSet;

/// The first cause, which is enough for a verdict.
pub fn violated(
    Problem { rules, timing, windows, misfit_loops, .. }: &Problem,
    capacities: &Capacities,
) -> Option<Cause> {
    let first = |causes: Vec<Cause>| causes.into_iter().next();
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
pub fn all_violated(
    Problem { rules, timing, misfit_loops, .. }: &Problem,
    capacities: &Capacities,
) -> Vec<Cause> {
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
