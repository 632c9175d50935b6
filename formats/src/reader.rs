use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Rewrites a file of one version as the next. It gets whatever the user's file holds, so it leaves
/// alone what it does not recognize; that is then refused with its own message.
pub type Migration = fn(&mut Value);

#[derive(Clone, Copy, Debug)]
pub struct Format {
    name: &'static str,
    version: u32,
    /// Oldest first; the last one gives `version`.
    migrations: &'static [Migration],
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    #[error("its `format` is `{found}`, but `{expected}` is needed here")]
    WrongFormat { found: String, expected: &'static str },
    #[error(
        "it is `{format}` version {found}, {}; this release of Kugel reads version {known}{}",
        if .found > .known { "from a later release" } else { "which no release wrote" },
        if .found > .known { ", so upgrade Kugel to open it" } else { "" }
    )]
    WrongVersion { format: &'static str, found: u32, known: u32 },
}

#[derive(Deserialize)]
#[serde(expecting = "an object with a `format` and a `version`")]
struct Header {
    format: String,
    version: u32,
}

impl Format {
    pub const fn new(name: &'static str, version: u32, migrations: &'static [Migration]) -> Self {
        Self { name, version, migrations }
    }

    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// The version that this release writes.
    pub const fn version(&self) -> u32 {
        self.version
    }

    /// Whether the file claims this format, in any version.
    pub fn is_claimed_by(&self, file: &Value) -> bool {
        file["format"] == self.name
    }

    pub fn check_name(&self, found: &str) -> Result<(), ReadError> {
        match found == self.name {
            true => Ok(()),
            false => Err(ReadError::WrongFormat { found: found.to_owned(), expected: self.name }),
        }
    }

    /// Gives the migrations that a file of that version needs, in order.
    pub fn check_version(&self, found: u32) -> Result<&'static [Migration], ReadError> {
        let behind = self.version.checked_sub(found);
        let first = behind.and_then(|behind| self.migrations.len().checked_sub(behind as usize));
        let refusal = ReadError::WrongVersion { format: self.name, found, known: self.version };
        first.map(|first| &self.migrations[first..]).ok_or(refusal)
    }

    /// Reads a JSON file of this or any earlier version. The header is checked before the body, so
    /// that a later release's file is not reported as a malformed one.
    pub fn read<T: DeserializeOwned>(&self, text: &str) -> Result<T, ReadError> {
        let header: Header = serde_json::from_str(text)?;
        self.check_name(&header.format)?;
        let migrations = self.check_version(header.version)?;
        if migrations.is_empty() {
            // Straight from the text, so that errors have a line and a column.
            return Ok(serde_json::from_str(text)?);
        }
        let mut file: Value = serde_json::from_str(text)?;
        migrations.iter().for_each(|migrate| migrate(&mut file));
        if let Some(version) = file.get_mut("version") {
            *version = self.version.into();
        }
        Ok(serde_json::from_value(file)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    fn rename_size(file: &mut Value) {
        let size = file.as_object_mut().and_then(|fields| fields.remove("size"));
        file["bytes"] = size.unwrap_or_default();
    }

    fn count_bits(file: &mut Value) {
        let bytes = file.as_object_mut().and_then(|fields| fields.remove("bytes"));
        file["bits"] = json!(bytes.and_then(|bytes| bytes.as_u64()).map(|bytes| bytes * 8));
    }

    const THIRD: Format = Format::new("kugel-test", 3, &[rename_size, count_bits]);

    fn read(version: u32, key: &str, value: u32) -> Result<Value, ReadError> {
        THIRD.read(&json!({ "format": "kugel-test", "version": version, key: value }).to_string())
    }

    #[test]
    fn every_earlier_version_is_migrated_in_order() {
        let expected = json!({ "format": "kugel-test", "version": 3, "bits": 16 });
        for (version, key, value) in [(1, "size", 2), (2, "bytes", 2), (3, "bits", 16)] {
            assert_eq!(read(version, key, value).unwrap(), expected, "version {version}");
        }
    }

    #[test]
    fn a_later_release_is_named_before_the_body_is_read() {
        let later = r#"{ "format": "kugel-test", "version": 4 }"#;
        assert_eq!(
            THIRD.read::<Vec<u8>>(later).unwrap_err().to_string(),
            "it is `kugel-test` version 4, from a later release; this release of Kugel reads \
             version 3, so upgrade Kugel to open it"
        );
    }

    #[test]
    fn other_headers_are_refused_with_their_fault() {
        assert!(read(0, "size", 2).unwrap_err().to_string().contains("which no release wrote"));
        for (text, cause) in [
            (r#"{ "format": "other", "version": 1 }"#, "`format` is `other`"),
            (r#"{ "format": "kugel-test" }"#, "missing field `version`"),
            ("7", "an object with a `format` and a `version`"),
        ] {
            let refusal = THIRD.read::<Value>(text).unwrap_err().to_string();
            assert!(refusal.contains(cause), "{refusal}");
        }
    }
}
