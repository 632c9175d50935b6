use kugel_simbricks_protocol::Time;
use std::collections::VecDeque;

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
    pub fn mean_bytes(mut self, end: Time) -> f64 {
        self.occupy(end, self.bytes);
        self.byte_picoseconds as f64 / end.as_ps().max(1) as f64
    }

    fn occupy(&mut self, now: Time, bytes: usize) {
        self.byte_picoseconds += self.bytes as u128 * u128::from((now - self.last_change).as_ps());
        (self.bytes, self.last_change) = (bytes, now);
        self.peak_bytes = self.peak_bytes.max(bytes);
    }
}

/// A first-in, first-out queue that drops the frames that do not fit.
#[derive(Debug)]
pub struct FrameQueue {
    /// Each with the time at which it came.
    frames: VecDeque<(Time, Vec<u8>)>,
    counters: QueueCounters,
}

impl FrameQueue {
    pub fn new(capacity_bytes: usize) -> Self {
        let counters = QueueCounters { capacity_bytes, ..QueueCounters::default() };
        Self { frames: VecDeque::new(), counters }
    }

    pub fn push(&mut self, now: Time, frame: Vec<u8>) {
        if frame.len() > self.free_bytes() {
            self.counters.dropped += 1;
            return;
        }
        self.counters.accepted += 1;
        self.counters.occupy(now, self.counters.bytes + frame.len());
        self.frames.push_back((now, frame));
    }

    pub fn pop(&mut self, now: Time) -> Option<Vec<u8>> {
        self.pop_with_arrival(now).map(|(_, frame)| frame)
    }

    pub fn pop_with_arrival(&mut self, now: Time) -> Option<(Time, Vec<u8>)> {
        let (arrival, frame) = self.frames.pop_front()?;
        self.counters.occupy(now, self.counters.bytes - frame.len());
        Some((arrival, frame))
    }

    pub fn bytes(&self) -> usize {
        self.counters.bytes
    }

    pub fn is_empty(&self) -> bool {
        self.frames.is_empty()
    }

    pub fn free_bytes(&self) -> usize {
        self.counters.capacity_bytes - self.counters.bytes
    }

    pub fn counters(&self) -> QueueCounters {
        self.counters
    }
}
