//! Released items that the working code has outgrown, in their version-1 forms.

pub mod report;
mod toml_fault;

pub use toml_fault::TomlFault;
