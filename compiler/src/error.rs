//! Why a program or an architecture could not be loaded.

use crate::source::SourceError;
use kugel_ir::FormatError;
use std::path::PathBuf;

/// Always the user's input at fault.
#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(transparent)]
    Source(#[from] SourceError),
    #[error("{}: {cause}", path.display())]
    Format { path: PathBuf, cause: FormatError },
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: std::io::Error },
    #[error("{0}")]
    Spec(String),
}
