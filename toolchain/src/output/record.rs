//! The list of the files that Kugel wrote to a folder.

use super::{OutputError, write_atomically};
use crate::contents::checksum;
use kugel_formats::FILES;
use serde::de::Error;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Component, Path};

pub const RECORD: &str = ".kugel-files.json";

/// By path from the folder.
pub type Record = BTreeMap<String, Entry>;

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Entry {
    /// Files of one kind replace each other as a whole.
    pub kind: String,
    /// `None` while an outside program writes the file.
    pub sha256: Option<String>,
}

#[derive(Deserialize, Serialize)]
struct Stored<Files> {
    format: String,
    version: u32,
    files: Files,
}

impl Entry {
    /// Whether the file is as Kugel wrote it. Kugel writes no links.
    pub fn describes(&self, path: &Path) -> bool {
        let matches = |expected: &String| checksum(path).is_ok_and(|sum| sum == *expected);
        path.symlink_metadata().is_ok_and(|it| it.is_file())
            && self.sha256.as_ref().is_none_or(matches)
    }
}

pub fn read(folder: &Path) -> Result<Option<Record>, OutputError> {
    let path = folder.join(RECORD);
    match std::fs::read(&path) {
        Ok(bytes) => parse(&bytes).map(Some).map_err(|cause| OutputError::Record { path, cause }),
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(OutputError::io("read", &path)(cause)),
    }
}

fn parse(bytes: &[u8]) -> serde_json::Result<Record> {
    let text = std::str::from_utf8(bytes).map_err(Error::custom)?;
    let record = FILES.read::<Stored<Record>>(text).map_err(Error::custom)?.files;
    let is_inside =
        |name| Path::new(name).components().all(|it| matches!(it, Component::Normal(_)));
    match record.keys().find(|&name| !is_inside(name)) {
        Some(name) => Err(Error::custom(format!("`{name}` is outside the folder"))),
        None => Ok(record),
    }
}

pub fn write(folder: &Path, files: &Record) -> std::io::Result<()> {
    let stored = Stored { format: FILES.name().to_owned(), version: FILES.version(), files };
    write_atomically(
        &folder.join(RECORD),
        (serde_json::to_string_pretty(&stored)? + "\n").as_bytes(),
    )
}
