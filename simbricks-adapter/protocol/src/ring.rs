//! One direction of a link: slots in shared memory, each owned by the producer or the consumer.
//!
//! SimBricks peers poll. Ours may also sleep on a futex, which they announce in padding that other
//! implementations ignore.

use crate::{LinkError, Time};
use memmap2::MmapRaw;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};

pub const HEADER_BYTES: usize = 64;
pub const FIELD_BYTES: usize = 48;
const TIMESTAMP_AT: usize = 48;
/// A little-endian word: three bytes of padding, then the owner bit and the message type.
const CONTROL_AT: usize = 60;
const KIND_SHIFT: u32 = 24;
const CONSUMER_OWNS: u32 = 1 << 31;
const CONSUMER_SLEEPS: u32 = 1 << 0;
const PRODUCER_WAKES: u32 = 1 << 1;
const PRODUCER_SPINS: u32 = 1 << 2;

/// How to wait for a producer that wakes nobody.
const POLLS_BEFORE_NAP: u32 = 2_000;
const NAP: Duration = Duration::from_micros(50);

/// Where a ring lies in the shared memory, as the listener advertises it.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub offset: u64,
    pub slot_bytes: u64,
    pub slots: u64,
}

impl Geometry {
    pub fn end(&self) -> Option<u64> {
        self.slot_bytes.checked_mul(self.slots)?.checked_add(self.offset)
    }
}

#[derive(Debug)]
pub struct Ring {
    memory: Arc<MmapRaw>,
    geometry: Geometry,
    position: u64,
    producer_wakes: bool,
    /// The producer sets it, and the consumer learns it from each message.
    pub producer_spins: bool,
    /// The slot, now filled, on which the consumer still sleeps.
    sleeper: Option<u64>,
}

impl Ring {
    pub fn new(memory: Arc<MmapRaw>, geometry: Geometry) -> Result<Self, LinkError> {
        let Geometry { offset, slot_bytes, slots } = geometry;
        let fits = geometry.end().is_some_and(|end| end <= memory.len() as u64);
        let aligned = offset % 4 == 0 && slot_bytes % 4 == 0;
        if !fits || !aligned || slots == 0 || slot_bytes < HEADER_BYTES as u64 {
            return Err(LinkError::violation(format!(
                "advertised an impossible queue: {slots} slots of {slot_bytes} bytes at offset \
                 {offset}, in {} bytes of shared memory",
                memory.len()
            )));
        }
        Ok(Self {
            memory,
            geometry,
            position: 0,
            producer_wakes: false,
            producer_spins: false,
            sleeper: None,
        })
    }

    pub fn payload_capacity(&self) -> usize {
        self.geometry.slot_bytes as usize - HEADER_BYTES
    }

    /// Whether the producer of the last message was one of ours.
    pub fn producer_wakes(&self) -> bool {
        self.producer_wakes
    }

    /// Fills the current slot and hands it over, unless the consumer still has it. A consumer that
    /// sleeps does so until [`Ring::wake`].
    pub fn push(&mut self, kind: u8, at: Time, fields: &[u8; FIELD_BYTES], payload: &[u8]) -> bool {
        if self.control().load(Ordering::Acquire) & CONSUMER_OWNS != 0 {
            return false;
        }
        self.write(0, fields);
        self.write(TIMESTAMP_AT, &at.as_ps().to_le_bytes());
        self.write(HEADER_BYTES, payload);
        let habits = PRODUCER_WAKES | if self.producer_spins { PRODUCER_SPINS } else { 0 };
        let control = CONSUMER_OWNS | u32::from(kind) << KIND_SHIFT | habits;
        if self.control().swap(control, Ordering::AcqRel) & CONSUMER_SLEEPS != 0 {
            self.sleeper = Some(self.position);
        }
        self.step();
        true
    }

    pub fn wake(&mut self) {
        if let Some(slot) = self.sleeper.take() {
            futex(self.control_of(slot), libc::FUTEX_WAKE, 1, Duration::ZERO);
        }
    }

