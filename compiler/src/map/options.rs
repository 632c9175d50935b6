//! What a caller can choose about a search.

use super::limiter::Limiter;
use crate::sat::SolverKind;
use kugel_ir::hardware::Cycles;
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

/// How to search. With the same `interval`, all strategies that reach a definite verdict agree.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Strategy {
    pub encoding: EncodingKind,
    pub limiter: Option<Limiter>,
    /// Give `unknown` when the limiter hides every mapping, instead of widening it.
    pub keeps_limiter: bool,
    /// Have an `infeasible` proved again by a SAT solver, and the proof checked.
    pub certifies: bool,
    /// Accept only a pipeline that takes a packet every so many cycles, or more often.
    pub interval: Option<Cycles>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EncodingKind {
    /// Bounds, then a scheduler and a router, then SAT.
    #[default]
    Fast,
    /// The paper's encoding alone, made sound.
    Reference,
}
