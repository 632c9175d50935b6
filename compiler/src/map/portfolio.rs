//! Shares the effort between the methods and the forms, by counts of work.
//!
//! Each method works on each form in turns. The next turn goes to the one that will have used least
//! of its share when that turn ends.

use super::anneal::Annealer;
use super::capacities::Capacities;
use super::encode::MOST_LITERALS;
use super::heuristic::Heuristic;
use super::options::{EncodingKind, Strategy};
use super::place_and_route::on_demand::OnDemand;
use super::problem::Problem;
use super::rules::Binding;
use super::schedule::Schedule;
use super::solve::SatSearch;
use super::verdict::{Method, Obstacle};
use super::work::Work;
use crate::fabric::{Fabric, Interconnect};
use crate::sat::SolverKind;
use std::cell::OnceCell;
use std::time::Instant;

/// Up to this many operations, SAT is quicker than many attempts of the scheduler.
const SMALL_PROGRAM: usize = 60;
/// How many times the work of the scheduler, the annealer and SAT counts, for programs of up to so
/// many operations. SAT settles the small ones, and seldom a large one.
const WEIGHTS: [(usize, [u64; 3]); 3] =
    [(SMALL_PROGRAM, [2, 2, 1]), (160, [6, 1, 1]), (usize::MAX, [4, 1, 8])];
/// The annealer's work counts once more for each so much of it that has brought no better placement.
const PATIENCE_PER_OPERATION: Work = 4000;
/// It also does for each fault by which it is behind the best annealer, up to this in all.
const MOST_PENALTY: u64 = 8;
/// How many times a heuristic's work counts if it tries atoms for any operation, while it need not.
const OPEN_ATOMS_WEIGHT: u64 = 8;

pub enum Outcome {
    Mapped(Vec<Binding>, Method),
    Refuted(Method),
    /// The method has no more to try. With an obstacle, the form can no longer be refuted.
    GaveUp(Option<Obstacle>),
    /// The counts of units and lanes suffice for this schedule, but it was not routed.
    Scheduled(Schedule),
    Unfinished,
}

/// What the methods share for one architecture.
pub struct Hardware<'a> {
    pub fabric: &'a Fabric<'a>,
    pub capacities: Capacities,
    /// Most searches end before they need it.
    interconnect: OnceCell<Option<Interconnect>>,
}

impl<'a> Hardware<'a> {
    pub fn new(fabric: &'a Fabric<'a>) -> Self {
        Self { fabric, capacities: Capacities::of(fabric), interconnect: OnceCell::new() }
    }

    fn interconnect(&self) -> Option<&Interconnect> {
        self.interconnect.get_or_init(|| Interconnect::of(self.fabric)).as_ref()
    }
}

enum Worker<'a> {
    Scheduler(Heuristic<'a>),
    Annealer(Option<Annealer<'a>>),
    OnDemand(OnDemand),
    Sat(SatSearch),
}

struct Task<'a> {
    form: usize,
    worker: Worker<'a>,
    /// Whether it works [`Problem::with_atoms_reserved`].
    reserves_atoms: bool,
    weight: u64,
    /// Its work so far, weighted.
    clock: Work,
}

pub struct Portfolio<'a> {
    hardware: &'a Hardware<'a>,
    solver: SolverKind,
    strategy: Strategy,
    deadline: Instant,
    tasks: Vec<Task<'a>>,
    /// The scheduler's attempts take about as long on one form as on another.
    longest_attempt: Work,
    /// Of all turns so far.
    pub work: Work,
}

impl<'a> Portfolio<'a> {
    pub fn new(
        hardware: &'a Hardware<'a>,
        solver: SolverKind,
        strategy: Strategy,
        deadline: Instant,
    ) -> Self {
        Self {
            hardware,
            solver,
            strategy,
            deadline,
            tasks: Vec::new(),
            longest_attempt: 0,
            work: 0,
        }
    }

    pub fn add(&mut self, form: usize, problem: &mut Problem) {
        let Hardware { fabric, capacities, .. } = self.hardware;
        let is_large = problem.rules.dataflow.len() > SMALL_PROGRAM;
        let is_fast = self.strategy.encoding == EncodingKind::Fast;
        // The scheduler and the annealer take the units of a kind to be alike, which special units are not.
        let has_special_units = fabric.architecture.word_width().is_some();
        let has_schedulers = is_fast && !has_special_units;
        let ([scheduling, annealing, solving], can_reserve) =
            (weights(problem), has_schedulers && problem.reserve_atoms());
        let mut add = |worker, reserves_atoms, weight| {
            self.tasks.push(Task { form, worker, reserves_atoms, weight, clock: 0 })
        };
        if is_fast && has_special_units {
            add(Worker::OnDemand(OnDemand::new(problem.rules.dataflow)), false, 1);
        }
        for reserves_atoms in
            [true, false].into_iter().filter(|&it| has_schedulers && (can_reserve || !it))
        {
            let factor = if can_reserve && !reserves_atoms { OPEN_ATOMS_WEIGHT } else { 1 };
            add(
                Worker::Scheduler(Heuristic::new(problem, capacities, is_large)),
                reserves_atoms,
                factor * scheduling,
            );
            add(Worker::Annealer(None), reserves_atoms, factor * annealing);
        }
        add(
            Worker::Sat(SatSearch::new(fabric, self.solver, self.strategy, self.deadline)),
            false,
            solving,
        );
    }

