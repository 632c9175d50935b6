//! Tries every machine code on the checker. It knows nothing of routing, bounds or formulas.

use crate::check::check_form;
use crate::dataflow::{Bit, Dataflow, constant_value};
use crate::fabric::Fabric;
use crate::legalize::{Form, Legalizer};
use kugel_ir::hardware::{Architecture, ElementId, ElementKind, Field, Setting};
use kugel_ir::program::{Program, StateId};
use kugel_ir::{Bits, MachineCode, StateBinding};

const MOST_CODES: u32 = 2000;

struct Enumeration<'a> {
    form: &'a Form,
    architecture: &'a Architecture,
    code: MachineCode,
    /// What an immediate could usefully hold: the program's constants, and the neutral ones.
    constants: Vec<u32>,
    tried: u32,
}

/// `None` if there are too many codes to try.
pub fn fits(program: &Program, architecture: &Architecture) -> Option<bool> {
    let fabric = Fabric::of(architecture);
    let mut legalizer = Legalizer::new(program, &fabric);
    for form in &[legalizer.written_forms(), legalizer.canonical_forms()].concat() {
        assert!(form.pieces.len() <= 2);
        let code = MachineCode {
            program: String::new(),
            architecture: String::new(),
            architecture_hash: architecture.hash(),
            words: vec![0; architecture.code_layout().words()],
            state: Vec::new(),
        };
        let mut enumeration =
            Enumeration { form, architecture, code, constants: constants(form), tried: 0 };
        if enumeration.any_with_writers()? {
            return Some(true);
        }
    }
    Some(false)
}

fn constants(form: &Form) -> Vec<u32> {
    let dataflow = Dataflow::of(&form.program);
    let operands =
        dataflow.operations().flat_map(|(_, it)| &it.operands).flat_map(|bits| bits.chunks(8));
    let value = |bits: &[Bit]| constant_value(bits).saturating_u32();
    let mut constants: Vec<u32> = operands.map(value).chain([0, 255]).collect();
    constants.sort_unstable();
    constants.dedup();
    constants
}

impl Enumeration<'_> {
    fn set(&mut self, field: &Field, value: u32) {
        field.write(&mut self.code.words, &Bits::new(field.width, value));
    }

    fn any_with_writers(&mut self) -> Option<bool> {
        let architecture = self.architecture;
        let switches: Vec<&Field> = architecture
            .code_layout()
            .fields()
            .iter()
            .filter(|it| it.setting == Setting::Write)
            .collect();
        let writes = self
            .form
            .program
            .all_nodes()
            .filter(|(_, node)| node.kind.written_state().is_some())
            .count();
        for mask in (0..1u32 << switches.len()).filter(|mask| mask.count_ones() as usize == writes)
        {
            let mut needed = vec![false; architecture.all_elements().len()];
            needed[architecture.packet_out().index()] = true;
            for (bit, switch) in switches.iter().enumerate() {
                self.set(switch, mask >> bit & 1);
                needed[switch.element.index()] = mask >> bit & 1 == 1;
            }
            if self.any_below(needed.len(), needed)? {
                return Some(true);
            }
        }
        Some(false)
    }

    /// Tries each setting of the needed elements before `end`. The others can change nothing.
    fn any_below(&mut self, end: usize, needed: Vec<bool>) -> Option<bool> {
        let Some(index) = needed[..end].iter().rposition(|&is| is) else {
            return self.is_accepted();
        };
        let (id, layout) = (ElementId::new(index), self.architecture.code_layout());
        let element = self.architecture.element_at(id);
        let values: Vec<u32> = match element.kind {
            ElementKind::Immediate { width: 1 } => vec![0, 1],
            ElementKind::Immediate { .. } => self.constants.clone(),
            // The samples emit as many bytes as they read.
            ElementKind::PacketIn { .. } | ElementKind::PacketOut { .. } => {
                vec![self.form.prefix_bytes - 1]
            }
            _ => (0..element.alternatives() as u32).collect(),
        };
        for value in values {
            let field = layout.field(id, Setting::Choice).or(layout.field(id, Setting::Value));
            field.into_iter().for_each(|field| self.set(field, value));
            let is_idle = layout
                .field(id, Setting::Write)
                .is_some_and(|it| it.read(&self.code.words).is_zero());
            let inputs = match &element.kind {
                ElementKind::Router => &element.inputs[value as usize..][..1],
                ElementKind::Alu { ops, .. } => {
                    &element.inputs[..ops[value as usize].operand_count()]
                }
                _ if is_idle => &element.inputs[1..2],
                _ => &element.inputs,
            };
            let mut needed = needed.clone();
            inputs.iter().for_each(|input| needed[input.element.index()] = true);
            if self.any_below(index, needed)? {
                return Some(true);
            }
        }
        Some(false)
    }

    fn is_accepted(&mut self) -> Option<bool> {
        self.tried += 1;
        let is_used = |state: &usize| {
            self.form
                .program
                .all_nodes()
                .any(|(_, node)| node.kind.state() == Some(StateId::new(*state)))
        };
        let states: Vec<usize> = (0..self.form.pieces.len()).filter(is_used).collect();
        // Each digit of an assignment is one state's memory.
        let memories = self.architecture.all_memories().len() as u32;
        let is_accepted = (0..memories.pow(states.len() as u32)).any(|assignment| {
            let bind = |(at, &state): (u32, &usize)| StateBinding {
                memory: assignment / memories.pow(at) % memories,
                ..self.form.pieces[state].clone()
            };
            self.code.state = (0..).zip(&states).map(bind).collect();
            check_form(self.form, self.architecture, &self.code).is_ok()
        });
        (is_accepted || self.tried < MOST_CODES).then_some(is_accepted)
    }
}
