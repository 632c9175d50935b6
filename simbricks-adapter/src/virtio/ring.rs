//! The device's side of a split virtqueue.
//!
//! Where bandwidth is free, it reads the whole available ring and the whole descriptor table. Where
//! it is not, it reads only what it needs, which takes more round trips, and gathers its writes.

use super::descriptors::{self, Buffer, Chain, DESCRIPTOR_BYTES, Descriptors, LINE_BYTES};
use super::moderation::Moderator;
use super::{Dma, Purpose, u16_at};
use kugel_simbricks_protocol::{LinkError, Time};
use std::collections::VecDeque;
use std::ops::RangeInclusive;

pub const RING_SIZE: u16 = 256;
/// A modern driver may choose a smaller ring, down to one line of descriptors.
pub const RING_SIZES: RangeInclusive<u16> = 4..=RING_SIZE;
const PAGE_BYTES: u64 = 4096;
/// The available and the used ring both start with their flags and their index.
const INDEX_AT: usize = 2;
const ENTRIES_AT: usize = 4;
const AVAILABLE_ENTRY_BYTES: usize = 2;
const USED_ENTRY_BYTES: usize = 8;
const DRIVER_WANTS_NO_INTERRUPT: u16 = 1;

/// Where a ring's three parts lie.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub size: u16,
    pub descriptors: u64,
    pub available: u64,
    pub used: u64,
}

impl Default for Layout {
    fn default() -> Self {
        Self { size: RING_SIZE, descriptors: 0, available: 0, used: 0 }
    }
}

impl Layout {
    /// The legacy one.
    pub fn from_page(page: u32) -> Self {
        let (descriptors, size) = (u64::from(page) * PAGE_BYTES, usize::from(RING_SIZE));
        let available = descriptors + (size * DESCRIPTOR_BYTES) as u64;
        let end = available + (ENTRIES_AT + (size + 1) * AVAILABLE_ENTRY_BYTES) as u64;
        Self { size: RING_SIZE, descriptors, available, used: end.next_multiple_of(PAGE_BYTES) }
    }

    pub fn page(&self) -> u32 {
        (self.descriptors / PAGE_BYTES) as u32
    }

    /// The memory of `count` entries from the running index `first` on, before and after the wrap.
    fn entries(
        &self,
        ring: u64,
        entry_bytes: usize,
        first: u16,
        count: usize,
    ) -> [(u64, usize); 2] {
        let slot = usize::from(first % self.size);
        let before_wrap = count.min(usize::from(self.size) - slot);
        [(slot, before_wrap), (0, count - before_wrap)].map(|(slot, count)| {
            (after(ring, ENTRIES_AT + slot * entry_bytes), count * entry_bytes)
        })
    }
}

/// The reads by which a ring finds new buffers.
#[derive(Clone, Copy, Debug)]
pub enum Fetch {
    /// The available ring from its start: all of it, or only up to its index.
    Available,
    Heads,
    Descriptors {
        first_line: usize,
        is_last: bool,
    },
}

#[derive(Debug, Default)]
pub struct Ring {
    pub layout: Layout,
    pub is_enabled: bool,
    /// Whether each side names the entry at which it wants to be notified, in place of a flag.
    pub has_event_indices: bool,
    pub vector: Option<u16>,
    pub buffers: VecDeque<Buffer>,
    pub moderator: Moderator,
    pub has_had_buffers: bool,
    is_notified: bool,
    is_fetching: bool,
    /// The buffers whose descriptors are being read.
    announced: VecDeque<u16>,
    descriptors: Descriptors,
    available_index: u16,
    used_index: u16,
    published_index: u16,
    /// The used index when an interrupt was last considered.
    considered_index: u16,
    /// The available index at which the driver has been asked to ring the doorbell.
    awaited_index: u16,
    /// The last used entries, which are yet to be written.
    unwritten: Vec<u8>,
}

impl Ring {
    pub fn notify(&mut self) {
        self.is_notified = self.is_enabled;
    }

    /// Starts the DMA that is due: looking for new buffers, and handing used ones back.
    pub fn exchange(&mut self, now: Time, ring: usize, dma: &mut Dma) {
        let Layout { size, available, used, .. } = self.layout;
        if self.is_notified && !self.is_fetching {
            (self.is_notified, self.is_fetching) = (false, true);
            if self.has_event_indices && self.awaited_index != self.available_index {
                self.awaited_index = self.available_index;
                let event = after(used, ENTRIES_AT + usize::from(size) * USED_ENTRY_BYTES);
                dma.write(event, &self.awaited_index.to_le_bytes());
            }
            let entries = if dma.is_bandwidth_limited() { 0 } else { usize::from(size) };
            let part = (available, ENTRIES_AT + entries * AVAILABLE_ENTRY_BYTES);
            dma.read(&[part], Purpose::Fetch { ring, fetch: Fetch::Available });
        }
        if self.published_index != self.used_index {
            self.published_index = self.used_index;
            self.write_used_entries(dma);
            dma.write(after(used, INDEX_AT), &self.used_index.to_le_bytes());
        }
        if self.moderator.take_due(now) {
            // The driver states its wish and then reads the index. Doing the two in the other order
            // here means that one side always sees the other's write.
            let event_at = ENTRIES_AT + usize::from(size) * AVAILABLE_ENTRY_BYTES;
            let wish = after(available, if self.has_event_indices { event_at } else { 0 });
            let used =
                [std::mem::replace(&mut self.considered_index, self.used_index), self.used_index];
            dma.read(&[(wish, 2)], Purpose::InterruptWish { ring, used });
        }
    }

