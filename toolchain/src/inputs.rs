//! The files that a command has read, so that none of its outputs takes their place.
//!
//! Files are noted where they are read, since only the reader knows of an import, say.

use crate::OutputError;
use crate::contents::{Identity, files_in, identity};
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

/// `None` until [`watch`].
static NOTED: Mutex<Option<BTreeSet<PathBuf>>> = Mutex::new(None);

thread_local! {
    static IS_EXEMPT: Cell<bool> = const { Cell::new(false) };
}

fn noted() -> MutexGuard<'static, Option<BTreeSet<PathBuf>>> {
    NOTED.lock().expect("no thread panics with the lock")
}

/// Starts to keep note. This is for a process that does one command: in a longer life, what one
/// step reads may be a later step's output.
pub fn watch() {
    noted().get_or_insert_default();
}

/// Takes a file or a folder. [`read_text`](crate::read_text) calls this itself.
pub fn note(path: &Path) {
    if let Some(paths) = noted().as_mut().filter(|_| !IS_EXEMPT.get()) {
        paths.insert(path.to_owned());
    }
}

/// Notes nothing of what `read` reads. This is for a command's own files, from which it resumes.
pub fn exempt<T>(read: impl FnOnce() -> T) -> T {
    let was_exempt = IS_EXEMPT.replace(true);
    let result = read();
    IS_EXEMPT.set(was_exempt);
    result
}

/// The regular files among those noted so far.
pub(crate) struct Inputs(BTreeMap<Identity, PathBuf>);

impl Inputs {
    pub fn now() -> Self {
        Self(noted().iter().flatten().cloned().filter_map(identify).collect())
    }

    /// Adds what is in the noted folders at or below `output`. One above it does not count, since
    /// the results of a project may well lie within the project.
    pub fn with_folders_in(mut self, output: &Path) -> Self {
        let Ok(output) = output.canonicalize() else { return self };
        let is_within =
            |path: &&PathBuf| path.canonicalize().is_ok_and(|it| it.starts_with(&output));
        for folder in noted().iter().flatten().filter(|path| path.is_dir()).filter(is_within) {
            self.0
                .extend(files_in(folder).iter().map(|name| folder.join(name)).filter_map(identify));
        }
        self
    }

    pub fn refuse_as_output(&self, output: &Path) -> Result<(), OutputError> {
        match output.metadata().ok().and_then(|found| self.0.get(&identity(&found))) {
            Some(input) => Err(OutputError::Input { output: output.into(), input: input.clone() }),
            None => Ok(()),
        }
    }
}

fn identify(path: PathBuf) -> Option<(Identity, PathBuf)> {
    Some((identity(&path.metadata().ok().filter(|it| it.is_file())?), path))
}
