//! Explains a refutation that no bound saw, by a small unsatisfiable core.

use super::cause::{Cause, CauseKind, failed_update, state_list};
use super::encode::{Encoding, Formulation, Guard, Resource, Scope};
use super::problem::Problem;
use crate::deadline::within;
use crate::sat::{Literal, small_core};
use std::time::{Duration, Instant};

/// The verdict stands without a core, so looking for one must not hold it up for long.
const CORE_TIME: Duration = Duration::from_secs(2);

pub fn explain(problem: &mut Problem, deadline: Instant) -> Cause {
    let deadline = deadline.min(Instant::now() + CORE_TIME);
    problem.prune_by_time();
    let core = [Formulation::Counting, Formulation::Complete]
        .into_iter()
        .find_map(|formulation| within(deadline, || core(problem, formulation, deadline))?);
    let Some(core) = core else {
        let dataflow = problem.rules.dataflow;
        let summary = "its operations cannot all be placed and routed at once (no smaller conflict was found in time)";
        let all = dataflow.operations().map(|(id, _)| id);
        return Cause::new(CauseKind::Conflict, summary.to_owned(), "add stages, units or routes")
            .at(dataflow, all);
    };
    let (mut lines, mut states, mut resources) = (Vec::new(), Vec::new(), Vec::new());
    for guard in core {
        match guard {
            Guard::Line(line) => lines.push(line),
            Guard::Atomic(state) => states.push(state),
            Guard::Supply(resource) => resources.push(resource),
        }
    }
    lines.sort_by_cached_key(|line| {
        line.rsplit_once(':').map(|(file, number)| (file.to_owned(), number.len()))
    });
    let (limits, mut remedies): (Vec<_>, Vec<_>) =
        resources.iter().map(|&it| name_and_remedy(it)).unzip();
    remedies.extend((!states.is_empty()).then_some("simplify the update, or allow a longer one"));
    let dataflow = problem.rules.dataflow;
    let (names, limits) = (state_list(dataflow, &states), limits.join(" and "));
    let (kind, summary) = match (&states[..], &resources[..]) {
        ([], []) => {
            remedies.push("add a stage, or routes between the units");
            (CauseKind::Wiring, "no units are wired to each other as these lines need".to_owned())
        }
        (_, []) => (
            CauseKind::Atomicity,
            format!(
                "{}: the units between a read and its write cannot do these lines",
                failed_update(dataflow, &states)
            ),
        ),
        ([], [Resource::Alus]) => {
            (CauseKind::Alus, format!("these lines together run out of {limits}"))
        }
        ([], [Resource::Memories]) => {
            (CauseKind::Memories, format!("these lines together run out of {limits}"))
        }
        ([], _) => (CauseKind::Conflict, format!("these lines together run out of {limits}")),
        _ => (
            CauseKind::Conflict,
            format!(
                "with {names} read and written in time, these lines together run out of {limits}"
            ),
        ),
    };
    Cause { lines, ..Cause::new(kind, summary, remedies.join("; or ")).updating(dataflow, &states) }
}

fn name_and_remedy(resource: Resource) -> (&'static str, &'static str) {
    match resource {
        Resource::Alus => ("ALUs", "add ALUs or stages"),
        Resource::Lanes => ("lanes", "add lanes"),
        Resource::Fields => ("packet fields", "let a stage take more fields from the packet"),
        Resource::Memories => ("memories", "add memories"),
        Resource::Wiring => ("routes", "widen the interconnect"),
    }
}

fn core(problem: &mut Problem, formulation: Formulation, deadline: Instant) -> Option<Vec<Guard>> {
    let scope = Scope { is_guarded: true, ..Scope::new(formulation, deadline) };
    let Encoding { formula, guards, .. } =
        Encoding::new(&mut problem.rules, &problem.timing, scope).ok()?;
    // Resources are dropped from the core first, so that it names few of them.
    let assumptions: Vec<Literal> = guards.values().rev().copied().collect();
    let core = small_core(&formula, &assumptions, deadline)?;
    Some(
        guards
            .into_iter()
            .filter(|(_, literal)| core.contains(literal))
            .map(|(guard, _)| guard)
            .collect(),
    )
}
