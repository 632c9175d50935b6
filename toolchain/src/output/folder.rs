//! A folder in which Kugel's files may lie among the user's.

use super::OutputError;
use super::file::{is_stream, open_stream};
use super::record::{self, Entry, RECORD, Record};
use crate::contents::checksum;
use crate::inputs::Inputs;
use crate::{disk, interrupt};
use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Holds new files until they are committed. A record in it says that the commit has begun.
const STAGING: &str = ".kugel-staging";
/// A file that is this much younger than the last that a run wrote has been edited since. Less may
/// be the doing of a copy.
const COPYING_TIME: Duration = Duration::from_secs(60);

type Result<T = ()> = std::result::Result<T, OutputError>;

/// Creates a folder if it is missing, and keeps other runs out of it while the file is open.
pub fn lock_folder(folder: &Path) -> io::Result<File> {
    if folder.exists() && !folder.is_dir() {
        return Err(io::Error::new(ErrorKind::NotADirectory, "it is not a folder"));
    }
    fs::create_dir_all(folder)?;
    let lock = File::open(folder)?;
    // Some file systems have no locks; those go without.
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        return Err(io::Error::other("another run is writing there"));
    }
    Ok(lock)
}

/// New files are staged out of sight, and take the place of the earlier run's at [`commit`]. Only
/// files that are as Kugel wrote them are ever replaced or removed, and never an input.
///
/// Files are named by their paths from the folder.
///
/// [`commit`]: Self::commit
#[derive(Debug)]
pub struct OutputFolder {
    path: PathBuf,
    kind: &'static str,
    record: Record,
    staged: BTreeSet<String>,
    /// Innermost first. A run that writes nothing leaves no new folder.
    removed_if_empty: Vec<PathBuf>,
    _lock: File,
}

impl OutputFolder {
    /// `kind` sets these files apart from other commands' in the same folder.
    pub fn open(path: &Path, kind: &'static str) -> Result<Self> {
        let removed_if_empty =
            path.ancestors().take_while(|it| !it.exists()).map(Path::to_owned).collect();
        let _lock = lock_folder(path).map_err(OutputError::io("write to", path))?;
        disk::watch(path);
        let (record, staged) = (record::read(path)?.unwrap_or_default(), BTreeSet::new());
        let mut folder =
            Self { path: path.to_owned(), kind, record, staged, removed_if_empty, _lock };
        if let Some(next) = record::read(&folder.staging())? {
            folder.install(next, true)?;
        }
        let _ = fs::remove_dir_all(folder.staging());
        // Shows at once that the folder can be written to.
        fs::create_dir(folder.staging()).map_err(OutputError::io("write to", path))?;
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn kind(&self) -> &'static str {
        self.kind
    }

