//! The NIC's side towards the host: a virtio-net device, which a stock kernel can drive.

mod control;
mod counters;
mod descriptors;
mod header;
mod legacy;
mod moderation;
mod modern;
mod receive;
mod registers;
mod ring;
#[cfg(test)]
mod ring_tests;
mod rss;
mod settings;
mod transmit;

pub use counters::{RingCounters, VirtioCounters};
pub use moderation::Moderation;
pub use rss::DEFAULT_KEY as DEFAULT_RSS_KEY;
pub use settings::{VirtioSettings, pcie_device};

use crate::nic::{HostSide, NicSettings, OnReceived, ReceiveQueues};
use crate::pcie::{MAX_REGISTER_BYTES, PcieLink};
use kugel_simbricks_protocol::pcie::{Device, DeviceMessage, HostMessage, InterruptKind};
use kugel_simbricks_protocol::{Link, LinkError, Received, Time};
use registers::{Effect, Registers};
use settings::feature;
use std::collections::VecDeque;

// The two rings of a queue pair.
const RECEIVE: usize = 0;
const TRANSMIT: usize = 1;

type Dma = crate::pcie::Dma<Purpose>;

/// Why a read was made.
#[derive(Clone, Copy, Debug)]
enum Purpose {
    Fetch { ring: usize, fetch: ring::Fetch },
    InterruptWish { ring: usize, used: [u16; 2] },
    Frame { pair: usize, buffer: u16 },
    Command { ring: usize, buffer: u16, answer_at: u64 },
}

#[derive(Debug)]
pub struct VirtioNet {
    pcie: PcieLink,
    registers: Registers,
    dma: Dma,
    /// The bytes of all frames that are being fetched.
    fetching_bytes: usize,
    fetched: VecDeque<Vec<u8>>,
    /// For each direction, the pair that goes first.
    turns: [usize; 2],
    /// By pair and direction. They outlast a reset.
    counters: Vec<[RingCounters; 2]>,
    /// Most steps come before this, and so have nothing to do here.
    work_due_at: Time,
    awaits_room: bool,
}

impl VirtioNet {
    pub fn new(link: Link<Device>, settings: &NicSettings) -> Self {
        Self {
            pcie: PcieLink::new(link, settings.pcie),
            registers: Registers::new(settings.virtio, settings.mac),
            dma: Dma::new(settings.pcie),
            fetching_bytes: 0,
            fetched: VecDeque::new(),
            turns: [0; 2],
            counters: vec![Default::default(); settings.virtio.queue_pairs],
            work_due_at: Time::NEVER,
            awaits_room: false,
        }
    }

    fn pairs_in_turn(&self, direction: usize) -> impl Iterator<Item = usize> + use<> {
        (self.turns[direction]..self.counters.len()).chain(0..self.turns[direction])
    }

    fn fetch_commands(&mut self) -> Result<(), LinkError> {
        let ring = 2 * self.registers.queue_pairs();
        while let Some(buffer) =
            self.registers.rings.get_mut(ring).and_then(|ring| ring.buffers.pop_front())
        {
            let (command, answer) = buffer.parts.split_at(buffer.readable_parts);
            let length: usize = command.iter().map(|(_, length)| length).sum();
            let (1..=control::LONGEST_COMMAND_BYTES, &[(answer_at, 1..), ..]) = (length, answer)
            else {
                let what = "sent a command that is empty or too long, or has no room for an answer";
                return Err(LinkError::violation(what));
            };
            self.dma.read(command, Purpose::Command { ring, buffer: buffer.id, answer_at });
        }
        Ok(())
    }

    fn handle(&mut self, now: Time, message: HostMessage) -> Result<(), LinkError> {
        match message {
            HostMessage::Read { length, .. } if length > MAX_REGISTER_BYTES => {
                return Err(LinkError::violation(format!("read a register of {length} bytes")));
            }
            HostMessage::Read { id, bar, offset, length } => {
                let zeros = || vec![0; length.into()];
                let data = if bar == 0 { self.registers.read(offset, length) } else { zeros() };
                self.dma.outbox.push(DeviceMessage::ReadDone { id, data });
            }
            HostMessage::Write { id, bar, offset, data, posted } => {
                match (bar == 0).then(|| self.registers.write(offset, &data)).flatten() {
                    Some(Effect::Reset) => {
                        self.dma.forget_reads();
                        self.fetching_bytes = 0;
                    }
                    Some(Effect::Notified { ring }) => self.count(ring, |it| it.doorbells += 1),
                    None => {}
                }
                self.dma.outbox.extend((!posted).then_some(DeviceMessage::WriteDone { id }));
            }
            HostMessage::ReadDone { id, data } => {
                self.dma.complete(id, data);
                while let Some((purpose, data)) = self.dma.take_completed() {
                    self.use_read(now, purpose, data)?;
                }
            }
            HostMessage::WriteDone { .. } => return Ok(()),
            HostMessage::EnableInterrupts { msix, .. } => self.registers.msix_enabled = msix,
        }
        self.work_due_at = now;
        Ok(())
    }

