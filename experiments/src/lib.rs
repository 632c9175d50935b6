//! Full-system experiments: from a manifest to measured figures and a report.

mod compare;
mod error;
mod guests;
mod hardware;
mod load;
mod manifest;
mod page;
mod results;
mod runner;
mod server;
mod simulation;
mod snapshots;
mod testbed;
mod v1;

pub use compare::Comparison;
pub use error::ExperimentError;
pub use kugel_reports::Table;
pub use kugel_reports::csv::field as csv_field;
pub use manifest::{HostSimulator, Manifest, Point};
pub use results::{
    ClientLoad, CommandResult, Hop, Latency, LinkResult, LoadResult, Part, PipelineResult,
    PointResult, Queue, Results, ServerCheck, Slice, open_results_folder,
};
pub use runner::{Progress, RunOptions, run};
pub use simulation::standalone::{PartResult, Standalone};
pub use testbed::Testbed;
pub use v1::{TomlFault, report};
