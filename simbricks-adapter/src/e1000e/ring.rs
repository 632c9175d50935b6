//! A ring of descriptors in the host's memory.

use kugel_simbricks_protocol::LinkError;
use std::collections::VecDeque;

pub const DESCRIPTOR_BYTES: u32 = 16;

/// As the registers give it. The device owns the descriptors from `head` up to `tail`.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub address: u64,
    pub size: u32,
    pub head: u32,
    pub tail: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Descriptor {
    pub index: u32,
    pub bits: u128,
}

#[derive(Debug, Default)]
pub struct Ring {
    /// The first that has not been asked for. It starts at the head.
    next: Option<u32>,
    /// The first index of each read that is on its way.
    reads: VecDeque<u32>,
    pub descriptors: VecDeque<Descriptor>,
}

impl Layout {
    pub fn address_of(&self, index: u32) -> u64 {
        self.address.wrapping_add(u64::from(index) * u64::from(DESCRIPTOR_BYTES))
    }
}

impl Descriptor {
    pub fn buffer(&self) -> u64 {
        self.bits as u64
    }

    pub fn field(&self, lowest_bit: u32, width: u32) -> usize {
        (self.bits >> lowest_bit) as usize & ((1 << width) - 1)
    }
}

impl Ring {
    /// The address and the length of new descriptors, which the caller must read and hand to
    /// [`Self::accept`].
    pub fn claim(&mut self, layout: Layout) -> Result<Option<(u64, usize)>, LinkError> {
        let Layout { size, head, tail, .. } = layout;
        let first = self.next.unwrap_or(head);
        if first == tail {
            return Ok(None);
        }
        if first.max(tail) >= size {
            return Err(LinkError::violation(format!(
                "pointed beyond a ring of {size} descriptors"
            )));
        }
        let end = if tail > first { tail } else { size };
        self.next = Some(end % size);
        self.reads.push_back(first);
        Ok(Some((layout.address_of(first), ((end - first) * DESCRIPTOR_BYTES) as usize)))
    }

    pub fn accept(&mut self, data: &[u8]) {
        let first = self.reads.pop_front().expect("it was claimed");
        let descriptor =
            |(index, bytes): (_, &_)| Descriptor { index, bits: u128::from_le_bytes(*bytes) };
        self.descriptors.extend((first..).zip(data.as_chunks().0).map(descriptor));
    }
}
