//! CaDiCaL, the default solver.

use super::formula::{Answer, Formula, Model};
use crate::deadline::has_passed;
use std::time::Instant;

const CLAUSES_PER_CLOCK_READ: usize = 65536;

pub type Solver = cadical::Solver<Deadline>;

pub struct Deadline(Instant);

impl cadical::Callbacks for Deadline {
    fn terminate(&mut self) -> bool {
        has_passed(self.0)
    }
}

/// `None` if the deadline passes while it reads the formula.
pub fn load(formula: &Formula, deadline: Instant) -> Option<Solver> {
    let mut solver = Solver::new();
    solver.set_callbacks(Some(Deadline(deadline)));
    solver.reserve(formula.variables);
    for (count, clause) in formula.clauses().enumerate() {
        if count.is_multiple_of(CLAUSES_PER_CLOCK_READ) && has_passed(deadline) {
            if formula.is_large() {
                std::thread::spawn(move || drop(solver));
            }
            return None;
        }
        solver.add_clause(clause.iter().copied());
    }
    Some(solver)
}

pub fn solve(solver: &mut Solver, variables: i32, conflicts: u64) -> Answer {
    let conflicts = i32::try_from(conflicts).unwrap_or(i32::MAX);
    solver.set_limit("conflicts", conflicts).expect("CaDiCaL has this limit");
    match solver.solve() {
        Some(true) => {
            let values = (1..=variables).map(|variable| solver.value(variable) == Some(true));
            Answer::Satisfied(Model(values.collect()))
        }
        Some(false) => Answer::Refuted,
        None => Answer::Unfinished,
    }
}
