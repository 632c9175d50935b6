//! What the configured hardware computes, from the machine code alone.

#![deny(clippy::wildcard_enum_match_arm)]

use super::error::Mismatch;
use super::terms::{self, Effects, Function, Terms, Word};
use crate::deadline::checkpoint;
use kugel_ir::Bits;
use kugel_ir::hardware::{
    Architecture, Cycles, ElementId, ElementKind, MemoryId, MemoryPort, Port, Setting,
};
use kugel_ir::interface::Pin;
use kugel_ir::op::Op;
use kugel_ir::program::State;
use std::collections::HashMap;

pub struct Hardware<'a> {
    architecture: &'a Architecture,
    words: &'a [u32],
    /// The port that is set to write each memory.
    writers: HashMap<MemoryId, ElementId>,
}

/// The results of evaluating the hardware.
#[derive(Default)]
pub struct Behaviour {
    pub effects: Effects,
    /// For each memory, the most packets that can miss a write to it.
    pub lateness: HashMap<MemoryId, u32>,
}

impl<'a> Hardware<'a> {
    pub fn new(architecture: &'a Architecture, words: &'a [u32]) -> Result<Self, Mismatch> {
        let mut this = Self { architecture, words, writers: HashMap::new() };
        for (id, element) in architecture.all_elements() {
            if let Some(port) =
                element.kind.memory_port().filter(|_| this.is_set(id, Setting::Write))
            {
                let memory = port.memories[this.choice(id)];
                if this.writers.insert(memory, id).is_some() {
                    let memory = architecture.memory_at(memory).name.clone();
                    return Err(Mismatch::TwoWriters { memory });
                }
            }
        }
        Ok(this)
    }

    fn setting(&self, id: ElementId, setting: Setting) -> Option<Bits> {
        self.architecture.code_layout().field(id, setting).map(|field| field.read(self.words))
    }

    fn is_set(&self, id: ElementId, setting: Setting) -> bool {
        self.setting(id, setting).is_some_and(|bit| !bit.is_zero())
    }

    fn choice(&self, id: ElementId) -> usize {
        let chosen = self.setting(id, Setting::Choice).map_or(0, |bits| bits.saturating_u32());
        (chosen as usize).min(self.architecture.element_at(id).alternatives() - 1)
    }

    /// The bits of a packet input's or output's prefix that are in use, of its `whole` width.
    fn prefix_width(&self, id: ElementId, whole: u32) -> u32 {
        self.setting(id, Setting::Choice).map_or(whole, |_| 8 * (self.choice(id) as u32 + 1))
    }

    /// How many following packets could miss a write, if they read at `port`. `None` if the
    /// packet would see its own write.
    fn missed_by(&self, port: &MemoryPort, memory: MemoryId) -> Option<u32> {
        let Some(&writer) = self.writers.get(&memory) else { return Some(0) };
        let written = self.architecture.element_at(writer).kind.memory_port()?.cycle;
        // With forwarding, a read sees what is written before it answers, and else before it starts.
        let is_forwarded = self.architecture.memory_at(memory).forwarding;
        let seen_before: Cycles = port.cycle + if is_forwarded { port.latency } else { 0 };
        let missing =
            (1..).take_while(|later| seen_before + later * self.architecture.interval() <= written);
        (port.cycle <= written).then(|| missing.count() as u32)
    }

    /// `states` has the state that each memory holds.
    pub fn evaluate(&self, states: &HashMap<MemoryId, &State>, terms: &mut Terms) -> Behaviour {
        let mut behaviour = Behaviour::default();
        let mut values: Vec<Vec<Word>> = Vec::with_capacity(self.architecture.all_elements().len());
        for ((id, _), is_needed) in self.architecture.all_elements().zip(self.needed()) {
            checkpoint();
            values.push(match is_needed {
                true => self.outputs(id, &values, states, terms, &mut behaviour),
                false => Vec::new(),
            });
        }
        behaviour
    }

