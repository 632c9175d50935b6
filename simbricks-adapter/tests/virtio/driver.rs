//! A host with a virtio 1.x driver. Its numbers are the specification's, and not the device's constants.

use kugel_simbricks_adapter::protocol::pcie::{DeviceMessage, Host, HostMessage, virtio};
use kugel_simbricks_adapter::protocol::{Link, Received, Time};
use std::collections::VecDeque;

pub const CSUM: u64 = 0b11;
pub const MRG_RXBUF: u64 = 1 << 15;
pub const CTRL_VQ_MQ_RSS: u64 = 1 << 17 | 1 << 22 | 1 << 60;
pub const CTRL_VQ_NOTF_COAL: u64 = 1 << 17 | 1 << 53;
/// Smaller than the device's own.
const RING_SIZE: usize = 64;
/// Each ring has its descriptors, its available ring, its used ring and its buffers in one region.
const REGION: usize = 1 << 20;
const AVAILABLE: usize = 0x1000;
const USED: usize = 0x2000;
const BUFFERS: usize = 0x4000;
const BUFFER_STRIDE: usize = 10_000;
/// So that addresses need their high halves.
const MEMORY_AT: u64 = 5 << 32;

pub struct Driver {
    link: Link<Host>,
    now: Time,
    /// The time at which the test acts next.
    pub horizon: Time,
    /// Each is sent at its time.
    register_writes: VecDeque<(Time, HostMessage)>,
    memory: Vec<u8>,
    next_descriptors: Vec<usize>,
    /// Each with its ring.
    pub interrupts: Vec<(Time, usize)>,
}

impl Driver {
    pub fn new(link: Link<Host>, features: u64, rings: usize) -> Self {
        let (memory, next_descriptors) = (vec![0; rings * REGION], vec![0; rings]);
        let (now, horizon, register_writes, interrupts) = Default::default();
        let mut driver =
            Self { link, now, horizon, register_writes, memory, next_descriptors, interrupts };
        driver.send(HostMessage::EnableInterrupts { legacy: false, msi: false, msix: true });
        for (select, word) in [(0, features as u32), (1, (features >> 32) as u32 | 1)] {
            driver.set(8, &u32::to_le_bytes(select));
            driver.set(12, &word.to_le_bytes());
        }
        driver.set(20, &[0b1011]);
        for ring in 0..rings {
            for (register, value) in [(22, ring), (24, RING_SIZE), (26, ring + 1)] {
                driver.set(register, &(value as u16).to_le_bytes());
            }
            for (register, offset) in [(32, 0), (40, AVAILABLE), (48, USED)] {
                driver.set(register, &(MEMORY_AT + (ring * REGION + offset) as u64).to_le_bytes());
            }
            driver.set(28, &[1, 0]);
        }
        driver.set(20, &[0b1111]);
        driver
    }

    /// Lends one buffer: parts for the device to read, and then room for it to write.
    pub fn lend(&mut self, ring: usize, readable: &[&[u8]], room: usize) {
        let (region, head) = (ring * REGION, self.next_descriptors[ring]);
        let blank = vec![0xee; room];
        let parts =
            readable.iter().map(|part| (*part, 0)).chain((room > 0).then_some((&blank[..], 2)));
        let mut parts = parts.peekable();
        while let Some((part, flags)) = parts.next() {
            let index = self.next_descriptors[ring];
            // Successive descriptors lie far apart.
            let (next, at) = ((index + 13) % RING_SIZE, region + BUFFERS + index * BUFFER_STRIDE);
            self.store(at, part);
            let descriptor: [&[u8]; 4] = [
                &(MEMORY_AT + at as u64).to_le_bytes(),
                &(part.len() as u32).to_le_bytes(),
                &[flags | u8::from(parts.peek().is_some()), 0],
                &[next as u8, 0],
            ];
            self.store(region + 16 * index, &descriptor.concat());
            self.next_descriptors[ring] = next;
        }
        let index = self.number(region + AVAILABLE + 2, 2);
        self.store(region + AVAILABLE + 4 + 2 * (index % RING_SIZE), &[head as u8, 0]);
        self.store(region + AVAILABLE + 2, &(index as u16 + 1).to_le_bytes());
        self.set(u64::from(virtio::NOTIFY.offset) + 4 * ring as u64, &[ring as u8, 0]);
    }

    /// What the device has written to each buffer that it has given back.
    pub fn used(&self, ring: usize) -> Vec<Vec<u8>> {
        let region = ring * REGION;
        let written = |index| {
            let entry = region + USED + 4 + 8 * index;
            let mut descriptor = self.number(entry, 4);
            while self.number(region + 16 * descriptor + 12, 2) & 1 != 0 {
                descriptor = self.number(region + 16 * descriptor + 14, 2);
            }
            self.memory[region + BUFFERS + descriptor * BUFFER_STRIDE..]
                [..self.number(entry + 4, 4)]
                .to_vec()
        };
        (0..self.number(region + USED + 2, 2)).map(written).collect()
    }

    fn set(&mut self, offset: u64, data: &[u8]) {
        let write = HostMessage::Write { id: 0, bar: 0, offset, data: data.into(), posted: true };
        self.register_writes.push_back((self.horizon, write));
    }

    fn send(&mut self, message: HostMessage) {
        self.link.send(self.now, message).unwrap();
    }

    fn store(&mut self, at: usize, bytes: &[u8]) {
        self.memory[at..][..bytes.len()].copy_from_slice(bytes);
    }

    fn number(&self, at: usize, bytes: usize) -> usize {
        self.memory[at..][..bytes].iter().rev().fold(0, |sum, &it| sum << 8 | usize::from(it))
    }

    /// Runs as far as the NIC and the horizon allow.
    pub fn run(&mut self) {
        while self.now < self.horizon {
            while let Some((_, write)) = self.register_writes.pop_front_if(|it| it.0 <= self.now) {
                self.send(write);
            }
            match self.link.receive(self.now).unwrap() {
                Received::Message(DeviceMessage::Read { id, address, length }) => {
                    let data =
                        self.memory[(address - MEMORY_AT) as usize..][..length.into()].into();
                    self.send(HostMessage::ReadDone { id, data });
                }
                Received::Message(DeviceMessage::Write { id, address, data }) => {
                    self.store((address - MEMORY_AT) as usize, &data);
                    self.send(HostMessage::WriteDone { id });
                }
                Received::Message(DeviceMessage::Interrupt { vector, .. }) => {
                    self.interrupts.push((self.now, usize::from(vector) - 1));
                }
                Received::Message(other) => panic!("{other:?}"),
                Received::NothingUntil(next) => {
                    self.now =
                        next.min(self.register_writes.front().map_or(self.horizon, |it| it.0));
                    self.link.keep_up(self.now);
                }
                Received::Unknown => return,
            }
        }
    }
}