    pub fn on_fetched(
        &mut self,
        (ring, fetch): (usize, Fetch),
        data: &[u8],
        dma: &mut Dma,
    ) -> Result<(), LinkError> {
        match fetch {
            Fetch::Available => {
                let (index, Layout { size, available, .. }) = (u16_at(data, INDEX_AT), self.layout);
                let (first, count) =
                    (self.available_index, index.wrapping_sub(self.available_index));
                if index.wrapping_sub(self.published_index).max(count) > size {
                    let what = "offered more buffers than its virtqueue holds";
                    return Err(LinkError::violation(what));
                }
                self.available_index = index;
                // The driver is silent until the device awaits the new index, so it must look again.
                self.is_notified |= self.has_event_indices && count > 0;
                self.descriptors.forget(size);
                let heads =
                    |ring| self.layout.entries(ring, AVAILABLE_ENTRY_BYTES, first, count.into());
                if dma.is_bandwidth_limited() && count > 0 {
                    dma.read(&heads(available), Purpose::Fetch { ring, fetch: Fetch::Heads });
                    return Ok(());
                }
                for (at, length) in heads(0).into_iter().filter(|(_, length)| *length > 0) {
                    self.announce(&data[at as usize..][..length]);
                }
            }
            Fetch::Heads => self.announce(data),
            Fetch::Descriptors { first_line, is_last } => {
                self.descriptors.store(first_line, data);
                if !is_last {
                    return Ok(());
                }
            }
        }
        self.follow_chains(ring, dma)
    }

    /// The vector to raise for the used entries between these indices, given the driver's wish.
    pub fn interrupt(&self, [from, to]: [u16; 2], wish: &[u8]) -> Option<u16> {
        let is_wanted = match u16_at(wish, 0) {
            event if self.has_event_indices => event.wrapping_sub(from) < to.wrapping_sub(from),
            flags => flags & DRIVER_WANTS_NO_INTERRUPT == 0,
        };
        self.vector.filter(|_| is_wanted)
    }

    /// The driver sees the buffer after the next [`Ring::exchange`].
    pub fn give_back(&mut self, id: u16, bytes_written: usize, dma: &mut Dma) {
        self.unwritten
            .extend([id.into(), bytes_written as u32].map(u32::to_le_bytes).as_flattened());
        self.used_index = self.used_index.wrapping_add(1);
        if !dma.is_bandwidth_limited() {
            self.write_used_entries(dma);
        }
    }

    fn write_used_entries(&mut self, dma: &mut Dma) {
        let count = self.unwritten.len() / USED_ENTRY_BYTES;
        let first = self.used_index.wrapping_sub(count as u16);
        let [(address, length), (wrapped, _)] =
            self.layout.entries(self.layout.used, USED_ENTRY_BYTES, first, count);
        dma.write(address, &self.unwritten[..length]);
        dma.write(wrapped, &self.unwritten[length..]);
        self.unwritten.clear();
    }

    fn announce(&mut self, heads: &[u8]) {
        self.announced.extend(heads.as_chunks().0.iter().copied().map(u16::from_le_bytes));
    }

    /// Takes the announced buffers, in order, as far as their descriptors are known.
    fn follow_chains(&mut self, ring: usize, dma: &mut Dma) -> Result<(), LinkError> {
        let (mut lacking, mut taken) = (0, 0);
        for &id in &self.announced {
            match self.descriptors.chain(id) {
                Chain::Whole(buffer) if lacking == 0 => {
                    self.buffers.push_back(buffer);
                    taken += 1;
                }
                Chain::Whole(_) => {}
                Chain::NeedsLine(line) => lacking |= 1 << line,
                Chain::Endless => {
                    return Err(LinkError::violation("made a descriptor chain that has no end"));
                }
            }
        }
        self.announced.drain(..taken);
        self.has_had_buffers |= taken > 0;
        self.is_fetching = lacking != 0;
        if self.is_fetching && !dma.is_bandwidth_limited() {
            lacking =
                u64::MAX >> (64 - usize::from(self.layout.size) * DESCRIPTOR_BYTES / LINE_BYTES);
        }
        let mut runs = descriptors::runs(lacking).peekable();
        while let Some(lines) = runs.next() {
            let fetch =
                Fetch::Descriptors { first_line: lines.start, is_last: runs.peek().is_none() };
            let address = after(self.layout.descriptors, lines.start * LINE_BYTES);
            dma.read(&[(address, lines.len() * LINE_BYTES)], Purpose::Fetch { ring, fetch });
        }
        Ok(())
    }
}

/// A driver may give any address.
fn after(address: u64, bytes: usize) -> u64 {
    address.wrapping_add(bytes as u64)
}