    /// The inputs that the element's settings let through.
    fn used_inputs(&self, id: ElementId) -> &'a [Port] {
        let element = self.architecture.element_at(id);
        let only = |pin| {
            let position = element.kind.interface().pins.input_position(pin);
            &element.inputs[position.expect("the kind has this pin")..][..1]
        };
        match &element.kind {
            ElementKind::Router => &element.inputs[self.choice(id)..][..1],
            ElementKind::Alu { ops, .. } => &element.inputs[..ops[self.choice(id)].operand_count()],
            ElementKind::Ram(_) if !self.is_set(id, Setting::Write) => only(Pin::Index),
            ElementKind::Cam(_) if !self.is_set(id, Setting::Write) => only(Pin::Key),
            ElementKind::Ram(_)
            | ElementKind::Cam(_)
            | ElementKind::PacketIn { .. }
            | ElementKind::PacketOut { .. }
            | ElementKind::Register
            | ElementKind::Constant(_)
            | ElementKind::Immediate { .. }
            | ElementKind::Slice { .. }
            | ElementKind::Merge
            | ElementKind::Extend { .. } => &element.inputs,
        }
    }

    /// For each element, whether the exit or a write depends on it.
    fn needed(&self) -> Vec<bool> {
        let mut needed = vec![false; self.architecture.all_elements().len()];
        for id in self.writers.values().chain([&self.architecture.packet_out()]) {
            needed[id.index()] = true;
        }
        for (id, _) in self.architecture.all_elements().rev() {
            if needed[id.index()] {
                self.used_inputs(id).iter().for_each(|input| needed[input.element.index()] = true);
            }
        }
        needed
    }

    /// The memory that a port reads. `None` if the read is out of time for the state in it.
    fn timely_memory(
        &self,
        id: ElementId,
        port: &MemoryPort,
        states: &HashMap<MemoryId, &State>,
        behaviour: &mut Behaviour,
    ) -> Option<MemoryId> {
        let memory = port.memories[self.choice(id)];
        let is_relaxed = states.get(&memory).is_some_and(|state| state.relaxed);
        let missed = self.missed_by(port, memory).filter(|&packets| packets == 0 || is_relaxed)?;
        let worst = behaviour.lateness.entry(memory).or_insert(0);
        *worst = missed.max(*worst);
        Some(memory)
    }

    /// What an element gives, from the `values` of those before it. Its effects go to `behaviour`.
    fn outputs(
        &self,
        id: ElementId,
        values: &[Vec<Word>],
        states: &HashMap<MemoryId, &State>,
        terms: &mut Terms,
        behaviour: &mut Behaviour,
    ) -> Vec<Word> {
        let (element, widths) =
            (self.architecture.element_at(id), self.architecture.output_widths(id));
        let word = |port: Port| &values[port.element.index()][usize::from(port.output)];
        let input = |pin| word(element.input(pin).expect("the kind has this pin"));
        let inputs = |pins: [Pin; 3]| pins.map(|pin| (pin, input(pin).clone())).to_vec();
        match &element.kind {
            ElementKind::PacketIn { prefix_bytes, metadata_bytes, .. } => terms.packet(
                self.prefix_width(id, 8 * prefix_bytes) / 8,
                *prefix_bytes,
                *metadata_bytes,
            ),
            ElementKind::PacketOut { prefix_bytes, .. } => {
                let used = self.prefix_width(id, 8 * prefix_bytes);
                behaviour.effects.exit = vec![
                    (Pin::Command, input(Pin::Command).clone()),
                    (Pin::Prefix, terms::slice(input(Pin::Prefix), 8 * prefix_bytes - used, used)),
                    (Pin::Length, input(Pin::Length).clone()),
                    (
                        Pin::Metadata,
                        element.input(Pin::Metadata).map(word).cloned().unwrap_or_default(),
                    ),
                ];
                vec![]
            }
            // Validation has checked the timing.
            ElementKind::Register => vec![input(Pin::Value).clone()],
            ElementKind::Router => vec![word(element.inputs[self.choice(id)]).clone()],
            ElementKind::Constant(value) => vec![terms::constant(value)],
            ElementKind::Immediate { .. } => {
                vec![terms::constant(
                    &self.setting(id, Setting::Value).expect("an immediate has a value"),
                )]
            }
            ElementKind::Slice { offsets, width } => {
                vec![terms::slice(input(Pin::Operand), offsets[self.choice(id)], *width)]
            }
            ElementKind::Merge => vec![terms::merge(element.inputs.iter().map(|&part| word(part)))],
            ElementKind::Extend { width, signed } => {
                let signed = signed.unwrap_or(self.is_set(id, Setting::Signed));
                vec![terms::extend(input(Pin::Operand), *width, signed)]
            }
            ElementKind::Alu { ops, .. } => {
                let result = match ops[self.choice(id)] {
                    Op::Unary(op) => terms.unary(op, input(Pin::A)),
                    Op::Binary(op) => terms.binary(op, input(Pin::A), input(Pin::B)),
                    Op::Select => terms.select(input(Pin::Condition), input(Pin::A), input(Pin::B)),
                };
                vec![terms::extend(&result, widths[0], false)]
            }
            ElementKind::Ram(port) => {
                if self.is_set(id, Setting::Write) {
                    let operands = inputs([Pin::Enable, Pin::Index, Pin::Value]);
                    behaviour.effects.writes.insert(port.memories[self.choice(id)], operands);
                }
                match self.timely_memory(id, port, states, behaviour) {
                    Some(_) if !port.access.can_read() => vec![],
                    Some(memory) => vec![terms.apply(
                        Function::Read(memory),
                        vec![input(Pin::Index).clone()],
                        widths[0],
                    )],
                    None => terms.meaningless(widths),
                }
            }
            ElementKind::Cam(port) => {
                let hint = self.is_set(id, Setting::Write).then(|| input(Pin::Hint));
                if hint.is_some() {
                    let operands = inputs([Pin::Enable, Pin::Key, Pin::Hint]);
                    behaviour.effects.writes.insert(port.memories[self.choice(id)], operands);
                }
                match self.timely_memory(id, port, states, behaviour) {
                    Some(memory) => terms.lookup(memory, input(Pin::Key), hint, widths[1]).to_vec(),
                    None => terms.meaningless(widths),
                }
            }
        }
    }
}
