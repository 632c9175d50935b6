//! The SAT methods. Only a formula that leaves out no mapping may refute.

use super::encode::{Decoder, Encoding, Formulation, MOST_LITERALS, Region, Scope};
use super::limiter::Limiter;
use super::options::{EncodingKind, Strategy};
use super::place_and_route::PlaceAndRoute;
use super::portfolio::Outcome;
use super::problem::Problem;
use super::verdict::{Certification, Method, Obstacle};
use super::work::Work;
use crate::check::CheckError;
use crate::fabric::{Category, Fabric, Level, Traits};
use crate::sat::{self, Answer, Certificate, Model, ProofError, Solver, SolverKind};
use std::rc::Rc;
use std::time::Instant;

/// A formula's size is not known until it is made, so each try may have a few times the literals of
/// the one before. That keeps a huge formula from holding up the other methods.
const FIRST_LITERALS: usize = 1 << 17;
const LITERALS_GROWTH: usize = 5;
const LITERALS_PER_WORK: u64 = 2;
const FIRST_CONFLICTS: u64 = 500;
/// Each region's work counts so many times, which leaves the whole formula about half of it all.
const REGION_WEIGHT: u64 = 4;

/// The formulas of one form, which take turns.
pub struct SatSearch {
    solver: SolverKind,
    strategy: Strategy,
    deadline: Instant,
    attempts: Vec<Attempt>,
}

struct Attempt {
    scope: Scope,
    /// With the formula's literals. `None` until the formula is made, and after its memory is given up.
    solver: Option<(Solver, Decoder, usize)>,
    conflicts: u64,
    work: Work,
}

impl Attempt {
    fn new(scope: Scope) -> Self {
        let most_literals = match scope.formulation {
            Formulation::Reference => MOST_LITERALS,
            Formulation::Counting | Formulation::Complete => FIRST_LITERALS,
        };
        Self { scope: Scope { most_literals, ..scope }, solver: None, conflicts: 0, work: 0 }
    }

    fn next_conflicts(&self) -> u64 {
        (self.conflicts / 2).max(FIRST_CONFLICTS)
    }

    fn next_work(&self) -> Work {
        match self.solver {
            Some((_, _, literals)) => self.next_conflicts() * work_per_conflict(literals),
            None => self.scope.most_literals as u64 / LITERALS_PER_WORK,
        }
    }

    /// Makes the formula if there is none, and has the solver go on.
    fn take_turn(&mut self, problem: &mut Problem, kind: SolverKind) -> Result<Answer, Obstacle> {
        let conflicts = self.next_conflicts();
        if self.solver.is_none() {
            let most_literals = self.scope.most_literals;
            let encoding = Encoding::new(&mut problem.rules, &problem.timing, self.scope.clone());
            let literals = encoding.as_ref().map_or(most_literals, |it| it.formula.literal_count());
            self.work += literals as u64 / LITERALS_PER_WORK;
            let (formula, decoder) = match encoding {
                Err(Obstacle::FormulaSize { .. }) if most_literals < MOST_LITERALS => {
                    self.scope.most_literals = (most_literals * LITERALS_GROWTH).min(MOST_LITERALS);
                    return Ok(Answer::Unfinished);
                }
                other => other?.finish(),
            };
            self.solver =
                Some((Solver::new(kind, &formula, self.scope.deadline), decoder, literals));
        }
        let (solver, _, literals) = self.solver.as_mut().expect("it has just been made");
        self.conflicts += conflicts;
        self.work += conflicts * work_per_conflict(*literals);
        Ok(solver.resume(conflicts))
    }
}

fn work_per_conflict(literals: usize) -> Work {
    10 + literals.isqrt() as u64 / 8 + literals as u64 / 10_000
}

impl SatSearch {
    pub fn new(fabric: &Fabric, solver: SolverKind, strategy: Strategy, deadline: Instant) -> Self {
        let mut this = Self { solver, strategy, deadline, attempts: Vec::new() };
        match strategy.encoding == EncodingKind::Fast && fabric.is_regular() {
            true => this.attempts.push(Attempt::new(Scope::new(Formulation::Counting, deadline))),
            false => {
                this.add_whole(strategy.limiter.filter(|it| it.degree < widest_router(fabric)))
            }
        }
        this
    }

