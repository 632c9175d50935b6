//! Reads the TOML files that users write, with errors that point at the faulty line.

mod document;
mod error;
pub mod fields;

pub use document::{Value, parse, read, table_value};
pub use error::TomlError;
