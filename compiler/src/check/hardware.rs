//! What the configured hardware computes, from the machine code alone.

use super::Effects;
use super::terms::{self, Function, Terms, Word};
use crate::deadline::checkpoint;
use kugel_ir::Bits;
use kugel_ir::hardware::{
    Architecture, Cycles, ElementId, ElementKind, MemoryId, MemoryPort, Port, Setting,
};
use kugel_ir::op::Op;
use kugel_ir::program::State;
use std::collections::HashMap;

pub struct Hardware<'a> {
    architecture: &'a Architecture,
    words: &'a [u32],
    /// The port that is set to write each memory.
    writers: HashMap<MemoryId, ElementId>,
}

impl<'a> Hardware<'a> {
    pub fn new(architecture: &'a Architecture, words: &'a [u32]) -> Result<Self, String> {
        let mut this = Self { architecture, words, writers: HashMap::new() };
        for (id, element) in architecture.all_elements() {
            if let Some(port) =
                element.kind.memory_port().filter(|_| this.is_set(id, Setting::Write))
            {
                let memory = port.memories[this.choice(id)];
                if this.writers.insert(memory, id).is_some() {
                    return Err(format!(
                        "two ports write `{}`",
                        architecture.memory_at(memory).name
                    ));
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
        // Forwarding shows a write in its own cycle; otherwise it is visible from the next.
        let visible: Cycles =
            written + Cycles::from(!self.architecture.memory_at(memory).forwarding);
        let missing =
            (1..).take_while(|later| port.cycle + later * self.architecture.interval() < visible);
        (port.cycle <= written).then(|| missing.count() as u32)
    }

    /// Also gives, for each memory, the most packets that can miss a write to it. A read that is
    /// out of time for the memory's `tenant` gives a term that no program has.
    pub fn evaluate(
        &self,
        tenants: &HashMap<MemoryId, &State>,
        terms: &mut Terms,
    ) -> (Effects, HashMap<MemoryId, u32>) {
        let needed = self.needed();
        let mut lateness = HashMap::new();
        let mut values: Vec<Vec<Word>> = Vec::with_capacity(needed.len());
        let mut effects = Effects::default();
        for (id, element) in self.architecture.all_elements() {
            checkpoint();
            let inputs = self.used_inputs(id).iter().filter(|_| needed[id.index()]);
            let inputs: Vec<Word> = inputs
                .map(|it| values[it.element.index()][usize::from(it.output)].clone())
                .collect();
            values.push(match element.kind.memory_port() {
                _ if !needed[id.index()] => Vec::new(),
                Some(port) => {
                    let memory = port.memories[self.choice(id)];
                    let relaxed = tenants.get(&memory).is_some_and(|state| state.relaxed);
                    let missed =
                        self.missed_by(port, memory).filter(|&packets| packets == 0 || relaxed);
                    let worst = lateness.entry(memory).or_insert(0);
                    *worst = missed.unwrap_or(0).max(*worst);
                    if self.is_set(id, Setting::Write) {
                        effects.writes.insert(memory, inputs.clone());
                    }
                    self.read(id, missed.map(|_| memory), &inputs, terms)
                }
                None if matches!(element.kind, ElementKind::PacketOut { .. }) => {
                    let width = inputs[1].len() as u32;
                    let used = self.prefix_width(id, width);
                    effects.exit = inputs;
                    effects.exit[1] = terms::slice(&effects.exit[1], width - used, used);
                    Vec::new()
                }
                None => self.compute(id, inputs, terms),
            });
        }
        (effects, lateness)
    }

    /// The inputs that the element's settings let through.
    fn used_inputs(&self, id: ElementId) -> &'a [Port] {
        let element = self.architecture.element_at(id);
        match &element.kind {
            ElementKind::Router => &element.inputs[self.choice(id)..][..1],
            ElementKind::Alu { ops, .. } => &element.inputs[..ops[self.choice(id)].operand_count()],
            ElementKind::Ram(port) | ElementKind::Cam(port)
                if port.access.can_write() && !self.is_set(id, Setting::Write) =>
            {
                &element.inputs[1..2]
            }
            _ => &element.inputs,
        }
    }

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

    /// `memory` is `None` if the read is out of time.
    fn read(
        &self,
        id: ElementId,
        memory: Option<MemoryId>,
        inputs: &[Word],
        terms: &mut Terms,
    ) -> Vec<Word> {
        let (address, hint) =
            if inputs.len() == 1 { (&inputs[0], None) } else { (&inputs[1], Some(&inputs[2])) };
        match (memory, self.architecture.output_widths(id)) {
            (Some(memory), &[width]) => {
                vec![terms.apply(Function::Read(memory), vec![address.clone()], width)]
            }
            (Some(memory), &[_, width]) => terms.lookup(memory, address, hint, width),
            (_, widths) => widths
                .iter()
                .map(|&width| terms.apply(Function::Meaningless, vec![], width))
                .collect(),
        }
    }

    fn compute(&self, id: ElementId, inputs: Vec<Word>, terms: &mut Terms) -> Vec<Word> {
        let width = self.architecture.width(id.output(0));
        vec![match &self.architecture.element_at(id).kind {
            ElementKind::PacketIn { .. } => {
                return terms.packet(self.prefix_width(id, width) / 8, width / 8);
            }
            ElementKind::Constant(value) => terms::constant(value),
            ElementKind::Immediate { .. } => terms::constant(
                &self.setting(id, Setting::Value).expect("an immediate has a value"),
            ),
            ElementKind::Slice { offsets, .. } => {
                terms::slice(&inputs[0], offsets[self.choice(id)], width)
            }
            ElementKind::Merge => terms::merge(&inputs),
            ElementKind::Extend { signed, .. } => {
                terms::extend(&inputs[0], width, signed.unwrap_or(self.is_set(id, Setting::Signed)))
            }
            ElementKind::Alu { ops, .. } => match ops[self.choice(id)] {
                Op::Unary(op) => terms.apply(Function::Unary(op), inputs, width),
                Op::Binary(op) => {
                    terms::extend(&terms.binary(op, &inputs[0], &inputs[1]), width, false)
                }
                Op::Select => terms.select(&inputs[2], &inputs[0], &inputs[1]),
            },
            // A register, or a router's chosen input. Validation has checked the timing.
            _ => inputs[0].clone(),
        }]
    }
}
