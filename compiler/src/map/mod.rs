//! Does the program fit the architecture, and with what machine code?

mod advice;
mod anneal;
mod bounds;
mod cause;
mod conflict;
mod construct;
mod cuts;
mod encode;
mod fetches;
mod hardwired;
mod nearest;
mod picture;
mod problem;
mod report;
mod route;
mod rules;
mod schedule;
mod search;
mod settings;
mod slots;
mod solve;
#[cfg(test)]
mod tests;
mod windows;

pub use advice::{ADVICE_TIME, Advice, Drawback, advise, compile_with_advice, drawbacks};
pub use cause::{Cause, CauseKind, Shortage};
pub use encode::Limiter;
pub use picture::Picture;
pub use report::{Certification, Method, Obstacle, Report};

use crate::check::{CheckError, Lateness};
use crate::sat::SolverKind;
use crate::stack::with_deep_stack;
use kugel_ir::MachineCode;
use kugel_ir::hardware::Architecture;
use kugel_ir::program::Program;
use search::Effort;
use std::time::Duration;

#[derive(Clone, Debug)]
pub struct CompileOptions {
    pub timeout: Duration,
    pub solver: SolverKind,
}

impl Default for CompileOptions {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(60), solver: SolverKind::default() }
    }
}

/// How to search. Every strategy that reaches a definite verdict reaches the same one.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Strategy {
    pub encoding: EncodingKind,
    pub limiter: Option<Limiter>,
    /// Give `unknown` when the limiter hides every mapping, instead of widening it.
    pub keeps_limiter: bool,
    /// Have an `infeasible` proved again by a SAT solver, and the proof checked.
    pub certifies: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EncodingKind {
    /// Bounds, then a scheduler and a router, then SAT.
    #[default]
    Fast,
    /// The paper's encoding alone, made sound.
    Reference,
}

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
    with_deep_stack(|| search::search(program, architecture, options, strategy, Effort::Complete))
}
