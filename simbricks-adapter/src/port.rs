//! An Ethernet port. SimBricks links have only a latency, so the sender models the rate.

use crate::queue::{FrameQueue, QueueCounters};
use crate::{Capture, Fault};
use kugel_simbricks_protocol::ethernet::{Ethernet, Frame};
use kugel_simbricks_protocol::{Link, LinkEnd, Received, Time};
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

    fn time_for(self, bytes: usize) -> Time {
        let ps = (bytes as u128 * 8_000_000_000_000).div_ceil(self.0.get().into());
        Time::from_ps(ps.try_into().unwrap_or(u64::MAX))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PortCounters {
    pub queue: QueueCounters,
    /// The time that the frames sent so far took.
    pub busy: Time,
}

/// A frame arrives once its last bit has been sent and the link's latency has passed.
#[derive(Debug)]
pub struct Port {
    link: Link<Ethernet>,
    rate: BitRate,
    waiting: FrameQueue,
    /// The frame that is being sent, and when that ends.
    sending: Option<(Time, Vec<u8>)>,
    busy: Time,
    capture: Option<Capture>,
}

impl Port {
    pub fn new(link: Link<Ethernet>, rate: BitRate, queue_bytes: usize) -> Self {
        let waiting = FrameQueue::new(queue_bytes);
        Self { link, rate, waiting, sending: None, busy: Time::ZERO, capture: None }
    }

    /// Records both directions, each frame as its last bit passes this port.
    pub fn start_capture(&mut self, capture: Capture) {
        self.capture = Some(capture);
    }

    pub fn end_capture(&mut self) -> Result<(), Fault> {
        self.capture.take().map_or(Ok(()), Capture::close)
    }

    pub fn receive(&mut self, now: Time) -> Result<Received<Frame>, Fault> {
        let received = self.link.receive(now).map_err(|cause| Fault::on(&self.link, cause))?;
        if let (Received::Message(frame), Some(capture)) = (&received, &mut self.capture) {
            capture.record(now, &frame.0)?;
        }
        Ok(received)
    }

    /// Pads the frame to Ethernet's minimum. Call [`Port::transmit`] before the clock moves.
    pub fn enqueue(&mut self, now: Time, mut frame: Vec<u8>) {
        frame.resize(frame.len().max(MIN_FRAME_BYTES), 0);
        self.waiting.push(now, frame);
    }

    /// Does what is due, and says when to call again.
    pub fn transmit(&mut self, now: Time) -> Result<Time, Fault> {
        if let Some((_, frame)) = self.sending.take_if(|(end, _)| *end <= now) {
            self.busy = self.busy + self.time_for(&frame);
            self.capture.as_mut().map_or(Ok(()), |capture| capture.record(now, &frame))?;
            self.link.send(now, Frame(frame)).map_err(|cause| Fault::on(&self.link, cause))?;
        }
        if self.sending.is_none() {
            self.sending = self.waiting.pop(now).map(|frame| (now + self.time_for(&frame), frame));
        }
        Ok(self.sending.as_ref().map_or(Time::NEVER, |(end, _)| *end))
    }

    /// Call this whenever the clock has moved, or a network with a loop would stand still.
    pub fn keep_up(&mut self, now: Time) {
        self.link.keep_up(now);
    }

    pub fn link(&mut self) -> &mut dyn LinkEnd {
        &mut self.link
    }

    /// Without the frame that is being sent.
    pub(crate) fn queued_bytes(&self) -> usize {
        self.waiting.bytes()
    }

    pub fn counters(&self) -> PortCounters {
        PortCounters { queue: self.waiting.counters(), busy: self.busy }
    }

    fn time_for(&self, frame: &[u8]) -> Time {
        self.rate.time_for(frame.len() + FRAMING_BYTES)
    }
}
