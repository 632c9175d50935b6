//! The 82574's registers, its EEPROM and its PHY. Their names are the data sheet's.
//!
//! A register that has no meaning here reads as it was last written, which satisfies the driver's
//! semaphores. The link is always up.

use super::interrupts::Interrupts;
use super::ring::{DESCRIPTOR_BYTES, Layout};
use super::{RECEIVE, TRANSMIT};
use kugel_simbricks_protocol::LinkError;
use std::collections::BTreeMap;

const CTRL: u64 = 0x00;
const STATUS: u64 = 0x08;
const EECD: u64 = 0x10;
const EERD: u64 = 0x14;
const MDIC: u64 = 0x20;
const RFCTL: u64 = 0x5008;
const RAL: u64 = 0x5400;
const RAH: u64 = 0x5404;
/// They are cleared when they are read.
const STATISTICS: std::ops::Range<u64> = 0x4000..0x4200;
// By direction.
const CONTROL: [u64; 2] = [0x100, 0x400];
const RING: [u64; 2] = [0x2800, 0x3800];
const GOOD_FRAMES: [u64; 2] = [0x4074, 0x4080];
const GOOD_BYTES: [u64; 2] = [0x4088, 0x4090];
// From a ring's first register.
const ADDRESS_HIGH: u64 = 0x04;
const LENGTH: u64 = 0x08;
const HEAD: u64 = 0x10;
const TAIL: u64 = 0x18;

const CTRL_RESET: u32 = 1 << 26;
/// Full duplex, up, at 1 Gbps.
const STATUS_LINKED: u32 = 0x83;
/// Present, and read since the reset.
const EECD_READY: u32 = 0x300;
const EERD_DONE: u32 = 1 << 1;
const EEPROM_WORDS: usize = 64;
const EEPROM_SUM: u16 = 0xbaba;
const MDIC_WRITE: u32 = 1 << 26;
const MDIC_READY: u32 = 1 << 28;
const ADDRESS_VALID: u32 = 1 << 31;
const ENABLED: u32 = 1 << 1;
const RCTL_SPLITS_PACKETS: u32 = 3 << 10;
const RCTL_LARGE_BUFFERS: u32 = 1 << 25;
const RCTL_STRIPS_CRC: u32 = 1 << 26;
const RFCTL_EXTENDED: u32 = 1 << 15;
const CHECK_SEQUENCE_BYTES: u32 = 4;
/// The bits of the PHY's control register that start something, and clear themselves.
const PHY_RESET_AND_RESTART: u16 = 0x8200;

pub enum Effect {
    Reset,
    Doorbell { direction: usize },
}

#[derive(Debug)]
pub struct Registers {
    mac: [u8; 6],
    words: BTreeMap<u64, u32>,
    phy: [u16; 32],
    pub interrupts: Interrupts,
}

impl Registers {
    pub fn new(mac: [u8; 6]) -> Self {
        let [a, b, c, d, e, f] = mac;
        let (low, high) = (u32::from_le_bytes([a, b, c, d]), u32::from_le_bytes([e, f, 0, 0]));
        let words = [(RAL, low), (RAH, high | ADDRESS_VALID)].into();
        Self { mac, words, phy: [0; _], interrupts: Interrupts::default() }
    }

    pub fn read(&mut self, offset: u64) -> u32 {
        match offset {
            STATUS => STATUS_LINKED,
            EECD => EECD_READY,
            _ if STATISTICS.contains(&offset) => self.words.remove(&offset).unwrap_or(0),
            _ => self.interrupts.read(offset).unwrap_or(self.word(offset)),
        }
    }

