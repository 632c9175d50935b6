//! The mapper: does the program fit the architecture, and with what machine code?
//!
//! `docs/compiler.md` follows a program through it, and has the glossary of its terms.

mod advice;
mod anneal;
mod atoms;
mod bounds;
mod capacities;
mod cause;
mod conflict;
mod encode;
mod hardwired;
mod heuristic;
mod interval;
mod limiter;
mod machine_code;
mod nearest;
mod options;
mod packet_fields;
mod picture;
mod place_and_route;
mod portfolio;
mod problem;
mod report;
mod rules;
mod schedule;
mod search;
mod solve;
#[cfg(test)]
mod tests;
mod timing;
mod verdict;
mod windows;
mod work;

pub use advice::{ADVICE_TIME, Advice, Drawback, advise, compile_with_advice, drawbacks};
pub use cause::{Cause, CauseKind, Shortage};
pub use limiter::Limiter;
pub use options::{CompileOptions, EncodingKind, Strategy};
pub use picture::{Picture, StageUsage, Usage};
pub use report::Report;
pub use search::{compile, map};
pub use verdict::{Certification, Mapping, Method, Obstacle, Verdict};
