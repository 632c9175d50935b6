//! A PCI BAR, through its sysfs resource file or Corundum's driver. All of the crate's `unsafe` is here.

use crate::Bus;
use memmap2::{MmapOptions, MmapRaw};
use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

const WINDOW_BYTES: usize = 4096;
/// Where `mqnic`'s device file has the application's BAR. The NIC's own registers are at 0.
const MQNIC_APPLICATION_OFFSET: u64 = 1 << 40;

#[derive(Debug)]
pub struct Bar {
    window: MmapRaw,
    /// An access to state takes several steps, which two loaders must not mix.
    _lock: File,
}

impl Bar {
    /// Maps the start of the BAR, and touches none of it.
    pub fn open(path: &Path) -> io::Result<Self> {
        if path.as_os_str().as_encoded_bytes().ends_with(b"_wc") {
            return Err(io::Error::other("it combines writes; use the file without `_wc`"));
        }
        let is_device = path.metadata()?.file_type().is_char_device();
        // Merely opening some devices has an effect.
        if is_device && !is_mqnic(path)? {
            return Err(io::Error::other("it is no device of Corundum's driver, like /dev/mqnic0"));
        }
        let file = File::options().read(true).write(true).open(path)?;
        if !is_device && file.metadata()?.len() < WINDOW_BYTES as u64 {
            return Err(io::Error::other("it is no BAR of 4 KiB or more"));
        }
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(io::Error::other("another loader is using it"));
        }
        let (offset, advice) = match is_device {
            true => (MQNIC_APPLICATION_OFFSET, "was Corundum built with `parameters.tcl`?"),
            false => (0, "while `mqnic` is loaded, name its device, like /dev/mqnic0"),
        };
        let window = MmapOptions::new().offset(offset).len(WINDOW_BYTES).map_raw(&file);
        let explain = |cause: io::Error| io::Error::new(cause.kind(), format!("{cause}; {advice}"));
        Ok(Self { window: window.map_err(explain)?, _lock: file })
    }

    fn word(&self, address: u32) -> *mut u32 {
        let offset = address as usize;
        assert!(offset < WINDOW_BYTES && offset.is_multiple_of(4), "{address:#x} is no register");
        self.window.as_mut_ptr().wrapping_add(offset).cast()
    }
}

/// By the kernel's name for the device, since the file may have any.
fn is_mqnic(path: &Path) -> io::Result<bool> {
    let number = path.metadata()?.rdev();
    let entry = format!("/sys/dev/char/{}:{}", libc::major(number), libc::minor(number));
    let device = std::fs::read_link(entry).unwrap_or_default();
    Ok(device.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"mqnic")))
}

impl Bus for Bar {
    fn read(&mut self, address: u32) -> u32 {
        // SAFETY: `word` gives an aligned place inside the mapping, which lives as long as `self`.
        u32::from_le(unsafe { self.word(address).read_volatile() })
    }

    fn write(&mut self, address: u32, value: u32) {
        // SAFETY: as in `read`, and the mapping is writable.
        unsafe { self.word(address).write_volatile(value.to_le()) }
    }
}
