//! Runs a solver until a deadline.

use super::formula::{Answer, Formula};
use super::{cadical, varisat};
use std::sync::mpsc;
use std::time::Instant;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SolverKind {
    #[default]
    Cadical,
    Varisat,
}

impl SolverKind {
    pub(crate) fn solve(self, formula: &Formula, deadline: Instant) -> Answer {
        let answer = match self {
            Self::Cadical => cadical::load(formula, deadline).and_then(|solver| {
                let variables = formula.variables;
                run_until(deadline, formula, move || cadical::solve(solver, variables))
            }),
            Self::Varisat => {
                let clauses = varisat::convert(formula);
                run_until(deadline, formula, move || varisat::solve(&clauses, deadline))
            }
        };
        answer.unwrap_or(Answer::OutOfTime)
    }
}

/// Runs `work`, which must stop by itself after the deadline. Stopping can take seconds on a large
/// formula, so that is solved on a thread, which frees its memory and ends while the caller goes on.
pub(super) fn run_until<T: Send + 'static>(
    deadline: Instant,
    formula: &Formula,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    if !formula.is_large() {
        return Some(work());
    }
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(work()).is_ok());
    receiver.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
}
