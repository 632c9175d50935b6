//! Full-system experiments: from a manifest to measured figures and a report.

mod compare;
mod error;
mod guests;
mod hardware;
mod load;
mod manifest;
pub mod report;
mod results;
mod runner;
mod server;
mod simulation;
mod snapshots;
mod testbed;
mod v1;

pub use compare::Comparison;
pub use error::ExperimentError;
pub use manifest::{HostSimulator, Manifest, Point};
pub use results::{
    ClientLoad, CommandResult, Hop, Latency, LinkResult, LoadResult, Part, PipelineResult,
    PointResult, Queue, Results, ServerCheck, Slice, Table, csv_field, open_results_folder,
};
pub use runner::{Progress, RunOptions, run};
pub use simulation::standalone::{PartResult, Standalone};
pub use testbed::Testbed;
pub use v1::TomlFault;
