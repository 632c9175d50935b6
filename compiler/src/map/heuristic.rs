//! Schedules, places and routes without SAT. This finds most mappings, and proves nothing when it
//! finds none.

use super::capacities::Capacities;
use super::packet_fields::PacketFields;
use super::place_and_route::{PlaceAndRoute, Unplaced};
use super::portfolio::Outcome;
use super::problem::Problem;
use super::rules::Binding;
use super::schedule::{History, Schedule, Scheduler};
use super::verdict::Method;
use super::work::Work;
use crate::dataflow::{ENTRY, OperationId};
use kugel_ir::hardware::Cycles;

/// The reads' delays are forgotten after this many attempts.
const ATTEMPTS_PER_ROUND: u64 = 12;
/// The attempts and routing failures that are allowed, for a small and for a large program.
const LIMITS: [(u64, u32); 2] = [(48, 6), (600, 24)];
/// The scheduler looks at each operation in each cycle.
const VISITS_PER_WORK: u64 = 16;

/// Each attempt learns from those before.
pub struct Heuristic<'a> {
    capacities: &'a Capacities,
    fields: PacketFields,
    attempts: u64,
    history: History,
    /// The schedules that could not be routed. Routing costs far more than scheduling.
    routing_failures: u32,
    limits: (u64, u32),
    /// For each read, the cycles by which it waits so that its write can follow in time.
    delays: Vec<Cycles>,
}

impl<'a> Heuristic<'a> {
    pub fn new(problem: &Problem, capacities: &'a Capacities, is_large: bool) -> Self {
        Self {
            capacities,
            fields: PacketFields::of(&problem.rules, capacities),
            attempts: 0,
            history: History::default(),
            routing_failures: 0,
            limits: LIMITS[usize::from(is_large)],
            delays: Vec::new(),
        }
    }

    pub fn take_turn(&mut self, problem: &mut Problem, work: &mut Work) -> Outcome {
        match self.attempt(problem, work) {
            Some(bindings) => Outcome::Mapped(bindings, Method::Scheduler),
            None if self.attempts < self.limits.0 && self.routing_failures < self.limits.1 => {
                Outcome::Unfinished
            }
            None => Outcome::GaveUp(None),
        }
    }

    fn attempt(&mut self, problem: &mut Problem, work: &mut Work) -> Option<Vec<Binding>> {
        if self.attempts.is_multiple_of(ATTEMPTS_PER_ROUND) {
            self.delays = vec![0; problem.rules.dataflow.len()];
        }
        self.attempts += 1;
        let windows = problem.windows.clone()?;
        // Where no two units are alike, counting them is of no use and routing decides.
        if !problem.rules.fabric.is_regular()
            && let Some(bindings) =
                self.place_as_early_as_possible(problem, &windows.latest, &windows.earliest, work)
        {
            return Some(bindings);
        }
        let Problem { rules, timing, .. } = problem;
        let cycles = u64::from(rules.fabric.architecture.depth());
        *work += rules.dataflow.len() as u64 * cycles / VISITS_PER_WORK;
        let (capacities, history) = (self.capacities, &mut self.history);
        let schedule =
            Scheduler::new(rules, timing, capacities, &self.fields, &windows, history).attempt()?;
        PlaceAndRoute::new(rules, timing, work)
            .scattered(self.attempts)
            .place_as_scheduled(&schedule)
            .or_else(|| {
                self.routing_failures += 1;
                let (starts, earliest) = moved_to_front(problem, &schedule, &windows.earliest);
                match self.attempts % 3 {
                    0 => self.place_as_early_as_possible(
                        problem,
                        &windows.latest,
                        &windows.earliest,
                        work,
                    ),
                    _ => self.place_as_early_as_possible(problem, &starts, &earliest, work),
                }
            })
    }

    /// Places the operations in the order of their `ranks`, none before its `earliest` cycle. After
    /// a failure at a write, its reads start later in the next attempt.
    fn place_as_early_as_possible(
        &mut self,
        problem: &mut Problem,
        ranks: &[Cycles],
        earliest: &[Cycles],
        work: &mut Work,
    ) -> Option<Vec<Binding>> {
        let mut order: Vec<OperationId> = (0..ranks.len()).map(OperationId::new).collect();
        order.sort_by_key(|id| ranks[id.index()]);
        let earliest: Vec<Cycles> =
            earliest.iter().zip(&self.delays).map(|(start, delay)| start + delay).collect();
        let placer =
            PlaceAndRoute::new(&mut problem.rules, &problem.timing, work).scattered(self.attempts);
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
