//! Tries the bounds on every form of the program, and then lets the other methods take turns.

use super::cause::{Cause, CauseKind, describe};
use super::machine_code::machine_code;
use super::nearest::{self, Refuted};
use super::options::{CompileOptions, EncodingKind, Strategy};
use super::picture::Picture;
use super::place_and_route::on_demand::OnDemand;
use super::portfolio::{Hardware, Outcome, Portfolio};
use super::problem::Problem;
use super::report::Report;
use super::rules::{Binding, Rules};
use super::verdict::{Certification, Mapping, Method, Obstacle, Verdict};
use super::work::Work;
use super::{bounds, conflict, hardwired, interval, solve};
use crate::check::{CheckError, check_form};
use crate::dataflow::Dataflow;
use crate::deadline::{self, has_passed, within};
use crate::fabric::Fabric;
use crate::legalize::{Form, Legalizer};
use crate::stack::with_deep_stack;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use std::cell::OnceCell;
use std::time::{Duration, Instant};

/// How long after the deadline legalization, the bounds and the checker may still end.
const GRACE: Duration = Duration::from_millis(300);
/// Of the forms that SAT refuted, so many get a core.
const MOST_CORES: usize = 3;
/// The work that the written forms get before the canonical ones are made.
const HEAD_START: Work = 200_000;

enum Status {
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
    hardware: &'a Hardware<'a>,
    options: &'a CompileOptions,
    strategy: Strategy,
    effort: Effort,
    deadline: Instant,
    /// What the first attempt of the on-demand placer found no place for.
    unplaced: Option<String>,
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
    let decide = |strategy: Strategy, effort| {
        let direct = (strategy.encoding == EncodingKind::Fast)
            .then(|| hardwired::decide(program, architecture));
        let needs_proof = |report: &Report| strategy.certifies && report.cause.is_some();
        if let Some(report) = direct.flatten().filter(|report| !needs_proof(report)) {
            return Ok(report);
        }
        let fabric = &Fabric::of(architecture);
        let (forms, hardware) = (Vec::new(), &Hardware::new(fabric));
        Search { forms, hardware, options, strategy, effort, deadline, unplaced: None }.run(program)
    };
    let answer = || match strategy.interval.filter(|&asked| architecture.interval() > asked) {
        Some(asked) => decide(Strategy::default(), Effort::Bounds)
            .map(|bounded| interval::too_slow(program, architecture, asked, strategy, bounded)),
        None => decide(strategy, effort),
    };
    let report =
        within(deadline + GRACE, answer).unwrap_or_else(|| Ok(Report::out_of_time(program)))?;
    Ok(Report { interval: strategy.interval, ..report })
}

impl<'a> Search<'a> {
    /// Most programs that fit do so as they are written, so the canonical forms come second.
    fn run(mut self, program: &Program) -> Result<Report, CheckError> {
        let mut legalizer = Legalizer::new(program, self.hardware.fabric);
        let (written, canonical) = (legalizer.written_forms(), OnceCell::new());
        if let Some(report) = self.place_on_demand(&written[0]) {
            return report;
        }
        let dataflows = [OnceCell::new(), OnceCell::new()];
        let mut this = Search { forms: Vec::new(), ..self };
        let mut portfolio =
            Portfolio::new(this.hardware, this.options.solver, this.strategy, this.deadline);
        this.add_forms(&written, &dataflows[0], &mut portfolio);
        let head_start = if this.is_fast() { HEAD_START } else { Work::MAX };
        let mut found = this.search_forms(&mut portfolio, head_start);
        if found.is_none() && this.has_use_for_more_forms() {
            let forms = within(this.deadline + GRACE / 2, || legalizer.canonical_forms());
            let Some(forms) = forms else { return Ok(this.report_unknown(0, Obstacle::TimeLimit)) };
            this.add_forms(canonical.get_or_init(|| forms), &dataflows[1], &mut portfolio);
            found = this.search_forms(&mut portfolio, Work::MAX);
        }
        drop(portfolio);
        match found {
            Some((at, bindings, method)) => {
                let FormSearch { form, problem, .. } = &this.forms[at];
                report_mapping(form, &problem.rules, &bindings, method)
            }
            None => this.report_failure(),
        }
    }

