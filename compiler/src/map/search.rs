//! Tries the methods from the cheapest to the complete one, on every form of the program.

use super::capacities::Capacities;
use super::cause::{Cause, CauseKind};
use super::heuristic::Heuristic;
use super::machine_code::machine_code;
use super::nearest::{self, Refuted};
use super::options::{CompileOptions, EncodingKind, Strategy};
use super::picture::Picture;
use super::problem::Problem;
use super::report::Report;
use super::rules::Binding;
use super::solve::{self, SatOutcome};
use super::verdict::{Certification, Mapping, Method, Obstacle, Verdict};
use super::{bounds, conflict, hardwired};
use crate::check::{CheckError, check_form};
use crate::dataflow::Dataflow;
use crate::deadline::{self, has_passed, share, within};
use crate::fabric::Fabric;
use crate::legalize::{Form, Legalizer};
use crate::stack::with_deep_stack;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use std::cell::OnceCell;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// How long after the deadline legalization, the bounds and the checker may still end.
const GRACE: Duration = Duration::from_millis(300);
/// Of the forms that SAT refuted, so many get a core.
const MOST_CORES: usize = 3;
/// Up to this many operations, SAT is quicker than many attempts of the heuristic.
const SMALL_PROGRAM: usize = 60;
/// The heuristic's attempts and routing failures that are allowed, for a small and for a large
/// program.
const ATTEMPT_LIMITS: [(u32, u32); 2] = [(48, 6), (600, 100)];

enum Status {
    Open,
    /// Without a cause until one is looked for.
    RuledOut(Option<Cause>, Method),
    Undecided(Obstacle),
}

/// The search for one form.
struct FormSearch<'a> {
    form: &'a Form,
    problem: Problem<'a>,
    status: Status,
}

/// How far a search goes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effort {
    /// The verdict is `unknown` as soon as a form passes the bounds.
    Bounds,
    Complete,
}

struct Search<'a> {
    forms: Vec<FormSearch<'a>>,
    fabric: &'a Fabric<'a>,
    capacities: Capacities,
    options: &'a CompileOptions,
    strategy: Strategy,
    effort: Effort,
    deadline: Instant,
}

/// An error means a fault in Kugel: the checker rejected what the mapper found.
pub fn compile(
    program: &Program,
    architecture: &Architecture,
    options: &CompileOptions,
) -> Result<Verdict, CheckError> {
    map(program, architecture, options, Strategy::default()).map(|report| report.verdict)
}

/// Like [`compile`], with a choice of strategy and all that was learned on the way.
pub fn map(
    program: &Program,
    architecture: &Architecture,
    options: &CompileOptions,
    strategy: Strategy,
) -> Result<Report, CheckError> {
    with_deep_stack(|| search(program, architecture, options, strategy, Effort::Complete))
}

pub fn search(
    program: &Program,
    architecture: &Architecture,
    options: &CompileOptions,
    strategy: Strategy,
    effort: Effort,
) -> Result<Report, CheckError> {
    let deadline = deadline::after(options.timeout);
    let decide = || {
        let direct = (strategy.encoding == EncodingKind::Fast)
            .then(|| hardwired::decide(program, architecture));
        let needs_proof = |report: &Report| strategy.certifies && report.cause.is_some();
        if let Some(report) = direct.flatten().filter(|report| !needs_proof(report)) {
            return Ok(report);
        }
        let fabric = &Fabric::of(architecture);
        let (forms, capacities) = (Vec::new(), Capacities::of(fabric));
        Search { forms, fabric, capacities, options, strategy, effort, deadline }.run(program)
    };
    within(deadline + GRACE, decide).unwrap_or_else(|| Ok(Report::out_of_time(program)))
}

impl<'a> Search<'a> {
    /// Most programs that fit do so as they are written, so the canonical forms come second.
    fn run(self, program: &Program) -> Result<Report, CheckError> {
        let mut legalizer = Legalizer::new(program, self.fabric);
        let (written, canonical) = (legalizer.written_forms(), OnceCell::new());
        let dataflows = [OnceCell::new(), OnceCell::new()];
        let mut this = Search { forms: Vec::new(), ..self };
        let mut found = this.search_forms(&written, &dataflows[0]);
        if found.is_none() && this.has_use_for_more_forms() {
            found = this
                .search_forms(canonical.get_or_init(|| legalizer.canonical_forms()), &dataflows[1]);
        }
        match found {
            Some((at, bindings, method)) => this.forms[at].report_mapping(&bindings, method),
            None => this.report_failure(),
        }
    }

