//! The first release's paths of items that have moved to other crates.

pub use kugel_ir::state_file::{Entry, State};
pub use kugel_rtlgen::Files;

/// Now [`kugel_synthesis::vivado`].
pub mod vivado {
    pub use kugel_synthesis::vivado::{
        Device as Part, Report, VivadoError, pipeline_flow, read_reports, run,
    };
}
