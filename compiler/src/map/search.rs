//! Works from cheap to complete, over every form of the program.

use super::construct::Constructor;
use super::cuts::Cuts;
use super::nearest::{self, Refuted};
use super::problem::Problem;
use super::rules::Step;
use super::solve::{self, Finding};
use super::{
    Cause, CauseKind, Certification, CompileOptions, EncodingKind, Mapping, Method, Obstacle,
    Picture, Report, Strategy, Verdict, bounds, conflict, hardwired, settings,
};
use crate::check::{CheckError, check_form};
use crate::dataflow::Dataflow;
use crate::deadline::{self, has_passed, share, within};
use crate::fabric::Fabric;
use crate::legalize::{Legal, Legalizer};
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use std::cell::OnceCell;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// How long after the deadline legalization, the bounds and the checker may still end.
const GRACE: Duration = Duration::from_millis(300);
/// Of the forms that SAT refuted, so many get a core.
const MOST_CORES: usize = 3;
/// Up to this many operations, SAT is quicker than many attempts to build a mapping.
const SMALL_PROGRAM: usize = 60;
/// The attempts, and the schedules that may fail in wiring, for a small and for a large program.
const ALLOWANCES: [(u32, u32); 2] = [(48, 6), (600, 100)];

enum Standing {
    Open,
    /// Without a cause until one is looked for.
    RuledOut(Option<Cause>, Method),
    Undecided(Obstacle),
}

struct Form<'a> {
    legal: &'a Legal,
    problem: Problem<'a>,
    standing: Standing,
}

/// How far a search goes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Effort {
    /// The verdict is `unknown` as soon as a form passes the bounds.
    Bounds,
    Complete,
}

