use crate::tracking::{Tag, TaggedFrame};
use kugel_simbricks_protocol::Time;
use std::collections::VecDeque;
use std::iter::Sum;
use std::ops::AddAssign;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct QueueCounters {
    pub accepted: u64,
    pub dropped: u64,
    pub peak_bytes: usize,
    pub capacity_bytes: usize,
    bytes: usize,
    last_change: Time,
    /// The occupancy, integrated up to `last_change`.
    byte_picoseconds: u128,
}

impl QueueCounters {
    /// The occupancy, averaged from time zero to `end`.
    pub fn mean_bytes(self, end: Time) -> f64 {
        let rest = self.bytes as u128 * u128::from((end - self.last_change).as_ps());
        (self.byte_picoseconds + rest) as f64 / end.as_ps().max(1) as f64
    }
}

/// What a queue did over a span of time. Spans that follow each other add up.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub accepted: u64,
    pub dropped: u64,
    /// With ECN's "congestion experienced".
    pub marked: u64,
    pub departed: u64,
    pub departed_bytes: u64,
    /// By the frames that departed.
    pub waited_picoseconds: u128,
    pub byte_picoseconds: u128,
    pub peak_bytes: usize,
    /// For which a port was sending.
    pub busy: Time,
}

impl AddAssign for Usage {
    fn add_assign(&mut self, later: Self) {
        self.accepted += later.accepted;
        self.dropped += later.dropped;
        self.marked += later.marked;
        self.departed += later.departed;
        self.departed_bytes += later.departed_bytes;
        self.waited_picoseconds += later.waited_picoseconds;
        self.byte_picoseconds += later.byte_picoseconds;
        self.peak_bytes = self.peak_bytes.max(later.peak_bytes);
        self.busy = self.busy + later.busy;
    }
}

impl Sum for Usage {
    fn sum<I: Iterator<Item = Self>>(spans: I) -> Self {
        let mut sum = Self::default();
        spans.for_each(|span| sum += span);
        sum
    }
}

/// Counts what enters and leaves a queue, or several together.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct QueueMeter {
    capacity_bytes: usize,
    bytes: usize,
    last_change: Time,
    /// Since [`Self::take_usage`], and before it.
    recent: Usage,
    earlier: Usage,
}

impl QueueMeter {
    pub(crate) fn new(capacity_bytes: usize) -> Self {
        Self { capacity_bytes, ..Self::default() }
    }

    pub fn capacity_bytes(&self) -> usize {
        self.capacity_bytes
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    /// What it has done since the last call.
    pub fn take_usage(&mut self, now: Time) -> Usage {
        self.occupy(now, self.bytes);
        let fresh = Usage { peak_bytes: self.bytes, ..Usage::default() };
        self.earlier += self.recent;
        std::mem::replace(&mut self.recent, fresh)
    }

    pub(crate) fn counters(&self) -> QueueCounters {
        let Self { capacity_bytes, bytes, last_change, recent, earlier: mut all } = *self;
        all += recent;
        let Usage { accepted, dropped, peak_bytes, byte_picoseconds, .. } = all;
        QueueCounters {
            accepted,
            dropped,
            peak_bytes,
            capacity_bytes,
            bytes,
            last_change,
            byte_picoseconds,
        }
    }

    #[inline(always)]
    pub(crate) fn count_arrival(&mut self, now: Time, bytes: usize) {
        self.recent.accepted += 1;
        self.occupy(now, self.bytes + bytes);
        self.recent.peak_bytes = self.recent.peak_bytes.max(self.bytes);
    }

    #[inline(always)]
    pub(crate) fn count_departure(&mut self, now: Time, arrival: Time, bytes: usize) {
        self.recent.departed += 1;
        self.recent.departed_bytes += bytes as u64;
        self.recent.waited_picoseconds += u128::from((now - arrival).as_ps());
        self.occupy(now, self.bytes - bytes);
    }

    pub(crate) fn count_drop(&mut self) {
        self.recent.dropped += 1;
    }

    pub(crate) fn count_mark(&mut self) {
        self.recent.marked += 1;
    }

    #[inline(always)]
    fn occupy(&mut self, now: Time, bytes: usize) {
        let elapsed = (now - self.last_change).as_ps();
        self.recent.byte_picoseconds += self.bytes as u128 * u128::from(elapsed);
        (self.bytes, self.last_change) = (bytes, now);
    }
}

/// A frame found no room. The caller must put its tag in a journal.
#[derive(Debug)]
pub struct Full(pub Option<Tag>);

/// A first-in, first-out queue that drops the frames that do not fit.
#[derive(Debug)]
pub struct FrameQueue {
    /// Each with the time at which it came.
    frames: VecDeque<(Time, TaggedFrame)>,
    pub meter: QueueMeter,
}

impl FrameQueue {
    pub fn new(capacity_bytes: usize) -> Self {
        Self { frames: VecDeque::new(), meter: QueueMeter::new(capacity_bytes) }
    }

    #[inline(always)]
    pub fn push(&mut self, now: Time, frame: TaggedFrame) -> Result<(), Full> {
        if frame.bytes.len() > self.free_bytes() {
            self.meter.count_drop();
            return Err(Full(frame.tag));
        }
        self.meter.count_arrival(now, frame.bytes.len());
        self.frames.push_back((now, frame));
        Ok(())
    }

    pub fn pop(&mut self, now: Time) -> Option<TaggedFrame> {
        self.pop_with_arrival(now).map(|(_, frame)| frame)
    }

    #[inline(always)]
    pub fn pop_with_arrival(&mut self, now: Time) -> Option<(Time, TaggedFrame)> {
        let (arrival, frame) = self.frames.pop_front()?;
        self.meter.count_departure(now, arrival, frame.bytes.len());
        Some((arrival, frame))
    }

    pub fn front(&self) -> Option<&TaggedFrame> {
        self.frames.front().map(|(_, frame)| frame)
    }

    pub fn tags(&self) -> impl Iterator<Item = Tag> {
        self.frames.iter().filter_map(|(_, frame)| frame.tag)
    }

    pub fn bytes(&self) -> usize {
        self.meter.bytes
    }

    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    pub fn free_bytes(&self) -> usize {
        self.meter.capacity_bytes - self.meter.bytes
    }

    pub fn counters(&self) -> QueueCounters {
        self.meter.counters()
    }
}
