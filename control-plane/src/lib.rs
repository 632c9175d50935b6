//! Writes the entries that people type into a program's state, and lists that state by field.
//!
//! The same code serves the interpreter, the RTL model and a board. It is for Kugel's own crates;
//! the entries file, which `docs/control-plane.md` defines, is what is released.

#![doc(hidden)]

mod change;
mod driver;
mod error;
mod file;
mod listing;
mod memories;
mod numbers;
mod plane;
mod tables;

pub use driver::Driver;
pub use error::EntriesError;
pub use file::{EntriesFile, parse_mac};
pub use listing::{Fields, Line, list, list_groups};
pub use plane::ControlPlane;
