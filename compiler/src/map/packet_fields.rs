//! The operands' words that come straight from the packet, each of which needs a field extractor.

use super::capacities::Capacities;
use super::rules::Rules;
use crate::dataflow::{Bit, ENTRY};
use kugel_ir::interface::Pin;
use rustc_hash::FxHashMap;

pub struct PacketFields {
    /// For each operation. Equal words have one number.
    pub words: Vec<Vec<usize>>,
}

impl PacketFields {
    pub fn of(rules: &Rules, capacities: &Capacities) -> Self {
        let fabric = rules.fabric;
        let fields = fabric.classes().filter(|&class| fabric.is_field(class));
        let width = fields.map(|class| fabric.architecture.width(class.output(0)) as usize).max();
        let Some(width) = width.filter(|_| capacities.fields.iter().any(|&fields| fields > 0))
        else {
            return Self { words: vec![Vec::new(); rules.dataflow.len()] };
        };
        let (mut numbers, mut all) = (FxHashMap::<&[Bit], usize>::default(), Vec::new());
        for (_, operation) in rules.dataflow.operations() {
            let operands = operation.operands.iter().enumerate();
            let operands = operands.filter(|&(at, _)| operation.operand_pin(at) != Pin::Prefix);
            let mut words = Vec::new();
            for word in operands.flat_map(|(_, bits)| bits.chunks(width)) {
                if word.iter().filter_map(|bit| bit.operation()).max() == Some(ENTRY) {
                    let next = numbers.len();
                    words.push(*numbers.entry(word).or_insert(next));
                }
            }
            words.dedup();
            all.push(words);
        }
        Self { words: all }
    }
}
