use crate::disk;
use std::io;
use std::path::{Path, PathBuf};

const REMEDY: &str = "move or delete it, or choose another folder";

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OutputError {
    #[error(
        "{}: the output would replace this input{}; write the output elsewhere",
        input.display(),
        other_name(input, output)
    )]
    Input { output: PathBuf, input: PathBuf },
    #[error(
        "two outputs would go to {}{}; give each a file of its own",
        first.display(),
        other_name(first, second)
    )]
    Shared { first: PathBuf, second: PathBuf },
    #[error("{} would be replaced, but Kugel did not write it; {REMEDY}", path.display())]
    Foreign { path: PathBuf },
    #[error("{} would be replaced, but it has changed since Kugel wrote it; {REMEDY}", path.display())]
    Edited { path: PathBuf },
    #[error("cannot use {}, the list of Kugel's files in that folder: {cause}; {REMEDY}", path.display())]
    Record { path: PathBuf, cause: serde_json::Error },
    #[error("cannot {action} {}: {}", path.display(), disk::describe(cause))]
    Io { action: &'static str, path: PathBuf, cause: io::Error },
}

impl OutputError {
    /// For `map_err`: says which action on which path failed.
    pub fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self + use<> {
        let path = path.to_owned();
        move |cause| Self::Io { action, path, cause }
    }

    /// Otherwise the place that the user chose is at fault.
    pub fn is_disk_full(&self) -> bool {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        matches!(self, Self::Io { cause, .. } if matches!(cause.kind(), StorageFull | QuotaExceeded))
    }
}

fn other_name(file: &Path, other: &Path) -> String {
    if file == other { String::new() } else { format!(" ({} is the same file)", other.display()) }
}