    /// On a pipeline with special units, one attempt is quicker than the bounds, and finds most mappings.
    fn place_on_demand(&mut self, form: &Form) -> Option<Result<Report, CheckError>> {
        let fabric = self.hardware.fabric;
        let is_wanted = self.is_fast() && self.effort == Effort::Complete;
        fabric.architecture.word_width().filter(|_| is_wanted)?;
        let dataflow = form.dataflow();
        let mut rules = Rules::new(&dataflow, fabric);
        match within(self.deadline, || OnDemand::new(&dataflow).attempt(&mut rules, &mut 0))? {
            Ok(bindings) => {
                return Some(report_mapping(form, &rules, &bindings, Method::Scheduler));
            }
            Err(id) => {
                self.unplaced =
                    Some(format!("{}, at {}", describe(&dataflow, id), dataflow.line(id)))
            }
        }
        None
    }

    fn is_fast(&self) -> bool {
        self.strategy.encoding == EncodingKind::Fast
    }

    fn has_use_for_more_forms(&self) -> bool {
        let may_find_mapping =
            self.effort == Effort::Complete && self.is_fast() && !has_passed(self.deadline);
        may_find_mapping || self.obstacle().is_none()
    }

    fn obstacle(&self) -> Option<(usize, Obstacle)> {
        main_obstacle(self.forms.iter().map(|search| &search.status))
    }

    /// Tries the bounds on further forms. `dataflows` keeps what their problems refer to.
    fn add_forms(
        &mut self,
        forms: &'a [Form],
        dataflows: &'a OnceCell<Vec<Dataflow<'a>>>,
        portfolio: &mut Portfolio,
    ) {
        let dataflows = dataflows.get_or_init(|| forms.iter().map(Form::dataflow).collect());
        let Hardware { fabric, capacities, .. } = self.hardware;
        for (form, dataflow) in forms.iter().zip(dataflows) {
            let mut problem = Problem::new(dataflow, fabric);
            let cause = self.is_fast().then(|| bounds::violated(&problem, capacities)).flatten();
            if self.is_fast() {
                problem.prune_by_time();
            }
            let is_open = cause.is_none();
            if is_open && self.effort == Effort::Complete {
                portfolio.add(self.forms.len(), &mut problem);
            }
            let status = match cause {
                Some(cause) => Status::RuledOut(Some(cause), Method::Bound),
                None => Status::Undecided(Obstacle::TimeLimit),
            };
            self.forms.push(FormSearch { form, problem, status });
            if is_open && self.effort == Effort::Bounds {
                return;
            }
        }
    }

    /// Gives turns until a form fits, no method has more to try, or the work or the time is up.
    fn search_forms(
        &mut self,
        portfolio: &mut Portfolio,
        most_work: Work,
    ) -> Option<(usize, Vec<Binding>, Method)> {
        while portfolio.work < most_work && !has_passed(self.deadline) {
            let (task, at) = portfolio.next()?;
            let search = &mut self.forms[at];
            match within(self.deadline, || portfolio.take_turn(task, &mut search.problem))? {
                Outcome::Mapped(bindings, method) => return Some((at, bindings, method)),
                Outcome::Refuted(method) => search.status = Status::RuledOut(None, method),
                Outcome::GaveUp(Some(obstacle)) => search.status = Status::Undecided(obstacle),
                Outcome::GaveUp(None) | Outcome::Scheduled(_) | Outcome::Unfinished => {}
            }
        }
        None
    }

    fn report_unknown(&self, at: usize, obstacle: Obstacle) -> Report {
        let hint =
            self.unplaced.iter().map(|it| format!("; a first attempt found no room for {it}"));
        let reason = obstacle.to_string() + &String::from_iter(hint);
        let report = Report::new(Verdict::Unknown(reason), None, self.forms[at].form);
        Report { obstacle: Some(obstacle), passed_bounds: self.obstacle().is_some(), ..report }
    }

    fn report_failure(&mut self) -> Result<Report, CheckError> {
        if let Some((at, obstacle)) = self.obstacle() {
            return Ok(self.report_unknown(at, obstacle));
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
                match cause.take().or_else(|| bounds::violated(problem, &self.hardware.capacities))
                {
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
        let (nearest, causes) = nearest::choose(refuted, &self.hardware.capacities, limit);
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

fn report_mapping(
    form: &Form,
    rules: &Rules,
    bindings: &[Binding],
    method: Method,
) -> Result<Report, CheckError> {
    let code = machine_code(rules, form, bindings);
    let late_state = check_form(form, rules.fabric.architecture, &code)?;
    let picture = Some(Picture::of(rules, bindings, &code));
    let verdict = Verdict::Feasible(Mapping { code, late_state });
    Ok(Report { picture, ..Report::new(verdict, Some(method), form) })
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
