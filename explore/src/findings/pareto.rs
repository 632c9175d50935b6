//! The designs that no other beats.

use crate::design::{Design, Status};
use crate::space::{Goal, Measure, Objective, Space};

/// Those that are worth simulating. Clock and packet rate stand in for throughput, which is not
/// known yet. Nothing can stand in for a figure that the user has chosen.
pub fn candidates(space: &Space, designs: &[Design]) -> Vec<usize> {
    let is_allowed = |it: &Design| it.runs_all() && it.has_allowed_cost(&space.constraints);
    if !space.figures.is_empty() {
        return (0..designs.len()).filter(|&it| is_allowed(&designs[it])).collect();
    }
    let mut objectives = space.objectives.clone();
    objectives.retain(|(measure, _)| !measure.needs_simulation());
    if objectives != space.objectives || space.own_constraints.min_throughput_ops.is_some() {
        let stand_ins = [Objective::Area, Objective::Clock, Objective::PacketRate];
        objectives.extend(stand_ins.map(|it| (it.into(), it.goal())));
    }
    unbeaten(designs, &objectives, is_allowed)
}

pub fn front(space: &Space, designs: &[Design]) -> Vec<usize> {
    unbeaten(designs, &space.objectives, |it| it.status(&space.constraints) == Status::Feasible)
}

/// A design that lacks one of the figures takes no part.
fn unbeaten(
    designs: &[Design],
    objectives: &[(Measure, Goal)],
    takes_part: impl Fn(&Design) -> bool,
) -> Vec<usize> {
    let merit = |design: &Design, (measure, goal): (Measure, Goal)| {
        design.figure(measure).map(|it| if goal == Goal::Minimize { -it } else { it })
    };
    let merits =
        |design| objectives.iter().map(|&it| merit(design, it)).collect::<Option<Vec<_>>>();
    let entrants = designs.iter().enumerate().filter(|(_, design)| takes_part(design));
    let mut entrants: Vec<_> = entrants.filter_map(|(at, it)| Some((merits(it)?, at))).collect();
    // So that whatever beats a design comes before it.
    entrants.sort_by(|a, b| b.0.partial_cmp(&a.0).expect("figures are numbers"));
    let mut front: Vec<(Vec<f64>, usize)> = Vec::new();
    for (own, index) in entrants {
        let beats = |other: &Vec<f64>| *other != own && other.iter().zip(&own).all(|(a, b)| a >= b);
        if !front.iter().any(|(other, _)| beats(other)) {
            front.push((own, index));
        }
    }
    let mut front: Vec<usize> = front.into_iter().map(|(_, index)| index).collect();
    front.sort_unstable();
    front
}
