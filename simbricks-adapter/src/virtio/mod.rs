//! The NIC's side towards the host: a legacy virtio-net device, which a stock kernel can drive.

mod dma;
mod registers;
mod ring;
#[cfg(test)]
mod ring_tests;

pub use registers::pcie_device;

use crate::MAX_FRAME_BYTES;
use crate::queue::FrameQueue;
use crate::tracking::TaggedFrame;
use dma::{Dma, Purpose};
use kugel_simbricks_protocol::pcie::{Device, DeviceMessage, HostMessage, InterruptKind};
use kugel_simbricks_protocol::{Link, LinkError, Received, Time};
use registers::{Registers, Reset};
use std::collections::VecDeque;

/// It describes offloads, and the device offers none.
const PACKET_HEADER_BYTES: usize = 10;
const MAX_REGISTER_BYTES: u16 = 64;
const RECEIVE: usize = 0;
const TRANSMIT: usize = 1;

#[derive(Debug)]
pub struct VirtioNet {
    pub link: Link<Device>,
    registers: Registers,
    dma: Dma,
    /// The parts read so far of the oldest frame that is being fetched.
    assembling: Vec<u8>,
    /// The bytes of all frames that are being fetched.
    fetching_bytes: usize,
    fetched: VecDeque<Vec<u8>>,
}

impl VirtioNet {
    pub fn new(link: Link<Device>, mac: [u8; 6]) -> Self {
        let mut registers = Registers::default();
        registers.mac = mac;
        let (dma, assembling, fetched) = Default::default();
        Self { link, registers, dma, assembling, fetching_bytes: 0, fetched }
    }

    pub fn is_up(&self) -> bool {
        self.registers.is_driver_ready()
    }

    /// Handles the host's messages up to `now`. Returns the time of its next one, if that is known.
    pub fn receive(&mut self, now: Time) -> Result<Option<Time>, LinkError> {
        loop {
            match self.link.receive(now)? {
                Received::Message(message) => self.handle(message)?,
                Received::NothingUntil(next) => return Ok(Some(next)),
                Received::Unknown => return Ok(None),
            }
        }
    }

    /// The next frame that the host has sent.
    pub fn take_fetched(&mut self) -> Option<Vec<u8>> {
        self.fetched.pop_front()
    }

    /// Delivers frames while the host has buffers for them, and fetches up to `room` bytes.
    pub fn transfer(
        &mut self,
        now: Time,
        to_host: &mut FrameQueue,
        room: usize,
        on_delivery: &mut dyn FnMut(&TaggedFrame),
    ) -> Result<(), LinkError> {
        self.deliver(now, to_host, on_delivery)?;
        self.fetch(room)?;
        for (index, ring) in self.registers.rings.iter_mut().enumerate() {
            ring.exchange(index, &mut self.dma);
        }
        self.dma.outbox.drain(..).try_for_each(|message| self.link.send(now, message))
    }

    fn deliver(
        &mut self,
        now: Time,
        frames: &mut FrameQueue,
        tap: &mut dyn FnMut(&TaggedFrame),
    ) -> Result<(), LinkError> {
        let ring = &mut self.registers.rings[RECEIVE];
        while let Some(buffer) = ring.buffers.pop_front_if(|_| !frames.is_empty())
            && let Some(frame) = frames.pop(now)
        {
            let packet = [&[0; PACKET_HEADER_BYTES], &frame.bytes[..]].concat();
            if buffer.length() < packet.len() {
                return Err(LinkError::violation("offered a receive buffer that is too short"));
            }
            let mut rest = &packet[..];
            for (address, length) in buffer.parts {
                let part = rest.split_off(..length.min(rest.len())).unwrap_or_default();
                if !part.is_empty() {
                    self.dma.write(address, part.to_vec());
                }
            }
            ring.give_back(buffer.id, packet.len(), &mut self.dma);
            tap(&frame);
        }
        Ok(())
    }

    fn fetch(&mut self, room: usize) -> Result<(), LinkError> {
        let buffers = &mut self.registers.rings[TRANSMIT].buffers;
        while let Some(length) = buffers.front().map(ring::Buffer::length) {
            if !(1..=MAX_FRAME_BYTES).contains(&length.saturating_sub(PACKET_HEADER_BYTES)) {
                return Err(LinkError::violation(format!("sent a buffer of {length} bytes")));
            }
            let Some(buffer) = buffers.pop_front_if(|_| self.fetching_bytes + length <= room)
            else {
                break;
            };
            self.fetching_bytes += length;
            for (index, &(address, length)) in buffer.parts.iter().enumerate() {
                let ends_buffer = (index + 1 == buffer.parts.len()).then_some(buffer.id);
                self.dma.read(address, length as u16, Purpose::Frame { ends_buffer });
            }
        }
        Ok(())
    }

    fn handle(&mut self, message: HostMessage) -> Result<(), LinkError> {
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
                if bar == 0 && matches!(self.registers.write(offset, &data), Some(Reset)) {
                    self.dma.forget_reads();
                    (self.assembling, self.fetching_bytes) = Default::default();
                }
                self.dma.outbox.extend((!posted).then_some(DeviceMessage::WriteDone { id }));
            }
            HostMessage::ReadDone { id, data } => {
                self.dma.complete(id, data);
                while let Some((purpose, data)) = self.dma.take_completed() {
                    self.use_read(purpose, &data)?;
                }
            }
            HostMessage::WriteDone { .. } => {}
            HostMessage::EnableInterrupts { msix, .. } => self.registers.msix_enabled = msix,
        }
        Ok(())
    }

    fn use_read(&mut self, purpose: Purpose, data: &[u8]) -> Result<(), LinkError> {
        let Registers { rings, msix_enabled, .. } = &mut self.registers;
        match purpose {
            Purpose::Available { ring } => rings[ring].on_available(ring, data, &mut self.dma)?,
            Purpose::Descriptors { ring } => rings[ring].on_descriptors(data)?,
            Purpose::InterruptFlags { ring } => {
                if let Some(vector) = rings[ring].interrupt(data).filter(|_| *msix_enabled) {
                    let kind = InterruptKind::MsiX;
                    self.dma.outbox.push(DeviceMessage::Interrupt { kind, vector });
                }
            }
            Purpose::Frame { ends_buffer } => {
                self.assembling.extend(data);
                if let Some(id) = ends_buffer {
                    self.fetching_bytes -= self.assembling.len();
                    self.fetched.push_back(self.assembling.split_off(PACKET_HEADER_BYTES));
                    self.assembling.clear();
                    rings[TRANSMIT].give_back(id, 0, &mut self.dma);
                }
            }
        }
        Ok(())
    }
}
