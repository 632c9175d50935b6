//! An Ethernet switch that stores and forwards, with a queue at each output.

use crate::{Fault, MAX_FRAME_BYTES, Pipeline, Port, Simulator, Step};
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
}

impl Switch {
    /// A pipeline must have an input for each port.
    pub fn new(fabric: Fabric, ports: Vec<Port>) -> Self {
        Self { now: Time::ZERO, ports, fabric, unsendable: 0 }
    }

    pub fn pipeline(&mut self) -> Option<&mut Pipeline> {
        match &mut self.fabric {
            Fabric::Pipeline(pipeline) => Some(pipeline),
            _ => None,
        }
    }

    fn accept(&mut self, from: usize, frame: Vec<u8>) {
        let known_port = match (&mut self.fabric, frame.as_chunks().0) {
            (Fabric::Pipeline(pipeline), _) => return pipeline.inputs[from].push(self.now, frame),
            (Fabric::Repeater, _) => None,
            (Fabric::Learning(table), [destination, source, ..]) => {
                let is_group = source[0] & 1 == 1;
                table.extend((!is_group).then_some((*source, from)));
                table.get(destination).copied()
            }
            (Fabric::Learning(_), _) => return self.unsendable += 1,
        };
        let outputs = known_port.map_or(0..self.ports.len(), |port| port..port + 1);
        outputs.filter(|&to| to != from).for_each(|to| self.emit(to, frame.clone()));
    }

    fn emit(&mut self, to: usize, frame: Vec<u8>) {
        match self.ports.get_mut(to).filter(|_| frame.len() <= MAX_FRAME_BYTES) {
            Some(port) => port.enqueue(self.now, frame),
            None => self.unsendable += 1,
        }
    }
}

impl Simulator for Switch {
    fn now(&self) -> Time {
        self.now
    }

    fn step(&mut self) -> Result<Step, Fault> {
        let mut next = Time::NEVER;
        for from in 0..self.ports.len() {
            loop {
                match self.ports[from].receive(self.now)? {
                    Received::Message(frame) => self.accept(from, frame.0),
                    Received::NothingUntil(arrival) => break next = next.min(arrival),
                    Received::Unknown => return Ok(Step::Blocked),
                }
            }
        }
        if let Fabric::Pipeline(pipeline) = &mut self.fabric {
            let queued_bytes = |port| self.ports.get(port).map_or(0, Port::queued_bytes);
            next = next.min(pipeline.clock(self.now, queued_bytes));
        }
        while let Some((port, frame)) = self.pipeline().and_then(|it| it.left.pop_front()) {
            self.emit(port.into(), frame);
        }
        for port in &mut self.ports {
            next = next.min(port.transmit(self.now)?);
        }
        self.now = next;
        self.ports.iter_mut().for_each(|port| port.keep_up(next));
        Ok(Step::Advanced)
    }

    fn links(&mut self) -> Vec<&mut dyn LinkEnd> {
        self.ports.iter_mut().map(Port::link).collect()
    }
}