    fn has_use_for_more_forms(&self) -> bool {
        let may_find_mapping = self.effort == Effort::Complete
            && self.strategy.encoding == EncodingKind::Fast
            && !has_passed(self.deadline);
        may_find_mapping || self.obstacle().is_none()
    }

    fn obstacle(&self) -> Option<(usize, Obstacle)> {
        main_obstacle(self.forms.iter().map(|search| &search.status))
    }

    /// Adds forms, and searches them. `dataflows` keeps what their problems refer to.
    fn search_forms(
        &mut self,
        forms: &'a [Form],
        dataflows: &'a OnceCell<Vec<Dataflow<'a>>>,
    ) -> Option<(usize, Vec<Binding>, Method)> {
        let dataflows = dataflows.get_or_init(|| forms.iter().map(Form::dataflow).collect());
        let is_fast = self.strategy.encoding == EncodingKind::Fast;
        for (form, dataflow) in forms.iter().zip(dataflows) {
            let mut problem = Problem::new(dataflow, self.fabric);
            let cause = is_fast.then(|| bounds::violated(&problem, &self.capacities)).flatten();
            if is_fast {
                problem.prune_by_time();
            }
            let status = match (cause, self.effort) {
                (Some(cause), _) => Status::RuledOut(Some(cause), Method::Bound),
                (None, Effort::Complete) => Status::Open,
                (None, Effort::Bounds) => Status::Undecided(Obstacle::TimeLimit),
            };
            let is_enough = matches!(status, Status::Undecided(_));
            self.forms.push(FormSearch { form, problem, status });
            if is_enough {
                return None;
            }
        }
        is_fast.then(|| self.try_heuristic()).flatten().or_else(|| self.try_sat())
    }

    /// Gives the open forms their attempts in turn.
    fn try_heuristic(&mut self) -> Option<(usize, Vec<Binding>, Method)> {
        let deadline = share(self.deadline, 2);
        let mut open: Vec<_> = (self.forms.iter_mut().enumerate())
            .filter(|(_, search)| matches!(search.status, Status::Open))
            .map(|(at, search)| {
                (at, Heuristic::new(&search.problem, &self.capacities), &mut search.problem)
            })
            .collect();
        (0..ATTEMPT_LIMITS[1].0).take_while(|_| !has_passed(deadline)).find_map(|attempt| {
            open.iter_mut().find_map(|(at, heuristic, problem)| {
                let is_large = problem.rules.dataflow.len() > SMALL_PROGRAM;
                let (attempts, routing_failures) = ATTEMPT_LIMITS[usize::from(is_large)];
                if attempt >= attempts || heuristic.routing_failures >= routing_failures {
                    return None;
                }
                Some((*at, heuristic.attempt(problem, deadline)?, Method::Scheduler))
            })
        })
    }

    fn try_sat(&mut self) -> Option<(usize, Vec<Binding>, Method)> {
        let mut open: Vec<usize> = (0..self.forms.len())
            .filter(|&at| matches!(self.forms[at].status, Status::Open))
            .collect();
        open.sort_by_key(|&at| {
            (
                self.forms[at].problem.timing.all_have_units(),
                self.forms[at].problem.rules.dataflow.len(),
            )
        });
        // A form that used up its share gets what the later ones have left, if that is more.
        let mut queue: VecDeque<_> = open.into_iter().map(|at| (at, Duration::ZERO)).collect();
        while let Some((at, earlier_time)) = queue.pop_front() {
            let parts = if earlier_time.is_zero() {
                1 + queue.iter().filter(|it| it.1.is_zero()).count()
            } else {
                1
            };
            let (search, deadline) = (&mut self.forms[at], share(self.deadline, parts as u32));
            let time = deadline.saturating_duration_since(Instant::now());
            if !earlier_time.is_zero() && time <= earlier_time {
                continue;
            }
            search.status = match solve::solve(
                &mut search.problem,
                self.options.solver,
                self.strategy,
                deadline,
            ) {
                SatOutcome::Mapped(bindings, method) => return Some((at, bindings, method)),
                SatOutcome::Refuted(method) => Status::RuledOut(None, method),
                SatOutcome::Undecided(obstacle) => Status::Undecided(obstacle),
            };
            if matches!(search.status, Status::Undecided(Obstacle::TimeLimit)) && !time.is_zero() {
                queue.push_back((at, time));
            }
        }
        None
    }

