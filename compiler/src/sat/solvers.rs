use super::{Formula, Model};
use crate::deadline::{checkpoint, has_passed};
use std::sync::mpsc;
use std::time::Instant;
use varisat::{ExtendFormula, Lit};

/// From this many literals on, CaDiCaL is slow to notice its deadline and to free its memory.
const LARGE_FORMULA: usize = 2_000_000;

pub enum Answer {
    Satisfied(Model),
    Refuted,
    OutOfTime,
}

trait Solver {
    fn solve(&self, formula: &Formula, deadline: Instant) -> Answer;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SolverKind {
    #[default]
    Cadical,
    Varisat,
}

impl SolverKind {
    pub(crate) fn solve(self, formula: &Formula, deadline: Instant) -> Answer {
        let solver: &dyn Solver = match self {
            Self::Cadical => &Cadical,
            Self::Varisat => &Varisat,
        };
        solver.solve(formula, deadline)
    }
}

struct Cadical;

pub(super) struct Deadline(Instant);

impl cadical::Callbacks for Deadline {
    fn terminate(&mut self) -> bool {
        has_passed(self.0)
    }
}

/// `None` if the deadline passes while it reads the formula.
pub(super) fn cadical_with(
    formula: &Formula,
    deadline: Instant,
) -> Option<cadical::Solver<Deadline>> {
    let mut solver = cadical::Solver::new();
    solver.set_callbacks(Some(Deadline(deadline)));
    solver.reserve(formula.variables);
    for (count, clause) in formula.clauses().enumerate() {
        if count % 65536 == 0 && has_passed(deadline) {
            if formula.literal_count() >= LARGE_FORMULA {
                std::thread::spawn(move || drop(solver));
            }
            return None;
        }
        solver.add_clause(clause.iter().copied());
    }
    Some(solver)
}

impl Solver for Cadical {
    fn solve(&self, formula: &Formula, deadline: Instant) -> Answer {
        let Some(mut solver) = cadical_with(formula, deadline) else { return Answer::OutOfTime };
        let variables = formula.variables;
        let mut solve = move || match solver.solve() {
            Some(true) => {
                let values = (1..=variables).map(|variable| solver.value(variable) == Some(true));
                Answer::Satisfied(Model(values.collect()))
            }
            Some(false) => Answer::Refuted,
            None => Answer::OutOfTime,
        };
        if formula.literal_count() < LARGE_FORMULA {
            return solve();
        }
        until(deadline, solve).unwrap_or(Answer::OutOfTime)
    }
}

struct Varisat;

/// At the deadline, the thread is left to finish alone. Varisat cannot be stopped at all.
pub(super) fn until<T: Send + 'static>(
    deadline: Instant,
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(work()).is_ok());
    receiver.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok()
}

pub(super) fn for_varisat(formula: &Formula) -> varisat::CnfFormula {
    let mut converted = varisat::CnfFormula::new();
    for clause in formula.clauses() {
        checkpoint();
        converted.add_clause(
            &clause.iter().map(|&it| Lit::from_dimacs(it as isize)).collect::<Vec<_>>(),
        );
    }
    converted
}

impl Solver for Varisat {
    fn solve(&self, formula: &Formula, deadline: Instant) -> Answer {
        let (mut values, formula) = (vec![false; formula.variables as usize], for_varisat(formula));
        let solve = move || {
            let mut solver = varisat::Solver::new();
            solver.add_formula(&formula);
            solver.solve().expect("without a proof file, solving cannot fail");
            let Some(model) = solver.model() else { return Answer::Refuted };
            model.into_iter().for_each(|literal| values[literal.index()] = literal.is_positive());
            Answer::Satisfied(Model(values))
        };
        until(deadline, solve).unwrap_or(Answer::OutOfTime)
    }
}
