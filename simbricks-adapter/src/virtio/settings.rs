//! What a virtio-net device offers its driver.

use super::moderation::Moderation;
use crate::{DEFAULT_MTU, longest_frame};
use kugel_simbricks_protocol::pcie::{Bar, BarPlace, Device, virtio};

const LEGACY_DEVICE_ID: u16 = 0x1000;
const MODERN_DEVICE_ID: u16 = virtio::FIRST_MODERN_ID + 1;

/// Bits of the specification. The legacy interface has only the first 32.
pub(super) mod feature {
    pub const CSUM: u64 = 1 << 0;
    pub const GUEST_CSUM: u64 = 1 << 1;
    pub const MTU: u64 = 1 << 3;
    pub const MAC: u64 = 1 << 5;
    pub const MRG_RXBUF: u64 = 1 << 15;
    pub const CTRL_VQ: u64 = 1 << 17;
    pub const MQ: u64 = 1 << 22;
    pub const ANY_LAYOUT: u64 = 1 << 27;
    pub const EVENT_IDX: u64 = 1 << 29;
    pub const VERSION_1: u64 = 1 << 32;
    pub const NOTF_COAL: u64 = 1 << 53;
    pub const RSS: u64 = 1 << 60;

    pub const NAMES: [(u64, &str); 12] = [
        (CSUM, "CSUM"),
        (GUEST_CSUM, "GUEST_CSUM"),
        (MTU, "MTU"),
        (MAC, "MAC"),
        (MRG_RXBUF, "MRG_RXBUF"),
        (CTRL_VQ, "CTRL_VQ"),
        (MQ, "MQ"),
        (ANY_LAYOUT, "ANY_LAYOUT"),
        (EVENT_IDX, "EVENT_IDX"),
        (VERSION_1, "VERSION_1"),
        (NOTF_COAL, "NOTF_COAL"),
        (RSS, "RSS"),
    ];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VirtioSettings {
    pub is_modern: bool,
    /// From 1 to [`Self::MAX_QUEUE_PAIRS`].
    pub queue_pairs: usize,
    /// The driver is told of one that is given.
    pub mtu: Option<usize>,
    pub offloads_checksums: bool,
    /// Until the driver sets its own.
    pub moderation: Moderation,
}

impl Default for VirtioSettings {
    fn default() -> Self {
        let moderation = Moderation::default();
        Self { is_modern: false, queue_pairs: 1, mtu: None, offloads_checksums: false, moderation }
    }
}

impl VirtioSettings {
    pub const MAX_QUEUE_PAIRS: usize = 32;

    pub fn mtu(&self) -> usize {
        self.mtu.unwrap_or(DEFAULT_MTU)
    }

    /// The smallest queue that can take the longest frame from the host, with its header.
    pub fn least_queue_bytes(&self) -> usize {
        longest_frame(self.mtu()) + super::header::LONG_BYTES
    }

    /// What the NIC says about itself on its PCIe link.
    pub fn pcie_device(&self) -> Device {
        let mut bars = [Bar::default(); 6];
        bars[0] = Bar { length: virtio::BAR_BYTES, flags: 0 };
        bars[1] = Bar { length: 4096, flags: Bar::KEPT_BY_HOST };
        Device {
            bars,
            vendor_id: virtio::VENDOR_ID,
            device_id: if self.is_modern { MODERN_DEVICE_ID } else { LEGACY_DEVICE_ID },
            revision: self.is_modern.into(),
            class: 2,
            msix_vectors: self.vectors(),
            msix_table: BarPlace { bar: 1, offset: 0 },
            msix_pending: BarPlace { bar: 1, offset: 0x800 },
            msix_capability_at: 0x70,
            ..Device::default()
        }
    }

    pub(super) fn features(&self) -> u64 {
        use feature::*;
        let offers = [
            (MAC, true),
            (ANY_LAYOUT, !self.is_modern),
            (VERSION_1 | EVENT_IDX | CTRL_VQ | NOTF_COAL, self.is_modern),
            (CTRL_VQ | MQ, self.queue_pairs > 1),
            (RSS, self.queue_pairs > 1 && self.is_modern),
            (MTU, self.mtu.is_some() || self.is_modern),
            (MRG_RXBUF, self.mtu() > DEFAULT_MTU),
            (CSUM | GUEST_CSUM, self.offloads_checksums),
        ];
        offers.iter().filter(|(_, is_offered)| *is_offered).fold(0, |all, (bits, _)| all | bits)
    }

    pub(super) fn rings(&self) -> usize {
        2 * self.queue_pairs + usize::from(self.features() & feature::CTRL_VQ != 0)
    }

    /// One for configuration changes, and one for each ring.
    pub(super) fn vectors(&self) -> u16 {
        self.rings() as u16 + 1
    }
}

/// What the default NIC says about itself on its PCIe link. The host must add subsystem ID 1.
pub fn pcie_device() -> Device {
    VirtioSettings::default().pcie_device()
}
