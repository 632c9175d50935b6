//! What ruled designs out, and which came closest when none is feasible.

use crate::design::{Design, Fit, Verdict, area_floors};
use crate::space::{Constraint, Measure, Objective, Space};
use serde::Serialize;
use std::collections::BTreeMap;

const BEYOND_RATIOS: f64 = 1e100;

/// How many designs one constraint rules out. Another may rule out the same ones.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exclusion {
    pub constraint: &'static str,
    pub limit: f64,
    /// Those that break it, and that no program is known not to fit.
    pub designs: usize,
    /// Further ones that were not costed, and are too large if `monotone` holds.
    pub implied: usize,
}

/// The designs that one program does not fit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Misfits {
    pub program: String,
    pub designs: usize,
    /// Those designs, by their cause's kind.
    pub causes: BTreeMap<String, usize>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct NearestMiss {
    pub arch: String,
    /// It is empty if the design falls short because a program does not fit.
    pub breaches: Vec<Breach>,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Breach {
    pub constraint: &'static str,
    pub limit: f64,
    /// `None` if its simulation did not give the figure, such as a throughput that it sustained.
    pub figure: Option<f64>,
    #[serde(skip)]
    pub(crate) measure: Measure,
}

fn refusals(design: &Design) -> impl Iterator<Item = &Fit> {
    design.fits.iter().flatten().filter(|fit| fit.verdict == Verdict::Infeasible)
}

fn may_run_all(design: &Design) -> bool {
    design.profile.is_ok() && refusals(design).next().is_none()
}

fn breaches(space: &Space, design: &Design) -> Vec<Breach> {
    let breach = |Constraint { key, measure, value, .. }| Breach {
        constraint: key,
        limit: value,
        figure: design.figure(measure),
        measure,
    };
    design.breaches(&space.constraints).into_iter().map(breach).collect()
}

pub fn exclusions(space: &Space, designs: &[Design]) -> Vec<Exclusion> {
    let floors = area_floors(space, designs);
    let candidates = || designs.iter().zip(&floors).filter(|(design, _)| may_run_all(design));
    let exclusion = |constraint @ Constraint { key, measure, value, .. }| {
        let breaking =
            candidates().filter(|(it, _)| it.breaches(&space.constraints).contains(&constraint));
        let too_large = candidates().filter(|(it, floor)| it.cost.is_none() && **floor > value);
        let implied = if measure == Objective::Area.into() { too_large.count() } else { 0 };
        Exclusion { constraint: key, limit: value, designs: breaking.count(), implied }
    };
    space.constraints.iter().copied().map(exclusion).collect()
}

pub fn misfits(space: &Space, designs: &[Design]) -> Vec<Misfits> {
    let of_program = |(index, program)| {
        let mut causes = BTreeMap::new();
        let fits =
            designs.iter().filter_map(|design: &Design| design.fits.get::<usize>(index)?.as_ref());
        for fit in fits.filter(|fit| fit.verdict == Verdict::Infeasible) {
            *causes.entry(fit.kind.clone().unwrap_or_else(|| "other".to_owned())).or_insert(0) += 1;
        }
        Misfits { program, designs: causes.values().sum(), causes }
    };
    space.program_names().into_iter().enumerate().map(of_program).collect()
}

/// A design that only breaks constraints is nearer than one that a program does not fit. Within each
/// group, the nearest has the least worst ratio of what is asked to what it gives.
pub fn nearest_miss(space: &Space, designs: &[Design]) -> Option<NearestMiss> {
    let breach_ratio = |it: Breach| {
        it.figure.map_or(f64::INFINITY, |figure| match figure * it.limit > 0.0 {
            true => (figure / it.limit).max(it.limit / figure),
            // No ratio spans zero. Such a miss is worse than any other, and a small one is better.
            false => BEYOND_RATIOS * (1.0 + (figure - it.limit).abs()),
        })
    };
    let shortage_ratio = |fit: &Fit| match (fit.need, fit.supply) {
        (Some(need), Some(supply)) => f64::from(need) / f64::from(supply),
        _ => f64::INFINITY,
    };
    let distance = |design: &Design| {
        let worst = match may_run_all(design) {
            true => breaches(space, design).into_iter().map(breach_ratio).reduce(f64::max),
            false => refusals(design).map(shortage_ratio).reduce(f64::max),
        };
        // A search compiles no further program once one does not fit.
        let unfitted = design
            .fits
            .iter()
            .filter(|it| it.as_ref().is_none_or(|fit| fit.verdict != Verdict::Feasible));
        Some(((!may_run_all(design), unfitted.count()), worst?))
    };
    let ranked = designs.iter().filter_map(|design| Some((distance(design)?, design)));
    let (_, nearest) = ranked.min_by(|(a, _), (b, _)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
    let breaches = if may_run_all(nearest) { breaches(space, nearest) } else { Vec::new() };
    Some(NearestMiss { arch: nearest.arch.clone(), breaches })
}