    pub fn write(&mut self, offset: u64, value: u32) -> Option<Effect> {
        self.interrupts.write(offset, value);
        let stored = match offset {
            CTRL if value & CTRL_RESET != 0 => {
                *self = Self::new(self.mac);
                return Some(Effect::Reset);
            }
            EERD => u32::from(self.eeprom_word((value as u16 >> 2).into())) << 16 | EERD_DONE,
            MDIC => value & !0xffff | u32::from(self.access_phy(value)) | MDIC_READY,
            _ => value,
        };
        self.words.insert(offset, stored);
        let direction = [RECEIVE, TRANSMIT].into_iter().find(|&it| offset == RING[it] + TAIL)?;
        Some(Effect::Doorbell { direction })
    }

    pub fn is_enabled(&self, direction: usize) -> bool {
        self.word(CONTROL[direction]) & ENABLED != 0
    }

    pub fn layout(&self, direction: usize) -> Layout {
        let word = |place| self.word(RING[direction] + place);
        let address = u64::from(word(ADDRESS_HIGH)) << 32 | u64::from(word(0));
        // The length has 20 bits.
        let size = word(LENGTH) % (1 << 20) / DESCRIPTOR_BYTES;
        Layout { address, size, head: word(HEAD), tail: word(TAIL) }
    }

    pub fn set_head(&mut self, direction: usize, index: u32) {
        self.words.insert(RING[direction] + HEAD, index % self.layout(direction).size.max(1));
    }

    pub fn strips_check_sequence(&self) -> bool {
        self.word(CONTROL[RECEIVE]) & RCTL_STRIPS_CRC != 0
    }

    pub fn receive_buffer_bytes(&self) -> usize {
        let control = self.word(CONTROL[RECEIVE]);
        (if control & RCTL_LARGE_BUFFERS != 0 { 32_768 } else { 2_048 }) >> (control >> 16 & 3)
    }

    /// Linux uses other descriptors than the extended ones only for jumbo frames.
    pub fn check_receive_mode(&self) -> Result<(), LinkError> {
        let splits = self.word(CONTROL[RECEIVE]) & RCTL_SPLITS_PACKETS != 0;
        let has_buffers = self.is_enabled(RECEIVE) && self.word(RING[RECEIVE] + TAIL) != 0;
        if has_buffers && (splits || self.word(RFCTL) & RFCTL_EXTENDED == 0) {
            let what = "asked for receive descriptors that Kugel's e1000e lacks; its MTU is 1500";
            return Err(LinkError::violation(what));
        }
        Ok(())
    }

    pub fn count_frame(&mut self, direction: usize, bytes: usize) {
        let bytes = bytes as u32 + CHECK_SEQUENCE_BYTES;
        for (register, more) in [(GOOD_FRAMES[direction], 1), (GOOD_BYTES[direction], bytes)] {
            self.words.insert(register, self.word(register).saturating_add(more));
        }
    }

    fn word(&self, offset: u64) -> u32 {
        self.words.get(&offset).copied().unwrap_or(0)
    }

    /// It holds the address, and last what makes up its sum.
    fn eeprom_word(&self, index: usize) -> u16 {
        let mut address = self.mac.as_chunks().0.iter().map(|bytes| u16::from_le_bytes(*bytes));
        match index == EEPROM_WORDS - 1 {
            true => address.fold(EEPROM_SUM, u16::wrapping_sub),
            false => address.nth(index).unwrap_or(0),
        }
    }

    fn access_phy(&mut self, command: u32) -> u16 {
        let register = (command >> 16 & 31) as usize;
        if command & MDIC_WRITE != 0 {
            self.phy[register] = command as u16;
        }
        match register {
            0 => self.phy[0] & !PHY_RESET_AND_RESTART,
            // Linked, with the negotiation over.
            1 => 0x796d,
            // The ID of the 82574's own PHY.
            2 => 0x0141,
            3 => 0x0cb1,
            // The partner can do every speed, and has no pause frames.
            5 => 0x41e1,
            10 => 0x3c00,
            // Resolved, at 1 Gbps and full duplex.
            17 => 0xac00,
            _ => self.phy[register],
        }
    }
}
