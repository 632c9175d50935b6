//! From the bindings that a search chose to machine code.

use super::rules::{Binding, Rules};
use crate::dataflow::Bit;
use crate::fabric::{Level, Role};
use crate::legalize::Form;
use kugel_ir::hardware::Setting;
use kugel_ir::{Bits, MachineCode};
use std::collections::BTreeMap;

pub fn machine_code(rules: &Rules, form: &Form, bindings: &[Binding]) -> MachineCode {
    let architecture = rules.fabric.architecture;
    let layout = architecture.code_layout();
    let mut words = vec![0; layout.words()];
    let mut memories = BTreeMap::new();
    for binding @ Binding { element, sink, candidate } in bindings {
        let field = |setting| layout.field(*element, setting);
        if let Some(field) = field(Setting::Choice).or(field(Setting::Signed))
            && !matches!(candidate.role, Role::Source(_))
        {
            field.write(&mut words, &Bits::new(field.width, candidate.choice));
        }
        if let (Role::Immediate, Some(sink), Some(field)) =
            (candidate.role, sink, field(Setting::Value))
        {
            let bits = (field.offset + sink.offset..).zip(rules.graph.nets[sink.net].bits.iter());
            for (at, _) in bits.filter(|(_, bit)| **bit == Bit::Constant(true)) {
                words[at as usize / 32] |= 1 << (at % 32);
            }
        }
        if let Some(access) = rules.access(Level::Exact, binding) {
            memories.insert(access.state, access.memory);
            if let Some(field) = field(Setting::Write).filter(|_| access.writes) {
                field.write(&mut words, &Bits::from_bool(true));
            }
        }
    }
    form.machine_code(architecture, words, memories)
}
