//! A packet pipeline with its clock, a queue for each port that feeds it, its traffic manager and its
//! control plane.

mod datapath;

pub use datapath::{Crossover, Datapath, EveryCycle, RtlDatapath};

use crate::queue::{FrameQueue, QueueCounters};
use kugel_control_plane::{Driver, EntriesError};
use kugel_ir::metadata::Packet;
use kugel_ir::schema::Switch;
use kugel_ir::traffic_manager::{self, Action, Groups, TrafficManager};
use kugel_rtlgen::control::Control;
use kugel_simbricks_protocol::Time;
use std::collections::VecDeque;

pub struct Pipeline {
    datapath: Box<dyn Datapath>,
    clock_period: Time,
    /// By port.
    pub(crate) inputs: Vec<FrameQueue>,
    /// The input that wins when several have a frame.
    turn: usize,
    manager: TrafficManager,
    /// Copies for the egress part, and recirculated frames. They go before new frames.
    further_passes: VecDeque<Box<Packet>>,
    /// The frames that have left, each with its port.
    pub(crate) left: VecDeque<(u16, Vec<u8>)>,
    driver: Option<Driver>,
    /// The first timed change that could not be made.
    failure: Option<EntriesError>,
    /// A change keeps frames waiting for as long as its register accesses take.
    stopped_until: Time,
}

/// What a pipeline has at the end of a run.
#[doc(hidden)]
pub struct Outcome<'a> {
    pub control: &'a mut dyn Control,
    pub driver: &'a mut Driver,
    pub counters: traffic_manager::Counters,
    pub failure: Option<EntriesError>,
}

impl Pipeline {
    /// For [`Self::new`], whose ports' numbers have four bits.
    pub const MAX_PORTS: usize = 16;

    pub fn new(
        datapath: Box<dyn Datapath>,
        clock_period: Time,
        ports: usize,
        queue_bytes: usize,
    ) -> Self {
        assert!(ports <= Self::MAX_PORTS, "callers check the number of ports");
        Self::with_driver(datapath, clock_period, ports, queue_bytes, None)
    }

    /// The driver's initial state must have been written. Its schema may allow more ports.
    #[doc(hidden)]
    pub fn with_driver(
        datapath: Box<dyn Datapath>,
        clock_period: Time,
        ports: usize,
        queue_bytes: usize,
        driver: Option<Driver>,
    ) -> Self {
        let switch = driver.as_ref().and_then(|it| it.plane.schema.switch);
        // A port without a link is down, and is left out of floods.
        let switch = switch.map(|it| Switch { ports: it.ports.min(ports as u16), ..it });
        Self {
            datapath,
            clock_period: clock_period.max(Time::from_ps(1)),
            inputs: (0..ports).map(|_| FrameQueue::new(queue_bytes)).collect(),
            turn: 0,
            manager: TrafficManager::new(switch),
            further_passes: VecDeque::new(),
            left: VecDeque::new(),
            driver,
            failure: None,
            stopped_until: Time::ZERO,
        }
    }

    pub fn input_counters(&self) -> Vec<QueueCounters> {
        self.inputs.iter().map(FrameQueue::counters).collect()
    }

    /// For the end of a run: frames that are inside are let through, and lost.
    pub fn control(&mut self) -> Option<&mut dyn Control> {
        self.datapath.control()
    }

    /// As [`Self::control`], for a pipeline that has a driver.
    #[doc(hidden)]
    pub fn outcome(&mut self) -> Option<Outcome<'_>> {
        let (control, driver) = self.datapath.control().zip(self.driver.as_mut())?;
        Some(Outcome {
            control,
            driver,
            counters: self.manager.counters,
            failure: self.failure.take(),
        })
    }

    /// Runs the cycle that is due, if one is, and gives the next time that matters. `queued_bytes`
    /// tells what waits at an output port.
    pub(crate) fn clock(&mut self, now: Time, queued_bytes: impl Fn(usize) -> usize) -> Time {
        let change = self.driver.as_ref().and_then(|it| it.plane.next_change());
        let change = change.map_or(Time::NEVER, |ns| Time::from_ps(ns.saturating_mul(1000)));
        if now < self.stopped_until {
            return self.stopped_until;
        }
        if change <= now && self.further_passes.is_empty() && self.datapath.is_empty() {
            return self.change_entries(now);
        }
        if self.datapath.is_idle()
            && self.further_passes.is_empty()
            && self.inputs.iter().all(FrameQueue::is_empty)
        {
            return change;
        }
        let since_edge = Time::from_ps(now.as_ps() % self.clock_period.as_ps());
        if since_edge == Time::ZERO {
            self.cycle(now, change > now, queued_bytes);
        }
        let next_edge = now - since_edge + self.clock_period;
        if change > now { next_edge.min(change) } else { next_edge }
    }

    fn cycle(&mut self, now: Time, takes_frames: bool, queued_bytes: impl Fn(usize) -> usize) {
        let Self { inputs, turn, further_passes, left, .. } = self;
        let mut next_input = || {
            if let Some(mut packet) = further_passes.pop_front() {
                traffic_manager::note_queue(&mut packet, |port| queued_bytes(port.into()) as u64);
                return Some(*packet);
            }
            let mut ports = (*turn..inputs.len()).chain(0..*turn).filter(|_| takes_frames);
            let (port, (arrival, bytes)) =
                ports.find_map(|port| Some((port, inputs[port].pop_with_arrival(now)?)))?;
            *turn = (port + 1) % inputs.len();
            Some(Packet::arriving(port as u16, bytes, arrival.as_ps() / 1000))
        };
        let Some((origin, emitted)) = self.datapath.cycle_packets(&mut next_input) else { return };
        let groups = self.driver.as_ref().map_or(const { &Groups::new() }, |it| &it.plane.groups);
        self.manager.route(origin, emitted, groups, |action| match action {
            Action::Send { port, bytes } => left.push_back((port, bytes)),
            Action::Pass(packet) => further_passes.push_back(packet),
        });
    }

    /// Gives the time at which frames flow again.
    fn change_entries(&mut self, now: Time) -> Time {
        let before = self.datapath.cycles();
        if let Some((control, driver)) = self.datapath.control().zip(self.driver.as_mut()) {
            let failure = driver.apply_until(now.as_ps() / 1000, control).err();
            self.failure = self.failure.take().or(failure);
        }
        let cycles = (self.datapath.cycles() - before).max(1);
        self.stopped_until = now + Time::from_ps(cycles * self.clock_period.as_ps());
        self.stopped_until
    }
}
