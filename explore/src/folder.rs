//! The folder that a run writes.

use crate::design::Design;
use crate::error::{ExploreError, Result};
use crate::report;
use crate::results::Results;
use crate::space::Space;
use kugel_toolchain::{CacheKey, ToolError, lock_folder, write_atomically};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

const SCRATCH: &str = "kugel-work";

/// Locked, so that two runs cannot mix their files.
pub struct Folder {
    /// Absolute.
    path: PathBuf,
    _lock: File,
}

impl Folder {
    pub fn open(named: &Path) -> Result<Self> {
        let refuse = |cause: &dyn std::fmt::Display| {
            ExploreError::Input(format!("cannot write results to {}: {cause}", named.display()))
        };
        let path = fs::create_dir_all(named.join(SCRATCH)).and_then(|()| named.canonicalize());
        let path = path.map_err(|cause| refuse(&cause))?;
        path.to_str().ok_or_else(|| refuse(&"its path is not UTF-8"))?;
        let lock = lock_folder(&path).map_err(|cause| refuse(&cause))?;
        Ok(Self { path, _lock: lock })
    }

    /// For assignments, logs and failures.
    pub fn scratch(&self) -> PathBuf {
        self.path.join(SCRATCH)
    }

    pub fn empty_scratch(&self) -> Result<()> {
        self.remove_scratch()?;
        Ok(fs::create_dir_all(self.scratch()).map_err(ToolError::io("create", &self.scratch()))?)
    }

    pub fn remove_scratch(&self) -> Result<()> {
        match fs::remove_dir_all(self.scratch()) {
            // NFS keeps a file's name while some node still has it open.
            Err(cause) if cause.kind() != ErrorKind::DirectoryNotEmpty => {
                Err(ToolError::io("remove", &self.scratch())(cause).into())
            }
            _ => Ok(()),
        }
    }

    /// For the results of a design's experiment.
    pub fn experiment_of(&self, arch: &str) -> PathBuf {
        let safe = |it: char| if it.is_ascii_alphanumeric() { it } else { '-' };
        let name: String =
            arch.rsplit('/').next().unwrap_or(arch).chars().take(60).map(safe).collect();
        let unique = CacheKey::new("experiments").with(arch).hex();
        self.path.join("experiments").join(format!("{name}-{}", &unique[..8]))
    }

    pub fn write(&self, space: &Space, designs: &[Design], results: &Results) -> Result<()> {
        let write = |name: &str, contents: &[u8]| {
            let path = self.path.join(name);
            write_atomically(&path, contents).map_err(ToolError::io("write", &path))
        };
        write("results.json", (results.to_json() + "\n").as_bytes())?;
        write("results.csv", &report::csv(results).map_err(ExploreError::failed)?)?;
        let html = report::html(space, designs, results).map_err(ExploreError::failed)?;
        Ok(write("report.html", html.as_bytes())?)
    }
}
