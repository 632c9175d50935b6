//! Formulas, and the SAT solvers that decide them.

mod cadical;
mod certify;
mod core;
mod formula;
mod queries;
mod solvers;
#[cfg(test)]
mod tests;
mod varisat;

pub use self::core::small_core;
pub use certify::{Certificate, ProofError, certify};
pub use formula::{Answer, Formula, Literal, Model};
pub use queries::Queries;
pub use solvers::{Solver, SolverKind, is_refuted_within};
