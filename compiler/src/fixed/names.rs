//! What the bits of a result are called.

use crate::graph::given_name;
use kugel_ir::interface::Pin;
use kugel_ir::program::{NodeKind, Program, Value};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub struct SignalNames<'a> {
    program: &'a Program,
    /// The parts of results that the program has a name for, such as a header's fields.
    slices: FxHashMap<(Value, Range<usize>), &'a str>,
}

impl<'a> SignalNames<'a> {
    pub fn of(program: &'a Program) -> Self {
        let slices = program.all_nodes().filter_map(|(_, node)| {
            let NodeKind::Slice { offset, width } = node.kind else { return None };
            let bits = offset as usize..(offset + width) as usize;
            Some(((node.inputs[0], bits), given_name(node)?))
        });
        Self { program, slices: slices.collect() }
    }

    /// Bits with no name of their own are named after the whole, as in `prefix_15_8`.
    pub fn of_bits(&self, value: Value, bits: Range<usize>) -> String {
        if let Some(&name) = self.slices.get(&(value, bits.clone())) {
            return name.to_owned();
        }
        let node = self.program.node_at(value.node);
        let whole = match (&node.kind, node.kind.interface().pins.output_pin(value.output)) {
            (NodeKind::PacketIn { .. }, pin) => pin.name().to_owned(),
            (_, Pin::Result) => node.name.clone(),
            (_, pin) => format!("{}_{}", node.name, pin.name()),
        };
        match bits.len() == self.program.width(value) as usize {
            true => whole,
            false => format!("{whole}_{}_{}", bits.end - 1, bits.start),
        }
    }
}
