//! Finds the design of least area with few evaluations.
//!
//! Only [`Knowledge`] rules designs out. `guesses` and `steering` decide just the order.

mod guesses;
mod steering;
#[cfg(test)]
mod tests;

use crate::design::Design;
use crate::error::Result;
use crate::findings::{Knowledge, Prospect};
use crate::results::SearchOutcome;
use crate::space::Space;
use crate::study::Study;
use steering::{Evaluation, Steering};

/// A tenth of a small grid would find nothing.
const LEAST_DEFAULT_BUDGET: usize = 50;

pub fn default_budget(space: &Space) -> usize {
    (space.design_count() * space.programs.len() / 10).max(LEAST_DEFAULT_BUDGET)
}

pub fn run(study: &mut Study, budget: usize) -> Result<()> {
    let mut steering = Steering::new(study.space, &study.designs);
    while let left @ 1.. = budget.saturating_sub(study.evaluations.total())
        && let Some(evaluation) = steering.next_evaluation(&study.designs, left)
    {
        match evaluation {
            Evaluation::Compile { design, program } => study.compile(&[(design, program)])?,
            Evaluation::Cost(design) => study.cost(&[design])?,
            Evaluation::Simulate(design) => study.simulate(&[design])?,
        }
        steering.learn(evaluation, &study.designs);
    }
    Ok(())
}

pub fn outcome(space: &Space, designs: &[Design], budget: usize) -> SearchOutcome {
    let knowledge = Knowledge::of(space, designs);
    let [open, undecided] = [Prospect::Open, Prospect::Undecided].map(|it| knowledge.count(it));
    SearchOutcome { budget, open, undecided }
}
