//! Conditions that every mapping meets. One that fails proves infeasibility, and says why.

mod carry;
mod chains;
mod counting;
mod kinds;

pub use chains::overlong_update;

use super::cuts::Cuts;
use super::problem::Problem;
use super::slots::Slots;
use super::windows::Windows;
use super::{Cause, CauseKind};

/// The first cause, which is enough for a verdict.
pub fn violated(Problem { rules, slots, windows }: &Problem, cuts: &Cuts) -> Option<Cause> {
    let first = |causes: Vec<Cause>| causes.into_iter().next();
    first(kinds::missing_units(rules, slots)).or_else(|| match windows {
        // Too short a pipeline also lacks wires, from the stages that it does not have.
        None => first(chains::explain(rules, slots)).map(|cause| match cause.kind {
            CauseKind::Depth => cause,
            _ => kinds::missing_wire(rules, slots).unwrap_or(cause),
        }),
        Some(windows) => kinds::missing_wire(rules, slots)
            .or_else(|| first(counting::too_few_memories(rules)))
            .or_else(|| first(counting::too_few_units(rules, slots, windows)))
            .or_else(|| carry::too_few_lanes(rules, slots, windows, cuts)),
    })
}

/// Every cause, starting with that of [`violated`]. Each would remain if the others were mended.
pub fn all_violated(Problem { rules, slots, .. }: &Problem, cuts: &Cuts) -> Vec<Cause> {
    let mut causes = kinds::missing_units(rules, slots);
    let (has_units, lenient) = (causes.is_empty(), Slots::with_stand_ins(rules));
    let mut windows = Windows::open(&lenient);
    let is_timely = windows.tighten(&lenient, &lenient.links).is_ok();
    let late = if is_timely { Vec::new() } else { chains::explain(rules, &lenient) };
    if causes
        .iter()
        .chain(&late)
        .all(|it| ![CauseKind::Prefix, CauseKind::Depth].contains(&it.kind))
    {
        causes.extend(kinds::missing_wire(rules, slots));
    }
    causes.extend(late);
    causes.extend(counting::too_few_memories(rules));
    if !is_timely {
        windows = Windows::anywhere(&lenient, rules.fabric.architecture.depth());
    }
    causes.extend(counting::too_few_units(rules, &lenient, &windows));
    if has_units && is_timely {
        causes.extend(carry::too_few_lanes(rules, slots, &windows, cuts));
    }
    causes
}
