//! The answers that a search can give.

use crate::check::Lateness;
use kugel_ir::MachineCode;

#[derive(Clone, Debug)]
pub enum Verdict {
    Feasible(Mapping),
    /// Proved; with the reason.
    Infeasible(String),
    /// With the reason why the search stopped.
    Unknown(String),
}

impl Verdict {
    /// `feasible`, `infeasible` or `unknown`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Feasible(_) => "feasible",
            Self::Infeasible(_) => "infeasible",
            Self::Unknown(_) => "unknown",
        }
    }
}

/// Machine code that the checker has accepted.
#[derive(Clone, Debug)]
pub struct Mapping {
    pub code: MachineCode,
    /// The relaxed state that following packets may see late.
    pub late_state: Vec<Lateness>,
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
