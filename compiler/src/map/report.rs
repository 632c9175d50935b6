//! A verdict, and what stands behind it.

use super::encode::{Encoding, Scope, Style};
use super::problem::Problem;
use super::{Cause, EncodingKind, Limiter, Picture, Verdict, cause};
use crate::dataflow::Dataflow;
use crate::fabric::Fabric;
use crate::legalize::Legal;
use crate::stack::with_deep_stack;
use kugel_ir::Bits;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use std::io::{self, Write};
use std::time::Instant;

/// About 2 GB of text.
const MOST_EXPORTED_LITERALS: usize = 300_000_000;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    pub verdict: Verdict,
    /// With `infeasible`: the first of `causes`.
    pub cause: Option<Cause>,
    /// With `infeasible`: its reason, in parts.
    pub causes: Vec<Cause>,
    /// With `unknown`: what its reason says.
    pub obstacle: Option<Obstacle>,
    /// With `feasible`.
    pub picture: Option<Picture>,
    /// With a definite verdict.
    pub method: Option<Method>,
    /// With `infeasible`, if the strategy asked for it.
    pub certification: Option<Certification>,
    /// The legalized program that the verdict speaks of.
    pub legalized: Program,
    /// The form, where it differs from `legalized` by taking bytes from past the prefix.
    pub(super) wider_form: Option<Legal>,
    /// With `infeasible`: whether the causes are those of bounds.
    pub(super) is_bounded: bool,
    /// With `unknown`: whether some form is known to meet every bound.
    pub(super) passed_bounds: bool,
}

/// The limit that ended a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Obstacle {
    #[error("the time limit passed")]
    TimeLimit,
    #[error("the formula would have more than {most_literals} literals")]
    FormulaSize { most_literals: usize },
    /// The limited formulas have no solution, and the strategy keeps its limiter.
    #[error("no mapping uses only {degree} inputs of each router; others may exist")]
    Limiter { degree: usize },
}

/// What settled the verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Bound,
    Scheduler,
    /// SAT over classes of interchangeable units.
    Counting,
    Complete,
    Reference,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bound => "bound",
            Self::Scheduler => "scheduler",
            Self::Counting => "counting",
            Self::Complete => "complete",
            Self::Reference => "reference",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Certification {
    Checked,
    /// With the reason why no proof was finished.
    Missing(String),
}

impl Report {
    pub(super) fn new(verdict: Verdict, method: Option<Method>, legal: &Legal) -> Self {
        let wider_form = (legal.spare_bytes() > 0).then(|| legal.clone());
        Self { method, wider_form, ..Self::of(verdict, legal.to_program(Bits::zero)) }
    }

    fn of(verdict: Verdict, legalized: Program) -> Self {
        Self {
            verdict,
            cause: None,
            causes: Vec::new(),
            obstacle: None,
            picture: None,
            method: None,
            certification: None,
            legalized,
            wider_form: None,
            is_bounded: true,
            passed_bounds: false,
        }
    }

    pub(super) fn infeasible(causes: Vec<Cause>, method: Method, legal: &Legal) -> Self {
        let mut report = Self::new(Verdict::Infeasible(String::new()), Some(method), legal);
        report.set_causes(causes);
        report
    }

    pub(super) fn out_of_time(program: &Program) -> Self {
        let verdict = Verdict::Unknown(Obstacle::TimeLimit.to_string());
        Self { obstacle: Some(Obstacle::TimeLimit), ..Self::of(verdict, program.clone()) }
    }

    pub(super) fn set_causes(&mut self, causes: Vec<Cause>) {
        self.verdict = Verdict::Infeasible(cause::list(&causes));
        (self.cause, self.causes) = (causes.first().cloned(), causes);
    }

    /// The ALU operations and state accesses of the legalized program.
    pub fn operation_count(&self) -> usize {
        self.legalized
            .all_nodes()
            .filter(|(_, node)| node.kind.op().is_some() || node.kind.state().is_some())
            .count()
    }

    /// Writes, as DIMACS, a formula that is satisfiable exactly if the legalized program fits. With
    /// a limiter it may be unsatisfiable even then.
    pub fn write_formula(
        &self,
        architecture: &Architecture,
        encoding: EncodingKind,
        limiter: Option<Limiter>,
        deadline: Instant,
        out: impl Write + Send,
    ) -> io::Result<()> {
        with_deep_stack(|| {
            let fabric = Fabric::of(architecture);
            let form = self.wider_form.as_ref();
            let dataflow = form.map_or_else(|| Dataflow::of(&self.legalized), Legal::dataflow);
            let mut problem = Problem::new(&dataflow, &fabric);
            let style = if encoding == EncodingKind::Reference {
                Style::Reference
            } else {
                Style::Complete
            };
            if style == Style::Complete {
                problem.prune_by_time();
            }
            let scope = Scope {
                limiter,
                most_literals: MOST_EXPORTED_LITERALS,
                ..Scope::new(style, deadline)
            };
            let encoding = Encoding::new(&mut problem.rules, &problem.slots, scope)
                .map_err(io::Error::other)?;
            encoding.formula.write_dimacs(out)
        })
    }
}
