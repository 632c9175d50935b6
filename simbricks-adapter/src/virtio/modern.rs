//! The registers of virtio 1.x in BAR 0. The host's capabilities tell the driver where they are.

use super::registers::{Effect, Registers, vector_bytes};
use super::ring::{Layout, RING_SIZES};
use super::settings::feature;
use kugel_simbricks_protocol::pcie::virtio::{COMMON, DEVICE, NOTIFY, NOTIFY_STRIDE};

// Within the common configuration.
const DEVICE_FEATURE_SELECT: u64 = 0;
const DRIVER_FEATURE_SELECT: u64 = 8;
const DRIVER_FEATURES: u64 = 12;
const CONFIG_VECTOR: u64 = 16;
const STATUS: u64 = 20;
const RING_SELECT: u64 = 22;
const RING_LENGTH: u64 = 24;
const RING_VECTOR: u64 = 26;
const RING_ENABLE: u64 = 28;
const RING_DESCRIPTORS: u64 = 32;
const RING_AVAILABLE: u64 = 40;
const RING_USED: u64 = 48;
const END: u64 = 56;

const STATUS_FEATURES_OK: u8 = 8;

impl Registers {
    pub fn read_modern(&self, offset: u64) -> Vec<u8> {
        match (COMMON.place_of(offset), DEVICE.place_of(offset)) {
            (Some(place), _) => self.common().into_iter().skip(place as usize).collect(),
            (_, Some(place)) => self.configuration(place),
            _ => Vec::new(),
        }
    }

    pub fn write_modern(&mut self, offset: u64, value: u32) -> Option<Effect> {
        if let Some(place) = NOTIFY.place_of(offset) {
            return self.notify((place / u64::from(NOTIFY_STRIDE)) as usize);
        }
        let (place, vector) = (COMMON.place_of(offset)?, self.vector_from(value));
        match (place, self.rings.get_mut(self.selected)) {
            (DEVICE_FEATURE_SELECT, _) => self.feature_words[0] = value,
            (DRIVER_FEATURE_SELECT, _) => self.feature_words[1] = value,
            (DRIVER_FEATURES, _) if self.status & STATUS_FEATURES_OK == 0 => {
                set_word(&mut self.features, self.feature_words[1], value);
            }
            (CONFIG_VECTOR, _) => self.config_vector = vector,
            (STATUS, _) if value == 0 => return Some(self.reset()),
            (STATUS, _) => {
                let are_features_ok =
                    self.features & !self.settings.features() == 0 && self.has(feature::VERSION_1);
                self.status = value as u8 & !if are_features_ok { 0 } else { STATUS_FEATURES_OK };
            }
            (RING_SELECT, _) => self.selected = value as usize,
            (RING_VECTOR, Some(ring)) => ring.vector = vector,
            (RING_ENABLE, Some(ring)) if value == 1 => {
                (ring.is_enabled, ring.has_event_indices) =
                    (true, self.features & feature::EVENT_IDX != 0);
            }
            (_, Some(ring)) if !ring.is_enabled => set_layout(&mut ring.layout, place, value),
            _ => {}
        }
        None
    }

    fn common(&self) -> Vec<u8> {
        let ring = self.rings.get(self.selected);
        let layout = ring.map_or(Layout { size: 0, ..Layout::default() }, |ring| ring.layout);
        let word = |bits: u64, index: u32| bits.unbounded_shr(index.saturating_mul(32)) as u32;
        let ([of_device, of_driver], selected) = (self.feature_words, self.selected as u16);
        let fields: [&[u8]; 15] = [
            &of_device.to_le_bytes(),
            &word(self.settings.features(), of_device).to_le_bytes(),
            &of_driver.to_le_bytes(),
            &word(self.features, of_driver).to_le_bytes(),
            &vector_bytes(self.config_vector),
            &(self.rings.len() as u16).to_le_bytes(),
            // The configuration never changes, so it has one generation.
            &[self.status, 0],
            &selected.to_le_bytes(),
            &layout.size.to_le_bytes(),
            &vector_bytes(ring.and_then(|ring| ring.vector)),
            &[ring.is_some_and(|ring| ring.is_enabled).into(), 0],
            // Each ring has the doorbell of its own number.
            &selected.to_le_bytes(),
            &layout.descriptors.to_le_bytes(),
            &layout.available.to_le_bytes(),
            &layout.used.to_le_bytes(),
        ];
        fields.concat()
    }
}

fn set_layout(layout: &mut Layout, place: u64, value: u32) {
    let half = (place % 8 / 4) as u32;
    match place {
        RING_LENGTH if value.is_power_of_two() && RING_SIZES.contains(&(value as u16)) => {
            layout.size = value as u16;
        }
        RING_DESCRIPTORS..RING_AVAILABLE => set_word(&mut layout.descriptors, half, value),
        RING_AVAILABLE..RING_USED => set_word(&mut layout.available, half, value),
        RING_USED..END => set_word(&mut layout.used, half, value),
        _ => {}
    }
}

fn set_word(bits: &mut u64, index: u32, value: u32) {
    let placed = |word: u32| u64::from(word).unbounded_shl(index.saturating_mul(32));
    *bits = *bits & !placed(u32::MAX) | placed(value);
}
