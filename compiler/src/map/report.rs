//! A verdict, and what stands behind it.

use super::encode::{Encoding, Scope, Style};
use super::problem::Problem;
use super::{Cause, EncodingKind, Limiter, Picture, Verdict};
use crate::dataflow::Dataflow;
use crate::fabric::Fabric;
use crate::stack::with_deep_stack;
use kugel_ir::config::Architecture;
use kugel_ir::logic::Program;
use std::io::{self, Write};
use std::time::Instant;

/// About 2 GB of text.
const MOST_EXPORTED_LITERALS: usize = 300_000_000;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    pub verdict: Verdict,
    /// With `infeasible`: its reason, in parts.
    pub cause: Option<Cause>,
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
    /// The ALU operations and state accesses of the legalized program.
    pub fn operation_count(&self) -> usize {
        self.legalized
            .nodes()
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
            let (fabric, dataflow) = (Fabric::of(architecture), Dataflow::of(&self.legalized));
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
