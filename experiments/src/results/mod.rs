//! What an experiment found: the contents of `results.json`. `docs/experiments.md` explains it.

mod generator;
mod network;
mod nic;
mod point;
mod table;

pub use generator::{DropResult, GeneratorResult, LoadStep, Trial};
pub use network::{
    CommandResult, Hop, HopTimeline, LinkResult, Part, PipelineResult, WindowCounts,
};
pub use nic::{NicResult, PcieDirection, PcieResult, RingResult};
pub use point::{ClientLoad, Latency, LoadResult, PointResult, Queue, Results, ServerCheck, Slice};
pub(crate) use point::{plain, short_key};
