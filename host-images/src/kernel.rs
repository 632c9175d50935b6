//! Debian's kernel package, unpacked into the cache and never installed.

use crate::modules::{load_order, name_of};
use crate::{APT_CACHE, APT_GET, DPKG_DEB, HostError, LZ4, Module, XZ};
use kugel_toolchain::{Cache, CacheKey, Tool, ToolError, inputs, progress, run_logged};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_secs(900);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Kernel {
    folder: PathBuf,
    /// In loading order.
    pub(crate) modules: Vec<PathBuf>,
}

impl Kernel {
    /// Debian's builds of the kernel. The first is small, but has few drivers.
    pub const FLAVOURS: [&str; 2] = ["cloud-amd64", "amd64"];

    /// The package file that `KUGEL_KERNEL_DEB` names, or else the one that apt offers. The first
    /// download is kept, so that Debian's updates do not move anyone's figures.
    pub fn obtain(flavour: &str, driver: &[Module], cache: &Cache) -> Result<Self, HostError> {
        let mut key = CacheKey::new("kernel");
        for module in driver {
            key = match module {
                Module::Stock(name) => key.with(name),
                Module::File(path) => key.with(read(path)?),
            };
        }
        let folder = match std::env::var_os("KUGEL_KERNEL_DEB").filter(|path| !path.is_empty()) {
            Some(package) => {
                let package = Path::new(&package);
                inputs::note(package);
                let key = key.with(read(package)?);
                cache.get_or_build(&key, |folder| unpack(package, driver, folder))?
            }
            None => unpack_download(&format!("linux-image-{flavour}"), key, driver, cache)?,
        };
        Ok(Self { modules: load_order(driver, &folder)?, folder })
    }

    /// The package's name and version.
    pub fn version(&self) -> Result<String, ToolError> {
        let path = self.folder.join("version");
        fs::read_to_string(&path).map_err(ToolError::io("read", &path))
    }

    pub(crate) fn vmlinuz(&self) -> PathBuf {
        self.folder.join("vmlinuz")
    }

    /// The ELF file that `vmlinuz` holds compressed.
    pub(crate) fn vmlinux(&self, cache: &Cache) -> Result<PathBuf, HostError> {
        let vmlinuz = read(&self.vmlinuz())?;
        let lacks = || HostError::KernelLacks("kernel packed with LZ4 or XZ".to_owned());
        let folder = cache.get_or_build(&CacheKey::new("vmlinux").with(&vmlinuz), |folder| {
            let (payload, tool, name) = match payload(&vmlinuz).ok_or_else(lacks)? {
                payload @ [0x02, 0x21, 0x4c, 0x18, ..] => (payload, LZ4, "vmlinux.lz4"),
                payload @ [0xfd, b'7', b'z', ..] => (payload, XZ, "vmlinux.xz"),
                _ => return Err(lacks()),
            };
            fs::write(folder.join(name), payload).map_err(ToolError::io("write", folder))?;
            let mut command = tool.command()?;
            command.current_dir(folder).args(["-d", name]);
            // It writes to its standard output unless it is told where.
            command.args((tool.program == LZ4.program).then_some("vmlinux"));
            Ok(run_logged(tool.program, &mut command, &folder.join("log"), TIME_LIMIT)?)
        })?;
        Ok(folder.join("vmlinux"))
    }
}

