//! What the driver has set up, by either register interface.

use super::header;
use super::ring::Ring;
use super::rss::{self, Rss};
use super::settings::{VirtioSettings, feature};

const STATUS_DRIVER_READY: u8 = 4;
const NO_VECTOR: u16 = 0xffff;
const LINK_IS_UP: u16 = 1;

#[derive(Debug)]
pub struct Registers {
    pub settings: VirtioSettings,
    mac: [u8; 6],
    pub msix_enabled: bool,
    /// A receive and a transmit ring for each pair, and then any control ring.
    pub rings: Vec<Ring>,
    pub selected: usize,
    pub status: u8,
    pub config_vector: Option<u16>,
    /// Those that the driver has accepted.
    pub features: u64,
    /// Which 32 bits of the device's and of the driver's features the modern registers show.
    pub feature_words: [u32; 2],
    pub rss: Rss,
}

/// What the device must know of a write.
pub enum Effect {
    /// Transfers under way must be forgotten.
    Reset,
    Notified {
        ring: usize,
    },
}

impl Registers {
    pub fn new(settings: VirtioSettings, mac: [u8; 6]) -> Self {
        let mut rings = Vec::from_iter((0..settings.rings()).map(|_| Ring::default()));
        for ring in &mut rings[..2 * settings.queue_pairs] {
            ring.moderator.moderation = settings.moderation;
        }
        Self {
            settings,
            mac,
            msix_enabled: false,
            rings,
            selected: 0,
            status: 0,
            config_vector: None,
            features: 0,
            feature_words: [0; 2],
            rss: Rss::default(),
        }
    }

    pub fn reset(&mut self) -> Effect {
        *self = Self { msix_enabled: self.msix_enabled, ..Self::new(self.settings, self.mac) };
        Effect::Reset
    }

    pub fn notify(&mut self, ring: usize) -> Option<Effect> {
        self.rings.get_mut(ring)?.notify();
        Some(Effect::Notified { ring })
    }

    pub fn read(&self, offset: u64, length: u16) -> Vec<u8> {
        let is_modern = self.settings.is_modern;
        let mut bytes = if is_modern { self.read_modern(offset) } else { self.read_legacy(offset) };
        bytes.resize(length.into(), 0);
        bytes
    }

    pub fn write(&mut self, offset: u64, data: &[u8]) -> Option<Effect> {
        let value = data.iter().take(4).rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
        if !self.settings.is_modern {
            return self.write_legacy(offset, value);
        }
        // A 64-bit address may come in one write.
        if let Some(high) = data.get(4..).filter(|high| !high.is_empty()) {
            self.write(offset.wrapping_add(4), high);
        }
        self.write_modern(offset, value)
    }

    pub fn is_driver_ready(&self) -> bool {
        self.status & STATUS_DRIVER_READY != 0
    }

    /// Whether the driver has accepted any of these.
    pub fn has(&self, features: u64) -> bool {
        self.features & features != 0
    }

    pub fn header_bytes(&self) -> usize {
        let is_long = self.has(feature::VERSION_1 | feature::MRG_RXBUF);
        if is_long { header::LONG_BYTES } else { header::SHORT_BYTES }
    }

    /// Those that the driver knows of. A control ring comes after theirs.
    pub fn queue_pairs(&self) -> usize {
        if self.has(feature::MQ | feature::RSS) { self.settings.queue_pairs } else { 1 }
    }

    pub fn vector_from(&self, value: u32) -> Option<u16> {
        Some(value as u16).filter(|&vector| vector < self.settings.vectors())
    }

    /// The network device's own fields, from `offset` on.
    pub fn configuration(&self, offset: u64) -> Vec<u8> {
        let fields: [&[u8]; 8] = [
            &self.mac,
            &LINK_IS_UP.to_le_bytes(),
            &(self.settings.queue_pairs as u16).to_le_bytes(),
            &(self.settings.mtu() as u16).to_le_bytes(),
            // The speed and the duplex mode are unknown.
            &[0xff; 5],
            &[rss::KEY_BYTES as u8],
            &(rss::TABLE_ENTRIES as u16).to_le_bytes(),
            &rss::HASH_TYPES.to_le_bytes(),
        ];
        fields.concat().into_iter().skip(offset as usize).collect()
    }
}

pub fn vector_bytes(vector: Option<u16>) -> [u8; 2] {
    vector.unwrap_or(NO_VECTOR).to_le_bytes()
}
