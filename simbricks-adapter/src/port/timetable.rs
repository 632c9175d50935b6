//! An output queue that is first in, first out. A frame's time of sending is known as it comes, so it
//! can go on its wire at once, and the queue needs no events.

use crate::queue::QueueMeter;
use kugel_simbricks_protocol::Time;
use std::collections::VecDeque;

#[derive(Debug)]
pub struct Timetable {
    /// Those that the meter still counts as queued.
    frames: VecDeque<Booking>,
    pub meter: QueueMeter,
}

#[derive(Debug)]
struct Booking {
    arrival: Time,
    start: Time,
    bytes: usize,
}

impl Timetable {
    pub fn new(capacity_bytes: usize) -> Self {
        Self { frames: VecDeque::new(), meter: QueueMeter::new(capacity_bytes) }
    }

    /// Says whether there was room for a frame that will leave at `start`.
    #[inline(always)]
    pub fn book(&mut self, now: Time, start: Time, bytes: usize) -> bool {
        self.catch_up(now);
        if bytes > self.meter.capacity_bytes() - self.meter.bytes() {
            self.meter.count_drop();
            return false;
        }
        self.meter.count_arrival(now, bytes);
        self.frames.push_back(Booking { arrival: now, start, bytes });
        true
    }

    /// As in any queue, a frame that leaves at `now` is still there for those that come then.
    #[inline(always)]
    pub fn catch_up(&mut self, now: Time) {
        while let Some(Booking { arrival, start, bytes }) =
            self.frames.pop_front_if(|it| it.start < now)
        {
            self.meter.count_departure(start, arrival, bytes);
        }
    }

    pub fn next_start(&self, now: Time) -> Option<Time> {
        self.frames.iter().map(|it| it.start).find(|&start| start >= now)
    }

    pub fn bytes_at(&self, now: Time) -> usize {
        let gone = self.frames.iter().take_while(|it| it.start < now);
        self.meter.bytes() - gone.map(|it| it.bytes).sum::<usize>()
    }
}
