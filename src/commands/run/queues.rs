//! How full the output queues would be, if every port sent at one rate. Nothing is ever dropped.

use kugel_simbricks_adapter::{FRAMING_BYTES, MIN_FRAME_BYTES};
use std::collections::{BTreeMap, VecDeque};

#[derive(Default)]
struct Queue {
    /// When each waiting frame starts to be sent, and its bytes.
    waiting: VecDeque<(f64, u64)>,
    bytes: u64,
    busy_until: f64,
}

/// Times are in nanoseconds.
pub struct Queues {
    /// Without one, the queues stay empty.
    bits_per_second: Option<f64>,
    ports: BTreeMap<u16, Queue>,
}

impl Queues {
    pub fn new(bits_per_second: Option<f64>) -> Self {
        Self { bits_per_second, ports: BTreeMap::new() }
    }

    pub fn push(&mut self, port: u16, now: u64, length: usize) {
        let Some(rate) = self.bits_per_second else { return };
        let (queue, length) = (self.at(port, now), length.max(MIN_FRAME_BYTES));
        let start = queue.busy_until.max(now as f64);
        queue.busy_until = start + (length + FRAMING_BYTES) as f64 * 8e9 / rate;
        queue.waiting.push_back((start, length as u64));
        queue.bytes += length as u64;
    }

    pub fn bytes(&mut self, port: u16, now: u64) -> u64 {
        self.at(port, now).bytes
    }

    fn at(&mut self, port: u16, now: u64) -> &mut Queue {
        let queue = self.ports.entry(port).or_default();
        while let Some((_, length)) = queue.waiting.pop_front_if(|(start, _)| *start <= now as f64)
        {
            queue.bytes -= length;
        }
        queue
    }
}
