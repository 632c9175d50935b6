//! An Ethernet switch that stores and forwards, with queues at each output.

use crate::agenda::Agenda;
use crate::tracking::{DropCause, Event, Fate, Journal, Place, Tag, TaggedFrame};
use crate::{
    Fault, MAX_FRAME_BYTES, Pipeline, Port, QueueDiscipline, SharedBuffer, Simulator, Step,
};
use kugel_simbricks_protocol::{LinkEnd, Received, Time};
use std::collections::HashMap;

type Mac = [u8; 6];

/// What decides where a frame goes.
#[expect(clippy::large_enum_variant, reason = "the variants are released, and a switch has one")]
pub enum Fabric {
    /// Knows each source address's port, and floods all other frames. It takes no time.
    Learning(HashMap<Mac, usize>),
    /// Floods everything. With two ports it is a cable.
    Repeater,
    Pipeline(Pipeline),
}

impl Fabric {
    pub fn learning() -> Self {
        Self::Learning(HashMap::new())
    }
}

pub struct Switch {
    now: Time,
    pub ports: Vec<Port>,
    pub fabric: Fabric,
    /// Frames that are too long, have no addresses, or are for a port that the switch lacks.
    pub unsendable: u64,
    #[doc(hidden)]
    pub longest_frame: usize,
    #[doc(hidden)]
    pub buffer: Option<SharedBuffer>,
    /// When each port must next receive, and transmit.
    arrivals: Agenda,
    departures: Agenda,
    /// Ports on SimBricks links are visited at every step, and those on wires only when they are due.
    has_only_wires: bool,
    journal: Journal,
}

impl Switch {
    /// A pipeline must have an input for each port.
    pub fn new(fabric: Fabric, mut ports: Vec<Port>) -> Self {
        ports.iter_mut().enumerate().for_each(|(number, port)| port.number = number);
        Self {
            now: Time::ZERO,
            fabric,
            unsendable: 0,
            longest_frame: MAX_FRAME_BYTES,
            buffer: None,
            arrivals: Agenda::new(ports.iter().map(|_| Time::ZERO)),
            departures: Agenda::new(ports.iter().map(|_| Time::NEVER)),
            has_only_wires: !ports.is_empty() && ports.iter_mut().all(|it| it.wire().is_some()),
            journal: Journal::default(),
            ports,
        }
    }

    /// For every port. Call this before the first frame.
    #[doc(hidden)]
    pub fn set_queues(&mut self, discipline: &QueueDiscipline, buffer: Option<SharedBuffer>) {
        let buffer_bytes = buffer.as_ref().map_or(usize::MAX, |it| it.meter.capacity_bytes());
        self.ports.iter_mut().for_each(|it| it.set_discipline(discipline.clone(), buffer_bytes));
        self.buffer = buffer;
    }

    pub fn pipeline(&mut self) -> Option<&mut Pipeline> {
        match &mut self.fabric {
            Fabric::Pipeline(pipeline) => Some(pipeline),
            _ => None,
        }
    }

    /// Gives the time of the port's next frame, if that is known.
    fn receive(&mut self, from: usize) -> Result<Option<Time>, Fault> {
        loop {
            match self.ports[from].receive_tagged(self.now)? {
                Received::Message(frame) => self.accept(from, frame),
                Received::NothingUntil(arrival) => return Ok(Some(arrival)),
                Received::Unknown => return Ok(None),
            }
        }
    }

    #[inline(always)]
    fn accept(&mut self, from: usize, frame: TaggedFrame) {
        match &mut self.fabric {
            Fabric::Pipeline(pipeline) => pipeline.offer(self.now, from, frame),
            Fabric::Learning(_) | Fabric::Repeater => self.bridge(from, frame),
        }
    }

    /// For a switch without a pipeline.
    fn bridge(&mut self, from: usize, frame: TaggedFrame) {
        let known_port = match (&mut self.fabric, frame.bytes.as_chunks().0) {
            (Fabric::Pipeline(_) | Fabric::Repeater, _) => None,
            (Fabric::Learning(table), [destination, source, ..]) => {
                let is_group = source[0] & 1 == 1;
                table.extend((!is_group).then_some((*source, from)));
                table.get(destination).copied()
            }
            (Fabric::Learning(_), _) => return self.refuse(frame.tag, None),
        };
        let outputs = known_port.map_or(0..self.ports.len(), |port| port..port + 1);
        let copies = outputs.len() - usize::from(outputs.contains(&from));
        if copies == 0 {
            let fate = Fate::Dropped(Place::Forwarding, DropCause::NoPort);
            return self.journal.record(frame.tag, self.now, fate);
        }
        let frame = TaggedFrame { tag: self.journal.copy(frame.tag, self.now, copies), ..frame };
        for (to, copy) in outputs.filter(|&to| to != from).zip(std::iter::repeat_n(frame, copies)) {
            self.emit(to, copy);
        }
    }

