//! A packet pipeline with its clock, and a queue for each port that feeds it.

mod datapath;

pub use datapath::{Crossover, Datapath, EveryCycle, RtlDatapath};

use crate::queue::{FrameQueue, QueueCounters};
use kugel_ir::program::Frame;
use kugel_rtlgen::control::Control;
use kugel_simbricks_protocol::Time;

pub struct Pipeline {
    datapath: Box<dyn Datapath>,
    clock_period: Time,
    /// By port.
    pub(crate) inputs: Vec<FrameQueue>,
    /// The input that wins when several have a frame.
    turn: usize,
}

impl Pipeline {
    /// A port's number has four bits.
    pub const MAX_PORTS: usize = 16;

    pub fn new(
        datapath: Box<dyn Datapath>,
        clock_period: Time,
        ports: usize,
        queue_bytes: usize,
    ) -> Self {
        assert!(ports <= Self::MAX_PORTS, "callers check the number of ports");
        let inputs = (0..ports).map(|_| FrameQueue::new(queue_bytes)).collect();
        Self { datapath, clock_period: clock_period.max(Time::from_ps(1)), inputs, turn: 0 }
    }

    pub fn input_counters(&self) -> Vec<QueueCounters> {
        self.inputs.iter().map(FrameQueue::counters).collect()
    }

    /// For the end of a run: frames that are inside are let through, and lost.
    pub fn control(&mut self) -> Option<&mut dyn Control> {
        self.datapath.control()
    }

    /// Runs the cycle that is due, if one is. Gives the frame that left, and the next edge that matters.
    pub(crate) fn clock(&mut self, now: Time) -> (Option<Frame>, Time) {
        if self.datapath.is_idle() && self.inputs.iter().all(FrameQueue::is_empty) {
            return (None, Time::NEVER);
        }
        let since_edge = Time::from_ps(now.as_ps() % self.clock_period.as_ps());
        let (inputs, turn) = (&mut self.inputs, &mut self.turn);
        let mut next_input = || {
            let mut ports = (*turn..inputs.len()).chain(0..*turn);
            let (port, bytes) = ports.find_map(|port| Some((port, inputs[port].pop(now)?)))?;
            *turn = (port + 1) % inputs.len();
            Some(Frame { port: port as u8, bytes })
        };
        let left = (since_edge == Time::ZERO).then(|| self.datapath.cycle(&mut next_input));
        (left.flatten(), now - since_edge + self.clock_period)
    }
}
