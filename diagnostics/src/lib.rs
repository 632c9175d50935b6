//! Messages that point into a text file, for Kugel's languages and its TOML files alike.

mod diagnostic;
mod sources;
mod spelling;

pub use diagnostic::Diagnostic;
pub use sources::{Sources, Span};
pub use spelling::{did_you_mean, suggest};