    #[inline(always)]
    fn emit(&mut self, to: usize, frame: TaggedFrame) {
        let length = frame.bytes.len();
        match self.ports.get_mut(to) {
            Some(port) if length <= self.longest_frame && port.can_carry(length) => {
                port.enqueue_tagged(self.now, frame, self.buffer.as_mut());
                if !port.is_eventless()
                    && self.has_only_wires
                    && self.departures.get(to) == Time::NEVER
                {
                    self.departures.set(to, self.now);
                }
            }
            Some(_) => self.refuse(frame.tag, Some(to)),
            None => self.refuse(frame.tag, None),
        }
    }

    /// For a frame that is too long for its `port`, or has none.
    fn refuse(&mut self, tag: Option<Tag>, port: Option<usize>) {
        let fate = match port {
            Some(port) => Fate::Dropped(Place::Output(port), DropCause::TooLong),
            None => Fate::Dropped(Place::Forwarding, DropCause::NoPort),
        };
        self.unsendable += 1;
        self.journal.record(tag, self.now, fate);
    }

    /// Gives the pipeline's next time.
    #[inline(always)]
    fn clock_pipeline(&mut self) -> Time {
        let Fabric::Pipeline(pipeline) = &mut self.fabric else { return Time::NEVER };
        let next = pipeline
            .clock(self.now, |it| self.ports.get(it).map_or(0, |port| port.queued_bytes(self.now)));
        while let Some((port, frame)) = self.pipeline().and_then(|it| it.left.pop_front()) {
            self.emit(port.into(), frame);
        }
        next
    }

    #[inline(always)]
    fn step_due_ports(&mut self) -> Result<Step, Fault> {
        while let Some(from) = self.arrivals.due(self.now) {
            let (frame, next) = self.ports[from].take_arrival(self.now)?;
            self.arrivals.set(from, next);
            if let Some(frame) = frame {
                self.accept(from, frame);
            }
        }
        let next_edge = self.clock_pipeline();
        while let Some(to) = self.departures.due(self.now) {
            self.departures.set(to, self.ports[to].transmit_from(self.now, self.buffer.as_mut())?);
        }
        self.now = next_edge.min(self.arrivals.first().0).min(self.departures.first().0);
        Ok(Step::Advanced)
    }

    fn step_all_ports(&mut self) -> Result<Step, Fault> {
        let mut next = Time::NEVER;
        for from in 0..self.ports.len() {
            let Some(arrival) = self.receive(from)? else { return Ok(Step::Blocked) };
            next = next.min(arrival);
        }
        next = next.min(self.clock_pipeline());
        for port in &mut self.ports {
            next = next.min(port.transmit_from(self.now, self.buffer.as_mut())?);
        }
        self.now = next;
        self.ports.iter_mut().for_each(|port| port.keep_up(next));
        Ok(Step::Advanced)
    }
}

impl Simulator for Switch {
    fn now(&self) -> Time {
        self.now
    }

    #[inline(always)]
    fn step(&mut self) -> Result<Step, Fault> {
        if self.has_only_wires { self.step_due_ports() } else { self.step_all_ports() }
    }

    fn links(&mut self) -> Vec<&mut dyn LinkEnd> {
        self.ports.iter_mut().map(Port::link).collect()
    }

    fn ports(&mut self) -> &mut [Port] {
        &mut self.ports
    }

    fn wake(&mut self, port: usize, arrival: Time) {
        self.arrivals.bring_forward(port, arrival);
        self.now = self.now.min(arrival);
    }

    fn move_events_to(&mut self, events: &mut Vec<Event>) {
        if let Some(pipeline) = self.pipeline() {
            pipeline.journal.move_to(events);
        }
        self.journal.move_to(events);
    }

    fn inner_tags(&self) -> Vec<Tag> {
        match &self.fabric {
            Fabric::Pipeline(pipeline) => pipeline.tags().collect(),
            _ => Vec::new(),
        }
    }
}
