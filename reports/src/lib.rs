//! What the reports of all commands are made of: HTML pages, tables, CSV, numbers and plots.
//!
//! Text that comes from the user stays text in each of them.

pub mod csv;
pub mod numbers;
pub mod page;
pub mod plot;
mod table;

pub use table::Table;