    /// The type and timestamp of the message in the current slot.
    pub fn peek(&self) -> Option<(u8, Time)> {
        let (kind, mut timestamp) = (self.kind_in(self.position)?, [0; 8]);
        self.read(TIMESTAMP_AT, &mut timestamp);
        Some((kind, Time::from_ps(u64::from_le_bytes(timestamp))))
    }

    /// The types of the messages that wait in the ring, oldest first.
    pub fn kinds(&self) -> impl Iterator<Item = u8> {
        let slots = (self.position..self.geometry.slots).chain(0..self.position);
        slots.map_while(|slot| self.kind_in(slot))
    }

    fn kind_in(&self, slot: u64) -> Option<u8> {
        let control = self.control_of(slot).load(Ordering::Acquire);
        (control & CONSUMER_OWNS != 0).then_some(((control & !CONSUMER_OWNS) >> KIND_SHIFT) as u8)
    }

    /// Gives the current slot back to the producer.
    pub fn pop(&mut self) {
        let control = self.control().swap(0, Ordering::AcqRel);
        self.producer_wakes = control & PRODUCER_WAKES != 0;
        self.producer_spins = control & PRODUCER_SPINS != 0;
        self.step();
    }

    /// Says whether a message came within `limit`.
    pub fn spin(&self, limit: Duration) -> bool {
        let start = Instant::now();
        while self.kind_in(self.position).is_none() {
            if start.elapsed() >= limit {
                return false;
            }
            std::hint::spin_loop();
        }
        true
    }

    /// Returns when the current slot holds a message, after `limit`, or earlier.
    pub fn wait(&self, mut limit: Duration) {
        if !self.producer_wakes {
            if (0..POLLS_BEFORE_NAP).any(|_| self.peek().is_some()) {
                return;
            }
            limit = limit.min(NAP);
        }
        let control = self.control().fetch_or(CONSUMER_SLEEPS, Ordering::AcqRel);
        if control & CONSUMER_OWNS == 0 {
            futex(self.control(), libc::FUTEX_WAIT, control | CONSUMER_SLEEPS, limit);
        }
    }

    pub fn read(&self, at: usize, bytes: &mut [u8]) {
        // SAFETY: `address` checks the range. Bytes are copied out and never borrowed, so a peer
        // that writes out of turn can only garble its own message.
        unsafe {
            self.address(self.position, at, bytes.len()).copy_to(bytes.as_mut_ptr(), bytes.len())
        }
    }

    fn write(&mut self, at: usize, bytes: &[u8]) {
        // SAFETY: `address` checks the range, and nothing borrows these bytes of the mapping.
        unsafe {
            self.address(self.position, at, bytes.len()).copy_from(bytes.as_ptr(), bytes.len())
        }
    }

    fn control(&self) -> &AtomicU32 {
        self.control_of(self.position)
    }

    fn control_of(&self, slot: u64) -> &AtomicU32 {
        // SAFETY: the word is in the mapping, which `self` keeps alive; `new` checked that it is
        // aligned; and this process touches it only atomically.
        unsafe { AtomicU32::from_ptr(self.address(slot, CONTROL_AT, 4).cast()) }
    }

    /// The start of `length` bytes in a slot.
    fn address(&self, slot: u64, at: usize, length: usize) -> *mut u8 {
        let Geometry { offset, slot_bytes, slots } = self.geometry;
        assert!(slot < slots && at + length <= slot_bytes as usize, "an access stays in its slot");
        self.memory.as_mut_ptr().wrapping_add((offset + slot * slot_bytes) as usize + at)
    }

    fn step(&mut self) {
        self.position = if self.position + 1 < self.geometry.slots { self.position + 1 } else { 0 };
    }
}

fn futex(word: &AtomicU32, operation: libc::c_int, value: u32, limit: Duration) {
    let limit = libc::timespec { tv_sec: limit.as_secs() as _, tv_nsec: limit.subsec_nanos() as _ };
    // SAFETY: both pointers are valid throughout the call. Callers tolerate every outcome.
    unsafe { libc::syscall(libc::SYS_futex, word.as_ptr(), operation, value, &limit) };
}