    /// The task whose turn it is, and its form.
    pub fn next(&self) -> Option<(usize, usize)> {
        let end = |task: &Task| task.clock + self.weight(task) * self.next_work(task);
        let tasks = self.tasks.iter().enumerate();
        tasks.min_by_key(|(_, task)| end(task)).map(|(at, task)| (at, task.form))
    }

    fn next_work(&self, task: &Task) -> Work {
        match &task.worker {
            Worker::Scheduler(_) | Worker::OnDemand(_) => self.longest_attempt,
            Worker::Annealer(None) if self.hardware.interconnect.get().is_some() => 0,
            Worker::Annealer(None) => {
                self.hardware.fabric.architecture.all_elements().len() as u64 / 4
            }
            Worker::Annealer(Some(annealer)) => annealer.next_work(),
            Worker::Sat(search) => search.next_work(),
        }
    }

    fn weight(&self, task: &Task) -> u64 {
        let faults = |task: &Task| match &task.worker {
            Worker::Annealer(annealer) => annealer.as_ref()?.fewest_faults,
            Worker::Scheduler(_) | Worker::OnDemand(_) | Worker::Sat(_) => None,
        };
        let behind =
            faults(task).map(|own| own - self.tasks.iter().filter_map(faults).fold(own, u32::min));
        let fruitless = match &task.worker {
            Worker::Annealer(Some(annealer)) => {
                annealer.fruitless_work / annealer.operation_count() / PATIENCE_PER_OPERATION
            }
            _ => 0,
        };
        task.weight * (1 + (u64::from(behind.unwrap_or(0)) + fruitless).min(MOST_PENALTY))
    }

    pub fn take_turn(&mut self, at: usize, problem: &mut Problem) -> Outcome {
        let (hardware, mut work) = (self.hardware, 1);
        let Task { worker, reserves_atoms, .. } = &mut self.tasks[at];
        let mut turn = |problem: &mut Problem| match worker {
            Worker::Scheduler(heuristic) => {
                let outcome = heuristic.take_turn(problem, &mut work);
                self.longest_attempt = self.longest_attempt.max(work);
                outcome
            }
            Worker::Annealer(annealer) => match hardware.interconnect() {
                Some(interconnect) => annealer
                    .get_or_insert_with(|| Annealer::new(problem, interconnect, None))
                    .take_turn(problem, &mut work),
                None => Outcome::GaveUp(None),
            },
            Worker::OnDemand(placer) => match placer.attempt(&mut problem.rules, &mut work) {
                Ok(bindings) => Outcome::Mapped(bindings, Method::Scheduler),
                Err(_) if placer.has_more() => Outcome::Unfinished,
                Err(_) => Outcome::GaveUp(None),
            },
            Worker::Sat(search) => search.take_turn(problem, &mut work),
        };
        let outcome =
            if *reserves_atoms { problem.with_atoms_reserved(turn) } else { turn(problem) };
        self.work += work;
        self.tasks[at].clock += work * self.weight(&self.tasks[at]);
        self.limit_memory(at);
        let Task { form, clock, .. } = self.tasks[at];
        match &outcome {
            Outcome::Refuted(_) => self.tasks.retain(|task| task.form != form),
            // The annealer never ends by itself, and would hide that the limiter was the obstacle.
            Outcome::GaveUp(Some(Obstacle::Limiter { .. })) => {
                self.tasks.retain(|task| {
                    task.form != form || matches!(task.worker, Worker::Scheduler(_))
                });
            }
            Outcome::GaveUp(_) => drop(self.tasks.remove(at)),
            Outcome::Scheduled(_) if hardware.fabric.architecture.word_width().is_some() => {}
            Outcome::Scheduled(schedule) => {
                let annealer =
                    hardware.interconnect().map(|it| Annealer::new(problem, it, Some(schedule)));
                let (worker, weight) = (Worker::Annealer(annealer), weights(problem)[1]);
                self.tasks.push(Task {
                    form,
                    worker,
                    reserves_atoms: false,
                    weight,
                    clock: clock / 2,
                });
            }
            Outcome::Mapped(..) | Outcome::Unfinished => {}
        }
        outcome
    }

    /// All solvers together hold no more than the largest formula, unless that of `running` needs it.
    fn limit_memory(&mut self, running: usize) {
        let mut searches: Vec<(usize, &mut SatSearch)> = (self.tasks.iter_mut().enumerate())
            .filter_map(|(at, task)| match &mut task.worker {
                Worker::Sat(search) => Some((at, search)),
                Worker::Scheduler(_) | Worker::Annealer(_) | Worker::OnDemand(_) => None,
            })
            .collect();
        let mut held: usize = searches.iter().map(|(_, search)| search.literal_count()).sum();
        searches.retain(|(at, _)| *at != running);
        while let Some((_, search)) = searches.pop().filter(|_| held > MOST_LITERALS) {
            held -= search.literal_count();
            search.release();
        }
    }
}

fn weights(problem: &Problem) -> [u64; 3] {
    let mut sizes = WEIGHTS.into_iter();
    sizes.find(|it| problem.rules.dataflow.len() <= it.0).expect("the last has all").1
}
