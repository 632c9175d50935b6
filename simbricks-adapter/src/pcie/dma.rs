//! The device's requests to the host. Reads are handed on in the order in which they were made,
//! whatever the order of their completions.

use super::PcieSettings;
use kugel_simbricks_protocol::pcie::DeviceMessage;
use std::collections::VecDeque;

/// No PCIe request crosses a multiple of this address. It also fits a SimBricks slot.
const PAGE_BYTES: usize = 4096;

#[derive(Debug)]
struct Read<P> {
    id: u64,
    /// Only a transfer's last request has it.
    purpose: Option<P>,
    data: Option<Vec<u8>>,
}

/// `P` says why a read was made.
#[derive(Debug)]
pub struct Dma<P> {
    /// For the link.
    pub outbox: Vec<DeviceMessage>,
    pcie: Option<PcieSettings>,
    reads: VecDeque<Read<P>>,
    /// What has come so far of the oldest transfer.
    gathered: Vec<u8>,
    last_id: u64,
}

impl<P> Dma<P> {
    pub fn new(pcie: Option<PcieSettings>) -> Self {
        let (outbox, reads, gathered) = Default::default();
        Self { outbox, pcie, reads, gathered, last_id: 0 }
    }

    pub fn is_bandwidth_limited(&self) -> bool {
        self.pcie.is_some()
    }

    /// Gathers these addresses and lengths into one transfer, which must not be empty.
    pub fn read(&mut self, parts: &[(u64, usize)], purpose: P) {
        let longest = self.pcie.map_or(PAGE_BYTES, |it| it.max_read_request_bytes);
        let earlier = self.reads.len();
        for &(mut address, mut left) in parts {
            while left > 0 {
                let length = self.request_bytes(address, longest).min(left);
                self.last_id += 1;
                let id = self.last_id;
                self.reads.push_back(Read { id, purpose: None, data: None });
                self.outbox.push(DeviceMessage::Read { id, address, length: length as u16 });
                (address, left) = (address.wrapping_add(length as u64), left - length);
            }
        }
        let last = self.reads.range_mut(earlier..).next_back();
        last.expect("callers read at least a byte").purpose = Some(purpose);
    }

    pub fn write(&mut self, mut address: u64, mut data: &[u8]) {
        while !data.is_empty() {
            let (first, rest) =
                data.split_at(self.request_bytes(address, PAGE_BYTES).min(data.len()));
            self.last_id += 1;
            let id = self.last_id;
            self.outbox.push(DeviceMessage::Write { id, address, data: first.to_vec() });
            (address, data) = (address.wrapping_add(first.len() as u64), rest);
        }
    }

    pub fn complete(&mut self, id: u64, data: Vec<u8>) {
        if let Some(read) = self.reads.iter_mut().find(|read| read.id == id) {
            read.data = Some(data);
        }
    }

    pub fn take_completed(&mut self) -> Option<(P, Vec<u8>)> {
        loop {
            let data = self.reads.front_mut()?.data.take()?;
            if self.gathered.is_empty() {
                self.gathered = data;
            } else {
                self.gathered.extend(data);
            }
            if let Some(purpose) = self.reads.pop_front()?.purpose {
                return Some((purpose, std::mem::take(&mut self.gathered)));
            }
        }
    }

    pub fn forget_reads(&mut self) {
        self.reads.clear();
        self.gathered.clear();
    }

    fn request_bytes(&self, address: u64, longest: usize) -> usize {
        if self.pcie.is_none() {
            return longest;
        }
        // A request's length counts whole words.
        (longest - address as usize % 4).min(PAGE_BYTES - address as usize % PAGE_BYTES)
    }
}
