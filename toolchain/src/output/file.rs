//! Outputs that are single files, which the user names.

use super::OutputError;
use crate::contents::{Identity, identity};
use crate::inputs::Inputs;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// As in Linux.
const MOST_LINKS: usize = 40;

/// The same for all names of a file, even before it exists.
#[derive(PartialEq, Eq)]
enum Place {
    File(Identity),
    InFolder(Identity, OsString),
}

/// Refuses an output that is an [input](crate::inputs), that is another output, or that has no
/// folder. Call it once the inputs are read, and before long work.
pub fn check_outputs<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<(), OutputError> {
    let (inputs, mut taken) = (Inputs::now(), Vec::<(Place, &Path)>::new());
    for path in paths {
        inputs.refuse_as_output(path)?;
        let Some(place) = place(path).map_err(OutputError::io("write", path))? else { continue };
        if let Some((_, first)) = taken.iter().find(|(other, _)| *other == place) {
            return Err(OutputError::Shared { first: first.into(), second: path.into() });
        }
        taken.push((place, path));
    }
    Ok(())
}

/// `None` for a terminal or /dev/null, which can take any number of outputs.
fn place(path: &Path) -> io::Result<Option<Place>> {
    match path.metadata() {
        Ok(found) if found.is_dir() => Err(ErrorKind::IsADirectory.into()),
        Ok(found) if found.file_type().is_char_device() => Ok(None),
        Ok(found) => Ok(Some(Place::File(identity(&found)))),
        Err(cause) if cause.kind() == ErrorKind::NotFound => {
            let target = link_target(path).ok_or(cause)?;
            let name = target.file_name().unwrap_or_default().to_owned();
            Ok(Some(Place::InFolder(identity(&folder_of(&target).metadata()?), name)))
        }
        Err(cause) => Err(cause),
    }
}

/// Replaces `path` in one step, so that a killed run leaves either the old file or the new one.
///
/// A link stays, and its target is replaced. A pipe or a device is written to.
pub fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    let Some(target) = link_target(path).filter(|_| !is_stream(path)) else {
        return open_stream(path)?.write_all(contents);
    };
    let mut file = tempfile::Builder::new()
        .permissions(fs::Permissions::from_mode(0o666))
        .tempfile_in(folder_of(&target))?;
    if let Ok(earlier) = target.metadata() {
        // Some file systems have no permissions.
        let _ = file.as_file().set_permissions(earlier.permissions());
    }
    file.as_file_mut().write_all(contents)?;
    file.persist(target).map(drop).map_err(|failure| failure.error)
}

/// Whether what is written to `path` lands in the file or pipe that is standard output.
pub fn is_standard_output(path: &Path) -> bool {
    let ours = standard_output().and_then(|file| file.metadata());
    ours.ok().zip(path.metadata().ok()).is_some_and(|(ours, theirs)| {
        identity(&ours) == identity(&theirs) && !ours.file_type().is_char_device()
    })
}

fn standard_output() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// A pipe, a device, or a descriptor such as /dev/stdout. It cannot be replaced, only written to.
pub(super) fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|it| !it.is_dir() && (!it.is_file() || link_target(path).is_none()))
}

pub(super) fn open_stream(path: &Path) -> io::Result<File> {
    // Opened anew, it would not share its position with the shell's.
    if is_standard_output(path) {
        standard_output()
    } else {
        File::options().append(true).open(path)
    }
}

/// Where a chain of links ends, even if nothing is there. `None` if it leads to a descriptor.
fn link_target(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = path.read_link() else { return Some(path) };
        let folder = folder_of(&path).canonicalize().ok().filter(|it| !it.starts_with("/proc"))?;
        path = folder.join(next);
    }
    None
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
