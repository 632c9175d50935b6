//! From the steps that a search chose to machine code.

use super::rules::{Rules, Step};
use crate::dataflow::Bit;
use crate::fabric::{Level, Role};
use crate::legalize::Legal;
use kugel_ir::hardware::Setting;
use kugel_ir::{Bits, MachineCode};
use std::collections::BTreeMap;

pub fn machine_code(rules: &Rules, legal: &Legal, steps: &[Step]) -> MachineCode {
    let architecture = rules.fabric.architecture;
    let layout = architecture.code_layout();
    let mut words = vec![0; layout.words()];
    let mut homes = BTreeMap::new();
    for step @ Step { element, goal, way } in steps {
        let field = |setting| layout.field(*element, setting);
        if let Some(field) = field(Setting::Choice).or(field(Setting::Signed))
            && !matches!(way.role, Role::Result(_))
        {
            field.write(&mut words, &Bits::new(field.width, way.choice));
        }
        if let (Role::Hold, Some(goal), Some(field)) = (way.role, goal, field(Setting::Value)) {
            let bits =
                (field.offset + goal.offset..).zip(rules.wires.patterns[goal.pattern].bits.iter());
            for (at, _) in bits.filter(|(_, bit)| **bit == Bit::Constant(true)) {
                words[at as usize / 32] |= 1 << (at % 32);
            }
        }
        if let Some(access) = rules.access(Level::Exact, step) {
            homes.insert(access.state, access.memory);
            if let Some(field) = field(Setting::Write).filter(|_| access.writes) {
                field.write(&mut words, &Bits::from_bool(true));
            }
        }
    }
    legal.machine_code(architecture, words, homes)
}
