//! The device's PCI configuration space, made up from its SimBricks intro.

use crate::error::SetupError;
use crate::msix::Signal;
use kugel_simbricks_protocol::pcie::{Bar, Device, virtio};

const BYTES: usize = 256;
const IDS: usize = 0x00;
const COMMAND: usize = 0x04;
const CLASS: usize = 0x08;
const BARS: usize = 0x10;
const SUBSYSTEM: usize = 0x2c;
const CAPABILITIES: usize = 0x34;
/// The first capability: MSI-X if the device has it, and otherwise MSI.
const MSIX: usize = 0x40;
const MSI: usize = 0x50;
/// Those of a modern virtio device follow.
const VIRTIO: usize = 0x60;
const VIRTIO_CAPABILITY_BYTES: usize = 16;

const MEMORY_ENABLED: u32 = 1 << 1;
const BUS_MASTER: u32 = 1 << 2;
const INTX_DISABLED: u32 = 1 << 10;
const HAS_CAPABILITIES: u32 = 1 << 20;
const BAR_IS_WIDE: u32 = 1 << 2;
const MSIX_CAPABILITY_ID: u32 = 0x11;
const MSIX_ALL_MASKED: u32 = 1 << 30;
const MSIX_ENABLED: u32 = 1 << 31;
const MSI_CAPABILITY_ID: u32 = 0x05;
const VENDOR_CAPABILITY_ID: u8 = 0x09;
const MSI_ENABLED: u32 = 1 << 16;
const MSI_OFFERED_SHIFT: u32 = 17;
const MSI_GRANTED_SHIFT: u32 = 20;
const MAX_MSI_VECTORS: u8 = 32;
const MAX_MSIX_VECTORS: u16 = 2048;
const BAR_LENGTHS: std::ops::RangeInclusive<u64> = 16..=1 << 30;

#[derive(Debug)]
pub struct ConfigSpace {
    words: [u32; BYTES / 4],
    writable: [u32; BYTES / 4],
}

impl ConfigSpace {
    pub fn new(device: &Device, subsystem_id: u16) -> Result<Self, SetupError> {
        let mut space = Self { words: [0; _], writable: [0; _] };
        let halves = |low: u16, high: u16| u32::from(high) << 16 | u32::from(low);
        let class = [device.revision, device.interface, device.subclass, device.class];
        space.define(IDS, halves(device.vendor_id, device.device_id), 0);
        space.define(COMMAND, HAS_CAPABILITIES, MEMORY_ENABLED | BUS_MASTER | INTX_DISABLED);
        space.define(CLASS, u32::from_le_bytes(class), 0);
        space.define(SUBSYSTEM, halves(device.vendor_id, subsystem_id), 0);
        space.define_interrupts(device)?;
        if virtio::is_modern(device) {
            space.define_virtio();
        }
        // BARs of I/O ports are left out; drivers of today's NICs do without them.
        for (index, bar) in device.bars.iter().enumerate().filter(|(_, bar)| bar.is_memory()) {
            if !bar.length.is_power_of_two() || !BAR_LENGTHS.contains(&bar.length) {
                return Err(SetupError::BarLength(index));
            }
            let is_wide = bar.flags & Bar::ADDRESS_64 != 0;
            if is_wide && device.bars.get(index + 1).is_none_or(|next| next.length > 0) {
                return Err(SetupError::BarOverlap(index));
            }
            let at = BARS + 4 * index;
            space.define(at, if is_wide { BAR_IS_WIDE } else { 0 }, !(bar.length as u32 - 1));
            if is_wide {
                space.define(at + 4, 0, u32::MAX);
            }
        }
        Ok(space)
    }

