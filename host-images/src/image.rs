//! The initial RAM disk, which is the guest's only file system.

use crate::kernel::read;
use crate::modules::name_of;
use crate::{BUSYBOX, Guest, HostError, Kernel, LDD, shell_words};
use cpio::NewcBuilder;
use kugel_toolchain::{Cache, CacheKey, ToolError};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};

const FOLDER_MODE: u32 = 0o040_755;
const FILE_MODE: u32 = 0o100_755;
/// Our own, or hidden by what the guest mounts.
const RESERVED: [&str; 7] = ["/init", "/kugel", "/modules", "/applets", "/dev", "/proc", "/sys"];
/// What the kernel needs beside the archive and its unpacked files.
const KERNEL_BYTES: u64 = 80 << 20;

/// Contents by absolute path. Sorted, so that the same files always give the same archive.
type Files = BTreeMap<PathBuf, Vec<u8>>;

/// All that a simulator needs to boot a guest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image {
    pub(crate) kernel: Kernel,
    pub(crate) initrd: PathBuf,
    pub(crate) has_commands: bool,
    pub(crate) cores: u8,
    has_ipv6: bool,
    bytes: u64,
}

impl Image {
    pub fn build(guest: &Guest, kernel: &Kernel, cache: &Cache) -> Result<Self, HostError> {
        if guest.cores.is_some_and(|cores| cores.get() > Guest::MAX_CORES) {
            return Err(HostError::Boot(format!("it can have at most {} cores", Guest::MAX_CORES)));
        }
        let (mut files, mut library_folders) = (Files::new(), BTreeSet::new());
        for program in [&BUSYBOX.find()?].into_iter().chain(&guest.programs) {
            let name = program.file_name().unwrap_or_default();
            let (place, contents) = (Path::new("/bin").join(name), read(program)?);
            if files.insert(place, contents.clone()).is_some_and(|other| other != contents) {
                let cause = "another program has that name".to_owned();
                return Err(HostError::Program { program: program.clone(), cause });
            }
            for library in libraries(program)? {
                library_folders.extend(library.parent().map(Path::to_owned));
                files.insert(library.clone(), read(&library)?);
            }
        }
        let modules: Vec<_> = kernel.modules.iter().map(|it| name_of(it) + ".ko").collect();
        for (name, file) in modules.iter().zip(&kernel.modules) {
            files.insert(Path::new("/modules").join(name), read(file)?);
        }
        files.insert("/etc/passwd".into(), b"root:x:0:0:root:/:/bin/sh\n".into());
        files
            .insert("/init".into(), guest.init_script(&modules, kernel.has_driver_built_in).into());
        let prelude = prelude(guest, &library_folders);
        for (number, command) in guest.all_commands().enumerate() {
            files.insert(
                format!("/kugel/{number}.sh").into(),
                format!("{prelude}{command}\n").into(),
            );
        }
        files.extend(guest.files.iter().map(|(path, bytes)| (path.into(), bytes.clone())));
        for (place, source) in &guest.copies {
            copy(source, Path::new(place), &mut files)?;
        }

        let key = files.iter().fold(CacheKey::new("image"), |key, (path, bytes)| {
            key.with(path.as_os_str().as_encoded_bytes()).with(bytes)
        });
        let folder = cache.get_or_build(&key, |folder| {
            let path = folder.join("initrd");
            write_archive(&files, &path).map_err(ToolError::io("write", &path))
        })?;
        let bytes = files.values().map(|contents| contents.len() as u64).sum();
        let has_commands = guest.all_commands().next().is_some();
        let (initrd, has_ipv6) = (folder.join("initrd"), guest.ipv6.is_some());
        let cores = guest.cores.map_or(1, u8::from);
        Ok(Self { kernel: kernel.clone(), initrd, has_commands, cores, has_ipv6, bytes })
    }

    /// A simulator's `usual` arguments for the kernel, which turn IPv6 off, as this guest needs them.
    pub(crate) fn kernel_arguments(&self, usual: &str) -> String {
        if self.has_ipv6 { usual.replace(" ipv6.disable=1", "") } else { usual.to_owned() }
    }

    /// A kernel that runs out of memory while it unpacks the image goes on with part of it.
    pub fn require_room(&self, memory_bytes: u64) -> Result<(), HostError> {
        let needed = KERNEL_BYTES + 3 * self.bytes;
        let too_large = HostError::TooLarge(self.bytes >> 20, needed.div_ceil(1 << 20));
        if needed <= memory_bytes { Ok(()) } else { Err(too_large) }
    }
}