/// Finds the compressed kernel as Linux's x86 boot protocol says, and leaves out its appended length.
fn payload(vmlinuz: &[u8]) -> Option<&[u8]> {
    let word = |at: usize| Some(u32::from_le_bytes(*vmlinuz.get(at..)?.first_chunk()?) as usize);
    let start = (usize::from(*vmlinuz.get(0x1f1)?) + 1) * 512 + word(0x248)?;
    vmlinuz.get(start..start + word(0x24c)?.checked_sub(4)?)
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>, ToolError> {
    fs::read(path).map_err(ToolError::io("read", path))
}

/// The package file is kept, so that every choice of modules comes from one version.
fn unpack_download(
    metapackage: &str,
    key: CacheKey,
    driver: &[Module],
    cache: &Cache,
) -> Result<PathBuf, HostError> {
    let download_key = CacheKey::new("kernel").with(metapackage);
    cache.adopt(&download_key, holds_whole_package)?;
    let downloaded = cache.get_or_build(&download_key, |folder| {
        let _phase = progress::phase("downloading the guest's kernel");
        let scratch = folder.join("apt");
        let package = download(metapackage, &scratch)?;
        let kept = folder.join(package.file_name().unwrap_or_default());
        fs::rename(&package, &kept).map_err(ToolError::io("create", &kept))?;
        remove(&scratch)
    })?;
    let package = find(&downloaded, "linux-image-")?;
    let key = key.with(package.file_name().unwrap_or_default().as_encoded_bytes());
    cache.get_or_build(&key, |folder| unpack(&package, driver, folder))
}

/// The package's compression has checksums of its own.
fn holds_whole_package(folder: &Path) -> bool {
    let Ok((package, mut unpack)) =
        find(folder, "linux-image-").and_then(|it| Ok((it, DPKG_DEB.command()?)))
    else {
        return false;
    };
    unpack.arg("--fsys-tarfile").arg(package).stdout(Stdio::null()).stderr(Stdio::null());
    unpack.status().is_ok_and(|status| status.success())
}

fn download(metapackage: &str, scratch: &Path) -> Result<PathBuf, HostError> {
    let lists = scratch.join("lists");
    fs::create_dir_all(lists.join("partial")).map_err(ToolError::io("create", &lists))?;
    let log = scratch.join("apt.log");
    let apt = |tool: Tool, options: &[String], arguments: &[&str]| {
        let mut command = tool.command()?;
        command.env("LC_ALL", "C").current_dir(scratch).args(options).args(arguments);
        run_logged(tool.program, &mut command, &log, TIME_LIMIT)?;
        fs::read_to_string(&log).map_err(ToolError::io("read", &log))
    };
    let fetch = |options: &[String]| {
        let relations = apt(APT_CACHE, options, &["depends", metapackage])?;
        let package = relations.lines().find_map(|line| line.trim().strip_prefix("Depends: "));
        apt(APT_GET, options, &["download", package.unwrap_or(metapackage)])
    };
    // The system's package lists may be missing or stale, and only root can renew them.
    let own_lists = [
        format!("-oDir::State::Lists={}", lists.display()),
        format!("-oDir::Cache={}", scratch.display()),
    ];
    let fetched = fetch(&[]).or_else(|_| {
        kugel_toolchain::interrupt::check()?;
        apt(APT_GET, &own_lists, &["update"])?;
        fetch(&own_lists)
    });
    match fetched {
        Ok(_) => find(scratch, "linux-image-"),
        Err(ToolError::Interrupted) => Err(ToolError::Interrupted.into()),
        Err(cause) => Err(HostError::KernelUnavailable(cause.to_string())),
    }
}

fn unpack(package: &Path, driver: &[Module], folder: &Path) -> Result<(), HostError> {
    let (root, log) = (folder.join("root"), folder.join("dpkg-deb.log"));
    let mut extract = DPKG_DEB.command()?;
    run_logged("dpkg-deb", extract.arg("--extract").arg(package).arg(&root), &log, TIME_LIMIT)?;
    let mut show = DPKG_DEB.command()?;
    show.args(["--show", "--showformat=${Package} ${Version}"]).arg(package);
    run_logged("dpkg-deb", &mut show, &folder.join("version"), TIME_LIMIT)?;

    let keep = |from: PathBuf, name: &str| {
        fs::rename(from, folder.join(name)).map_err(|_| HostError::KernelLacks(name.to_owned()))
    };
    keep(find(&root.join("boot"), "vmlinuz-")?, "vmlinuz")?;
    let tree = find(&root.join("lib/modules"), "")?.join("kernel");
    for module in load_order(driver, &tree)?.into_iter().filter(|it| it.starts_with(&tree)) {
        let name = name_of(&module) + ".ko";
        keep(module, &name)?;
    }
    remove(&root)
}

fn find(folder: &Path, prefix: &str) -> Result<PathBuf, HostError> {
    let mut entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let entry = entries.find(|entry| entry.file_name().to_string_lossy().starts_with(prefix));
    let wanted = folder.file_name().unwrap_or_default().display();
    entry.map(|it| it.path()).ok_or_else(|| HostError::KernelLacks(format!("{wanted}/{prefix}*")))
}

fn remove(folder: &Path) -> Result<(), HostError> {
    Ok(fs::remove_dir_all(folder).map_err(ToolError::io("remove", folder))?)
}
