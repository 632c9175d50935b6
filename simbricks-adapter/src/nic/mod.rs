//! The NIC: a packet pipeline between an Ethernet port and a PCIe device.

mod host_side;
mod receive_queues;
mod settings;

pub use host_side::{HostSide, OnReceived};
pub use receive_queues::ReceiveQueues;
pub use settings::{NicCounters, NicSettings};

use crate::queue::{Full, QueueMeter};
use crate::tracking::{DropCause, Event, Fate, Journal, Place, Tag, TaggedFrame};
use crate::virtio::{VirtioCounters, VirtioSettings};
use crate::{Datapath, Fault, PcieCounters, Pipeline, Port, Simulator, Step, longest_frame};
use kugel_simbricks_protocol::pcie::{Device, virtio};
use kugel_simbricks_protocol::{Link, LinkEnd, Received, Time};

const WIRE: u16 = 0;
pub const HOST: u16 = 1;

type Tap = Box<dyn FnMut(&[u8]) + Send>;

pub struct Nic {
    now: Time,
    host: Box<dyn HostSide>,
    virtio: VirtioSettings,
    pub wire: Port,
    /// Its port 0 is the wire, and its port 1 the host.
    pub pipeline: Pipeline,
    to_host: ReceiveQueues,
    longest_frame: usize,
    /// With backpressure, the most bytes that may be on their way from the host to the wire.
    transmit_budget: Option<usize>,
    /// These leave out the frames that `host` counts.
    too_long: u64,
    misdirected: u64,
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
        // The rest of the queue is for what is inside the pipeline.
        let budget = (wire.capacity_bytes() * 3 / 4).max(settings.virtio.least_queue_bytes());
        Self {
            transmit_budget: settings.has_backpressure.then_some(budget),
            now: Time::ZERO,
            host: host_side::new(pcie, settings),
            virtio: settings.virtio,
            wire,
            pipeline: Pipeline::new(datapath, settings.clock_period, 2, settings.queue_bytes),
            to_host: ReceiveQueues::new(settings.virtio.queue_pairs, settings.queue_bytes),
            longest_frame: longest_frame(settings.virtio.mtu()),
            too_long: 0,
            misdirected: 0,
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
        self.host.pcie_mut().link.set_spinning(spins);
    }

    /// Its clock starts there, and so takes whatever came earlier at that time.
    #[doc(hidden)]
    pub fn start_at(&mut self, time: Time) {
        self.now = time;
    }

    pub fn counters(&self) -> NicCounters {
        let rings = self.virtio_counters().queue_pairs.into_iter().flatten();
        let refused: u64 = rings.map(|ring| ring.too_long + ring.malformed).sum();
        NicCounters {
            from_wire: self.pipeline.inputs[usize::from(WIRE)].counters(),
            from_host: self.pipeline.inputs[usize::from(HOST)].counters(),
            to_wire: self.wire.counters().queue,
            to_host: self.to_host.counters(),
            unsendable: self.too_long + self.misdirected + refused,
        }
    }

    #[doc(hidden)]
    pub fn virtio_counters(&self) -> VirtioCounters {
        self.host.counters()
    }

    /// `None` unless the link's bandwidth is limited.
    #[doc(hidden)]
    pub fn pcie_counters(&self, now: Time) -> Option<PcieCounters> {
        self.host.pcie().counters(now)
    }

    /// Those of [`NicCounters::unsendable`] that were longer than the MTU allows.
    #[doc(hidden)]
    pub fn too_long_frames(&self) -> u64 {
        let pairs = self.virtio_counters().queue_pairs;
        self.too_long + pairs.iter().flatten().map(|ring| ring.too_long).sum::<u64>()
    }

    /// Fails if a peer cannot do what the NIC's settings need.
    #[doc(hidden)]
    pub fn check_peers(&mut self) -> Result<(), Fault> {
        let (settings, pcie) = (self.virtio, &self.host.pcie().link);
        if settings.is_modern && !virtio::is_known_to_host(pcie) {
            let what = "cannot give a modern virtio device its PCI capabilities, as only Kugel's \
                QEMU host does; the legacy device has queues, jumbo frames and offloads too";
            return Err(Fault::blaming(pcie.peer(), what.to_owned()));
        }
        if let Some(mtu) = settings.mtu.filter(|_| !self.wire.can_carry(self.longest_frame)) {
            let what =
                format!("is on a SimBricks link whose slots are too small for an MTU of {mtu}");
            return Err(Fault::blaming(self.wire.link().peer(), what));
        }
        Ok(())
    }

    /// Whether the host's interface is up. Its driver is ready some time before that.
    #[doc(hidden)]
    pub fn is_up(&self) -> bool {
        self.host.is_receiving()
    }

