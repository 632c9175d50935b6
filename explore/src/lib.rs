//! From a workload to the cheapest pipeline that runs it. `docs/explore.md` is the manual.
//!
//! A [`Space`] lists designs. The grid or the search decides what to evaluate, an executor has
//! worker processes do it, and the answers come back through the cache.

mod design;
mod elaborate;
mod error;
mod evaluation;
mod executor;
mod findings;
mod folder;
mod grid;
mod profile;
mod progress;
mod report;
mod results;
mod run;
mod search;
mod space;
mod study;

pub use design::{Cost, Fit, Simulated, SimulatedPoint, Status, Verdict};
pub use error::ExploreError;
pub use executor::{Executor, WORKER_COMMAND, work};
pub use findings::{Breach, Exclusion, Increment, Misfits, NearestMiss, Proxy, Ranking};
pub use progress::Progress;
pub use results::{Evaluations, Point, Results, SearchOutcome};
pub use run::{Method, RunOptions, run};
pub use space::{Combine, Constraints, Goal, NamedFigure, Objective, Sample, Space};
