//! The legacy virtio register block in BAR 0.

use super::registers::{Effect, Registers, vector_bytes};
use super::ring::{Layout, RING_SIZE};

const DEVICE_FEATURES: u64 = 0;
const DRIVER_FEATURES: u64 = 4;
const RING_PAGE: u64 = 8;
const RING_LENGTH: u64 = 12;
const RING_SELECT: u64 = 14;
const RING_NOTIFY: u64 = 16;
const STATUS: u64 = 18;
// These two exist only while MSI-X is on. Otherwise the device's configuration starts here.
const CONFIG_VECTOR: u64 = 20;
const RING_VECTOR: u64 = 22;

impl Registers {
    pub fn read_legacy(&self, offset: u64) -> Vec<u8> {
        let ring = self.rings.get(self.selected);
        let configuration_at = if self.msix_enabled { RING_VECTOR + 2 } else { CONFIG_VECTOR };
        match offset {
            _ if offset >= configuration_at => self.configuration(offset - configuration_at),
            DEVICE_FEATURES => (self.settings.features() as u32).to_le_bytes().into(),
            DRIVER_FEATURES => (self.features as u32).to_le_bytes().into(),
            RING_PAGE => ring.map_or(0, |ring| ring.layout.page()).to_le_bytes().into(),
            RING_LENGTH => ring.map_or(0, |_| RING_SIZE).to_le_bytes().into(),
            STATUS => vec![self.status],
            CONFIG_VECTOR => vector_bytes(self.config_vector).into(),
            RING_VECTOR => vector_bytes(ring.and_then(|ring| ring.vector)).into(),
            _ => Vec::new(),
        }
    }

    pub fn write_legacy(&mut self, offset: u64, value: u32) -> Option<Effect> {
        if offset == RING_NOTIFY {
            return self.notify(value as usize);
        }
        let vector = self.vector_from(value);
        match (offset, self.rings.get_mut(self.selected)) {
            (STATUS, _) if value == 0 => return Some(self.reset()),
            (STATUS, _) => self.status = value as u8,
            (DRIVER_FEATURES, _) => self.features = u64::from(value) & self.settings.features(),
            (RING_SELECT, _) => self.selected = value as usize,
            (RING_PAGE, Some(ring)) => {
                (ring.layout, ring.is_enabled) = (Layout::from_page(value), value != 0);
            }
            (CONFIG_VECTOR, _) if self.msix_enabled => self.config_vector = vector,
            (RING_VECTOR, Some(ring)) if self.msix_enabled => ring.vector = vector,
            _ => {}
        }
        None
    }
}