/// What each command starts with. The guest's loader has no cache of library folders, and its shell
/// prefers its own `nc`, say, to any on the path.
fn prelude(guest: &Guest, library_folders: &BTreeSet<PathBuf>) -> String {
    let folders: Vec<_> = library_folders.iter().map(|folder| folder.to_string_lossy()).collect();
    let mut text = format!("export LD_LIBRARY_PATH={}\n", shell_words([&*folders.join(":")]));
    for name in guest.programs.iter().filter_map(|program| program.file_name()?.to_str()) {
        if name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte)) {
            text += &format!("alias {name}=/bin/{name}\n");
        }
    }
    text
}

fn copy(source: &Path, place: &Path, files: &mut Files) -> Result<(), HostError> {
    let refuse = |cause| Err(HostError::Place { path: place.display().to_string(), cause });
    if !place.is_absolute() || place.components().any(|part| part == Component::ParentDir) {
        return refuse("its path must start with `/`, and have no `..`");
    }
    if RESERVED.iter().any(|reserved| place.starts_with(reserved)) {
        return refuse("the guest itself uses that place");
    }
    if source.is_dir() {
        let entries = fs::read_dir(source).and_then(Iterator::collect::<io::Result<Vec<_>>>);
        let entries = entries.map_err(ToolError::io("read", source))?;
        return entries
            .iter()
            .try_for_each(|it| copy(&it.path(), &place.join(it.file_name()), files));
    }
    let is_nested = |other: &PathBuf| other.starts_with(place) != place.starts_with(other);
    if place == Path::new("/tmp") || files.keys().any(is_nested) {
        return refuse("a path cannot be both a file and a folder");
    }
    // Reading a pipe or a device might never end.
    if source.exists() && !source.is_file() {
        return refuse("its source is neither a file nor a folder");
    }
    files.insert(place.components().collect(), read(source)?);
    Ok(())
}

/// The dynamic loader and the libraries that it would load. A static program has none.
fn libraries(program: &Path) -> Result<Vec<PathBuf>, HostError> {
    let mut ldd = LDD.command()?;
    // The guest's loader has neither variable.
    ldd.env_remove("LD_PRELOAD").env_remove("LD_LIBRARY_PATH").env("LC_ALL", "C");
    ldd.arg(program.canonicalize().map_err(ToolError::io("read", program))?);
    let output = ldd.output().map_err(ToolError::io("list the libraries of", program))?;
    let listing = String::from_utf8_lossy(&output.stdout);
    if let Some(line) = listing.lines().find(|line| line.ends_with("not found")) {
        return Err(HostError::Program { program: program.into(), cause: line.trim().into() });
    }
    let path = |line: &str| line.get(line.find('/')?..line.rfind(" (")?).map(without_dots);
    let mut libraries: Vec<PathBuf> = listing.lines().filter_map(path).collect();
    libraries.extend(unwinder(program, &libraries)?);
    Ok(libraries)
}

/// glibc loads this by itself when a thread is cancelled or exits early, so `ldd` does not list it.
fn unwinder(program: &Path, libraries: &[PathBuf]) -> Result<Option<PathBuf>, HostError> {
    let libc = libraries.iter().find(|it| it.ends_with("libc.so.6"));
    let Some(unwinder) =
        libc.map(|it| it.with_file_name("libgcc_s.so.1")).filter(|it| it.is_file())
    else {
        return Ok(None);
    };
    for file in
        libraries.iter().filter(|it| Some(*it) != libc).map(PathBuf::as_path).chain([program])
    {
        let is_call = |name: &[u8]| name == b"pthread_cancel" || name == b"pthread_exit";
        if read(file)?.split(|byte| *byte == 0).any(is_call) {
            return Ok(Some(unwinder));
        }
    }
    Ok(None)
}

/// A library that is found through `$ORIGIN/..` is listed with the dots, which an archive cannot hold.
fn without_dots(path: &str) -> PathBuf {
    let path = Path::new(path);
    let has_dots = path.components().any(|part| part == Component::ParentDir);
    let folder = path.parent().filter(|_| has_dots).and_then(|folder| folder.canonicalize().ok());
    folder.zip(path.file_name()).map_or(path.to_owned(), |(folder, name)| folder.join(name))
}

fn write_archive(files: &Files, path: &Path) -> io::Result<()> {
    // The kernel does not create missing folders.
    let folders: BTreeSet<_> = files.keys().flat_map(|file| file.ancestors().skip(1)).collect();
    let folders = folders.into_iter().map(|folder| (folder, FOLDER_MODE, &[][..]));
    let files = files.iter().map(|(file, bytes)| (file.as_path(), FILE_MODE, &bytes[..]));
    let mut archive = BufWriter::new(File::create(path)?);
    for (name, mode, bytes) in folders.chain(files) {
        let header = NewcBuilder::new(&format!(".{}", name.display())).mode(mode);
        let mut entry = header.write(archive, bytes.len().try_into().map_err(io::Error::other)?);
        entry.write_all(bytes)?;
        archive = entry.finish()?;
    }
    cpio::newc::trailer(archive)?.flush()
}
