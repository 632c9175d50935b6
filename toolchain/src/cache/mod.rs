mod checksums;

pub use checksums::{read_checksummed, write_checksummed};

use crate::{ToolError, disk, interrupt, progress};
use sha2::{Digest, Sha256};
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A digest of everything that a cache entry depends on.
#[derive(Clone, Debug)]
pub struct CacheKey {
    kind: &'static str,
    digest: Sha256,
}

impl CacheKey {
    /// `kind` names the cache's subfolder.
    pub fn new(kind: &'static str) -> Self {
        Self { kind, digest: Sha256::new() }
    }

    #[must_use]
    pub fn with(mut self, input: impl AsRef<[u8]>) -> Self {
        let input = input.as_ref();
        self.digest.update((input.len() as u64).to_le_bytes());
        self.digest.update(input);
        self
    }

    pub fn hex(&self) -> String {
        format!("{:x}", self.digest.clone().finalize())[..32].to_owned()
    }
}

/// Folders addressed by the content they were built from. Processes can share one cache.
///
/// An entry lists its files' checksums, and counts as missing if a file does not match.
#[derive(Clone, Debug)]
pub struct Cache {
    root: PathBuf,
}

impl Cache {
    /// The cache in `KUGEL_CACHE`, or else in the user's cache folder.
    pub fn open() -> Result<Self, ToolError> {
        let chosen = std::env::var_os("KUGEL_CACHE").filter(|path| !path.is_empty());
        let root = chosen.map(PathBuf::from).or_else(|| Some(dirs::cache_dir()?.join("kugel")));
        Self::at(&root.ok_or(ToolError::NoCacheFolder)?)
    }

    pub fn at(root: &Path) -> Result<Self, ToolError> {
        disk::watch(root);
        Ok(Self { root: std::path::absolute(root).map_err(ToolError::io("resolve", root))? })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn get(&self, key: &CacheKey) -> Option<PathBuf> {
        Some(self.entry(key)).filter(|entry| checksums::is_intact(entry))
    }

    /// The entry's folder. If it is missing, `build` fills an empty folder that then becomes it.
    ///
    /// A failed build's folder stays, for its logs, until the next attempt.
    pub fn get_or_build<E: From<ToolError>>(
        &self,
        key: &CacheKey,
        build: impl FnOnce(&Path) -> Result<(), E>,
    ) -> Result<PathBuf, E> {
        if let Some(entry) = self.get(key) {
            return Ok(entry);
        }
        let (entry, folder) = (self.entry(key), self.root.join(key.kind));
        fs::create_dir_all(&folder).map_err(ToolError::io("create the cache folder", &folder))?;
        let _lock = lock(&entry.with_extension("lock"))?;
        if !checksums::is_intact(&entry) {
            let partial = entry.with_extension("partial");
            remove(&partial)?;
            fs::create_dir(&partial).map_err(ToolError::io("create", &partial))?;
            build(&partial)?;
            checksums::write_list(&partial).map_err(ToolError::io("write to", &partial))?;
            remove(&entry)?;
            fs::rename(&partial, &entry).map_err(ToolError::io("create", &entry))?;
        }
        Ok(entry)
    }

    /// Keeps an entry that an earlier release left without checksums, if `is_whole` vouches for it.
    /// This is for downloads, which may not be had again. Other such entries are rebuilt.
    pub fn adopt(
        &self,
        key: &CacheKey,
        is_whole: impl FnOnce(&Path) -> bool,
    ) -> Result<(), ToolError> {
        let entry = self.entry(key);
        if entry.is_dir() && !checksums::has_list(&entry) && is_whole(&entry) {
            checksums::write_list(&entry).map_err(ToolError::io("write to", &entry))?;
        }
        interrupt::check()
    }

    fn entry(&self, key: &CacheKey) -> PathBuf {
        self.root.join(key.kind).join(key.hex())
    }
}

fn remove(path: &Path) -> Result<(), ToolError> {
    let removed = match path.symlink_metadata() {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path),
        Ok(_) => fs::remove_file(path),
        Err(_) => Ok(()),
    };
    removed.map_err(ToolError::io("remove", path))
}

fn lock(path: &Path) -> Result<File, ToolError> {
    let file = File::create(path).map_err(ToolError::io("create", path))?;
    let _phase = progress::phase("waiting for another job that builds the same thing");
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::WouldBlock) => interrupt::check()?,
            Err(TryLockError::Error(cause)) => return Err(ToolError::io("lock", path)(cause)),
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}
