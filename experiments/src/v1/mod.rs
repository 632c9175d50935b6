//! Released items that the working code no longer uses.

mod toml_fault;

pub use toml_fault::TomlFault;
