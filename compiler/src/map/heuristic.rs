//! Schedules, places and routes without SAT. This finds most mappings, and proves nothing when it
//! finds none.

use super::anneal::anneal;
use super::capacities::Capacities;
use super::packet_fields::PacketFields;
use super::place_and_route::{PlaceAndRoute, Unplaced};
use super::problem::Problem;
use super::rules::Binding;
use super::schedule::{History, Schedule, Scheduler};
use crate::dataflow::{ENTRY, OperationId};
use kugel_ir::hardware::Cycles;
use std::time::Instant;

/// The reads' delays are forgotten after this many attempts.
const ATTEMPTS_PER_ROUND: u64 = 12;
const ANNEALING_ATTEMPTS: [u64; 3] = [12, 48, 192];
/// Annealing's moves for each operation, and for each attempt that has failed.
const MOVES: u64 = 40;

/// Each attempt learns from those before.
pub struct Heuristic<'a> {
    capacities: &'a Capacities,
    fields: PacketFields,
    attempts: u64,
    history: History,
    /// The schedules that could not be routed. Routing costs far more than scheduling.
    pub routing_failures: u32,
    /// For each read, the cycles by which it waits so that its write can follow in time.
    delays: Vec<Cycles>,
}

impl<'a> Heuristic<'a> {
    pub fn new(problem: &Problem, capacities: &'a Capacities) -> Self {
        Self {
            capacities,
            fields: PacketFields::of(&problem.rules, capacities),
            attempts: 0,
            history: History::default(),
            routing_failures: 0,
            delays: Vec::new(),
        }
    }

    pub fn attempt(&mut self, problem: &mut Problem, deadline: Instant) -> Option<Vec<Binding>> {
        let windows = problem.windows.clone()?;
        if self.attempts.is_multiple_of(ATTEMPTS_PER_ROUND) {
            self.delays = vec![0; windows.earliest.len()];
        }
        self.attempts += 1;
        // Where no two units are alike, counting them is of no use and routing decides.
        if !problem.rules.fabric.is_regular()
            && let Some(bindings) =
                self.place_as_early_as_possible(problem, &windows.latest, &windows.earliest)
        {
            return Some(bindings);
        }
        let schedule = self.next_schedule(problem, deadline)?;
        let Problem { rules, timing, .. } = problem;
        PlaceAndRoute::new(rules, timing)
            .scattered(self.attempts)
            .place_as_scheduled(&schedule)
            .or_else(|| {
                self.routing_failures += 1;
                let (starts, earliest) = moved_to_front(problem, &schedule, &windows.earliest);
                match self.attempts % 3 {
                    0 => {
                        self.place_as_early_as_possible(problem, &windows.latest, &windows.earliest)
                    }
                    _ => self.place_as_early_as_possible(problem, &starts, &earliest),
                }
            })
    }

    /// Annealing costs more, so it runs ever more rarely, and for ever longer.
    fn next_schedule(&mut self, problem: &Problem, deadline: Instant) -> Option<Schedule> {
        let Problem { rules, timing, windows } = problem;
        let (capacities, fields) = (self.capacities, &self.fields);
        let anneals = ANNEALING_ATTEMPTS.contains(&self.attempts) && rules.fabric.is_regular();
        let moves = MOVES * self.attempts * rules.dataflow.len() as u64;
        let annealed =
            anneals.then(|| anneal(problem, capacities, fields, moves, deadline)).flatten();
        let windows = annealed.as_ref().or(windows.as_ref())?;
        Scheduler::new(rules, timing, capacities, fields, windows, &mut self.history).attempt()
    }

    /// Places the operations in the order of their `ranks`, none before its `earliest` cycle. After
    /// a failure at a write, its reads start later in the next attempt.
    fn place_as_early_as_possible(
        &mut self,
        problem: &mut Problem,
        ranks: &[Cycles],
        earliest: &[Cycles],
    ) -> Option<Vec<Binding>> {
        let mut order: Vec<OperationId> = (0..ranks.len()).map(OperationId::new).collect();
        order.sort_by_key(|id| ranks[id.index()]);
        let earliest: Vec<Cycles> =
            earliest.iter().zip(&self.delays).map(|(start, delay)| start + delay).collect();
        let placer =
            PlaceAndRoute::new(&mut problem.rules, &problem.timing).scattered(self.attempts);
        let Unplaced { operation, ready } =
            match placer.place_as_early_as_possible(&order, &earliest) {
                Ok(bindings) => return Some(bindings),
                Err(failure) => failure,
            };
        for recurrence in
            problem.timing.recurrences.iter().filter(|recurrence| recurrence.write == operation)
        {
            let read = recurrence.read.index();
            self.delays[read] += ready[read]
                .min(problem.rules.fabric.architecture.depth())
                .saturating_sub(earliest[read]);
        }
        None
    }
}

/// The schedule's starts, and the same moved to the front of the pipeline. That leaves slack for
/// the operations that a local interconnect delays.
fn moved_to_front(
    problem: &Problem,
    schedule: &Schedule,
    earliest: &[Cycles],
) -> (Vec<Cycles>, Vec<Cycles>) {
    let mut starts = vec![0; earliest.len()];
    for &(operation, class) in &schedule.placements {
        starts[operation.index()] =
            problem.rules.fabric.unit_cycles(class).map_or(0, |(start, _)| start);
    }
    let lead = starts[ENTRY.index() + 1..].iter().copied().min().unwrap_or(0);
    let moved = starts
        .iter()
        .zip(earliest)
        .map(|(start, &earliest)| start.saturating_sub(lead).max(earliest))
        .collect();
    (starts, moved)
}