    /// Its queues but the port's, each after what feeds it and what it feeds.
    #[doc(hidden)]
    pub fn inner_meters(&mut self) -> Vec<([String; 2], &mut QueueMeter)> {
        let [from_wire, from_host] = &mut self.pipeline.inputs[..] else { unreachable!() };
        let ends = |from: &str, to: &str| [from, to].map(String::from);
        let mut meters = vec![(ends("wire", "pipeline"), &mut from_wire.meter)];
        meters.extend(self.to_host.meters().map(|(to, meter)| (ends("pipeline", &to), meter)));
        meters.push((ends("host", "pipeline"), &mut from_host.meter));
        meters
    }

    fn admit(&mut self, frame: TaggedFrame) {
        let cause = if !self.host.is_up() {
            DropCause::LinkDown
        } else if frame.bytes.len() > self.longest_frame {
            self.too_long += 1;
            DropCause::TooLong
        } else {
            return self.pipeline.offer(self.now, WIRE.into(), frame);
        };
        self.journal.record(frame.tag, self.now, Fate::Dropped(Place::Input(WIRE.into()), cause));
    }

    /// The bytes that may be fetched from the host, and when the wire makes room for more.
    fn room_for_host(&self) -> (usize, Time) {
        let from_host = &self.pipeline.inputs[usize::from(HOST)];
        let Some(budget) = self.transmit_budget else {
            return (from_host.free_bytes(), Time::NEVER);
        };
        let left = budget.saturating_sub(from_host.bytes() + self.wire.queued_bytes(self.now));
        (left.min(from_host.free_bytes()), self.wire.next_room(self.now))
    }

    fn emit(&mut self, port: u16, frame: TaggedFrame) {
        let (output, length) = (Place::Output(port.into()), frame.bytes.len());
        let (place, cause) = match port {
            WIRE if length <= self.longest_frame && self.wire.can_carry(length) => {
                return self.wire.enqueue_tagged(self.now, frame, None);
            }
            HOST if length <= self.longest_frame => {
                let queue = self.host.steer(&frame.bytes);
                if let Err(Full(tag)) = self.to_host.push(self.now, queue, frame) {
                    self.journal.record(tag, self.now, Fate::Dropped(output, DropCause::QueueFull));
                }
                return;
            }
            WIRE | HOST => {
                self.too_long += 1;
                (output, DropCause::TooLong)
            }
            _ => {
                self.misdirected += 1;
                (Place::Forwarding, DropCause::NoPort)
            }
        };
        self.journal.record(frame.tag, self.now, Fate::Dropped(place, cause));
    }
}

impl Simulator for Nic {
    fn now(&self) -> Time {
        self.now
    }

    fn step(&mut self) -> Result<Step, Fault> {
        let now = self.now;
        let received =
            self.host.receive(now).map_err(|it| Fault::on(&self.host.pcie().link, it))?;
        let Some(next_message) = received else { return Ok(Step::Blocked) };
        let next_frame = loop {
            match self.wire.receive_tagged(now)? {
                Received::Message(frame) => self.admit(frame),
                Received::NothingUntil(next) => break next,
                Received::Unknown => return Ok(Step::Blocked),
            }
        };
        while let Some(frame) = self.host.take_fetched() {
            self.pipeline.offer(now, HOST.into(), TaggedFrame::untagged(frame));
        }
        let queued_bytes = [self.wire.queued_bytes(now), self.to_host.bytes()];
        let next_edge =
            self.pipeline.clock(now, |port| queued_bytes.get(port).copied().unwrap_or(0));
        while let Some((port, frame)) = self.pipeline.left.pop_front() {
            self.emit(port, frame);
        }
        let (room, next_room) = self.room_for_host();
        let mut report = |frame: &TaggedFrame, fate| {
            self.journal.record(frame.tag, now, fate);
            if fate == Fate::Delivered {
                self.delivery_taps.iter_mut().for_each(|tap| tap(&frame.bytes));
            }
        };
        let transferred = self.host.transfer(now, &mut self.to_host, room, &mut report);
        let next_transfer =
            transferred.map_err(|cause| Fault::on(&self.host.pcie().link, cause))?;
        let next_departure = self.wire.transmit(now)?.min(next_room);
        self.now =
            next_message.min(next_frame).min(next_edge).min(next_transfer).min(next_departure);
        self.wire.keep_up(self.now);
        self.host.pcie_mut().link.share_turn(self.now);
        Ok(Step::Advanced)
    }

    fn links(&mut self) -> Vec<&mut dyn LinkEnd> {
        vec![&mut self.host.pcie_mut().link, self.wire.link()]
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
