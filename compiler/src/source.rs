//! The errors and warnings that the languages give, which point into source files.

pub use kugel_diagnostics::{Diagnostic, Sources, Span};
use std::fmt;

/// A fault in a source file. It displays with an excerpt of the file.
#[derive(Debug)]
pub struct SourceError {
    diagnostic: Diagnostic,
    sources: Sources,
}

impl SourceError {
    pub(crate) fn new(diagnostic: Diagnostic, sources: Sources) -> Self {
        Self { diagnostic, sources }
    }
}

impl fmt::Display for SourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.diagnostic.render(&self.sources))
    }
}

impl std::error::Error for SourceError {}

/// Valid code that cannot do what it seems to. It displays with an excerpt of the file.
#[derive(Clone, Debug)]
pub struct Warning(String);

impl Warning {
    pub(crate) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        Self(diagnostic.render(sources))
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
