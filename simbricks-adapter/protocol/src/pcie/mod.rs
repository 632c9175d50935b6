//! The PCIe protocol between a host and a device.

mod intro;
mod messages;
#[doc(hidden)]
pub mod virtio;

pub use intro::{Bar, BarPlace, Device};
pub use messages::{DeviceMessage, HostMessage, InterruptKind};

use crate::message::EMPTY_INTRO;
use crate::{LinkError, Role};

const PROTOCOL: u64 = 2;
const SLOT_BYTES: u64 = 9088;

#[derive(Clone, Copy, Debug)]
pub struct Host;

impl Role for Host {
    const PROTOCOL: u64 = PROTOCOL;
    const SLOT_BYTES: u64 = SLOT_BYTES;
    type Sends = HostMessage;
    type Receives = DeviceMessage;
    type PeerIntro = Device;

    fn intro(&self) -> Vec<u8> {
        virtio::HOST_INTRO.to_vec()
    }

    fn parse_peer_intro(bytes: &[u8]) -> Result<Device, LinkError> {
        Device::decode(bytes).ok_or_else(|| LinkError::violation("is not a PCIe device"))
    }
}

impl Role for Device {
    const PROTOCOL: u64 = PROTOCOL;
    const SLOT_BYTES: u64 = SLOT_BYTES;
    type Sends = DeviceMessage;
    type Receives = HostMessage;
    type PeerIntro = ();

    fn intro(&self) -> Vec<u8> {
        self.encode()
    }

    fn parse_peer_intro(bytes: &[u8]) -> Result<(), LinkError> {
        let is_host = bytes.len() <= EMPTY_INTRO.len();
        is_host.then_some(()).ok_or_else(|| LinkError::violation("is not a PCIe host"))
    }
}
