//! A packet pipeline with its clock, a queue for each port that feeds it, its traffic manager and its
//! control plane.

mod datapath;
mod verifier;

pub use datapath::{Crossover, Datapath, EveryCycle, RtlDatapath};
pub use verifier::{Verification, Verifier};

use crate::queue::{FrameQueue, Full, QueueCounters, QueueMeter};
use crate::tracking::{DropCause, Fate, Journal, Place, Tag, TaggedFrame};
use kugel_control_plane::{Driver, EntriesError};
use kugel_ir::metadata::Packet;
use kugel_ir::schema::Switch;
use kugel_ir::traffic_manager::{self, Action, Groups, Origin, TrafficManager};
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
    /// In all inputs.
    waiting_frames: usize,
    manager: TrafficManager,
    /// Copies for the egress part, and recirculated frames. They go before new frames.
    further_passes: VecDeque<(Box<Packet>, Option<Tag>)>,
    /// The frames that have left, each with its port.
    pub(crate) left: VecDeque<(u16, TaggedFrame)>,
    /// The passes that have entered the datapath, and those that it has ended. It keeps their order.
    entered: u64,
    ended: u64,
    /// Each after the number of its pass.
    tags_inside: VecDeque<(u64, Tag)>,
    pub(crate) journal: Journal,
    /// Only its memory outlasts a cycle.
    actions: Vec<Action>,
    verifier: Option<Box<Verifier>>,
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
    pub verification: Option<Verification>,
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
            waiting_frames: 0,
            manager: TrafficManager::new(switch),
            further_passes: VecDeque::new(),
            left: VecDeque::new(),
            entered: 0,
            ended: 0,
            tags_inside: VecDeque::new(),
            journal: Journal::default(),
            actions: Vec::new(),
            verifier: None,
            driver,
            failure: None,
            stopped_until: Time::ZERO,
        }
    }

    /// Call this before the first frame.
    #[doc(hidden)]
    pub fn verify_with(&mut self, verifier: Verifier) {
        self.verifier = Some(Box::new(verifier));
    }

    /// By port.
    #[doc(hidden)]
    pub fn input_meters(&mut self) -> impl Iterator<Item = &mut QueueMeter> {
        self.inputs.iter_mut().map(|input| &mut input.meter)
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
            verification: self.verifier.as_ref().map(|it| it.result.clone()),
        })
    }

    /// Queues a frame that has come in by `port`.
    #[inline]
    pub(crate) fn offer(&mut self, now: Time, port: usize, mut frame: TaggedFrame) {
        frame.extend_path(port);
        match self.inputs[port].push(now, frame) {
            Ok(()) => self.waiting_frames += 1,
            Err(Full(tag)) => {
                let fate = Fate::Dropped(Place::Input(port), DropCause::QueueFull);
                self.journal.record(tag, now, fate);
            }
        }
    }

    pub(crate) fn tags(&self) -> impl Iterator<Item = Tag> {
        let passes = self.further_passes.iter().filter_map(|(_, tag)| *tag);
        let inside = self.tags_inside.iter().map(|(_, tag)| *tag);
        self.inputs.iter().flat_map(FrameQueue::tags).chain(passes).chain(inside)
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
        if self.waiting_frames == 0 && self.further_passes.is_empty() && self.datapath.is_idle() {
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
        let Self { inputs, turn, waiting_frames, further_passes, entered, .. } = self;
        let mut next_pass = || {
            if let Some((mut packet, tag)) = further_passes.pop_front() {
                traffic_manager::note_queue(&mut packet, |port| queued_bytes(port.into()) as u64);
                return Some((*packet, tag));
            }
            if *waiting_frames == 0 || !takes_frames {
                return None;
            }
            let mut ports = (*turn..inputs.len()).chain(0..*turn);
            let (port, (arrival, TaggedFrame { bytes, tag })) =
                ports.find_map(|port| Some((port, inputs[port].pop_with_arrival(now)?)))?;
            (*turn, *waiting_frames) = (port + 1, *waiting_frames - 1);
            Some((Packet::arriving(port as u16, bytes, arrival.as_ps() / 1000), tag))
        };
        let emitted = self.datapath.cycle_packets(&mut || {
            let (packet, tag) = next_pass()?;
            if let Some(tag) = tag {
                self.tags_inside.push_back((*entered, tag));
            }
            *entered += 1;
            if let Some(verifier) = &mut self.verifier {
                verifier.on_entry(&packet);
            }
            Some(packet)
        });
        if let Some((origin, emitted)) = emitted {
            let tag = self.end_pass(now, Some(&emitted));
            self.route(now, origin, emitted, tag);
        }
        if self.datapath.has_dropped() {
            let tag = self.end_pass(now, None);
            self.journal.record(tag, now, Fate::Dropped(Place::Forwarding, DropCause::Program));
        }
    }

    /// For the oldest frame in the datapath. Gives its tag.
    #[inline]
    fn end_pass(&mut self, now: Time, emitted: Option<&Packet>) -> Option<Tag> {
        if let Some(verifier) = &mut self.verifier {
            verifier.on_exit(now, emitted);
        }
        self.ended += 1;
        self.tags_inside.pop_front_if(|(number, _)| *number < self.ended).map(|(_, tag)| tag)
    }

    #[inline]
    fn route(&mut self, now: Time, origin: Origin, emitted: Packet, tag: Option<Tag>) {
        let groups = self.driver.as_ref().map_or(const { &Groups::new() }, |it| &it.plane.groups);
        let before = self.manager.counters;
        self.manager.route(origin, emitted, groups, |action| self.actions.push(action));
        if self.actions.is_empty() {
            let after = self.manager.counters;
            let cause = if after.over_recirculation_limit > before.over_recirculation_limit {
                DropCause::RecirculationLimit
            } else if after.undeliverable > before.undeliverable {
                DropCause::NoPort
            } else {
                DropCause::Program
            };
            return self.journal.record(tag, now, Fate::Dropped(Place::Forwarding, cause));
        }
        let tag = self.journal.copy(tag, now, self.actions.len());
        for action in self.actions.drain(..) {
            match action {
                Action::Send { port, bytes } => {
                    self.left.push_back((port, TaggedFrame { bytes, tag }));
                }
                Action::Pass(packet) => self.further_passes.push_back((packet, tag)),
            }
        }
    }

    /// Gives the time at which frames flow again.
    fn change_entries(&mut self, now: Time) -> Time {
        let before = self.datapath.cycles();
        if let Some((control, driver)) = self.datapath.control().zip(self.driver.as_mut()) {
            let failure = driver.apply_until(now.as_ps() / 1000, control).err();
            let verifier = self.verifier.as_mut();
            let verifiers = verifier.and_then(|it| it.change_entries(now.as_ps() / 1000).err());
            self.failure = self.failure.take().or(failure).or(verifiers);
        }
        let cycles = (self.datapath.cycles() - before).max(1);
        self.stopped_until = now + Time::from_ps(cycles * self.clock_period.as_ps());
        self.stopped_until
    }
}
