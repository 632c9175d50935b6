//! Why a LogicIR or machine code file was refused.

use kugel_formats::ReadError;

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("{0}")]
    Json(#[from] serde_json::Error),
    #[error("{}", ReadError::WrongFormat { found: found.clone(), expected })]
    WrongFormat { found: String, expected: &'static str },
    #[error("{}", ReadError::WrongVersion { format, found: *found, known: *known })]
    WrongVersion { format: &'static str, found: u32, known: u32 },
    #[error("{0}")]
    Invalid(String),
}

impl FormatError {
    pub(crate) fn invalid(cause: impl std::error::Error) -> Self {
        Self::Invalid(cause.to_string())
    }
}

impl From<ReadError> for FormatError {
    #[allow(clippy::wildcard_enum_match_arm)]
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::Json(cause) => Self::Json(cause),
            ReadError::WrongFormat { found, expected } => Self::WrongFormat { found, expected },
            ReadError::WrongVersion { format, found, known } => {
                Self::WrongVersion { format, found, known }
            }
            other => Self::invalid(other),
        }
    }
}
