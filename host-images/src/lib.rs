//! Simulated hosts: a stock Linux kernel, a guest image made of this machine's programs, and QEMU
//! or gem5.

mod console;
mod download;
mod error;
mod gem5;
mod guest;
mod image;
mod kernel;
mod modules;
mod process;
mod qemu;
mod v1;

pub use console::{CommandRun, Console};
pub use error::HostError;
pub use gem5::{Checkpoint, Gem5, Gem5Settings};
pub use guest::{Cidr, Guest, Interface, InvalidCidr, Ipv6Interface, shell_words};
pub use image::Image;
pub use kernel::Kernel;
pub use modules::Module;
pub use process::{HostProcess, await_exit, describe_log};
pub use qemu::{Qemu, Snapshot, Start, WatchBoot};

use kugel_toolchain::Tool;

const BUSYBOX: Tool = Tool::new("busybox", "the guest's shell", "busybox-static", "--help");
const LDD: Tool = Tool::new("ldd", "finding the guest's libraries", "libc-bin", "--version");
const APT_GET: Tool = Tool::new("apt-get", "fetching the guest's kernel", "apt", "--version");
const APT_CACHE: Tool = Tool::new("apt-cache", "choosing the guest's kernel", "apt", "--version");
const DPKG_DEB: Tool = Tool::new("dpkg-deb", "unpacking the guest's kernel", "dpkg", "--version");
const LZ4: Tool = Tool::new("lz4", "unpacking the kernel for gem5", "lz4", "--version");
const XZ: Tool = Tool::new("xz", "unpacking the kernel", "xz-utils", "--version");
const ZSTD: Tool = Tool::new("zstd", "unpacking the kernel", "zstd", "--version");
const DEBOOTSTRAP: Tool =
    Tool::new("debootstrap", "fetching the guest's kernel", "debootstrap", "--version");

/// The outside programs that images are made with on Debian 12.
pub const TOOLS: [Tool; 7] = [BUSYBOX, LDD, APT_GET, APT_CACHE, DPKG_DEB, LZ4, XZ];

/// The outside programs that images are made with on this machine.
pub fn tools() -> Vec<Tool> {
    let fetchers =
        if download::suite().is_some() { &[DEBOOTSTRAP][..] } else { &[APT_GET, APT_CACHE] };
    [&[BUSYBOX, LDD], fetchers, &[DPKG_DEB, LZ4, XZ, ZSTD]].concat()
}
