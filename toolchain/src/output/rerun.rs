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
            OutputFolder::open(&aside, folder.kind())?.discard()?;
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

    pub fn is_rerun(&self) -> bool {
        self.earlier.is_some()
    }

    /// The results that this run is to replace.
    pub fn earlier(&mut self) -> Option<&mut OutputFolder> {
        self.earlier.as_mut()
    }

    /// Makes this run's files the folder's results.
    pub fn finish(self) -> Result<(), OutputError> {
        self.earlier.map_or(Ok(()), |mut folder| folder.replace_with(self.current))
    }
}
