//! Tries to build a mapping directly. It finds most, and proves nothing when it finds none.

use super::anneal::anneal;
use super::cuts::Cuts;
use super::fetches::Fetches;
use super::problem::Problem;
use super::route::{Plan, Router, Stuck};
use super::rules::Step;
use super::schedule::{Experience, Scheduler};
use crate::dataflow::{ENTRY, OperationId};
use kugel_ir::hardware::Cycles;
use std::time::Instant;

/// The reads' delays are forgotten after this many attempts.
const ATTEMPTS_PER_ROUND: u64 = 12;
const ANNEALING_ATTEMPTS: [u64; 3] = [12, 48, 192];
/// Annealing's moves for each operation, and for each attempt that has failed.
const MOVES: u64 = 40;

/// Each attempt learns from those before.
pub struct Constructor<'a> {
    cuts: &'a Cuts,
    fetches: Fetches,
    attempts: u64,
    experience: Experience,
    /// The schedules that could not be wired, each of which costs more than many schedules.
    pub misroutes: u32,
    /// For each read, the cycles by which it waits so that its write can follow in time.
    delays: Vec<Cycles>,
}

impl<'a> Constructor<'a> {
    pub fn new(problem: &Problem, cuts: &'a Cuts) -> Self {
        Self {
            cuts,
            fetches: Fetches::of(&problem.rules, cuts),
            attempts: 0,
            experience: Experience::default(),
            misroutes: 0,
            delays: Vec::new(),
        }
    }

    pub fn attempt(&mut self, problem: &mut Problem, deadline: Instant) -> Option<Vec<Step>> {
        let windows = problem.windows.clone()?;
        if self.attempts.is_multiple_of(ATTEMPTS_PER_ROUND) {
            self.delays = vec![0; windows.earliest.len()];
        }
        self.attempts += 1;
        // Where no two units are alike, it is the wiring that decides.
        if !problem.rules.fabric.is_regular()
            && let Some(steps) = self.improvise(problem, &windows.latest, &windows.earliest)
        {
            return Some(steps);
        }
        let plan = self.plan(problem, deadline)?;
        let Problem { rules, slots, .. } = problem;
        Router::new(rules, slots).scattered(self.attempts).follow(&plan).or_else(|| {
            self.misroutes += 1;
            let (starts, floors) = brought_forward(problem, &plan, &windows.earliest);
            match self.attempts % 3 {
                0 => self.improvise(problem, &windows.latest, &windows.earliest),
                _ => self.improvise(problem, &starts, &floors),
            }
        })
    }

    /// Annealing costs more, so it has its turn ever more rarely, and for ever longer.
    fn plan(&mut self, problem: &Problem, deadline: Instant) -> Option<Plan> {
        let Problem { rules, slots, windows } = problem;
        let (cuts, fetches) = (self.cuts, &self.fetches);
        let anneals = ANNEALING_ATTEMPTS.contains(&self.attempts) && rules.fabric.is_regular();
        let moves = MOVES * self.attempts * rules.dataflow.len() as u64;
        let annealed = anneals.then(|| anneal(problem, cuts, fetches, moves, deadline)).flatten();
        let windows = annealed.as_ref().or(windows.as_ref())?;
        Scheduler::new(rules, slots, cuts, fetches, windows, &mut self.experience).attempt()
    }

    /// Takes the operations in the order of `turns`, each from its floor on.
    fn improvise(
        &mut self,
        problem: &mut Problem,
        turns: &[Cycles],
        floors: &[Cycles],
    ) -> Option<Vec<Step>> {
        let mut order: Vec<OperationId> = (0..turns.len()).map(OperationId::new).collect();
        order.sort_by_key(|id| turns[id.index()]);
        let floors: Vec<Cycles> =
            floors.iter().zip(&self.delays).map(|(floor, delay)| floor + delay).collect();
        let router = Router::new(&mut problem.rules, &problem.slots).scattered(self.attempts);
        let Stuck { operation, ready } = match router.improvise(&order, &floors) {
            Ok(steps) => return Some(steps),
            Err(failure) => failure,
        };
        for link in problem.slots.links.iter().filter(|link| link.write == operation) {
            let read = link.read.index();
            self.delays[read] += ready[read]
                .min(problem.rules.fabric.architecture.depth())
                .saturating_sub(floors[read]);
        }
        None
    }
}

/// The plan's starts, and the same moved to the front of the pipeline. That leaves time behind
/// them for the operations that a local interconnect holds up.
fn brought_forward(
    problem: &Problem,
    plan: &Plan,
    earliest: &[Cycles],
) -> (Vec<Cycles>, Vec<Cycles>) {
    let mut starts = vec![0; earliest.len()];
    for &(operation, class) in &plan.runs {
        starts[operation.index()] =
            problem.rules.fabric.unit_cycles(class).map_or(0, |(start, _)| start);
    }
    let lead = starts[ENTRY.index() + 1..].iter().copied().min().unwrap_or(0);
    let floors = starts
        .iter()
        .zip(earliest)
        .map(|(start, &earliest)| start.saturating_sub(lead).max(earliest))
        .collect();
    (starts, floors)
}
