//! Unsatisfiable cores.

use super::cadical;
use super::formula::{Formula, Literal};
use std::time::Instant;

/// Assumptions that cannot all hold. Given the time, none of them can be left out; earlier ones
/// are tried first. `None` if the time is too short to refute even all of them.
pub fn small_core(
    formula: &Formula,
    assumptions: &[Literal],
    deadline: Instant,
) -> Option<Vec<Literal>> {
    let mut solver = cadical::load(formula, deadline)?;
    let mut refute = |assumed: Vec<Literal>| {
        let is_satisfied = solver.solve_with(assumed.iter().map(|literal| literal.0))?;
        Some(
            (!is_satisfied)
                .then(|| assumed.into_iter().filter(|it| solver.failed(it.0)).collect::<Vec<_>>()),
        )
    };
    let mut core = refute(assumptions.to_vec())??;
    for assumption in assumptions {
        if core.contains(assumption) {
            match refute(core.iter().copied().filter(|it| it != assumption).collect()) {
                Some(Some(smaller)) => core = smaller,
                Some(None) => {}
                None => break,
            }
        }
    }
    Some(core)
}
