//! A part of the pipeline to search first, whose formula is much smaller. It can hide a mapping.

use crate::dataflow::OperationId;
use crate::fabric::{Fabric, Level};
use crate::map::problem::Problem;
use crate::map::schedule::Schedule;
use kugel_ir::hardware::{Cycles, ElementId, Port};
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;

/// Each region keeps one in so many of a router's like inputs, and lets an operation wait for so
/// many eighths of the pipeline's depth.
const SIZES: [(usize, Cycles); 4] = [(4, 2), (4, 8), (2, 4), (2, 8)];
const FEWEST_KEPT: usize = 4;

pub struct Region {
    /// A router keeps one in so many of its inputs from each class.
    thinning: usize,
    /// For each operation, the cycles in which it may start.
    starts: Vec<RangeInclusive<Cycles>>,
}

impl Region {
    /// The regions to try, in order: ever more units and time, and among them the schedule's own
    /// cycles.
    pub fn sequence(problem: &Problem, schedule: &Schedule) -> Vec<Self> {
        let (fabric, Some(windows)) = (problem.rules.fabric, &problem.windows) else {
            return Vec::new();
        };
        let mut scheduled = vec![(Cycles::MAX, 0); windows.earliest.len()];
        for &(operation, class) in &schedule.placements {
            let ((first, last), start) =
                (&mut scheduled[operation.index()], fabric.unit_cycles(class).map_or(0, |it| it.0));
            (*first, *last) = (start.min(*first), start.max(*last));
        }
        let of_size = |(thinning, eighths): (usize, Cycles)| {
            let wait = (fabric.architecture.depth() * eighths).div_ceil(8);
            Self {
                thinning,
                starts: windows.earliest.iter().map(|&first| first..=first + wait).collect(),
            }
        };
        let as_scheduled = Self {
            thinning: 1,
            starts: scheduled.into_iter().map(|(first, last)| first..=last).collect(),
        };
        let mut regions = Vec::from(SIZES.map(of_size));
        regions.insert(SIZES.len() / 2, as_scheduled);
        regions
    }

    fn kept(&self, count: usize) -> usize {
        count.div_ceil(self.thinning).max(count.min(FEWEST_KEPT))
    }

    /// For each input of a router, whether it is among the first of its class.
    pub(super) fn inputs(&self, fabric: &Fabric, inputs: &[Port]) -> Vec<bool> {
        let class = |port: &Port| fabric.representative(Level::Classes, port.element);
        let mut counts = FxHashMap::<ElementId, usize>::default();
        let next_rank =
            |port| *counts.entry(class(port)).and_modify(|count| *count += 1).or_insert(1);
        let ranks: Vec<usize> = inputs.iter().map(next_rank).collect();
        inputs
            .iter()
            .zip(ranks)
            .map(|(port, rank)| rank <= self.kept(counts[&class(port)]))
            .collect()
    }

    /// Writes are thinned here, since no router leads to them.
    pub(super) fn allows_placement(
        &self,
        fabric: &Fabric,
        operation: OperationId,
        unit: ElementId,
    ) -> bool {
        let members = fabric.members(fabric.representative(Level::Classes, unit));
        let writes = fabric.kind(unit).memory_port().is_some_and(|port| !port.access.can_read());
        (!writes || unit <= members[self.kept(members.len()) - 1])
            && fabric
                .unit_cycles(unit)
                .is_some_and(|(start, _)| self.starts[operation.index()].contains(&start))
    }
}
