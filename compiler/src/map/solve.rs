//! The SAT stages. Only a formula that leaves out no mapping may refute.

use super::encode::{Encoding, Focus, Scope, Style};
use super::problem::Problem;
use super::route::Router;
use super::rules::Step;
use super::{Certification, EncodingKind, Method, Obstacle, Strategy};
use crate::check::CheckError;
use crate::deadline::share;
use crate::fabric::Level;
use crate::sat::{self, Answer, Certificate, Model, SolverKind};
use kugel_ir::hardware::ElementKind;
use std::time::Instant;

pub enum Finding {
    Mapped(Vec<Step>, Method),
    Refuted(Method),
    Undecided(Obstacle),
}

pub fn solve(
    problem: &mut Problem,
    solver: SolverKind,
    strategy: Strategy,
    deadline: Instant,
) -> Finding {
    let (style, method) = match strategy.encoding {
        EncodingKind::Fast => (Style::Complete, Method::Complete),
        EncodingKind::Reference => (Style::Reference, Method::Reference),
    };
    if !problem.slots.all_have_units() {
        return Finding::Refuted(Method::Bound);
    }
    let is_counted = style == Style::Complete && problem.rules.fabric.is_regular();
    if let Some(finding) = is_counted.then(|| count(problem, solver, deadline)).flatten() {
        return finding;
    }
    let routers = problem
        .rules
        .fabric
        .architecture
        .all_elements()
        .filter(|(_, it)| it.kind == ElementKind::Router);
    let widest = routers.map(|(_, router)| router.inputs.len()).max().unwrap_or(0);
    let mut limiter = strategy.limiter.filter(|limiter| limiter.degree < widest);
    loop {
        limiter = match (
            exactly(problem, solver, Scope { limiter, ..Scope::new(style, deadline) }),
            limiter,
        ) {
            (Ok(Some(steps)), _) => return Finding::Mapped(steps, method),
            (Ok(None), None) => return Finding::Refuted(method),
            (Ok(None), Some(limiter)) if strategy.keeps_limiter => {
                return Finding::Undecided(Obstacle::Limiter { degree: limiter.degree });
            }
            (Ok(None), Some(limiter)) => limiter.widened(widest),
            (Err(obstacle), _) => return Finding::Undecided(obstacle),
        };
    }
}

/// Solves for classes of units, then wires up that plan, or else one in a part of the pipeline.
/// `None` if neither can be wired.
fn count(problem: &mut Problem, solver: SolverKind, deadline: Instant) -> Option<Finding> {
    let plan =
        match model(problem, solver, Scope::new(Style::Counting, deadline), |encoding, model| {
            encoding.plan_in(model)
        }) {
            Ok(Some(plan)) => plan,
            Ok(None) => return Some(Finding::Refuted(Method::Counting)),
            Err(obstacle) => return Some(Finding::Undecided(obstacle)),
        };
    if let Some(steps) = Router::new(&mut problem.rules, &problem.slots).follow(&plan) {
        return Some(Finding::Mapped(steps, Method::Counting));
    }
    Focus::ladder(problem, &plan).iter().find_map(|focus| {
        let scope = Scope { focus: Some(focus), ..Scope::new(Style::Complete, share(deadline, 4)) };
        Some(Finding::Mapped(exactly(problem, solver, scope).ok()??, Method::Complete))
    })
}

fn exactly(
    problem: &mut Problem,
    solver: SolverKind,
    scope: Scope,
) -> Result<Option<Vec<Step>>, Obstacle> {
    model(problem, solver, scope, |encoding, model| encoding.steps_in(Level::Exact, model))
}

/// `None` if the formula is refuted.
fn model<T>(
    problem: &mut Problem,
    solver: SolverKind,
    scope: Scope,
    decode: impl FnOnce(&mut Encoding, &Model) -> T,
) -> Result<Option<T>, Obstacle> {
    let mut encoding = Encoding::new(&mut problem.rules, &problem.slots, scope)?;
    match solver.solve(&encoding.formula, scope.deadline) {
        Answer::Satisfied(model) => Ok(Some(decode(&mut encoding, &model))),
        Answer::Refuted => Ok(None),
        Answer::OutOfTime => Err(Obstacle::TimeLimit),
    }
}

/// Refutes a problem again, trusting no bound. An error means that the first refutation was wrong.
pub fn certify(problem: &mut Problem, deadline: Instant) -> Result<Certification, CheckError> {
    problem.stop_pruning();
    for style in [Style::Counting, Style::Complete] {
        let formula =
            match Encoding::new(&mut problem.rules, &problem.slots, Scope::new(style, deadline)) {
                Ok(encoding) => encoding.formula,
                Err(obstacle) => return Ok(Certification::Missing(obstacle.to_string())),
            };
        match sat::certify(&formula, deadline) {
            Certificate::Checked => return Ok(Certification::Checked),
            Certificate::OutOfTime => {
                return Ok(Certification::Missing(Obstacle::TimeLimit.to_string()));
            }
            Certificate::Rejected(why) => return Err(CheckError::of_refutation(&why)),
            Certificate::Satisfiable => {}
        }
    }
    Err(CheckError::of_refutation("the complete formula has a solution"))
}
