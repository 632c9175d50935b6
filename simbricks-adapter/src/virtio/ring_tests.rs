//! A ring against a driver that follows the virtio specification's legacy layout.

use super::ring::{Layout, Ring};
use super::{Dma, Purpose};
use crate::PcieSettings;
use kugel_simbricks_protocol::pcie::DeviceMessage;
use kugel_simbricks_protocol::{LinkError, Time};

// For 256 entries from page 1, worked out from the specification and not from the ring's constants.
const DESCRIPTORS: usize = 0x1000;
const AVAILABLE: usize = 0x2000;
const USED: usize = 0x3000;
const USED_EVENT: usize = AVAILABLE + 4 + 2 * 256;
const AVAILABLE_EVENT: usize = USED + 4 + 8 * 256;
const VECTOR: u16 = 2;
/// A ring reads in another way on each.
const LINKS: [Option<PcieSettings>; 2] = [
    None,
    Some(PcieSettings {
        generation: 3,
        lanes: 8,
        max_payload_bytes: 128,
        max_read_request_bytes: 128,
        outstanding_reads: 1,
    }),
];

struct Driver {
    memory: Vec<u8>,
    ring: Ring,
    dma: Dma,
    interrupts: Vec<u16>,
}

impl Driver {
    fn new() -> Self {
        Self::on(None)
    }

    fn on(link: Option<PcieSettings>) -> Self {
        let mut ring = Ring::default();
        (ring.layout, ring.is_enabled, ring.vector) = (Layout::from_page(1), true, Some(VECTOR));
        Self { memory: vec![0; 0x4000], ring, dma: Dma::new(link), interrupts: Vec::new() }
    }

    fn write(&mut self, address: usize, bytes: &[u8]) {
        self.memory[address..][..bytes.len()].copy_from_slice(bytes);
    }

    fn number(&self, address: usize, bytes: usize) -> usize {
        self.memory[address..][..bytes].iter().rev().fold(0, |sum, &it| sum << 8 | usize::from(it))
    }

    fn describe(&mut self, index: u16, address: u64, length: u32, next: Option<u16>) {
        let at = DESCRIPTORS + 16 * usize::from(index);
        self.write(at, &address.to_le_bytes());
        self.write(at + 8, &length.to_le_bytes());
        self.write(at + 12, &u16::from(next.is_some()).to_le_bytes());
        self.write(at + 14, &next.unwrap_or(0xdead).to_le_bytes());
    }

    fn offer(&mut self, head: u16) {
        let index = self.number(AVAILABLE + 2, 2);
        self.write(AVAILABLE + 4 + 2 * (index % 256), &head.to_le_bytes());
        self.write(AVAILABLE + 2, &(index as u16).wrapping_add(1).to_le_bytes());
        if !self.ring.has_event_indices || self.number(AVAILABLE_EVENT, 2) == index {
            self.ring.notify();
        }
    }

    fn give_back(&mut self, id: u16, bytes: usize) {
        self.ring.give_back(id, bytes, &mut self.dma);
        self.ring.moderator.count_frame(Time::ZERO);
    }

    /// The identifier and the length in the used ring's entry with this running number.
    fn used(&self, index: usize) -> (usize, usize) {
        let at = USED + 4 + 8 * (index % 256);
        (self.number(at, 4), self.number(at + 4, 4))
    }

    /// Answers the DMA that the ring asks for now, and says whether there was any.
    fn serve(&mut self) -> Result<bool, LinkError> {
        self.ring.exchange(Time::ZERO, 0, &mut self.dma);
        let requests = std::mem::take(&mut self.dma.outbox);
        for request in &requests {
            match *request {
                DeviceMessage::Write { address, ref data, .. } => {
                    self.write(address as usize, data)
                }
                DeviceMessage::Read { id, address, length } => {
                    self.dma.complete(id, self.memory[address as usize..][..length.into()].into());
                }
                _ => panic!("a ring only reads and writes"),
            }
        }
        while let Some((purpose, data)) = self.dma.take_completed() {
            match purpose {
                Purpose::Fetch { ring, fetch } => {
                    self.ring.on_fetched((ring, fetch), &data, &mut self.dma)?
                }
                Purpose::InterruptWish { used, .. } => {
                    self.interrupts.extend(self.ring.interrupt(used, &data))
                }
                _ => panic!("a ring reads no buffer"),
            }
        }
        Ok(!requests.is_empty())
    }

    fn settle(&mut self) -> Result<(), LinkError> {
        while self.serve()? {}
        Ok(())
    }

    fn buffer_ids(&self) -> Vec<u16> {
        self.ring.buffers.iter().map(|buffer| buffer.id).collect()
    }
}

