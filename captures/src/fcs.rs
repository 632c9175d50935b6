//! Frame check sequences that a file does not declare.

use crate::link::ETHERNET_HEADER_BYTES;
use std::collections::BTreeMap;

pub const FCS_BYTES: usize = 4;

pub fn ends_in_fcs(frame: &[u8]) -> bool {
    frame.split_last_chunk::<FCS_BYTES>().is_some_and(|(covered, fcs)| {
        covered.len() >= ETHERNET_HEADER_BYTES && crc32fast::hash(covered).to_le_bytes() == *fcs
    })
}

/// For each interface, how many frames it has had, until one does not end in a valid FCS.
#[derive(Default)]
pub struct UndeclaredFcs(BTreeMap<u32, Option<u64>>);

impl UndeclaredFcs {
    pub fn observe(&mut self, interface: u32, frame: &[u8]) {
        let count = self.0.entry(interface).or_insert(Some(0));
        *count = count.filter(|_| ends_in_fcs(frame)).map(|count| count + 1);
    }

    pub fn frames(&self) -> u64 {
        self.0.values().flatten().sum()
    }
}
