//! What an experiment found: the contents of `results.json`. `docs/experiments.md` explains it.

mod network;
mod point;
mod table;

pub use network::{CommandResult, Hop, LinkResult, Part, PipelineResult};
pub(crate) use point::plain;
pub use point::{ClientLoad, Latency, LoadResult, PointResult, Queue, Results, ServerCheck, Slice};
