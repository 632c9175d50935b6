//! Tells a cache entry that is as it was written from one that was cut short or altered.

use crate::contents::{checksum, files_in};
use crate::write_atomically;
use kugel_formats::CHECKSUMMED;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::path::Path;
use std::{fs, io};

const LIST: &str = ".checksums.json";

#[derive(Deserialize, Serialize)]
struct Checksummed {
    format: String,
    version: u32,
    sha256: String,
    contents: Box<RawValue>,
}

fn sha256(json: &RawValue) -> String {
    format!("{:x}", Sha256::digest(json.get()))
}

/// Writes a cache entry that is a single JSON file.
pub fn write_checksummed(path: &Path, value: &impl Serialize) -> io::Result<()> {
    let contents = to_raw_value(value)?;
    let (format, sha256) = (CHECKSUMMED.name().to_owned(), sha256(&contents));
    let file = Checksummed { format, version: CHECKSUMMED.version(), sha256, contents };
    write_atomically(path, &serde_json::to_vec(&file)?)
}

/// What [`write_checksummed`] wrote, unless the file is missing, cut short or altered.
pub fn read_checksummed<T: DeserializeOwned>(path: &Path) -> Option<T> {
    let Checksummed { sha256: expected, contents, .. } =
        CHECKSUMMED.read(&fs::read_to_string(path).ok()?).ok()?;
    let is_intact = expected == sha256(&contents);
    is_intact.then(|| serde_json::from_str(contents.get()).ok())?
}

pub(super) fn write_list(entry: &Path) -> io::Result<()> {
    let names = files_in(entry).into_iter().filter(|name| name != LIST);
    let list = names.map(|name| checksum(&entry.join(&name)).map(|sum| (name, sum)));
    write_checksummed(&entry.join(LIST), &list.collect::<io::Result<BTreeMap<_, _>>>()?)
}

pub(super) fn has_list(entry: &Path) -> bool {
    read_list(entry).is_some()
}

pub(super) fn is_intact(entry: &Path) -> bool {
    let matches = |(name, expected)| checksum(&entry.join(name)).is_ok_and(|sum| sum == expected);
    read_list(entry).is_some_and(|list| list.into_iter().all(matches))
}

fn read_list(entry: &Path) -> Option<BTreeMap<String, String>> {
    read_checksummed(&entry.join(LIST))
}