    fn add_whole(&mut self, limiter: Option<Limiter>) {
        let formulation = match self.strategy.encoding {
            EncodingKind::Fast => Formulation::Complete,
            EncodingKind::Reference => Formulation::Reference,
        };
        self.attempts
            .push(Attempt::new(Scope { limiter, ..Scope::new(formulation, self.deadline) }));
    }

    fn next(&self) -> usize {
        let end = |attempt: &Attempt| {
            let weight = if attempt.scope.region.is_some() { REGION_WEIGHT } else { 1 };
            (attempt.work + attempt.next_work()) * weight
        };
        (0..self.attempts.len()).min_by_key(|&at| end(&self.attempts[at])).expect("one is left")
    }

    pub fn next_work(&self) -> Work {
        self.attempts[self.next()].next_work()
    }

    /// Of the formulas that its solvers hold.
    pub fn literal_count(&self) -> usize {
        self.attempts.iter().filter_map(|it| Some(it.solver.as_ref()?.2)).sum()
    }

    /// Frees the solvers' memory. They lose what they have learnt, but their turns still grow.
    pub fn release(&mut self) {
        self.attempts.iter_mut().for_each(|attempt| attempt.solver = None);
    }

    pub fn take_turn(&mut self, problem: &mut Problem, work: &mut Work) -> Outcome {
        if !problem.timing.all_have_units() {
            return Outcome::Refuted(Method::Bound);
        }
        let at = self.next();
        let before = self.attempts[at].work;
        let answer = self.attempts[at].take_turn(problem, self.solver);
        *work += self.attempts[at].work - before;
        if matches!(answer, Ok(Answer::Unfinished)) {
            return Outcome::Unfinished;
        }
        let Attempt { scope, solver, .. } = self.attempts.remove(at);
        let method = match scope.formulation {
            Formulation::Counting => Method::Counting,
            Formulation::Complete => Method::Complete,
            Formulation::Reference => Method::Reference,
        };
        match (answer, solver, scope.limiter) {
            (Ok(Answer::Satisfied(model)), Some((_, decoder, _)), _) => match method {
                Method::Counting => self.route_schedule(problem, decoder, &model, work),
                _ => {
                    let mut encoding = decoder.attach(&mut problem.rules);
                    Outcome::Mapped(encoding.bindings_in(Level::Exact, &model), method)
                }
            },
            _ if scope.region.is_some() => Outcome::Unfinished,
            (Err(obstacle), ..) => Outcome::GaveUp(Some(obstacle)),
            (_, _, None) => Outcome::Refuted(method),
            (_, _, Some(Limiter { degree, .. })) if self.strategy.keeps_limiter => {
                Outcome::GaveUp(Some(Obstacle::Limiter { degree }))
            }
            (_, _, Some(limiter)) => {
                self.add_whole(limiter.widened(widest_router(problem.rules.fabric)));
                Outcome::Unfinished
            }
        }
    }

    /// Routes the classes' schedule, or else goes on to regions of the pipeline and to the whole.
    fn route_schedule(
        &mut self,
        problem: &mut Problem,
        decoder: Decoder,
        model: &Model,
        work: &mut Work,
    ) -> Outcome {
        let schedule = decoder.attach(&mut problem.rules).schedule_in(model);
        let router = PlaceAndRoute::new(&mut problem.rules, &problem.timing, work);
        if let Some(bindings) = router.place_as_scheduled(&schedule) {
            return Outcome::Mapped(bindings, Method::Counting);
        }
        for region in Region::sequence(problem, &schedule) {
            let whole = Scope::new(Formulation::Complete, self.deadline);
            self.attempts.push(Attempt::new(Scope { region: Some(Rc::new(region)), ..whole }));
        }
        let widest = widest_router(problem.rules.fabric);
        self.add_whole(self.strategy.limiter.filter(|it| it.degree < widest));
        Outcome::Scheduled(schedule)
    }
}

fn widest_router(fabric: &Fabric) -> usize {
    let elements = fabric.architecture.all_elements();
    let routers = elements.filter(|(_, it)| Traits::of(&it.kind).category == Category::Router);
    routers.map(|(_, router)| router.inputs.len()).max().unwrap_or(0)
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
