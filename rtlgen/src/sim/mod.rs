//! The Verilated pipeline.

mod beat;
mod build;
mod interconnect;
mod model;
mod pipeline;

pub use beat::{Assembler, Beat};
pub use model::Model;
pub use pipeline::{Cycle, Pace, Pipeline};
