//! The program and architecture languages, and the mapper that fits programs onto architectures.

mod algebra;
mod check;
mod dataflow;
mod error;
mod eval;
mod explain;
mod fabric;
mod fixed;
mod legalize;
mod load;
mod map;
mod sat;
mod source;
mod spec;
mod structure;
mod syntax;

use kugel_builder::{builder, deadline, graph, stack};

pub use check::{CheckError, Lateness, check};
pub use error::LoadError;
pub use fixed::{FixedOptions, fixed_architecture};
pub use legalize::legalized_forms;
pub use load::{
    architecture_from_source, load_architecture, load_program, load_program_with_warnings,
    program_from_source, spec_for_interval,
};
pub use map::{
    ADVICE_TIME, Advice, Cause, CauseKind, Certification, CompileOptions, Drawback, EncodingKind,
    Limiter, Mapping, Method, Obstacle, Picture, Report, Shortage, StageUsage, Strategy, Usage,
    Verdict, advise, compile, compile_with_advice, drawbacks, map,
};
pub use sat::SolverKind;
pub use source::{SourceError, Warning};
#[doc(hidden)]
pub use {
    builder::EventKind,
    explain::{Explainer, Happening},
};
