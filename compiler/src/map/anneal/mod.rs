//! Places by simulated annealing and routes by negotiation, for pipelines that are too tight or too
//! sparse for the list scheduler. Like that, it proves nothing when it finds no mapping.
//!
//! The annealer only counts the lanes of each cycle, and asks that each source be within reach. The
//! global router then gives each signal its sites, and moves the operations that are in the way.

mod choices;
mod draft;
mod global_route;
mod netlist;
mod occupancy;
mod operands;
mod placement;
mod rows;
mod run;

use super::place_and_route::PlaceAndRoute;
use super::portfolio::Outcome;
use super::problem::Problem;
use super::schedule::Schedule;
use super::verdict::Method;
use super::windows::Windows;
use super::work::Work;
use crate::dataflow::Action;
use crate::fabric::Interconnect;
use choices::{Groups, Orders, orders};
use draft::Draft;
use kugel_ir::hardware::Architecture;
use netlist::{CellId, Netlist};
use operands::{Operand, operands};
use rand::SeedableRng;
use rand::rngs::SmallRng;
use run::Run;

/// Temperatures are in values for which a cycle has no lane.
const HOT: f32 = 0.6;
const WARM: f32 = 0.15;
/// In the shortest run.
const MOVES_PER_CELL: u64 = 128;
const STEPS_PER_WORK: u64 = 40;

/// A netlist and an interconnect, with what has been worked out about them.
#[derive(Clone, Copy)]
struct Design<'a> {
    architecture: &'a Architecture,
    interconnect: &'a Interconnect,
    windows: &'a Windows,
    netlist: &'a Netlist,
    groups: &'a Groups,
}

impl Design<'_> {
    fn writes(&self, cell: CellId) -> bool {
        matches!(self.netlist[cell].action, Action::Write(_))
    }
}

pub struct Annealer<'a> {
    interconnect: &'a Interconnect,
    operands: Vec<Vec<Operand>>,
    orders: Orders,
    /// What each series of runs starts from, and how hot.
    first: (Draft, f32),
    /// For the next run of the series, with the faults that the last one left.
    next: Option<(Draft, u32)>,
    series: u64,
    rng: SmallRng,
    /// The fewest things that were wrong with any placement, and the work since that last fell.
    pub fewest_faults: Option<u32>,
    pub fruitless_work: Work,
    /// Of the last run.
    work_per_length: Work,
}

impl<'a> Annealer<'a> {
    /// A `schedule` has room for every value already, so the search stays near it.
    pub fn new(
        problem: &mut Problem,
        interconnect: &'a Interconnect,
        schedule: Option<&Schedule>,
    ) -> Self {
        Self {
            interconnect,
            operands: operands(problem, interconnect),
            orders: orders(problem, interconnect),
            first: match schedule {
                Some(schedule) => (Draft::of_schedule(problem, schedule), WARM),
                None => (Draft::latest(problem), HOT),
            },
            next: None,
            series: 1,
            rng: SmallRng::seed_from_u64(0),
            fewest_faults: None,
            fruitless_work: 0,
            work_per_length: 0,
        }
    }

    pub fn operation_count(&self) -> u64 {
        self.operands.len() as u64
    }

    pub fn next_work(&self) -> Work {
        self.work_per_length * luby(self.series)
    }

    /// Makes one run. A series goes on while further copies leave fewer faults.
    pub fn take_turn(&mut self, problem: &mut Problem, work: &mut Work) -> Outcome {
        let Some(windows) = &problem.windows else { return Outcome::GaveUp(None) };
        let (next, interconnect, length) = (self.next.take(), self.interconnect, luby(self.series));
        let (draft, temperature) =
            next.as_ref().map_or((&self.first.0, self.first.1), |it| (&it.0, HOT));
        let netlist = &Netlist::new(problem, &self.operands, draft);
        let groups = &Groups::of(netlist, problem, interconnect, &self.orders);
        let architecture = problem.rules.fabric.architecture;
        let design = Design { architecture, interconnect, windows, netlist, groups };
        let Some(mut run) = Run::new(design, &mut self.rng) else {
            self.series += 1;
            return if next.is_some() { Outcome::Unfinished } else { Outcome::GaveUp(None) };
        };
        let schedule =
            run.search(MOVES_PER_CELL * length * netlist.cells.len() as u64, temperature);
        let (faults, own_work) = (run.fewest_faults, run.steps() / STEPS_PER_WORK);
        let has_improved = next.is_none_or(|(_, before)| faults < before);
        let draft =
            has_improved.then(|| Draft::relieving(problem, netlist, &run.placement)).flatten();
        self.next = draft.map(|draft| (draft, faults));
        self.series += u64::from(self.next.is_none());
        // A faultless placement that was not routed is as promising as any.
        self.fruitless_work = if faults == 0 { 0 } else { self.fruitless_work + own_work };
        if self.fewest_faults.is_none_or(|fewest| faults < fewest) {
            (self.fewest_faults, self.fruitless_work) = (Some(faults), 0);
        }
        self.work_per_length = own_work / length;
        *work += own_work;
        let bindings = schedule.and_then(|schedule| {
            PlaceAndRoute::new(&mut problem.rules, &problem.timing, work)
                .place_as_scheduled(&schedule)
        });
        bindings.map_or(Outcome::Unfinished, |it| Outcome::Mapped(it, Method::Scheduler))
    }
}

/// 1, 1, 2, 1, 1, 2, 4, and so on. Each length of run gets the same time, since the best is not known.
fn luby(position: u64) -> u64 {
    match (position + 1).is_power_of_two() {
        true => position.div_ceil(2),
        false => luby(position + 1 - (1 << position.ilog2())),
    }
}
