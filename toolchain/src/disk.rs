//! Names a full disk as the cause of a failure. Outside programs seldom do, and their logs may be
//! on that disk.

use crate::ToolError;
use nix::sys::statvfs::statvfs;
use nix::unistd::geteuid;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};
use std::{fmt, io};

/// With less room than this, a disk is blamed for a failure.
const FULL_BYTES: u64 = 256 << 10;
/// With less than this, it is blamed for a failure that left no message. A program may fill it, and
/// remove what it wrote, between two samples.
const NEARLY_FULL_BYTES: u64 = 16 << 20;
const SAMPLE_PERIOD: Duration = Duration::from_millis(20);
const COMPLAINTS: [&str; 2] = ["No space left on device", "Disk quota exceeded"];
/// The same from this process. A message may also quote a guest, whose disk is not the user's.
const OWN_COMPLAINTS: [&str; 2] = ["(os error 28)", "(os error 122)"];
const REMEDY: &str = "free some space there, and run the command again";

static WATCHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

#[derive(Clone, Debug)]
pub struct FullDisk {
    folder: PathBuf,
}

impl FullDisk {
    pub(crate) fn stopped(self, program: &str) -> ToolError {
        let cause =
            io::Error::new(io::ErrorKind::StorageFull, format!("{program} ran out of room"));
        ToolError::Io { action: "write to", path: self.folder, cause }
    }
}

impl fmt::Display for FullDisk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the disk is full at {}; {REMEDY}", self.folder.display())
    }
}

/// An error of writing, in words that name a full disk as such.
pub fn describe(cause: &io::Error) -> String {
    match cause.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
            format!("the disk is full ({cause}); {REMEDY}")
        }
        _ => cause.to_string(),
    }
}

/// The message of any failure, after a line that names a full disk if this process writes to one.
pub fn explain(message: &str) -> String {
    let mut folders = WATCHED.lock().expect("no thread panics with the lock").clone();
    folders.insert(std::env::temp_dir());
    let is_full = |folder: &PathBuf| free_bytes(folder).is_some_and(|free| free < FULL_BYTES);
    match folders.into_iter().find(is_full) {
        _ if message.contains(REMEDY) => message.to_owned(),
        Some(folder) => format!("{}\n{message}", FullDisk { folder }),
        None if OWN_COMPLAINTS.iter().any(|it| message.contains(it)) => {
            format!("the disk is full; {REMEDY}\n{message}")
        }
        None => message.to_owned(),
    }
}

/// Says that this process writes to `folder`.
pub(crate) fn watch(folder: &Path) {
    WATCHED.lock().expect("no thread panics with the lock").insert(folder.to_owned());
}

/// `None` if the file system does not say.
fn free_bytes(folder: &Path) -> Option<u64> {
    let disk = statvfs(folder).ok().filter(|disk| disk.blocks() > 0)?;
    let blocks = if geteuid().is_root() { disk.blocks_free() } else { disk.blocks_available() };
    let has_inodes = disk.files() == 0 || disk.files_free() > 0;
    Some(if has_inodes { blocks.saturating_mul(disk.fragment_size()) } else { 0 })
}

/// The least room that an outside program has had, beside its log and in the temporary folder.
#[derive(Debug)]
pub(crate) struct Gauge {
    least_free_bytes: [(PathBuf, u64); 2],
    sampled: Instant,
}

impl Gauge {
    pub fn beside(log: &Path) -> Self {
        let folders = [log.parent().unwrap_or(log).to_owned(), std::env::temp_dir()];
        Self { least_free_bytes: folders.map(|it| (it, u64::MAX)), sampled: Instant::now() }
    }

    pub fn sample(&mut self, has_ended: bool) {
        if has_ended || self.sampled.elapsed() > SAMPLE_PERIOD {
            self.sampled = Instant::now();
            for (folder, least) in &mut self.least_free_bytes {
                *least = free_bytes(folder).map_or(*least, |free| free.min(*least));
            }
        }
    }

    /// The log's disk, if it has had no room at all.
    pub fn exhausted(&self) -> Option<FullDisk> {
        let [(folder, least), _] = &self.least_free_bytes;
        (*least == 0).then(|| FullDisk { folder: folder.clone() })
    }

    /// For a program that failed, and whose log ends so.
    pub fn blame(&self, log_tail: &str) -> Option<FullDisk> {
        let (folder, least) = self.least_free_bytes.iter().min_by_key(|(_, least)| least)?;
        let has_complained = COMPLAINTS.iter().any(|complaint| log_tail.contains(complaint));
        let limit = if log_tail.is_empty() { NEARLY_FULL_BYTES } else { FULL_BYTES };
        (*least < limit || has_complained).then(|| FullDisk { folder: folder.clone() })
    }
}
