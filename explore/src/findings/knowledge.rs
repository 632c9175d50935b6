//! What follows from the evaluations so far and from `monotone`, and from nothing else.

use crate::design::{Design, Status, Verdict, area_floors, cheapest};
use crate::space::Space;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prospect {
    /// It may be cheaper than the best so far.
    Open,
    /// It may be, but its own evaluation gave no answer.
    Undecided,
    Settled,
}

pub struct Knowledge {
    /// By program and then by design: whether it fits, if that is known or follows.
    pub fits: Vec<Vec<Option<bool>>>,
    pub prospects: Vec<Prospect>,
    pub best: Option<usize>,
    /// The area that a design must stay under.
    pub ceiling: f64,
}

impl Knowledge {
    pub fn of(space: &Space, designs: &[Design]) -> Self {
        let fits: Vec<_> = (0..space.programs.len()).map(|it| fits(space, designs, it)).collect();
        let best = cheapest(designs, |it| it.status(&space.constraints) == Status::Feasible);
        let ceiling = space.area_ceiling(best.and_then(|it| designs[it].area()));
        let floors = area_floors(space, designs);
        let prospect = |(index, design): (usize, &Design)| {
            let is_refuted = fits.iter().any(|fits| fits[index] == Some(false));
            let is_excluded = !design.breaches(&space.constraints).is_empty();
            if is_refuted || is_excluded || floors[index] >= ceiling {
                return Prospect::Settled;
            }
            match design.status(&space.constraints) {
                Status::Unfinished => Prospect::Open,
                Status::Unknown | Status::Failed => Prospect::Undecided,
                _ => Prospect::Settled,
            }
        };
        let prospects = designs.iter().enumerate().map(prospect).collect();
        Self { fits, prospects, best, ceiling }
    }

    pub fn count(&self, prospect: Prospect) -> usize {
        self.prospects.iter().filter(|it| **it == prospect).count()
    }
}

/// A design's own verdict counts before what its neighbours' imply.
fn fits(space: &Space, designs: &[Design], program: usize) -> Vec<Option<bool>> {
    let have = |verdict| designs.iter().map(|it| it.verdict(program) == Some(verdict)).collect();
    let one_below_fits = space.join_below(have(Verdict::Feasible), |a, b| a || b);
    let one_above_fails = space.join_above(have(Verdict::Infeasible), |a, b| a || b);
    let fit = |(index, design): (usize, &Design)| match design.verdict(program) {
        Some(Verdict::Feasible) => Some(true),
        Some(Verdict::Infeasible) => Some(false),
        _ => (one_below_fits[index] != one_above_fails[index]).then_some(one_below_fits[index]),
    };
    designs.iter().enumerate().map(fit).collect()
}
