//! Traffic generators in an experiment: their settings, their run, and the search for the zero-loss
//! rate. `docs/generators.md` is the manual, and the crate `kugel-traffic` makes and follows the frames.

mod fields;
mod plan;
mod rate;
mod report;
mod running;
mod search;
mod settings;

pub use plan::{check_captures, check_in_topology, default_address};
pub use running::Generators;
pub use search::search;
pub use settings::GeneratorSettings;