struct Search<'a> {
    forms: Vec<Form<'a>>,
    fabric: &'a Fabric<'a>,
    cuts: Cuts,
    options: &'a CompileOptions,
    strategy: Strategy,
    effort: Effort,
    deadline: Instant,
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
        let (forms, cuts) = (Vec::new(), Cuts::of(fabric));
        Search { forms, fabric, cuts, options, strategy, effort, deadline }.run(program)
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
        let mut found = this.find(&written, &dataflows[0]);
        if found.is_none() && this.has_use_for_more_forms() {
            found = this.find(canonical.get_or_init(|| legalizer.canonical_forms()), &dataflows[1]);
        }
        match found {
            Some((at, steps, method)) => this.forms[at].accept(&steps, method),
            None => this.refuse(),
        }
    }

    fn has_use_for_more_forms(&self) -> bool {
        let may_find_mapping = self.effort == Effort::Complete
            && self.strategy.encoding == EncodingKind::Fast
            && !has_passed(self.deadline);
        may_find_mapping || self.obstacle().is_none()
    }

    fn obstacle(&self) -> Option<(usize, Obstacle)> {
        main_obstacle(self.forms.iter().map(|form| &form.standing))
    }

    /// Adds forms, and searches them. `dataflows` keeps what their problems refer to.
    fn find(
        &mut self,
        legals: &'a [Legal],
        dataflows: &'a OnceCell<Vec<Dataflow<'a>>>,
    ) -> Option<(usize, Vec<Step>, Method)> {
        let dataflows = dataflows.get_or_init(|| legals.iter().map(Legal::dataflow).collect());
        let is_fast = self.strategy.encoding == EncodingKind::Fast;
        for (legal, dataflow) in legals.iter().zip(dataflows) {
            let mut problem = Problem::new(dataflow, self.fabric);
            let cause = is_fast.then(|| bounds::violated(&problem, &self.cuts)).flatten();
            if is_fast {
                problem.prune_by_time();
            }
            let standing = match (cause, self.effort) {
                (Some(cause), _) => Standing::RuledOut(Some(cause), Method::Bound),
                (None, Effort::Complete) => Standing::Open,
                (None, Effort::Bounds) => Standing::Undecided(Obstacle::TimeLimit),
            };
            let is_enough = matches!(standing, Standing::Undecided(_));
            self.forms.push(Form { legal, problem, standing });
            if is_enough {
                return None;
            }
        }
        is_fast.then(|| self.construct()).flatten().or_else(|| self.solve())
    }

    /// Gives the open forms their attempts in turn.
    fn construct(&mut self) -> Option<(usize, Vec<Step>, Method)> {
        let deadline = share(self.deadline, 2);
        let mut open: Vec<_> = (self.forms.iter_mut().enumerate())
            .filter(|(_, form)| matches!(form.standing, Standing::Open))
            .map(|(at, form)| (at, Constructor::new(&form.problem, &self.cuts), &mut form.problem))
            .collect();
        (0..ALLOWANCES[1].0).take_while(|_| !has_passed(deadline)).find_map(|attempt| {
            open.iter_mut().find_map(|(at, constructor, problem)| {
                let is_large = problem.rules.dataflow.len() > SMALL_PROGRAM;
                let (attempts, misroutes) = ALLOWANCES[usize::from(is_large)];
                if attempt >= attempts || constructor.misroutes >= misroutes {
                    return None;
                }
                Some((*at, constructor.attempt(problem, deadline)?, Method::Scheduler))
            })
        })
    }

    fn solve(&mut self) -> Option<(usize, Vec<Step>, Method)> {
        let mut open: Vec<usize> = (0..self.forms.len())
            .filter(|&at| matches!(self.forms[at].standing, Standing::Open))
            .collect();
        open.sort_by_key(|&at| {
            (
                self.forms[at].problem.slots.all_have_units(),
                self.forms[at].problem.rules.dataflow.len(),
            )
        });
        // A form that used up its share gets what the later ones have left, if that is more.
        let mut queue: VecDeque<_> = open.into_iter().map(|at| (at, Duration::ZERO)).collect();
        while let Some((at, had)) = queue.pop_front() {
            let sharers = if had.is_zero() {
                1 + queue.iter().filter(|it| it.1.is_zero()).count()
            } else {
                1
            };
            let (form, deadline) = (&mut self.forms[at], share(self.deadline, sharers as u32));
            let time = deadline.saturating_duration_since(Instant::now());
            if !had.is_zero() && time <= had {
                continue;
            }
            form.standing =
                match solve::solve(&mut form.problem, self.options.solver, self.strategy, deadline)
                {
                    Finding::Mapped(steps, method) => return Some((at, steps, method)),
                    Finding::Refuted(method) => Standing::RuledOut(None, method),
                    Finding::Undecided(obstacle) => Standing::Undecided(obstacle),
                };
            if matches!(form.standing, Standing::Undecided(Obstacle::TimeLimit)) && !time.is_zero()
            {
                queue.push_back((at, time));
            }
        }
        None
    }

    fn refuse(&mut self) -> Result<Report, CheckError> {
        if let Some((at, obstacle)) = self.obstacle() {
            let verdict = Verdict::Unknown(obstacle.to_string());
            let report = Report::new(verdict, None, self.forms[at].legal);
            return Ok(Report { obstacle: Some(obstacle), passed_bounds: true, ..report });
        }
        // The verdict is known, and must not be lost with the time that explaining it takes.
        let limit = self.deadline + GRACE / 2;
        let unproved = Ok(Certification::Missing(Obstacle::TimeLimit.to_string()));
        let is_wanted = self.strategy.certifies;
        let certify = || within(limit, || self.certify()).unwrap_or(unproved);
        let certification = is_wanted.then(certify).transpose()?;
        let (mut refuted, mut cores) = (Vec::new(), 0);
        for Form { legal, problem, standing } in &mut self.forms {
            let Standing::RuledOut(cause, method) = standing else { continue };
            let (cause, is_bounded) =
                match cause.take().or_else(|| bounds::violated(problem, &self.cuts)) {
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
            refuted.push(Refuted { legal, problem, cause, method: *method, is_bounded });
        }
        let (form, causes) = nearest::choose(refuted, &self.cuts, limit);
        Ok(Report {
            certification,
            is_bounded: form.is_bounded,
            ..Report::infeasible(causes, form.method, form.legal)
        })
    }

    fn certify(&mut self) -> Result<Certification, CheckError> {
        for form in &mut self.forms {
            if let missing @ Certification::Missing(_) =
                solve::certify(&mut form.problem, self.deadline)?
            {
                return Ok(missing);
            }
        }
        Ok(Certification::Checked)
    }
}

impl Form<'_> {
    fn accept(&self, steps: &[Step], method: Method) -> Result<Report, CheckError> {
        let rules = &self.problem.rules;
        let code = settings::machine_code(rules, self.legal, steps);
        let late_state = check_form(self.legal, rules.fabric.architecture, &code)?;
        let verdict = Verdict::Feasible(Mapping { code, late_state });
        let report = Report::new(verdict, Some(method), self.legal);
        Ok(Report { picture: Some(Picture::of(rules, steps)), ..report })
    }
}

/// The first undecided form, and why. The limiter comes last, since it says that no form has a
/// limited mapping, which is not known of one whose search was cut short.
fn main_obstacle<'a>(
    standings: impl IntoIterator<Item = &'a Standing>,
) -> Option<(usize, Obstacle)> {
    let undecided = standings.into_iter().enumerate().filter_map(|(at, standing)| match standing {
        Standing::Undecided(obstacle) => Some((at, *obstacle)),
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
            let standings = [limiter, cut_short].map(Standing::Undecided);
            assert_eq!(main_obstacle(&standings), Some((1, cut_short)));
        }
        let standings = [Standing::RuledOut(None, Method::Bound), Standing::Undecided(limiter)];
        assert_eq!(main_obstacle(&standings), Some((1, limiter)));
        assert_eq!(main_obstacle(&standings[..1]), None);
    }
}
