//! A plugin that makes stock QEMU a clock-synchronized SimBricks PCIe host.
//!
//! The build script of `kugel-host-images` turns this crate into a shared library and embeds it.

mod bridge;
mod clock;
mod config_space;
mod cores;
mod entry;
mod error;
mod msix;
mod qemu;
mod settings;

pub use entry::qemu_plugin_install;
