//! Runs a solver for so many conflicts at a time, and until a deadline.

use super::formula::{Answer, Formula};
use super::{cadical, varisat};
use crate::deadline::{after, check_now};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SolverKind {
    #[default]
    Cadical,
    Varisat,
}

enum Engine {
    Cadical(cadical::Solver),
    /// It cannot go on where it stopped, so it starts again with the conflicts of all turns so far.
    Varisat {
        clauses: Arc<::varisat::CnfFormula>,
        conflicts: u64,
    },
}

/// A solver that has read a formula, and keeps what it learns from one turn to the next.
pub struct Solver {
    /// `None` once the deadline has passed.
    engine: Option<Engine>,
    variables: i32,
    is_large: bool,
    deadline: Instant,
}

impl Solver {
    pub fn new(kind: SolverKind, formula: &Formula, deadline: Instant) -> Self {
        let engine = match kind {
            SolverKind::Cadical => cadical::load(formula, deadline).map(Engine::Cadical),
            SolverKind::Varisat => {
                Some(Engine::Varisat { clauses: Arc::new(varisat::convert(formula)), conflicts: 0 })
            }
        };
        Self { engine, variables: formula.variables, is_large: formula.is_large(), deadline }
    }

    pub fn resume(&mut self, more_conflicts: u64) -> Answer {
        let Self { variables, deadline, .. } = *self;
        let Some(mut engine) = self.engine.take() else { return Answer::Unfinished };
        let solve = move || {
            let answer = match &mut engine {
                Engine::Cadical(solver) => cadical::solve(solver, variables, more_conflicts),
                Engine::Varisat { clauses, conflicts } => {
                    *conflicts = conflicts.saturating_add(more_conflicts);
                    varisat::solve(clauses, *conflicts, deadline)
                }
            };
            (answer, engine)
        };
        let (answer, engine) = run_until(deadline, self.is_large, solve).unzip();
        self.engine = engine;
        answer.unwrap_or(Answer::Unfinished)
    }
}

impl Drop for Solver {
    fn drop(&mut self) {
        if let Some(engine) = self.engine.take().filter(|_| self.is_large) {
            std::thread::spawn(move || drop(engine));
        }
    }
}

/// For a small formula. Only the limit of an enclosing [`within`](crate::deadline::within) ends it early.
pub fn is_refuted_within(formula: &Formula, conflicts: u64) -> bool {
    const CONFLICTS_PER_CHECK: u64 = 5000;
    let mut solver = Solver::new(SolverKind::Cadical, formula, after(Duration::MAX));
    let mut answers = (0..conflicts.div_ceil(CONFLICTS_PER_CHECK)).map(|_| {
        check_now();
        solver.resume(CONFLICTS_PER_CHECK)
    });
    matches!(answers.find(|it| !matches!(it, Answer::Unfinished)), Some(Answer::Refuted))
}

/// Runs `work`, which must stop by itself after the deadline. Stopping can take seconds on a large
/// formula, so that is solved on a thread, which frees its memory and ends while the caller goes on.
pub(super) fn run_until<T: Send + 'static>(
    deadline: Instant,
    is_large: bool,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    if !is_large {
        return Some(work());
    }
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(work()).is_ok());
    receiver.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
}
