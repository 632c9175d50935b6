//! Debian's kernel package, unpacked into the cache and never installed.

use crate::download::{download, suite};
use crate::modules::{BUILT_IN_LIST, built_in, load_order, name_of};
use crate::{DPKG_DEB, HostError, LZ4, Module, XZ, ZSTD};
use kugel_toolchain::{Cache, CacheKey, Tool, ToolError, inputs, progress, run_logged};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

pub(crate) const TIME_LIMIT: Duration = Duration::from_secs(900);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Kernel {
    folder: PathBuf,
    /// In loading order.
    pub(crate) modules: Vec<PathBuf>,
    /// Whether the NIC's bus driver is part of the kernel, and so would take the NIC during the boot.
    pub(crate) has_driver_built_in: bool,
}

impl Kernel {
    /// Debian's builds of the kernel. The first is small, but has few drivers.
    pub const FLAVOURS: [&str; 2] = ["cloud-amd64", "amd64"];

    /// The package file that `KUGEL_KERNEL_DEB` names, or else the one that Debian offers. The first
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
        let built_in = built_in(&folder);
        let has_driver_built_in = matches!(driver.last(), Some(Module::Stock(name)) if built_in.contains(&name.replace('-', "_")));
        Ok(Self { modules: load_order(driver, &folder)?, folder, has_driver_built_in })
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
        let lacks = || HostError::KernelLacks("kernel packed with LZ4, XZ or Zstandard".to_owned());
        let folder = cache.get_or_build(&CacheKey::new("vmlinux").with(&vmlinuz), |folder| {
            let (payload, name) = match payload(&vmlinuz).ok_or_else(lacks)? {
                payload @ [0x02, 0x21, 0x4c, 0x18, ..] => (payload, "vmlinux.lz4"),
                payload @ [0xfd, b'7', b'z', ..] => (payload, "vmlinux.xz"),
                payload @ [0x28, 0xb5, 0x2f, 0xfd, ..] => (payload, "vmlinux.zst"),
                _ => return Err(lacks()),
            };
            fs::write(folder.join(name), payload).map_err(ToolError::io("write", folder))?;
            Ok(decompress(&folder.join(name)).map(drop)?)
        })?;
        Ok(folder.join("vmlinux"))
    }
}

/// The program for a file with this extension, and the arguments with which it replaces the file.
pub(crate) fn decompressor(file: &Path) -> Option<(Tool, &'static [&'static str])> {
    match file.extension()?.to_str()? {
        "lz4" => Some((LZ4, &["-d", "--rm", "--multiple"])),
        "xz" => Some((XZ, &["-d"])),
        "zst" => Some((ZSTD, &["-d", "--rm"])),
        _ => None,
    }
}

/// Replaces a compressed file, and gives the new path. Another file stays as it is.
pub(crate) fn decompress(file: &Path) -> Result<PathBuf, ToolError> {
    let Some((tool, arguments)) = decompressor(file) else { return Ok(file.to_owned()) };
    let log = file.with_extension("log");
    run_logged(tool.program, tool.command()?.args(arguments).arg(file), &log, TIME_LIMIT)?;
    Ok(file.with_extension(""))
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
    let download_key =
        suite().iter().fold(CacheKey::new("kernel").with(metapackage), CacheKey::with);
    cache.adopt(&download_key, holds_whole_package)?;
    let downloaded = cache.get_or_build(&download_key, |folder| {
        let _phase = progress::phase("downloading the guest's kernel");
        let scratch = folder.join("apt");
        let package = download(metapackage, &scratch)?;
        let kept = folder.join(package.file_name().unwrap_or_default());
        fs::rename(&package, &kept).map_err(ToolError::io("create", &kept))?;
        remove(&scratch)
    })?;
    let package = entry(&downloaded, "linux-image-")?;
    let key = key.with(package.file_name().unwrap_or_default().as_encoded_bytes());
    cache.get_or_build(&key, |folder| unpack(&package, driver, folder))
}

/// The package's compression has checksums of its own.
fn holds_whole_package(folder: &Path) -> bool {
    let Ok((package, mut unpack)) =
        entry(folder, "linux-image-").and_then(|it| Ok((it, DPKG_DEB.command()?)))
    else {
        return false;
    };
    unpack.arg("--fsys-tarfile").arg(package).stdout(Stdio::null()).stderr(Stdio::null());
    unpack.status().is_ok_and(|status| status.success())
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
    keep(entry(&root.join("boot"), "vmlinuz-")?, "vmlinuz")?;
    // Since Debian 13, the modules are under `usr`.
    let under_usr = Some(root.join("usr/lib/modules")).filter(|it| it.is_dir());
    let tree = entry(&under_usr.unwrap_or(root.join("lib/modules")), "")?;
    for module in load_order(driver, &tree)?.into_iter().filter(|it| it.starts_with(&tree)) {
        let name = name_of(&module) + ".ko";
        keep(module, &name)?;
    }
    if tree.join(BUILT_IN_LIST).exists() {
        keep(tree.join(BUILT_IN_LIST), BUILT_IN_LIST)?;
    }
    remove(&root)
}

pub(crate) fn find(folder: &Path, is_wanted: impl Fn(&str) -> bool) -> Option<PathBuf> {
    let mut entries = fs::read_dir(folder).into_iter().flatten().flatten();
    Some(entries.find(|entry| is_wanted(&entry.file_name().to_string_lossy()))?.path())
}

fn entry(folder: &Path, prefix: &str) -> Result<PathBuf, HostError> {
    let wanted = folder.file_name().unwrap_or_default().display();
    find(folder, |name| name.starts_with(prefix))
        .ok_or_else(|| HostError::KernelLacks(format!("{wanted}/{prefix}*")))
}

fn remove(folder: &Path) -> Result<(), HostError> {
    Ok(fs::remove_dir_all(folder).map_err(ToolError::io("remove", folder))?)
}
