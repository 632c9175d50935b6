//! What files and folders hold.

use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::io::{self, BufReader, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

const HEAD_BYTES: u64 = 4096;
/// A file's times are coarse, so they tell nothing of a change that soon follows another.
const TIME_RESOLUTION: Duration = Duration::from_secs(2);

/// A file's device and inode, which are the same under all its names.
pub(crate) type Identity = (u64, u64);
/// With the file's length, and the time of its last change.
type Revision = (Identity, u64, SystemTime);

/// Every point of an experiment asks for the same large files.
static CHECKSUMS: Mutex<BTreeMap<Revision, String>> = Mutex::new(BTreeMap::new());

pub(crate) fn identity(file: &Metadata) -> Identity {
    (file.dev(), file.ino())
}

/// The SHA-256 of a regular file, in hexadecimal.
pub(crate) fn checksum(path: &Path) -> io::Result<String> {
    let found = path.metadata()?;
    if !found.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let changed =
        UNIX_EPOCH + Duration::new(found.ctime().max(0) as u64, found.ctime_nsec() as u32);
    let revision = (identity(&found), found.len(), changed);
    let known = || CHECKSUMS.lock().expect("no thread panics with the lock");
    if let Some(checksum) = known().get(&revision) {
        return Ok(checksum.clone());
    }
    let is_at_rest = changed.elapsed().is_ok_and(|age| age > TIME_RESOLUTION);
    let mut digest = Sha256::new();
    io::copy(&mut BufReader::with_capacity(1 << 16, File::open(path)?), &mut digest)?;
    let checksum = format!("{:x}", digest.finalize());
    if is_at_rest {
        known().insert(revision, checksum.clone());
    }
    Ok(checksum)
}

/// The regular files at any depth in a folder, by their paths from it. Links are not followed.
pub fn files_in(folder: &Path) -> Vec<String> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (Ok(name), Ok(kind)) = (entry.file_name().into_string(), entry.file_type()) else {
            continue;
        };
        if kind.is_dir() {
            names.extend(files_in(&entry.path()).iter().map(|inner| format!("{name}/{inner}")));
        } else if kind.is_file() {
            names.push(name);
        }
    }
    names.sort();
    names
}

/// How a regular file starts, for telling what wrote it. It is empty if there is no such file.
pub fn head_of(path: &Path) -> String {
    let mut bytes = Vec::new();
    if path.is_file() {
        let _ = File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut bytes));
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
