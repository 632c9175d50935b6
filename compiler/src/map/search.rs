//! Works from cheap to complete, over every form of the program.

use super::construct::Constructor;
use super::cuts::Cuts;
use super::problem::Problem;
use super::rules::Step;
use super::solve::{self, Finding};
use super::{
    Cause, Certification, CompileOptions, EncodingKind, Mapping, Method, Obstacle, Picture, Report,
    Strategy, Verdict, bounds, conflict, settings,
};
use crate::check::{CheckError, check_form};
use crate::dataflow::Dataflow;
use crate::deadline::{self, has_passed, share};
use crate::fabric::Fabric;
use crate::legalize::{Legal, forms};
use kugel_ir::config::Architecture;
use kugel_ir::logic::Program;
use std::time::Instant;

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

struct Search<'a> {
    forms: Vec<Form<'a>>,
    cuts: Cuts,
    options: &'a CompileOptions,
    strategy: Strategy,
    deadline: Instant,
}

pub fn search(
    program: &Program,
    architecture: &Architecture,
    options: &CompileOptions,
    strategy: Strategy,
) -> Result<Report, CheckError> {
    let deadline = deadline::after(options.timeout);
    let fabric = Fabric::of(architecture);
    let legals = forms(program, &fabric);
    let dataflows: Vec<Dataflow> = legals.iter().map(Legal::dataflow).collect();
    let forms = legals.iter().zip(&dataflows).map(|(legal, dataflow)| Form {
        legal,
        problem: Problem::new(dataflow, &fabric),
        standing: Standing::Open,
    });
    let mut search =
        Search { forms: forms.collect(), cuts: Cuts::of(&fabric), options, strategy, deadline };
    match search.find() {
        Some((at, steps, method)) => search.forms[at].accept(&steps, method),
        None => search.refuse(),
    }
}

impl Search<'_> {
    fn find(&mut self) -> Option<(usize, Vec<Step>, Method)> {
        if self.strategy.encoding == EncodingKind::Reference {
            return self.solve();
        }
        for form in &mut self.forms {
            if let Some(cause) = bounds::violated(&form.problem, &self.cuts) {
                form.standing = Standing::RuledOut(Some(cause), Method::Bound);
            }
            form.problem.prune_by_time();
        }
        self.construct().or_else(|| self.solve())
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
        for (done, &at) in open.iter().enumerate() {
            let (form, deadline) =
                (&mut self.forms[at], share(self.deadline, (open.len() - done) as u32));
            form.standing =
                match solve::solve(&mut form.problem, self.options.solver, self.strategy, deadline)
                {
                    Finding::Mapped(steps, method) => return Some((at, steps, method)),
                    Finding::Refuted(method) => Standing::RuledOut(None, method),
                    Finding::Undecided(obstacle) => Standing::Undecided(obstacle),
                };
        }
        None
    }

    fn refuse(&mut self) -> Result<Report, CheckError> {
        if let Some((at, obstacle)) = main_obstacle(self.forms.iter().map(|form| &form.standing)) {
            let report = self.forms[at].report(Verdict::Unknown(obstacle.to_string()), None);
            return Ok(Report { obstacle: Some(obstacle), ..report });
        }
        let certification = self.strategy.certifies.then(|| self.certify()).transpose()?;
        let mut explained = Vec::new();
        for form in &mut self.forms {
            let Standing::RuledOut(cause, method) = &mut form.standing else { continue };
            let cause = cause.take().or_else(|| bounds::violated(&form.problem, &self.cuts));
            let method = *method;
            explained.push((
                cause.unwrap_or_else(|| conflict::explain(&mut form.problem, self.deadline)),
                method,
                &*form,
            ));
        }
        // The form that came nearest to fitting says best what would help.
        let nearest = explained.into_iter().max_by_key(|(cause, ..)| cause.kind.nearness());
        let (cause, method, form) = nearest.expect("a program has a form");
        let report = form.report(Verdict::Infeasible(cause.to_string()), Some(method));
        Ok(Report { cause: Some(cause), certification, ..report })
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
        let report = self.report(Verdict::Feasible(Mapping { code, late_state }), Some(method));
        Ok(Report { picture: Some(Picture::of(rules, steps)), ..report })
    }

    fn report(&self, verdict: Verdict, method: Option<Method>) -> Report {
        Report {
            verdict,
            cause: None,
            obstacle: None,
            picture: None,
            method,
            certification: None,
            legalized: self.legal.program.clone(),
        }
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
