//! The pipeline on an FPGA: an application block for the Corundum NIC, and a loader for a running
//! board.

mod bar;
mod block;
mod board;
mod v1;

pub use bar::Bar;
pub use block::{BlockOptions, application_block};
pub use board::{Board, BoardCounters, BoardError, Bus, SwitchLoadError, register};
pub use v1::{Entry, Files, State, vivado};