    /// The files of this kind that Kugel has written here.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.record.iter().filter(|(_, it)| it.kind == self.kind).map(|(name, _)| name.as_str())
    }

    /// Whether any file of this kind is on record. The first release kept no record.
    pub fn has_record(&self) -> bool {
        self.names().next().is_some()
    }

    /// Takes files that are on no record for Kugel's own, because the caller has recognized them
    /// as the first release's. That run wrote `last` at its end; a much younger file is left out.
    pub fn adopt(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>, last: &str) {
        let modified = |name: &str| self.path.join(name).metadata()?.modified();
        let Ok(ended) = modified(last) else { return };
        for name in names {
            let name = name.as_ref();
            if !self.record.contains_key(name)
                && modified(name).is_ok_and(|time| time < ended + COPYING_TIME)
                && let Ok(entry) = self.entry_for(&self.path.join(name))
            {
                self.record.insert(name.to_owned(), entry);
            }
        }
    }

    /// Refuses now, before long work, what a commit of these files would refuse.
    pub fn reserve(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result {
        let inputs = Inputs::now().with_folders_in(&self.path);
        self.names().try_for_each(|name| inputs.refuse_as_output(&self.path.join(name)))?;
        names.into_iter().try_for_each(|name| {
            inputs.refuse_as_output(&self.path.join(name.as_ref()))?;
            self.require_replaceable(name.as_ref())
        })
    }

    /// Stages a file. If the user has put a pipe or a device in its place, that is opened instead.
    pub fn create(&mut self, name: &str) -> Result<File> {
        let path = self.path.join(name);
        if path.exists() {
            Inputs::now().refuse_as_output(&path)?;
        }
        let file = if is_stream(&path) {
            open_stream(&path)
        } else {
            // A capture's writer reads its file again if it must change the time unit.
            let open = |path| {
                File::options().read(true).write(true).create(true).truncate(true).open(path)
            };
            self.stage(name).and_then(open)
        };
        file.map_err(OutputError::io("write", &path))
    }

    pub fn write(&mut self, name: &str, contents: impl AsRef<[u8]>) -> Result {
        let written = self.create(name)?.write_all(contents.as_ref());
        written.map_err(OutputError::io("write", &self.path.join(name)))
    }

    /// Stages a file that is on disk already, and leaves it there.
    fn copy(&mut self, name: &str, source: &Path) -> Result {
        let path = self.path.join(name);
        if !is_stream(&path) && self.stage(name).and_then(|to| fs::hard_link(source, to)).is_ok() {
            return Ok(());
        }
        let mut file = self.create(name)?;
        let copied = File::open(source).and_then(|mut source| io::copy(&mut source, &mut file));
        copied.map(drop).map_err(OutputError::io("write", &path))
    }

    /// Puts the staged files in place, and removes all others of this kind. Flush them first.
    pub fn commit(&mut self) -> Result {
        self.reserve([""; 0])?;
        let mut next = self.record.clone();
        // An edited file stays on record, so that it is still known as edited.
        next.retain(|name, entry| {
            let path = self.path.join(name);
            entry.kind != self.kind || path.is_file() && !entry.describes(&path)
        });
        self.commit_onto(next, true)
    }

    /// Puts the staged files in place, and keeps the others. This is for a run that saves as it goes.
    pub fn update(&mut self) -> Result {
        self.commit_onto(self.record.clone(), false)
    }

    /// Commits another folder's files as this one's, and discards them there.
    pub fn replace_with(&mut self, other: Self) -> Result {
        for name in other.names().filter(|name| other.path.join(name).is_file()) {
            self.copy(name, &other.path.join(name))?;
        }
        self.commit()?;
        other.discard()
    }

    /// Removes the files of this kind, and the folder if nothing else is in it.
    pub fn discard(mut self) -> Result {
        self.removed_if_empty.push(self.path.clone());
        self.commit()
    }

    /// Announces files that outside programs will write in place, such as logs. They are Kugel's
    /// whatever they hold, until [`record_in_place`](Self::record_in_place).
    pub fn announce(&mut self, names: &[String]) -> Result {
        self.reserve(names)?;
        for name in names {
            let path = self.path.join(name);
            create_parent(&path).map_err(OutputError::io("write", &path))?;
            self.record.insert(name.clone(), Entry { kind: self.kind.to_owned(), sha256: None });
        }
        self.save_record()
    }

    /// Records files that outside programs have written, and forgets those that they have not.
    pub fn record_in_place(&mut self, names: &[String]) -> Result {
        for name in names {
            match self.entry_for(&self.path.join(name)) {
                Ok(entry) => self.record.insert(name.clone(), entry),
                Err(_) => self.record.remove(name),
            };
        }
        self.save_record()
    }

    fn staging(&self) -> PathBuf {
        self.path.join(STAGING)
    }

    fn stage(&mut self, name: &str) -> io::Result<PathBuf> {
        let path = self.staging().join(name);
        self.staged.insert(name.to_owned());
        create_parent(&path).map(|()| path)
    }

    fn entry_for(&self, file: &Path) -> io::Result<Entry> {
        Ok(Entry { kind: self.kind.to_owned(), sha256: Some(checksum(file)?) })
    }

    fn save_record(&self) -> Result {
        record::write(&self.path, &self.record).map_err(OutputError::io("write to", &self.path))
    }

    fn require_replaceable(&self, name: &str) -> Result {
        let path = self.path.join(name);
        match (path.symlink_metadata(), self.record.get(name)) {
            (Err(cause), _) if cause.kind() == ErrorKind::NotFound => Ok(()),
            (Err(cause), _) => Err(OutputError::io("write", &path)(cause)),
            _ if is_stream(&path) => Ok(()),
            (_, Some(entry)) if entry.describes(&path) => Ok(()),
            (_, Some(_)) => Err(OutputError::Edited { path }),
            (_, None) => Err(OutputError::Foreign { path }),
        }
    }

    fn commit_onto(&mut self, mut next: Record, is_new_run: bool) -> Result {
        for name in std::mem::take(&mut self.staged) {
            let (path, staged) = (self.path.join(&name), self.staging().join(&name));
            let entry = self.entry_for(&staged).map_err(OutputError::io("write", &path))?;
            // Nothing is lost if the file says the same already, whoever wrote it.
            if entry.describes(&path) {
                self.record.insert(name.clone(), entry.clone());
            }
            self.require_replaceable(&name)?;
            next.insert(name, entry);
        }
        interrupt::deferred(|| {
            // With both records on disk, the next run can finish a commit that was killed.
            if !self.record.is_empty() {
                self.save_record()?;
            }
            record::write(&self.staging(), &next)
                .map_err(OutputError::io("write to", &self.path))?;
            self.install(next, is_new_run)
        })
    }

    /// A new run's files come only when all the old have gone, so that the two never mix.
    fn install(&mut self, next: Record, is_new_run: bool) -> Result {
        let staging = self.staging();
        let is_staged = |name: &&String| staging.join(name).is_file();
        let is_replaceable = |name: &&String| self.require_replaceable(name).is_ok();
        let arriving: BTreeSet<_> = next.keys().filter(is_staged).filter(is_replaceable).collect();
        let is_leaving = |(name, entry): &(&String, &Entry)| {
            (!next.contains_key(*name) || is_new_run && arriving.contains(name))
                && entry.describes(&self.path.join(name))
        };
        for (name, _) in self.record.iter().filter(is_leaving).collect::<Vec<_>>() {
            let path = self.path.join(name);
            fs::remove_file(&path).map_err(OutputError::io("remove", &path))?;
        }
        for name in arriving {
            let path = self.path.join(name);
            relocate(&staging.join(name), &path).map_err(OutputError::io("write", &path))?;
        }
        let departed = self.record.keys().filter(|name| !next.contains_key(*name));
        for folder in departed.flat_map(|name| Path::new(name).ancestors().skip(1)) {
            // It stays if anything is in it.
            let _ = folder.file_name().map(|_| fs::remove_dir(self.path.join(folder)));
        }
        let path = self.path.join(RECORD);
        fs::rename(staging.join(RECORD), &path).map_err(OutputError::io("write", &path))?;
        if next.is_empty() {
            fs::remove_file(&path).map_err(OutputError::io("remove", &path))?;
        }
        self.record = next;
        Ok(())
    }
}

impl Drop for OutputFolder {
    fn drop(&mut self) {
        if !self.staging().join(RECORD).exists() {
            let _ = fs::remove_dir_all(self.staging());
        }
        self.removed_if_empty.iter().for_each(|folder| _ = fs::remove_dir(folder));
    }
}

fn create_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

fn relocate(from: &Path, to: &Path) -> io::Result<()> {
    create_parent(to)?;
    match fs::rename(from, to) {
        // A subfolder may be a link to another disk.
        Err(cause) if cause.kind() == ErrorKind::CrossesDevices => {
            fs::copy(from, to).and_then(|_| fs::remove_file(from))
        }
        other => other,
    }
}
