//! The device's copy of a ring's descriptor table, which it reads in lines of 64 bytes.

use super::u16_at;
use std::ops::Range;

pub const DESCRIPTOR_BYTES: usize = 16;
pub const LINE_BYTES: usize = 64;
const HAS_NEXT: u16 = 1;
const IS_WRITABLE: u16 = 2;

/// Guest memory that the driver has lent to the device.
#[derive(Debug)]
pub struct Buffer {
    pub id: u16,
    /// Addresses and lengths.
    pub parts: Vec<(u64, usize)>,
    /// The device may write to those after them.
    pub readable_parts: usize,
}

impl Buffer {
    pub fn length(&self) -> usize {
        self.parts.iter().map(|(_, length)| length).sum()
    }
}

pub enum Chain {
    Whole(Buffer),
    NeedsLine(usize),
    Endless,
}

#[derive(Debug, Default)]
pub struct Descriptors {
    bytes: Vec<u8>,
    /// A bit for each line.
    known: u64,
}

impl Descriptors {
    /// The driver may have changed any that the device does not hold.
    pub fn forget(&mut self, count: u16) {
        self.bytes.resize(usize::from(count) * DESCRIPTOR_BYTES, 0);
        self.known = 0;
    }

    pub fn store(&mut self, first_line: usize, data: &[u8]) {
        self.bytes[first_line * LINE_BYTES..][..data.len()].copy_from_slice(data);
        self.known |= u64::MAX >> (64 - data.len() / LINE_BYTES) << first_line;
    }

    pub fn chain(&self, id: u16) -> Chain {
        let (mut buffer, mut index) = (Buffer { id, parts: Vec::new(), readable_parts: 0 }, id);
        let table = self.bytes.as_chunks::<DESCRIPTOR_BYTES>().0;
        while buffer.parts.len() < table.len()
            && let Some(descriptor) = table.get(usize::from(index))
        {
            let line = usize::from(index) * DESCRIPTOR_BYTES / LINE_BYTES;
            if self.known >> line & 1 == 0 {
                return Chain::NeedsLine(line);
            }
            let (fields, flags) = (u128::from_le_bytes(*descriptor), u16_at(descriptor, 12));
            buffer.parts.push((fields as u64, (fields >> 64) as u32 as usize));
            buffer.readable_parts += usize::from(flags & IS_WRITABLE == 0);
            if flags & HAS_NEXT == 0 {
                return Chain::Whole(buffer);
            }
            index = u16_at(descriptor, 14);
        }
        Chain::Endless
    }
}

/// The runs of set bits.
pub fn runs(mut lines: u64) -> impl Iterator<Item = Range<usize>> {
    std::iter::from_fn(move || {
        let start = (lines != 0).then(|| lines.trailing_zeros())?;
        let end = start + (lines >> start).trailing_ones();
        lines &= u64::MAX.unbounded_shl(end);
        Some(start as usize..end as usize)
    })
}