    fn use_read(&mut self, now: Time, purpose: Purpose, data: Vec<u8>) -> Result<(), LinkError> {
        let Registers { rings, msix_enabled, .. } = &mut self.registers;
        match purpose {
            Purpose::Fetch { ring, fetch } => {
                rings[ring].on_fetched((ring, fetch), &data, &mut self.dma)?;
            }
            Purpose::InterruptWish { ring, used } => {
                if let Some(vector) = rings[ring].interrupt(used, &data).filter(|_| *msix_enabled) {
                    let kind = InterruptKind::MsiX;
                    self.dma.outbox.push(DeviceMessage::Interrupt { kind, vector });
                    self.count(ring, |it| it.interrupts += 1);
                }
            }
            Purpose::Frame { pair, buffer } => self.on_frame(now, (pair, buffer), data),
            Purpose::Command { ring, buffer, answer_at } => {
                self.dma.write(answer_at, &[self.registers.execute(&data)]);
                self.registers.rings[ring].give_back(buffer, 1, &mut self.dma);
                self.registers.rings[ring].moderator.count_frame(now);
            }
        }
        Ok(())
    }

    /// The control ring has no counters.
    fn count(&mut self, ring: usize, change: impl FnOnce(&mut RingCounters)) {
        if ring < 2 * self.registers.queue_pairs() {
            change(&mut self.counters[ring / 2][ring % 2]);
        }
    }
}

impl HostSide for VirtioNet {
    fn pcie(&self) -> &PcieLink {
        &self.pcie
    }

    fn pcie_mut(&mut self) -> &mut PcieLink {
        &mut self.pcie
    }

    fn is_up(&self) -> bool {
        self.registers.is_driver_ready()
    }

    fn is_receiving(&self) -> bool {
        let Registers { rss, rings, .. } = &self.registers;
        self.is_up() && rss.table.iter().all(|pair| rings[2 * pair + RECEIVE].has_had_buffers)
    }

    fn counters(&self) -> VirtioCounters {
        let features = feature::NAMES.iter().filter(|(bit, _)| self.registers.has(*bit));
        VirtioCounters {
            features: features.map(|(_, name)| *name).collect(),
            queue_pairs: self.counters.clone(),
        }
    }

    fn receive(&mut self, now: Time) -> Result<Option<Time>, LinkError> {
        loop {
            match self.pcie.receive(now)? {
                Received::Message(message) => self.handle(now, message)?,
                Received::NothingUntil(next) => return Ok(Some(next)),
                Received::Unknown => return Ok(None),
            }
        }
    }

    fn take_fetched(&mut self) -> Option<Vec<u8>> {
        self.fetched.pop_front()
    }

    fn steer(&mut self, frame: &[u8]) -> usize {
        self.work_due_at = Time::ZERO;
        if self.registers.queue_pairs() == 1 { 0 } else { self.registers.rss.queue_of(frame) }
    }

    fn transfer(
        &mut self,
        now: Time,
        to_host: &mut ReceiveQueues,
        room: usize,
        on_received: OnReceived,
    ) -> Result<Time, LinkError> {
        if self.work_due_at <= now || self.awaits_room {
            self.work_due_at = Time::NEVER;
            // Work that waits for a busy link gathers, and then shares its overheads.
            if self.pcie.is_free(now) {
                self.deliver(now, to_host, on_received);
                self.awaits_room = self.fetch(now, room);
                self.fetch_commands()?;
                for (index, ring) in self.registers.rings.iter_mut().enumerate() {
                    ring.exchange(now, index, &mut self.dma);
                    self.work_due_at = self.work_due_at.min(ring.moderator.due_at());
                }
            }
            self.pcie.send(now, &mut self.dma.outbox)?;
        }
        self.work_due_at = self.work_due_at.min(self.pcie.next_event());
        Ok(self.work_due_at)
    }
}

fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}
