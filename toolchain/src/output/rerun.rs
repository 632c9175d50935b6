//! Where a long run saves its results as it goes.

use super::record::RECORD;
use super::{OutputError, OutputFolder};
use std::path::{Path, PathBuf};

/// A first run writes to the output folder itself. A rerun writes to a subfolder, and its files
/// replace the earlier results only at [`finish`](Self::finish).
#[derive(Debug)]
pub struct RunFolder {
    current: OutputFolder,
    earlier: Option<OutputFolder>,
}

impl RunFolder {
    /// The subfolder.
    pub const UNFINISHED: &str = "unfinished";

    /// `names` are the files that the run is known to write. If the folder has no results that are
    /// worth keeping, what an earlier run left is removed at once.
    pub fn begin(
        mut folder: OutputFolder,
        has_results: bool,
        names: &[String],
    ) -> Result<Self, OutputError> {
        folder.reserve(names)?;
        let aside = folder.path().join(Self::UNFINISHED);
        if has_results {
            let mut current = OutputFolder::open(&aside, folder.kind())?;
            current.reserve(names)?;
            current.commit()?;
            return Ok(Self { current, earlier: Some(folder) });
        }
        if aside.join(RECORD).exists() {
            discard(OutputFolder::open(&aside, folder.kind())?)?;
        }
        folder.commit()?;
        Ok(Self { current: folder, earlier: None })
    }

    /// Where the last run that was given `folder` has left its files.
    pub fn latest(folder: &Path) -> PathBuf {
        let aside = folder.join(Self::UNFINISHED);
        if aside.join(RECORD).exists() { aside } else { folder.to_owned() }
    }

    pub fn path(&self) -> &Path {
        self.current.path()
    }

    pub fn files(&mut self) -> &mut OutputFolder {
        &mut self.current
    }

    /// Makes this run's files the folder's results.
    pub fn finish(self) -> Result<(), OutputError> {
        let Self { current, earlier: Some(mut folder) } = self else { return Ok(()) };
        for name in current.names().filter(|name| current.path().join(name).is_file()) {
            folder.copy(name, &current.path().join(name))?;
        }
        folder.commit()?;
        discard(current)
    }
}

fn discard(mut folder: OutputFolder) -> Result<(), OutputError> {
    folder.commit()?;
    let path = folder.path().to_owned();
    drop(folder);
    // It stays if the user has put anything in it.
    let _ = std::fs::remove_dir(path);
    Ok(())
}
