//! An Ethernet port. SimBricks links have only a latency, so the sender models the rate.

mod headers;
mod queues;
mod timetable;
mod wire;

pub use queues::{Classifier, QueueDiscipline, SharedBuffer};
pub use wire::WireEnd;

use crate::queue::{Full, QueueCounters, QueueMeter, Usage};
use crate::tracking::{DropCause, Event, Fate, Journal, Place, Tag, TaggedFrame};
use crate::{Capture, Fault};
use kugel_simbricks_protocol::ethernet::{Ethernet, Frame};
use kugel_simbricks_protocol::{Link, LinkEnd, Received, Time};
use queues::OutputQueues;
use std::num::NonZeroU64;
use timetable::Timetable;

pub const MIN_FRAME_BYTES: usize = 60;
/// The preamble, the check sequence and the gap between frames.
pub const FRAMING_BYTES: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BitRate(NonZeroU64);

impl BitRate {
    pub const fn from_bits_per_second(rate: NonZeroU64) -> Self {
        Self(rate)
    }

    #[doc(hidden)]
    pub fn bits_per_second(self) -> f64 {
        self.0.get() as f64
    }

    /// For a frame of this length, with its framing. A pipeline's frames are far too short to overflow.
    #[inline]
    fn time_for(self, frame_bytes: usize) -> Time {
        let bytes = (frame_bytes + FRAMING_BYTES) as u64;
        Time::from_ps(bytes.saturating_mul(8_000_000_000_000).div_ceil(self.0.get()))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PortCounters {
    pub queue: QueueCounters,
    /// The time that the frames sent so far took.
    pub busy: Time,
}

/// What joins a port to its peer.
#[derive(Debug)]
pub enum Medium {
    SimBricks(Box<Link<Ethernet>>),
    Wire(WireEnd),
}

/// The frames that wait for the line.
#[derive(Debug)]
enum Waiting {
    /// Each goes on the wire as it comes, with its time of arrival. It is the faster.
    Booked(Timetable),
    /// For a port that must choose among its frames, or see each one leave.
    Queued(OutputQueues),
}

/// A frame arrives once its last bit has been sent and the link's latency has passed.
#[derive(Debug)]
pub struct Port {
    medium: Medium,
    /// On its device.
    pub(crate) number: usize,
    rate: BitRate,
    /// The last frame's length, and its time on the line. Division is slow.
    last_timed: (usize, Time),
    waiting: Waiting,
    /// The queued frame that is on the line.
    sending: Option<TaggedFrame>,
    /// When the frames that have been given their times are through, and how long they all take.
    free_at: Time,
    busy: Time,
    /// At the last [`Self::take_usage`].
    busy_before: Time,
    capture: Option<Capture>,
    journal: Journal,
}

impl Port {
    pub fn new(link: Link<Ethernet>, rate: BitRate, queue_bytes: usize) -> Self {
        Self::on(Medium::SimBricks(Box::new(link)), rate, queue_bytes)
    }

    #[doc(hidden)]
    pub fn on(medium: Medium, rate: BitRate, queue_bytes: usize) -> Self {
        let waiting = match medium {
            Medium::Wire(_) => Waiting::Booked(Timetable::new(queue_bytes)),
            Medium::SimBricks(_) => Waiting::plain_queue(queue_bytes),
        };
        Self {
            medium,
            number: 0,
            rate,
            last_timed: (0, rate.time_for(0)),
            waiting,
            sending: None,
            free_at: Time::ZERO,
            busy: Time::ZERO,
            busy_before: Time::ZERO,
            capture: None,
            journal: Journal::default(),
        }
    }

    /// Call this before the first frame. Each queue holds as much as the port's one did.
    pub(crate) fn set_discipline(&mut self, discipline: QueueDiscipline, buffer_bytes: usize) {
        let queue_bytes = self.waiting.meter().capacity_bytes().min(buffer_bytes);
        self.waiting = Waiting::Queued(OutputQueues::new(discipline, queue_bytes, buffer_bytes));
    }

    /// Records both directions, each frame as its last bit passes this port.
    pub fn start_capture(&mut self, capture: Capture) {
        self.capture = Some(capture);
        if let Waiting::Booked(timetable) = &self.waiting {
            self.waiting = Waiting::plain_queue(timetable.meter.capacity_bytes());
        }
    }

    pub fn end_capture(&mut self) -> Result<(), Fault> {
        self.capture.take().map_or(Ok(()), Capture::close)
    }

    /// A generator's frame counts as delivered here.
    pub fn receive(&mut self, now: Time) -> Result<Received<Frame>, Fault> {
        Ok(match self.receive_tagged(now)? {
            Received::Message(TaggedFrame { bytes, tag }) => {
                self.journal.record(tag, now, Fate::Delivered);
                Received::Message(Frame(bytes))
            }
            Received::NothingUntil(next) => Received::NothingUntil(next),
            Received::Unknown => Received::Unknown,
        })
    }

    /// Whether it is on a wire, and needs no call but [`Self::enqueue_tagged`] to send. Its two
    /// directions then need not be served in the order of their times.
    #[doc(hidden)]
    #[inline(always)]
    pub fn is_eventless(&self) -> bool {
        matches!(self.waiting, Waiting::Booked(_))
    }

    /// For a port that [is eventless](Self::is_eventless): the frames that arrive before `limit` count
    /// as delivered, and go to `take`. Gives their number, and the time of the next.
    #[doc(hidden)]
    #[inline]
    pub fn absorb_until(&mut self, limit: Time, take: impl Fn(Vec<u8>)) -> (u64, Time) {
        let Medium::Wire(wire) = &mut self.medium else { unreachable!("it is on a wire") };
        let count = wire.incoming.partition_point(|(arrival, _)| *arrival < limit);
        for (arrival, frame) in wire.incoming.drain(..count) {
            self.journal.record(frame.tag, arrival, Fate::Delivered);
            take(frame.bytes);
        }
        (count as u64, wire.next_arrival())
    }

    /// For a port on a wire: the frame that has arrived by `now`, and the time of the one after it.
    #[inline(always)]
    pub(crate) fn take_arrival(&mut self, now: Time) -> Result<(Option<TaggedFrame>, Time), Fault> {
        let Medium::Wire(wire) = &mut self.medium else { unreachable!("it is on a wire") };
        let frame = wire.take(now);
        if let (Some(frame), Some(capture)) = (&frame, &mut self.capture) {
            capture.record(now, &frame.bytes)?;
        }
        Ok((frame, wire.next_arrival()))
    }

    #[inline]
    pub(crate) fn receive_tagged(&mut self, now: Time) -> Result<Received<TaggedFrame>, Fault> {
        let received = match &mut self.medium {
            Medium::Wire(wire) => match wire.take(now) {
                Some(frame) => Received::Message(frame),
                None => Received::NothingUntil(wire.next_arrival()),
            },
            Medium::SimBricks(link) => match link.receive(now) {
                Ok(Received::Message(Frame(it))) => Received::Message(TaggedFrame::untagged(it)),
                Ok(Received::NothingUntil(next)) => Received::NothingUntil(next),
                Ok(Received::Unknown) => Received::Unknown,
                Err(cause) => return Err(Fault::on(&**link, cause)),
            },
        };
        if let (Received::Message(frame), Some(capture)) = (&received, &mut self.capture) {
            capture.record(now, &frame.bytes)?;
        }
        Ok(received)
    }

    /// Pads the frame to Ethernet's minimum. Call [`Port::transmit`] before the clock moves.
    pub fn enqueue(&mut self, now: Time, frame: Vec<u8>) {
        self.enqueue_tagged(now, TaggedFrame::untagged(frame), None);
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn enqueue_tagged(
        &mut self,
        now: Time,
        mut frame: TaggedFrame,
        buffer: Option<&mut SharedBuffer>,
    ) {
        if frame.bytes.len() < MIN_FRAME_BYTES {
            frame.bytes.resize(MIN_FRAME_BYTES, 0);
        }
        frame.extend_path(self.number);
        let (start, length) = (now.max(self.free_at), frame.bytes.len());
        let refused = match &mut self.waiting {
            Waiting::Queued(queues) => queues.push(now, frame, buffer).err(),
            Waiting::Booked(timetable) => match timetable.book(now, start, length) {
                true => return self.put_on_wire(start, frame),
                false => Some(Full(frame.tag)),
            },
        };
        if let Some(Full(tag)) = refused {
            let fate = Fate::Dropped(Place::Output(self.number), DropCause::QueueFull);
            self.journal.record(tag, now, fate);
        }
    }

    #[inline(always)]
    fn put_on_wire(&mut self, start: Time, frame: TaggedFrame) {
        self.occupy_line(start, frame.bytes.len());
        let Medium::Wire(wire) = &mut self.medium else { unreachable!("only wires are booked") };
        wire.outgoing.push_back((self.free_at + wire.latency, frame));
    }

    #[inline(always)]
    fn occupy_line(&mut self, start: Time, frame_bytes: usize) {
        if self.last_timed.0 != frame_bytes {
            self.last_timed = (frame_bytes, self.rate.time_for(frame_bytes));
        }
        (self.free_at, self.busy) = (start + self.last_timed.1, self.busy + self.last_timed.1);
    }

    /// Does what is due, and says when to call again.
    #[inline]
    pub fn transmit(&mut self, now: Time) -> Result<Time, Fault> {
        if self.is_eventless() { Ok(Time::NEVER) } else { self.transmit_from(now, None) }
    }

    pub(crate) fn transmit_from(
        &mut self,
        now: Time,
        buffer: Option<&mut SharedBuffer>,
    ) -> Result<Time, Fault> {
        let Waiting::Queued(queues) = &mut self.waiting else { return Ok(Time::NEVER) };
        if now < self.free_at {
            return Ok(self.free_at);
        }
        if let Some(frame) = self.sending.take() {
            if let Some(capture) = &mut self.capture {
                capture.record(now, &frame.bytes)?;
            }
            match &mut self.medium {
                Medium::Wire(wire) => wire.outgoing.push_back((now + wire.latency, frame)),
                Medium::SimBricks(link) => {
                    self.journal.record(frame.tag, now, Fate::Exported(self.number));
                    link.send(now, Frame(frame.bytes)).map_err(|it| Fault::on(&**link, it))?;
                }
            }
        }
        let Some(frame) = queues.pop(now, buffer) else { return Ok(Time::NEVER) };
        self.occupy_line(now, frame.bytes.len());
        self.sending = Some(frame);
        Ok(self.free_at)
    }

    /// When the last bit leaves of the frames that are known to be sent next.
    #[doc(hidden)]
    #[inline(always)]
    pub fn free_at(&self) -> Time {
        self.free_at
    }

    /// Call this whenever the clock has moved, or a network with a loop would stand still.
    #[inline]
    pub fn keep_up(&mut self, now: Time) {
        if let Medium::SimBricks(link) = &mut self.medium {
            link.keep_up(now);
        }
    }

    pub fn link(&mut self) -> &mut dyn LinkEnd {
        match &mut self.medium {
            Medium::SimBricks(link) => &mut **link,
            Medium::Wire(wire) => wire,
        }
    }

    pub fn counters(&self) -> PortCounters {
        let unfinished = self.sending.as_ref().map_or(Time::ZERO, |_| self.last_timed.1);
        PortCounters { queue: self.waiting.meter().counters(), busy: self.busy - unfinished }
    }

    #[doc(hidden)]
    pub fn rate(&self) -> BitRate {
        self.rate
    }

    /// What its queues together have done since the last call, with their capacity.
    #[doc(hidden)]
    pub fn take_usage(&mut self, now: Time) -> (Usage, usize) {
        let busy = self.busy - (self.free_at - now);
        let busy = busy - std::mem::replace(&mut self.busy_before, busy);
        let meter = match &mut self.waiting {
            Waiting::Queued(queues) => queues.meter_mut(),
            Waiting::Booked(timetable) => {
                timetable.catch_up(now);
                &mut timetable.meter
            }
        };
        (Usage { busy, ..meter.take_usage(now) }, meter.capacity_bytes())
    }

    /// From the lowest priority. A port with one queue has none.
    #[doc(hidden)]
    pub fn priority_meters(&mut self) -> impl Iterator<Item = &mut QueueMeter> {
        let queues = match &mut self.waiting {
            Waiting::Queued(queues) if queues.by_priority.len() > 1 => &mut queues.by_priority[..],
            _ => &mut [],
        };
        queues.iter_mut().map(|queue| &mut queue.meter)
    }

    /// A SimBricks peer's slots limit a frame, as an MTU does.
    #[inline(always)]
    pub(crate) fn can_carry(&self, frame_bytes: usize) -> bool {
        match &self.medium {
            Medium::SimBricks(link) => frame_bytes <= link.payload_capacity(),
            Medium::Wire(_) => true,
        }
    }

    pub(crate) fn capacity_bytes(&self) -> usize {
        self.waiting.meter().capacity_bytes()
    }

    /// The first time at which [`Self::queued_bytes`] is less. Ask before [`Self::transmit`].
    pub(crate) fn next_room(&self, now: Time) -> Time {
        let start = match &self.waiting {
            Waiting::Booked(timetable) => timetable.next_start(now),
            Waiting::Queued(queues) => (queues.meter().bytes() > 0).then(|| now.max(self.free_at)),
        };
        start.unwrap_or(Time::NEVER) + Time::from_ps(1)
    }

    /// Without the frame that is being sent.
    pub(crate) fn queued_bytes(&self, now: Time) -> usize {
        match &self.waiting {
            Waiting::Booked(timetable) => timetable.bytes_at(now),
            Waiting::Queued(queues) => queues.meter().bytes(),
        }
    }

    #[inline]
    pub(crate) fn wire(&mut self) -> Option<&mut WireEnd> {
        match &mut self.medium {
            Medium::Wire(wire) => Some(wire),
            Medium::SimBricks(_) => None,
        }
    }

    pub(crate) fn move_events_to(&mut self, events: &mut Vec<Event>) {
        self.journal.move_to(events);
    }

    /// Of the frames that wait here, or are on their way to or from here.
    pub(crate) fn tags(&self) -> Vec<Tag> {
        let mut tags = Vec::from_iter(self.sending.as_ref().and_then(|frame| frame.tag));
        if let Waiting::Queued(queues) = &self.waiting {
            tags.extend(queues.tags());
        }
        if let Medium::Wire(wire) = &self.medium {
            tags.extend(wire.tags());
        }
        tags
    }
}

impl Waiting {
    fn plain_queue(bytes: usize) -> Self {
        Self::Queued(OutputQueues::new(QueueDiscipline::default(), bytes, bytes))
    }

    fn meter(&self) -> &QueueMeter {
        match self {
            Self::Booked(timetable) => &timetable.meter,
            Self::Queued(queues) => queues.meter(),
        }
    }
}
