//! The time that messages take on a link of limited bandwidth.
//!
//! A SimBricks link has only a latency, and a host knows no more. So the device holds each message
//! of either direction back until its last packet would have been sent.

use super::settings::{Packets, PcieSettings};
use kugel_simbricks_protocol::Time;
use kugel_simbricks_protocol::pcie::{DeviceMessage, HostMessage};
use std::collections::VecDeque;

const INTERRUPT_BYTES: usize = 4;

/// What one direction has carried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PcieTraffic {
    pub packets: u64,
    /// Of frames, rings, registers and interrupts.
    pub data_bytes: u64,
    /// With the packets' headers.
    pub link_bytes: u64,
    pub busy: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PcieCounters {
    pub settings: PcieSettings,
    pub to_host: PcieTraffic,
    pub from_host: PcieTraffic,
    pub peak_outstanding_reads: usize,
}

#[derive(Debug)]
struct Direction<M> {
    picoseconds_a_byte: f64,
    /// Each with the time at which it is through.
    passing: VecDeque<(Time, M)>,
    free_at: Time,
    traffic: PcieTraffic,
}

impl<M> Direction<M> {
    fn new(settings: &PcieSettings) -> Self {
        let (passing, free_at, traffic) = Default::default();
        Self { picoseconds_a_byte: 8e12 / settings.bits_per_second(), passing, free_at, traffic }
    }

    fn push(&mut self, now: Time, message: M, packets: Packets) {
        let time = (packets.link_bytes as f64 * self.picoseconds_a_byte).round();
        let time = Time::from_ps(time as u64);
        self.free_at = self.free_at.max(now) + time;
        self.passing.push_back((self.free_at, message));
        self.traffic.packets += packets.count as u64;
        self.traffic.data_bytes += packets.data_bytes as u64;
        self.traffic.link_bytes += packets.link_bytes as u64;
        self.traffic.busy = self.traffic.busy + time;
    }

    fn pop(&mut self, now: Time) -> Option<M> {
        self.passing.pop_front_if(|(through, _)| *through <= now).map(|(_, message)| message)
    }

    fn next_event(&self) -> Time {
        self.passing.front().map_or(Time::NEVER, |(through, _)| *through)
    }

    fn traffic(&self, end: Time) -> PcieTraffic {
        PcieTraffic { busy: self.traffic.busy - (self.free_at - end), ..self.traffic }
    }
}

#[derive(Clone, Copy, Debug)]
struct Read {
    id: u64,
    address: u64,
    length: u16,
}

#[derive(Debug)]
pub struct Bus {
    settings: PcieSettings,
    to_host: Direction<DeviceMessage>,
    from_host: Direction<HostMessage>,
    /// For a tag. Writes pass them, as PCIe's ordering rules demand.
    waiting_reads: VecDeque<Read>,
    open_reads: VecDeque<Read>,
    peak_outstanding_reads: usize,
}

impl Bus {
    pub fn new(settings: PcieSettings) -> Self {
        Self {
            settings,
            to_host: Direction::new(&settings),
            from_host: Direction::new(&settings),
            waiting_reads: VecDeque::new(),
            open_reads: VecDeque::new(),
            peak_outstanding_reads: 0,
        }
    }

    /// A read must fit one request.
    pub fn accept_from_device(&mut self, now: Time, message: DeviceMessage) {
        let packets = match &message {
            &DeviceMessage::Read { id, address, length } => {
                self.waiting_reads.push_back(Read { id, address, length });
                return self.start_reads(now);
            }
            DeviceMessage::Write { address, data, .. } => self.settings.write(*address, data.len()),
            DeviceMessage::Interrupt { .. } => self.settings.write(0, INTERRUPT_BYTES),
            DeviceMessage::ReadDone { data, .. } => self.settings.completions(0, data.len()),
            DeviceMessage::WriteDone { .. } => self.settings.completions(0, 0),
        };
        self.to_host.push(now, message, packets);
    }

    pub fn accept_from_host(&mut self, now: Time, message: HostMessage) {
        let packets = match &message {
            HostMessage::Read { .. } => self.settings.read_request(),
            HostMessage::Write { offset, data, .. } => self.settings.write(*offset, data.len()),
            HostMessage::EnableInterrupts { .. } => self.settings.write(0, 2),
            HostMessage::ReadDone { id, data } => {
                let read = self.open_reads.iter().find(|read| read.id == *id);
                self.settings.completions(read.map_or(0, |read| read.address), data.len())
            }
            // On PCIe, a write to memory has no answer.
            HostMessage::WriteDone { .. } => return,
        };
        self.from_host.push(now, message, packets);
    }

    pub fn take_for_host(&mut self, now: Time) -> Option<DeviceMessage> {
        self.to_host.pop(now)
    }

    pub fn take_for_device(&mut self, now: Time) -> Option<HostMessage> {
        let message = self.from_host.pop(now)?;
        if let HostMessage::ReadDone { id, .. } = message
            && let Some(place) = self.open_reads.iter().position(|read| read.id == id)
        {
            self.open_reads.remove(place);
            self.start_reads(now);
        }
        Some(message)
    }

    /// Whether nothing is on its way to the host. That begins only at a [`Self::next_event`].
    pub fn is_free(&self, now: Time) -> bool {
        self.to_host.free_at <= now
    }

    pub fn next_event(&self) -> Time {
        self.to_host.next_event().min(self.from_host.next_event())
    }

    pub fn counters(&self, end: Time) -> PcieCounters {
        PcieCounters {
            settings: self.settings,
            to_host: self.to_host.traffic(end),
            from_host: self.from_host.traffic(end),
            peak_outstanding_reads: self.peak_outstanding_reads,
        }
    }

    fn start_reads(&mut self, now: Time) {
        while self.open_reads.len() < self.settings.outstanding_reads
            && let Some(read @ Read { id, address, length }) = self.waiting_reads.pop_front()
        {
            self.open_reads.push_back(read);
            let request = DeviceMessage::Read { id, address, length };
            self.to_host.push(now, request, self.settings.read_request());
        }
        self.peak_outstanding_reads = self.peak_outstanding_reads.max(self.open_reads.len());
    }
}