    fn report_failure(&mut self) -> Result<Report, CheckError> {
        if let Some((at, obstacle)) = self.obstacle() {
            let verdict = Verdict::Unknown(obstacle.to_string());
            let report = Report::new(verdict, None, self.forms[at].form);
            return Ok(Report { obstacle: Some(obstacle), passed_bounds: true, ..report });
        }
        // The verdict is known, and must not be lost with the time that explaining it takes.
        let limit = self.deadline + GRACE / 2;
        let unproved = Ok(Certification::Missing(Obstacle::TimeLimit.to_string()));
        let is_wanted = self.strategy.certifies;
        let certify = || within(limit, || self.certify()).unwrap_or(unproved);
        let certification = is_wanted.then(certify).transpose()?;
        let (mut refuted, mut cores) = (Vec::new(), 0);
        for FormSearch { form, problem, status } in &mut self.forms {
            let Status::RuledOut(cause, method) = status else { continue };
            let (cause, is_bounded) =
                match cause.take().or_else(|| bounds::violated(problem, &self.capacities)) {
                    Some(cause) => (cause, true),
                    None if cores == MOST_CORES => continue,
                    None => {
                        let cause = conflict::explain(problem, self.deadline);
                        // One that names a shortage is as near as a form can come.
                        let is_near = cause.kind.nearness() == CauseKind::Conflict.nearness();
                        cores = if is_near { MOST_CORES } else { cores + 1 };
                        (cause, false)
                    }
                };
            refuted.push(Refuted { form, problem, cause, method: *method, is_bounded });
        }
        let (nearest, causes) = nearest::choose(refuted, &self.capacities, limit);
        Ok(Report {
            certification,
            is_bounded: nearest.is_bounded,
            ..Report::infeasible(causes, nearest.method, nearest.form)
        })
    }

    fn certify(&mut self) -> Result<Certification, CheckError> {
        for search in &mut self.forms {
            if let missing @ Certification::Missing(_) =
                solve::certify(&mut search.problem, self.deadline)?
            {
                return Ok(missing);
            }
        }
        Ok(Certification::Checked)
    }
}

impl FormSearch<'_> {
    fn report_mapping(&self, bindings: &[Binding], method: Method) -> Result<Report, CheckError> {
        let rules = &self.problem.rules;
        let code = machine_code(rules, self.form, bindings);
        let late_state = check_form(self.form, rules.fabric.architecture, &code)?;
        let verdict = Verdict::Feasible(Mapping { code, late_state });
        let report = Report::new(verdict, Some(method), self.form);
        Ok(Report { picture: Some(Picture::of(rules, bindings)), ..report })
    }
}

/// The first undecided form, and why. The limiter comes last, since it says that no form has a
/// limited mapping, which is not known of one whose search was cut short.
fn main_obstacle<'a>(statuses: impl IntoIterator<Item = &'a Status>) -> Option<(usize, Obstacle)> {
    let undecided = statuses.into_iter().enumerate().filter_map(|(at, status)| match status {
        Status::Undecided(obstacle) => Some((at, *obstacle)),
        _ => None,
    });
    undecided.min_by_key(|(_, obstacle)| matches!(obstacle, Obstacle::Limiter { .. }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limiter_is_blamed_only_if_every_search_ended() {
        let limiter = Obstacle::Limiter { degree: 2 };
        for cut_short in [Obstacle::TimeLimit, Obstacle::FormulaSize { most_literals: 9 }] {
            let statuses = [limiter, cut_short].map(Status::Undecided);
            assert_eq!(main_obstacle(&statuses), Some((1, cut_short)));
        }
        let statuses = [Status::RuledOut(None, Method::Bound), Status::Undecided(limiter)];
        assert_eq!(main_obstacle(&statuses), Some((1, limiter)));
        assert_eq!(main_obstacle(&statuses[..1]), None);
    }
}
