//! The pipeline on an FPGA: an application block for the Corundum NIC, a Vivado flow, and a loader
//! for a running board.

mod bar;
mod block;
mod board;
mod files;

pub mod vivado;

pub use bar::Bar;
pub use block::{BlockOptions, application_block};
pub use board::{Board, BoardCounters, BoardError, Bus, register};
pub use files::Files;
pub use kugel_ir::state_file::{Entry, State};
