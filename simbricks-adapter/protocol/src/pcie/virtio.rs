//! Where a modern virtio device has its registers.
//!
//! Its driver learns that from capabilities in the configuration space, for which a SimBricks intro
//! has no field. So Kugel's host and its NIC agree on one layout, and the host says so in its intro.

use super::Device;
use crate::LinkError;
use std::os::unix::net::UnixStream;

pub const VENDOR_ID: u16 = 0x1af4;
/// The kind of device is added to it.
pub const FIRST_MODERN_ID: u16 = 0x1040;
const LAST_MODERN_ID: u16 = 0x107f;
/// SimBricks' own hosts send four bytes that mean nothing.
pub(super) const HOST_INTRO: [u8; 4] = *b"VIO1";

pub const BAR_BYTES: u64 = 4096;
pub const COMMON: Structure = Structure { kind: 1, offset: 0, length: 56 };
pub const NOTIFY: Structure = Structure { kind: 2, offset: 0x800, length: 0x800 };
pub const INTERRUPT_STATUS: Structure = Structure { kind: 3, offset: 0x100, length: 4 };
pub const DEVICE: Structure = Structure { kind: 4, offset: 0x200, length: 0x100 };
/// From one ring's doorbell to the next.
pub const NOTIFY_STRIDE: u32 = 4;

/// A block of registers in BAR 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Structure {
    /// The capability's `cfg_type`.
    pub kind: u8,
    pub offset: u32,
    pub length: u32,
}

impl Structure {
    /// For an offset in the BAR.
    pub fn place_of(self, offset: u64) -> Option<u64> {
        offset.checked_sub(self.offset.into()).filter(|&place| place < self.length.into())
    }
}

pub fn is_modern(device: &Device) -> bool {
    device.vendor_id == VENDOR_ID && (FIRST_MODERN_ID..=LAST_MODERN_ID).contains(&device.device_id)
}

/// Whether the host at the other end gives a modern device its capabilities.
pub fn is_known_to_host(link: &crate::Link<Device>) -> bool {
    link.peer_intro == HOST_INTRO
}

/// Whether the host that has `socket`'s other end is Kugel's, once it has sent its intro or hung up.
/// The intro stays there for the handshake.
pub fn peek_at_host(socket: &UnixStream) -> Result<Option<bool>, LinkError> {
    Ok(crate::handshake::peek_intro(socket)?.map(|intro| intro.ends_with(&HOST_INTRO)))
}
