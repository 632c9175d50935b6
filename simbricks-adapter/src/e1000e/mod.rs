//! The NIC's side towards the host as Intel's 82574L, as far as Linux's `e1000e` driver uses it.
//!
//! That driver goes by the vendor and the device ID alone. So it binds under SimBricks' own hosts,
//! which give a device neither the subsystem ID of legacy virtio nor the capabilities of modern.

mod interrupts;
mod offloads;
mod registers;
mod ring;
#[cfg(test)]
mod tests;

use crate::MAX_FRAME_BYTES;
use crate::nic::{HOST, HostSide, NicSettings, OnReceived, ReceiveQueues};
use crate::pcie::{Dma, MAX_REGISTER_BYTES, PcieLink};
use crate::tracking::{DropCause, Fate, Place};
use crate::virtio::{RingCounters, VirtioCounters};
use interrupts::Cause;
use kugel_simbricks_protocol::pcie::{
    Bar, BarPlace, Device, DeviceMessage, HostMessage, InterruptKind,
};
use kugel_simbricks_protocol::{Link, LinkError, Received, Time};
use offloads::{Context, Packet};
use registers::{Effect, Registers};
use ring::{Descriptor, Ring};
use std::collections::VecDeque;

const RECEIVE: usize = 0;
const TRANSMIT: usize = 1;
const MSIX_BAR: u8 = 3;
/// What segmentation offload may hand over at once, with its headers.
const LONGEST_PACKET_BYTES: usize = 65_536 + 256;
/// A received frame is done and whole, and the driver is to check its checksums.
const RECEIVED_STATUS: u128 = 0b111;

pub fn pcie_device() -> Device {
    let mut bars = [Bar::default(); 6];
    bars[0] = Bar { length: 128 << 10, flags: 0 };
    bars[usize::from(MSIX_BAR)] = Bar { length: 16 << 10, flags: Bar::KEPT_BY_HOST };
    Device {
        bars,
        vendor_id: 0x8086,
        device_id: 0x10d3,
        class: 2,
        msix_vectors: interrupts::VECTORS as u16,
        msix_table: BarPlace { bar: MSIX_BAR, offset: 0 },
        msix_pending: BarPlace { bar: MSIX_BAR, offset: 0x2000 },
        msix_capability_at: 0x70,
        ..Device::default()
    }
}

/// Why a read was made.
#[derive(Debug)]
enum Purpose {
    Descriptors { direction: usize },
    Packet { packet: Packet, descriptors: Vec<Descriptor> },
}

#[derive(Debug)]
pub struct E1000e {
    pcie: PcieLink,
    dma: Dma<Purpose>,
    registers: Registers,
    rings: [Ring; 2],
    context: Context,
    /// The bytes that are being fetched, or that wait in `segments`.
    backlog_bytes: usize,
    /// Finished frames, for which the pipeline has no room yet.
    segments: VecDeque<Vec<u8>>,
    fetched: VecDeque<Vec<u8>>,
    has_msix: bool,
    counters: [RingCounters; 2],
}

impl E1000e {
    pub fn new(link: Link<Device>, settings: &NicSettings) -> Self {
        Self {
            pcie: PcieLink::new(link, settings.pcie),
            dma: Dma::new(settings.pcie),
            registers: Registers::new(settings.mac),
            rings: Default::default(),
            context: Context::default(),
            backlog_bytes: 0,
            segments: VecDeque::new(),
            fetched: VecDeque::new(),
            has_msix: false,
            counters: Default::default(),
        }
    }

    fn handle(&mut self, message: HostMessage) -> Result<(), LinkError> {
        match message {
            HostMessage::Read { length, .. } if length > MAX_REGISTER_BYTES => {
                return Err(LinkError::violation(format!("read a register of {length} bytes")));
            }
            HostMessage::Read { id, bar, offset, length } => {
                let word = if bar == 0 { self.registers.read(offset & !3) } else { 0 };
                let mut data = word.to_le_bytes()[offset as usize % 4..].to_vec();
                data.resize(length.into(), 0);
                self.dma.outbox.push(DeviceMessage::ReadDone { id, data });
            }
            HostMessage::Write { id, bar, offset, data, posted } => {
                if let (0, Some(word)) = (bar, data.first_chunk()) {
                    self.write(offset, u32::from_le_bytes(*word));
                }
                self.dma.outbox.extend((!posted).then_some(DeviceMessage::WriteDone { id }));
            }
            HostMessage::ReadDone { id, data } => {
                self.dma.complete(id, data);
                while let Some((purpose, data)) = self.dma.take_completed() {
                    match purpose {
                        Purpose::Descriptors { direction } => self.rings[direction].accept(&data),
                        Purpose::Packet { packet, descriptors } => {
                            self.on_packet(&packet, data);
                            self.end_transmission(&descriptors);
                        }
                    }
                }
            }
            HostMessage::WriteDone { .. } => {}
            HostMessage::EnableInterrupts { msix, .. } => self.has_msix = msix,
        }
        Ok(())
    }

    fn write(&mut self, offset: u64, value: u32) {
        match self.registers.write(offset, value) {
            Some(Effect::Reset) => {
                self.dma.forget_reads();
                (self.rings, self.segments, self.backlog_bytes) = Default::default();
            }
            Some(Effect::Doorbell { direction }) => self.counters[direction].doorbells += 1,
            None => {}
        }
    }