    fn define_interrupts(&mut self, device: &Device) -> Result<(), SetupError> {
        if (1..=MAX_MSIX_VECTORS).contains(&device.msix_vectors) {
            self.define(CAPABILITIES, MSIX as u32, 0);
            let size = u32::from(device.msix_vectors - 1) << 16;
            self.define(MSIX, size | MSIX_CAPABILITY_ID, MSIX_ALL_MASKED | MSIX_ENABLED);
            self.define(MSIX + 4, device.msix_table.offset | u32::from(device.msix_table.bar), 0);
            self.define(
                MSIX + 8,
                device.msix_pending.offset | u32::from(device.msix_pending.bar),
                0,
            );
        } else if device.msi_vectors.is_power_of_two() && device.msi_vectors <= MAX_MSI_VECTORS {
            self.define(CAPABILITIES, MSI as u32, 0);
            let offered = device.msi_vectors.ilog2() << MSI_OFFERED_SHIFT;
            self.define(MSI, offered | MSI_CAPABILITY_ID, 7 << MSI_GRANTED_SHIFT | MSI_ENABLED);
            self.define(MSI + 4, 0, !3);
            self.define(MSI + 8, 0, u16::MAX.into());
        } else {
            return Err(SetupError::NoInterrupts);
        }
        Ok(())
    }

    fn define_virtio(&mut self) {
        use virtio::{COMMON, DEVICE, INTERRUPT_STATUS, NOTIFY, NOTIFY_STRIDE};
        let (mut previous, mut at) = (self.word(CAPABILITIES) as usize, VIRTIO);
        // The doorbells' capability is last, since it has one more word.
        for structure in [COMMON, INTERRUPT_STATUS, DEVICE, NOTIFY] {
            let length = VIRTIO_CAPABILITY_BYTES as u8 + if structure == NOTIFY { 4 } else { 0 };
            self.words[previous / 4] |= (at as u32) << 8;
            self.define(
                at,
                u32::from_le_bytes([VENDOR_CAPABILITY_ID, 0, length, structure.kind]),
                0,
            );
            self.define(at + 8, structure.offset, 0);
            self.define(at + 12, structure.length, 0);
            (previous, at) = (at, at + VIRTIO_CAPABILITY_BYTES);
        }
        self.define(at, NOTIFY_STRIDE, 0);
    }

    /// The bytes from `at` to the end of its word.
    pub fn read(&self, at: u8) -> u32 {
        self.word(at.into()) >> (at % 4 * 8)
    }

    pub fn write(&mut self, at: u8, value: u32, bytes: u32) {
        let (index, shift) = (usize::from(at / 4), at % 4 * 8);
        let changed = self.writable[index] & (u32::MAX >> (32 - 8 * bytes.clamp(1, 4))) << shift;
        self.words[index] = self.words[index] & !changed | value << shift & changed;
    }

    /// Where the BAR answers, if it does.
    pub fn bar_address(&self, bar: u8) -> Option<u64> {
        let at = BARS + 4 * usize::from(bar);
        let low = self.word(at) & self.writable[at / 4];
        let high = if self.word(at) & BAR_IS_WIDE != 0 { self.word(at + 4) } else { 0 };
        let is_being_sized = low == self.writable[at / 4] || high == u32::MAX;
        let address = u64::from(high) << 32 | u64::from(low);
        let is_on = self.word(COMMAND) & MEMORY_ENABLED != 0 && address != 0;
        (is_on && !is_being_sized).then_some(address)
    }

    pub fn msi_enabled(&self) -> bool {
        self.word(MSI) & MSI_ENABLED != 0
    }

    /// Vectors beyond those that the guest has granted share the granted ones.
    pub fn msi_signal(&self, vector: u16) -> Option<Signal> {
        let low_bits = (1 << (self.word(MSI) >> MSI_GRANTED_SHIFT & 7)) - 1;
        let data = self.word(MSI + 8) & !low_bits | u32::from(vector) & low_bits;
        self.msi_enabled().then_some(Signal { address: self.word(MSI + 4).into(), data })
    }

    pub fn msix_enabled(&self) -> bool {
        self.word(MSIX) & MSIX_ENABLED != 0
    }

    pub fn may_interrupt(&self) -> bool {
        self.msix_enabled() && self.word(MSIX) & MSIX_ALL_MASKED == 0
    }

    fn word(&self, at: usize) -> u32 {
        self.words[at / 4]
    }

    fn define(&mut self, at: usize, value: u32, writable: u32) {
        (self.words[at / 4], self.writable[at / 4]) = (value, writable);
    }
}
