//! The NIC: a packet pipeline between an Ethernet port and a virtio-net PCIe device.

mod settings;

pub use settings::{NicCounters, NicSettings};

use crate::queue::{FrameQueue, Full, QueueMeter};
use crate::tracking::{DropCause, Event, Fate, Journal, Place, Tag, TaggedFrame};
use crate::virtio::VirtioNet;
use crate::{Datapath, Fault, MAX_FRAME_BYTES, Pipeline, Port, Simulator, Step};
use kugel_simbricks_protocol::pcie::Device;
use kugel_simbricks_protocol::{Link, LinkEnd, Received, Time};

const WIRE: u16 = 0;
const HOST: u16 = 1;

type Tap = Box<dyn FnMut(&[u8]) + Send>;

pub struct Nic {
    now: Time,
    host: VirtioNet,
    pub wire: Port,
    /// Its port 0 is the wire, and its port 1 the host.
    pub pipeline: Pipeline,
    to_host: FrameQueue,
    unsendable: u64,
    delivery_taps: Vec<Tap>,
    journal: Journal,
}

impl Nic {
    pub fn new(
        settings: &NicSettings,
        datapath: Box<dyn Datapath>,
        pcie: Link<Device>,
        wire: Port,
    ) -> Self {
        Self {
            now: Time::ZERO,
            host: VirtioNet::new(pcie, settings.mac),
            wire,
            pipeline: Pipeline::new(datapath, settings.clock_period, 2, settings.queue_bytes),
            to_host: FrameQueue::new(settings.queue_bytes),
            unsendable: 0,
            delivery_taps: Vec::new(),
            journal: Journal::default(),
        }
    }

    /// Shows `tap` each frame as it is written to the host's memory.
    pub fn tap_deliveries(&mut self, tap: impl FnMut(&[u8]) + Send + 'static) {
        self.delivery_taps.push(Box::new(tap));
    }

    /// See [`Link::set_spinning`]; it is for the link to the host.
    pub fn set_spinning(&mut self, spins: bool) {
        self.host.link.set_spinning(spins);
    }

    pub fn counters(&self) -> NicCounters {
        NicCounters {
            from_wire: self.pipeline.inputs[usize::from(WIRE)].counters(),
            from_host: self.pipeline.inputs[usize::from(HOST)].counters(),
            to_wire: self.wire.counters().queue,
            to_host: self.to_host.counters(),
            unsendable: self.unsendable,
        }
    }

    /// Whether the host's driver is ready.
    #[doc(hidden)]
    pub fn is_up(&self) -> bool {
        self.host.is_up()
    }

    /// Its queues but the port's, each after what feeds it and what it feeds.
    #[doc(hidden)]
    pub fn inner_meters(&mut self) -> Vec<([String; 2], &mut QueueMeter)> {
        let [from_wire, from_host] = &mut self.pipeline.inputs[..] else { unreachable!() };
        let queues = [
            (["wire", "pipeline"], from_wire),
            (["pipeline", "host"], &mut self.to_host),
            (["host", "pipeline"], from_host),
        ];
        queues.map(|(ends, queue)| (ends.map(String::from), &mut queue.meter)).into()
    }

    fn emit(&mut self, port: u16, frame: TaggedFrame) {
        let output = Place::Output(port.into());
        let (place, cause) = match port {
            WIRE | HOST if frame.bytes.len() > MAX_FRAME_BYTES => (output, DropCause::TooLong),
            WIRE => return self.wire.enqueue_tagged(self.now, frame, None),
            HOST => {
                if let Err(Full(tag)) = self.to_host.push(self.now, frame) {
                    self.journal.record(tag, self.now, Fate::Dropped(output, DropCause::QueueFull));
                }
                return;
            }
            _ => (Place::Forwarding, DropCause::NoPort),
        };
        self.unsendable += 1;
        self.journal.record(frame.tag, self.now, Fate::Dropped(place, cause));
    }
}

impl Simulator for Nic {
    fn now(&self) -> Time {
        self.now
    }

    fn step(&mut self) -> Result<Step, Fault> {
        let now = self.now;
        let received = self.host.receive(now).map_err(|it| Fault::on(&self.host.link, it))?;
        let Some(next_message) = received else { return Ok(Step::Blocked) };
        let next_frame = loop {
            match self.wire.receive_tagged(now)? {
                Received::Message(frame) if !self.host.is_up() => {
                    let fate = Fate::Dropped(Place::Input(WIRE.into()), DropCause::LinkDown);
                    self.journal.record(frame.tag, now, fate);
                }
                Received::Message(frame) => self.pipeline.offer(now, WIRE.into(), frame),
                Received::NothingUntil(next) => break next,
                Received::Unknown => return Ok(Step::Blocked),
            }
        };
        while let Some(frame) = self.host.take_fetched() {
            self.pipeline.offer(now, HOST.into(), TaggedFrame::untagged(frame));
        }
        let queued_bytes = [self.wire.queued_bytes(), self.to_host.bytes()];
        let next_edge =
            self.pipeline.clock(now, |port| queued_bytes.get(port).copied().unwrap_or(0));
        while let Some((port, frame)) = self.pipeline.left.pop_front() {
            self.emit(port, frame);
        }
        let room = self.pipeline.inputs[usize::from(HOST)].free_bytes();
        let mut show = |frame: &TaggedFrame| {
            self.journal.record(frame.tag, now, Fate::Delivered);
            self.delivery_taps.iter_mut().for_each(|tap| tap(&frame.bytes));
        };
        let transferred = self.host.transfer(now, &mut self.to_host, room, &mut show);
        transferred.map_err(|cause| Fault::on(&self.host.link, cause))?;
        let next_departure = self.wire.transmit(now)?;
        self.now = next_message.min(next_frame).min(next_edge).min(next_departure);
        self.wire.keep_up(self.now);
        self.host.link.share_turn(self.now);
        Ok(Step::Advanced)
    }

    fn links(&mut self) -> Vec<&mut dyn LinkEnd> {
        vec![&mut self.host.link, self.wire.link()]
    }

    fn ports(&mut self) -> &mut [Port] {
        std::slice::from_mut(&mut self.wire)
    }

    fn move_events_to(&mut self, events: &mut Vec<Event>) {
        self.pipeline.journal.move_to(events);
        self.journal.move_to(events);
    }

    fn inner_tags(&self) -> Vec<Tag> {
        self.pipeline.tags().chain(self.to_host.tags()).collect()
    }
}
