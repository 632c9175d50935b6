//! Writing results that neither a killed run nor a second one can spoil.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

/// Replaces `path` in one step, so that a killed run leaves either the old file or the new one.
pub fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    // Renaming over a link, a pipe or a device such as /dev/stdout would replace it.
    if path.symlink_metadata().is_ok_and(|existing| !existing.is_file()) {
        return fs::write(path, contents);
    }
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let mut file = tempfile::Builder::new()
        .permissions(fs::Permissions::from_mode(0o666))
        .tempfile_in(folder.unwrap_or(Path::new(".")))?;
    file.write_all(contents)?;
    file.persist(path).map(drop).map_err(|failure| failure.error)
}

/// Creates a folder if it is missing, and keeps other runs out of it while the file is open.
pub fn lock_folder(folder: &Path) -> io::Result<File> {
    fs::create_dir_all(folder)?;
    let lock = File::open(folder)?;
    // Some file systems have no locks; those go without.
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        return Err(io::Error::other("another run is writing there"));
    }
    Ok(lock)
}
