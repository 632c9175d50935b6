//! An Ethernet port. SimBricks links have only a latency, so the sender models the rate.

mod headers;
mod queues;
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

#[derive(Debug)]
struct Transmission {
    start: Time,
    end: Time,
    frame: TaggedFrame,
}

/// A frame arrives once its last bit has been sent and the link's latency has passed.
#[derive(Debug)]
pub struct Port {
    medium: Medium,
    /// On its device.
    pub(crate) number: usize,
    rate: BitRate,
    waiting: OutputQueues,
    sending: Option<Transmission>,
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
        Self {
            medium,
            number: 0,
            rate,
            waiting: OutputQueues::new(QueueDiscipline::default(), queue_bytes, queue_bytes),
            sending: None,
            busy: Time::ZERO,
            busy_before: Time::ZERO,
            capture: None,
            journal: Journal::default(),
        }
    }

    /// Call this before the first frame. Each queue holds as much as the port's one did.
    pub(crate) fn set_discipline(&mut self, discipline: QueueDiscipline, buffer_bytes: usize) {
        let queue_bytes = self.waiting.by_priority[0].meter.capacity_bytes().min(buffer_bytes);
        self.waiting = OutputQueues::new(discipline, queue_bytes, buffer_bytes);
    }

    /// Records both directions, each frame as its last bit passes this port.
    pub fn start_capture(&mut self, capture: Capture) {
        self.capture = Some(capture);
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

    #[inline]
    pub(crate) fn receive_tagged(&mut self, now: Time) -> Result<Received<TaggedFrame>, Fault> {
        let received = match &mut self.medium {
            Medium::Wire(wire) => wire.receive(now),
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
    #[inline]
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
        if let Err(Full(tag)) = self.waiting.push(now, frame, buffer) {
            let fate = Fate::Dropped(Place::Output(self.number), DropCause::QueueFull);
            self.journal.record(tag, now, fate);
        }
    }

    /// Does what is due, and says when to call again.
    #[inline]
    pub fn transmit(&mut self, now: Time) -> Result<Time, Fault> {
        self.transmit_from(now, None)
    }

    #[inline]
    pub(crate) fn transmit_from(
        &mut self,
        now: Time,
        buffer: Option<&mut SharedBuffer>,
    ) -> Result<Time, Fault> {
        if let Some(Transmission { start, end, frame }) = self.sending.take_if(|it| it.end <= now) {
            self.busy = self.busy + (end - start);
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
        if self.sending.is_none()
            && let Some(frame) = self.waiting.pop(now, buffer)
        {
            let end = now + self.rate.time_for(frame.bytes.len());
            self.sending = Some(Transmission { start: now, end, frame });
        }
        Ok(self.sending.as_ref().map_or(Time::NEVER, |it| it.end))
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
        PortCounters { queue: self.waiting.meter().counters(), busy: self.busy }
    }

    #[doc(hidden)]
    pub fn rate(&self) -> BitRate {
        self.rate
    }

    /// What its queues together have done since the last call, with their capacity.
    #[doc(hidden)]
    pub fn take_usage(&mut self, now: Time) -> (Usage, usize) {
        let busy = self.busy + self.sending.as_ref().map_or(Time::ZERO, |it| now - it.start);
        let busy = busy - std::mem::replace(&mut self.busy_before, busy);
        let meter = self.waiting.meter_mut();
        (Usage { busy, ..meter.take_usage(now) }, meter.capacity_bytes())
    }

    /// From the lowest priority. A port with one queue has none.
    #[doc(hidden)]
    pub fn priority_meters(&mut self) -> impl Iterator<Item = &mut QueueMeter> {
        let has_several = self.waiting.by_priority.len() > 1;
        self.waiting.by_priority.iter_mut().filter(move |_| has_several).map(|it| &mut it.meter)
    }

    /// A SimBricks peer's slots limit a frame, as an MTU does.
    pub(crate) fn can_carry(&self, frame_bytes: usize) -> bool {
        match &self.medium {
            Medium::SimBricks(link) => frame_bytes <= link.payload_capacity(),
            Medium::Wire(_) => true,
        }
    }

    /// Without the frame that is being sent.
    pub(crate) fn queued_bytes(&self) -> usize {
        self.waiting.meter().bytes()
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
    pub(crate) fn tags(&self) -> impl Iterator<Item = Tag> {
        let wire = match &self.medium {
            Medium::Wire(wire) => Some(wire),
            Medium::SimBricks(_) => None,
        };
        let sending = self.sending.as_ref().and_then(|it| it.frame.tag);
        self.waiting.tags().chain(sending).chain(wire.into_iter().flat_map(WireEnd::tags))
    }
}
