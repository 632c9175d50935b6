//! The SAT methods, in order. Only a formula that leaves out no mapping may refute.

use super::encode::{Encoding, Formulation, Region, Scope};
use super::options::{EncodingKind, Strategy};
use super::place_and_route::PlaceAndRoute;
use super::problem::Problem;
use super::rules::Binding;
use super::verdict::{Certification, Method, Obstacle};
use crate::check::CheckError;
use crate::deadline::share;
use crate::fabric::{Category, Level, Traits};
use crate::sat::{self, Answer, Certificate, Model, ProofError, SolverKind};
use std::time::Instant;

pub enum SatOutcome {
    Mapped(Vec<Binding>, Method),
    Refuted(Method),
    Undecided(Obstacle),
}

pub fn solve(
    problem: &mut Problem,
    solver: SolverKind,
    strategy: Strategy,
    deadline: Instant,
) -> SatOutcome {
    let (formulation, method) = match strategy.encoding {
        EncodingKind::Fast => (Formulation::Complete, Method::Complete),
        EncodingKind::Reference => (Formulation::Reference, Method::Reference),
    };
    if !problem.timing.all_have_units() {
        return SatOutcome::Refuted(Method::Bound);
    }
    let is_counted = formulation == Formulation::Complete && problem.rules.fabric.is_regular();
    if let Some(outcome) = is_counted.then(|| solve_by_classes(problem, solver, deadline)).flatten()
    {
        return outcome;
    }
    let routers = problem
        .rules
        .fabric
        .architecture
        .all_elements()
        .filter(|(_, it)| Traits::of(&it.kind).category == Category::Router);
    let widest = routers.map(|(_, router)| router.inputs.len()).max().unwrap_or(0);
    let mut limiter = strategy.limiter.filter(|limiter| limiter.degree < widest);
    loop {
        limiter = match (
            solve_by_elements(
                problem,
                solver,
                Scope { limiter, ..Scope::new(formulation, deadline) },
            ),
            limiter,
        ) {
            (Ok(Some(bindings)), _) => return SatOutcome::Mapped(bindings, method),
            (Ok(None), None) => return SatOutcome::Refuted(method),
            (Ok(None), Some(limiter)) if strategy.keeps_limiter => {
                return SatOutcome::Undecided(Obstacle::Limiter { degree: limiter.degree });
            }
            (Ok(None), Some(limiter)) => limiter.widened(widest),
            (Err(obstacle), _) => return SatOutcome::Undecided(obstacle),
        };
    }
}

/// Solves for classes of units and routes that schedule, or else solves within regions of the
/// pipeline. `None` if neither gives a mapping.
fn solve_by_classes(
    problem: &mut Problem,
    solver: SolverKind,
    deadline: Instant,
) -> Option<SatOutcome> {
    let schedule = match solve_and_decode(
        problem,
        solver,
        Scope::new(Formulation::Counting, deadline),
        |encoding, model| encoding.schedule_in(model),
    ) {
        Ok(Some(schedule)) => schedule,
        Ok(None) => return Some(SatOutcome::Refuted(Method::Counting)),
        Err(obstacle) => return Some(SatOutcome::Undecided(obstacle)),
    };
    if let Some(bindings) =
        PlaceAndRoute::new(&mut problem.rules, &problem.timing).place_as_scheduled(&schedule)
    {
        return Some(SatOutcome::Mapped(bindings, Method::Counting));
    }
    Region::sequence(problem, &schedule).iter().find_map(|region| {
        let scope =
            Scope { region: Some(region), ..Scope::new(Formulation::Complete, share(deadline, 4)) };
        Some(SatOutcome::Mapped(solve_by_elements(problem, solver, scope).ok()??, Method::Complete))
    })
}

fn solve_by_elements(
    problem: &mut Problem,
    solver: SolverKind,
    scope: Scope,
) -> Result<Option<Vec<Binding>>, Obstacle> {
    solve_and_decode(problem, solver, scope, |encoding, model| {
        encoding.bindings_in(Level::Exact, model)
    })
}

/// `None` if the formula is refuted.
fn solve_and_decode<T>(
    problem: &mut Problem,
    solver: SolverKind,
    scope: Scope,
    decode: impl FnOnce(&mut Encoding, &Model) -> T,
) -> Result<Option<T>, Obstacle> {
    let mut encoding = Encoding::new(&mut problem.rules, &problem.timing, scope)?;
    match solver.solve(&encoding.formula, scope.deadline) {
        Answer::Satisfied(model) => Ok(Some(decode(&mut encoding, &model))),
        Answer::Refuted => Ok(None),
        Answer::OutOfTime => Err(Obstacle::TimeLimit),
    }
}

/// Refutes a problem again, trusting no bound. An error means that the first refutation was wrong.
pub fn certify(problem: &mut Problem, deadline: Instant) -> Result<Certification, CheckError> {
    problem.stop_pruning();
    for formulation in [Formulation::Counting, Formulation::Complete] {
        let formula = match Encoding::new(
            &mut problem.rules,
            &problem.timing,
            Scope::new(formulation, deadline),
        ) {
            Ok(encoding) => encoding.formula,
            Err(obstacle) => return Ok(Certification::Missing(obstacle.to_string())),
        };
        match sat::certify(&formula, deadline) {
            Certificate::Checked => return Ok(Certification::Checked),
            Certificate::OutOfTime => {
                return Ok(Certification::Missing(Obstacle::TimeLimit.to_string()));
            }
            Certificate::Rejected(why) => return Err(CheckError::of_refutation(why)),
            Certificate::Satisfiable => {}
        }
    }
    Err(CheckError::of_refutation(ProofError::Satisfiable))
}
