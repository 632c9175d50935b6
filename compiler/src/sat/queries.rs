//! Many small questions about one formula.

use super::formula::{Formula, Literal};

/// A count and not a time, so that the answers do not depend on the machine.
const CONFLICTS_PER_QUERY: i32 = 2000;

pub struct Queries(cadical::Solver);

impl Queries {
    pub fn about(formula: &Formula) -> Self {
        let mut solver = cadical::Solver::new();
        formula.clauses().for_each(|clause| solver.add_clause(clause.iter().copied()));
        Self(solver)
    }

    /// Whether the literals can all hold. `None` if that is hard to say.
    pub fn can_hold(&mut self, literals: impl IntoIterator<Item = Literal>) -> Option<bool> {
        self.0.set_limit("conflicts", CONFLICTS_PER_QUERY).ok()?;
        self.0.solve_with(literals.into_iter().map(|literal| literal.0))
    }
}
