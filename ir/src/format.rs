//! The `format` and `version` that open every stored file.

use serde::Deserialize;
use serde::de::DeserializeOwned;

#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("{0}")]
    Json(#[from] serde_json::Error),
    #[error("its `format` is `{found}`, but `{expected}` is needed here")]
    WrongFormat { found: String, expected: &'static str },
    #[error("it is `{format}` version {found}, but this release of Kugel reads version {known}")]
    WrongVersion { format: &'static str, found: u32, known: u32 },
    #[error("{0}")]
    Invalid(String),
}

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u32,
}

/// Checks the header before the body, so that a newer file is not reported as a malformed one.
pub fn parse<T: DeserializeOwned>(
    text: &str,
    format: &'static str,
    version: u32,
) -> Result<T, FormatError> {
    let header: Header = serde_json::from_str(text)?;
    if header.format != format {
        return Err(FormatError::WrongFormat { found: header.format, expected: format });
    }
    if header.version != version {
        return Err(FormatError::WrongVersion { format, found: header.version, known: version });
    }
    Ok(serde_json::from_str(text)?)
}
