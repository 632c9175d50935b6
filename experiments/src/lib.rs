//! Full-system experiments: from a manifest to measured figures and a report.

mod compare;
mod error;
pub mod fields;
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

pub use compare::Comparison;
pub use error::ExperimentError;
pub use manifest::fault::Fault as TomlFault;
pub use manifest::{HostSimulator, Manifest, Point};
pub use results::{
    ClientLoad, CommandResult, Hop, Latency, LinkResult, LoadResult, Part, PipelineResult,
    PointResult, Queue, Results, ServerCheck, Slice, Table, csv_field, open_results_folder,
};
pub use runner::{Progress, RunOptions, run};
pub use simulation::standalone::{PartResult, Standalone};
pub use testbed::Testbed;
