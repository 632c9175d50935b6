use kugel_compiler::{CheckError, LoadError};
use kugel_experiments::ExperimentError;
use kugel_synthesis::CostError;
use kugel_toolchain::{OutputError, ToolError};
use std::fmt::Display;
use std::path::Path;

/// What ends a whole run.
#[derive(Debug, thiserror::Error)]
pub enum ReproduceError {
    /// A file that the user named, or the folder for the results, is at fault.
    #[error("{0}")]
    Input(String),
    #[error("interrupted; run it again, without --fresh, to carry on")]
    Interrupted,
}

impl ReproduceError {
    pub(crate) fn unwritable(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        move |cause| OutputError::io("write to", path)(cause).into()
    }

    pub(crate) fn unusable<C: Display>(path: &Path) -> impl FnOnce(C) -> Self {
        move |cause| Self::Input(format!("cannot use {}: {cause}", path.display()))
    }
}

impl From<OutputError> for ReproduceError {
    fn from(cause: OutputError) -> Self {
        Self::Input(cause.to_string())
    }
}

/// Why a figure has no results.
#[derive(Debug)]
pub enum Stop {
    NotMeasured,
    Failed(String),
    Run(ReproduceError),
}

impl From<ReproduceError> for Stop {
    fn from(cause: ReproduceError) -> Self {
        Self::Run(cause)
    }
}

macro_rules! fails_a_figure {
    ($($error:ty),*) => {$(
        impl From<$error> for Stop {
            fn from(cause: $error) -> Self {
                Self::Failed(cause.to_string())
            }
        }
    )*};
}

fails_a_figure!(CheckError, CostError, ExperimentError, LoadError, ToolError);
fails_a_figure!(serde_json::Error);