#[test]
fn a_chain_becomes_one_buffer_with_its_parts_in_order() {
    for mut driver in LINKS.map(Driver::on) {
        driver.describe(255, 0x1_0000_0000, 10, Some(3));
        driver.describe(3, 0x9000, 1514, None);
        driver.offer(255);
        driver.settle().unwrap();
        assert_eq!(driver.buffer_ids(), [255]);
        assert_eq!(driver.ring.buffers[0].parts, [(0x1_0000_0000, 10), (0x9000, 1514)]);
    }
}

#[test]
fn every_buffer_comes_back_once_while_the_indices_wrap() {
    for mut driver in LINKS.map(Driver::on) {
        (0..256).for_each(|index| driver.describe(index, 0x8000 + u64::from(index), 64, None));
        let mut done = 0;
        for count in [256, 1, 100, 255].into_iter().cycle().take(440) {
            let ids: Vec<u16> = (done..done + count).map(|it| (it * 7 % 256) as u16).collect();
            ids.iter().for_each(|&id| driver.offer(id));
            driver.settle().unwrap();
            assert_eq!(driver.buffer_ids(), ids);
            while let Some(buffer) = driver.ring.buffers.pop_front() {
                driver.give_back(buffer.id, 1000 + usize::from(buffer.id));
            }
            driver.settle().unwrap();
            for (index, id) in (done..).zip(ids) {
                assert_eq!(driver.used(index), (id.into(), 1000 + usize::from(id)));
            }
            done += count;
            assert_eq!(driver.number(USED + 2, 2), done % 0x1_0000);
        }
        assert!(done > 0x1_0000);
        assert_eq!(driver.interrupts, [VECTOR; 440]);
    }
}

#[test]
fn a_buffer_offered_during_a_fetch_is_not_missed() {
    for mut driver in LINKS.map(Driver::on) {
        driver.offer(1);
        driver.serve().unwrap();
        driver.offer(2);
        driver.settle().unwrap();
        assert_eq!(driver.buffer_ids(), [1, 2]);
    }
}

#[test]
fn the_entry_is_written_before_the_index_and_the_flags_are_read_last() {
    for mut driver in LINKS.map(Driver::on) {
        driver.give_back(5, 70);
        driver.ring.exchange(Time::ZERO, 0, &mut driver.dma);
        let access = |request: &DeviceMessage| match *request {
            DeviceMessage::Write { address, .. } => ("write", address as usize),
            DeviceMessage::Read { address, .. } => ("read", address as usize),
            _ => panic!("a ring only reads and writes"),
        };
        let accesses: Vec<_> = driver.dma.outbox.iter().map(access).collect();
        assert_eq!(accesses, [("write", USED + 4), ("write", USED + 2), ("read", AVAILABLE)]);
    }
}

#[test]
fn a_driver_that_polls_gets_no_interrupt() {
    let mut driver = Driver::new();
    driver.write(AVAILABLE, &[1, 0]);
    driver.give_back(5, 70);
    driver.settle().unwrap();
    assert_eq!((driver.used(0), driver.interrupts.len()), ((5, 70), 0));
}

#[test]
fn with_event_indices_no_buffer_is_missed_whenever_it_is_offered() {
    for (link, round_trips) in LINKS.into_iter().flat_map(|it| (0..8).map(move |trips| (it, trips)))
    {
        let mut driver = Driver::on(link);
        driver.ring.has_event_indices = true;
        for id in 0..3 {
            driver.offer(id);
            (0..round_trips).for_each(|_| _ = driver.serve().unwrap());
        }
        driver.settle().unwrap();
        assert_eq!((driver.buffer_ids(), driver.number(AVAILABLE_EVENT, 2)), (vec![0, 1, 2], 3));
    }
}

#[test]
fn with_event_indices_only_the_named_entry_interrupts() {
    let mut driver = Driver::new();
    driver.ring.has_event_indices = true;
    driver.write(USED_EVENT, &[3, 0]);
    let totals = [2, 1, 3, 1].map(|buffers| {
        (0..buffers).for_each(|id| driver.give_back(id, 0));
        driver.settle().unwrap();
        driver.interrupts.len()
    });
    assert_eq!(totals, [0, 0, 1, 1]);
}

#[test]
fn a_ring_without_memory_ignores_its_doorbell() {
    let mut driver = Driver::new();
    driver.ring.is_enabled = false;
    driver.offer(0);
    assert!(!driver.serve().unwrap());
}

#[test]
fn a_broken_driver_is_named() {
    let complaint = |prepare: fn(&mut Driver)| {
        let mut driver = Driver::new();
        prepare(&mut driver);
        driver.offer(0);
        driver.settle().unwrap_err().to_string()
    };
    assert!(complaint(|it| it.describe(0, 0, 1, Some(0))).contains("chain that has no end"));
    assert!(complaint(|it| it.describe(0, 0, 1, Some(256))).contains("chain that has no end"));
    assert!(complaint(|it| (0..256).for_each(|id| it.offer(id))).contains("more buffers"));
}