    fn deliver(&mut self, now: Time, queues: &mut ReceiveQueues, report: OnReceived) {
        while self.is_up()
            && !self.rings[RECEIVE].descriptors.is_empty()
            && let Some(frame) = queues.pop(now, 0)
        {
            let mut data = frame.bytes.to_vec();
            if !self.registers.strips_check_sequence() {
                data.extend(crc32fast::hash(&data).to_le_bytes());
            }
            if data.len() > self.registers.receive_buffer_bytes() {
                self.counters[RECEIVE].too_long += 1;
                report(&frame, Fate::Dropped(Place::Output(HOST.into()), DropCause::TooLong));
                continue;
            }
            let descriptor = self.rings[RECEIVE].descriptors.pop_front().expect("there is one");
            self.dma.write(descriptor.buffer(), &data);
            let done = RECEIVED_STATUS << 64 | (data.len() as u128) << 96;
            self.give_back(RECEIVE, &descriptor, Some(done));
            self.count(RECEIVE, frame.bytes.len());
            report(&frame, Fate::Delivered);
        }
    }

    /// A packet may be larger than any room, so it is fetched whole, and handed on frame by frame.
    fn fetch(&mut self, room: usize) {
        while self.backlog_bytes <= room
            && let Some(descriptors) = offloads::take_packet(&mut self.rings[TRANSMIT].descriptors)
        {
            let (packet, parts) = Packet::new(&descriptors, &mut self.context);
            match parts.iter().map(|(_, length)| length).sum() {
                length @ 1..=LONGEST_PACKET_BYTES => {
                    self.backlog_bytes += length;
                    self.dma.read(&parts, Purpose::Packet { packet, descriptors });
                }
                _ => {
                    self.counters[TRANSMIT].malformed += 1;
                    self.end_transmission(&descriptors);
                }
            }
        }
    }

    fn on_packet(&mut self, packet: &Packet, data: Vec<u8>) {
        self.backlog_bytes -= data.len();
        let Some(frames) = packet.frames(data) else {
            self.counters[TRANSMIT].malformed += 1;
            return;
        };
        for frame in frames {
            if frame.len() > MAX_FRAME_BYTES {
                self.counters[TRANSMIT].too_long += 1;
                continue;
            }
            self.count(TRANSMIT, frame.len());
            self.counters[TRANSMIT].checksums += u64::from(packet.inserts_checksum());
            self.backlog_bytes += frame.len();
            self.segments.push_back(frame);
        }
    }

    fn end_transmission(&mut self, descriptors: &[Descriptor]) {
        for descriptor in descriptors {
            self.give_back(TRANSMIT, descriptor, offloads::report(descriptor));
        }
    }

    /// `report` replaces the descriptor, and draws an interrupt.
    fn give_back(&mut self, direction: usize, descriptor: &Descriptor, report: Option<u128>) {
        self.registers.set_head(direction, descriptor.index + 1);
        if let Some(report) = report {
            let address = self.registers.layout(direction).address_of(descriptor.index);
            self.dma.write(address, &report.to_le_bytes());
            self.registers.interrupts.raise([Cause::Received, Cause::Transmitted][direction]);
        }
    }

    fn count(&mut self, direction: usize, bytes: usize) {
        self.counters[direction].frames += 1;
        self.counters[direction].bytes += bytes as u64;
        self.registers.count_frame(direction, bytes);
    }

    /// Says whether there was any frame.
    fn hand_on(&mut self, mut room: usize) -> bool {
        while let Some(frame) = self.segments.pop_front_if(|frame| frame.len() <= room) {
            (room, self.backlog_bytes) = (room - frame.len(), self.backlog_bytes - frame.len());
            self.fetched.push_back(frame);
        }
        !self.fetched.is_empty()
    }
}

impl HostSide for E1000e {
    fn pcie(&self) -> &PcieLink {
        &self.pcie
    }

    fn pcie_mut(&mut self) -> &mut PcieLink {
        &mut self.pcie
    }

    fn is_up(&self) -> bool {
        self.registers.is_enabled(RECEIVE)
    }

    fn is_receiving(&self) -> bool {
        self.is_up() && self.registers.is_enabled(TRANSMIT)
    }

    fn counters(&self) -> VirtioCounters {
        VirtioCounters { features: Vec::new(), queue_pairs: vec![self.counters] }
    }

    fn receive(&mut self, now: Time) -> Result<Option<Time>, LinkError> {
        loop {
            match self.pcie.receive(now)? {
                Received::Message(message) => self.handle(message)?,
                Received::NothingUntil(next) => return Ok(Some(next)),
                Received::Unknown => return Ok(None),
            }
        }
    }

    fn take_fetched(&mut self) -> Option<Vec<u8>> {
        self.fetched.pop_front()
    }

    fn steer(&mut self, _: &[u8]) -> usize {
        0
    }

    fn transfer(
        &mut self,
        now: Time,
        to_host: &mut ReceiveQueues,
        room: usize,
        on_received: OnReceived,
    ) -> Result<Time, LinkError> {
        self.registers.check_receive_mode()?;
        for direction in [RECEIVE, TRANSMIT].into_iter().filter(|&it| self.registers.is_enabled(it))
        {
            while let Some(place) = self.rings[direction].claim(self.registers.layout(direction))? {
                self.dma.read(&[place], Purpose::Descriptors { direction });
            }
        }
        self.deliver(now, to_host, on_received);
        self.fetch(room);
        while let Some((cause, vector)) = self.registers.interrupts.take_due(now) {
            let interrupt = DeviceMessage::Interrupt { kind: InterruptKind::MsiX, vector };
            self.dma.outbox.extend(self.has_msix.then_some(interrupt));
            cause.direction().iter().for_each(|&it| self.counters[it].interrupts += 1);
        }
        self.pcie.send(now, &mut self.dma.outbox)?;
        let next_frame = if self.hand_on(room) { now + Time::from_ps(1) } else { Time::NEVER };
        Ok(next_frame.min(self.registers.interrupts.due_at()).min(self.pcie.next_event()))
    }
}
