//! Fetching Debian's kernel package without root. Both clients check Debian's signature, and the
//! package's digest.

use crate::kernel::{TIME_LIMIT, find};
use crate::{APT_CACHE, APT_GET, DEBOOTSTRAP, HostError};
use kugel_toolchain::{Distribution, Tool, ToolError, run_logged};
use std::fs;
use std::path::{Path, PathBuf};

/// For a machine that is not Debian. The manual's figures are of its kernel.
const DEFAULT_SUITE: &str = "bookworm";

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// The release of Debian whose kernel debootstrap is to fetch. `None` leaves it to this machine's apt.
pub(crate) fn suite() -> Option<String> {
    let is_debian = Distribution::here() == Distribution::Debian;
    variable("KUGEL_KERNEL_SUITE").or((!is_debian).then(|| DEFAULT_SUITE.to_owned()))
}

/// Gives the package that `metapackage` depends on, somewhere under `scratch`.
pub(crate) fn download(metapackage: &str, scratch: &Path) -> Result<PathBuf, HostError> {
    let fetched = match suite() {
        Some(suite) if !suite.chars().all(|it| it.is_ascii_lowercase()) => {
            let cause = format!("KUGEL_KERNEL_SUITE is {suite:?}, and no name like \"trixie\"");
            return Err(HostError::KernelUnavailable(cause));
        }
        Some(suite) => with_debootstrap(metapackage, &suite, scratch),
        None => with_apt(metapackage, scratch),
    };
    match fetched {
        Ok(()) => find(scratch, |name| {
            name.strip_prefix("linux-image-").is_some_and(|it| it.starts_with(char::is_numeric))
        })
        .ok_or_else(|| HostError::KernelUnavailable(format!("`{metapackage}` led to no kernel"))),
        Err(ToolError::Interrupted) => Err(ToolError::Interrupted.into()),
        Err(cause) => Err(HostError::KernelUnavailable(cause.to_string())),
    }
}

fn with_debootstrap(metapackage: &str, suite: &str, scratch: &Path) -> Result<(), ToolError> {
    fs::create_dir_all(scratch).map_err(ToolError::io("create", scratch))?;
    let mut command = DEBOOTSTRAP.command()?;
    // It mishandles special characters in its folder's path, which the cache's may have.
    let folder = tempfile::tempdir_in("/var/tmp")
        .map_err(ToolError::io("write to", Path::new("/var/tmp")))?;
    command.args(["--download-only", "--force-check-gpg", "--arch=amd64", "--variant=minbase"]);
    command.args([&format!("--include={metapackage}"), suite]).arg(folder.path());
    command.args(variable("KUGEL_DEBIAN_MIRROR"));
    run_logged("debootstrap", &mut command, &scratch.join("debootstrap.log"), TIME_LIMIT)?;
    let archives = folder.path().join("var/cache/apt/archives");
    for entry in fs::read_dir(&archives).map_err(ToolError::io("read", &archives))?.flatten() {
        if entry.file_name().as_encoded_bytes().starts_with(b"linux-image-") {
            fs::copy(entry.path(), scratch.join(entry.file_name()))
                .map_err(ToolError::io("write to", scratch))?;
        }
    }
    Ok(())
}

fn with_apt(metapackage: &str, scratch: &Path) -> Result<(), ToolError> {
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
    let fetch_afresh = |_| {
        kugel_toolchain::interrupt::check()?;
        apt(APT_GET, &own_lists, &["update"])?;
        fetch(&own_lists)
    };
    fetch(&[]).or_else(fetch_afresh).map(drop)
}
