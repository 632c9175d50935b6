//! What a form of the program computes.

#![deny(clippy::wildcard_enum_match_arm)]

use super::error::Mismatch;
use super::terms::{self, Effects, Function, Terms, Word};
use crate::deadline::checkpoint;
use crate::legalize::Form;
use kugel_ir::hardware::MemoryId;
use kugel_ir::interface::Pin;
use kugel_ir::program::{NodeKind, StateId, Value};

/// `memories` has the memory of each state.
pub fn evaluate(
    form: &Form,
    memories: &[Option<MemoryId>],
    terms: &mut Terms,
) -> Result<Effects, Mismatch> {
    let program = &form.program;
    let memory = |state: StateId| {
        memories[state.index()]
            .ok_or_else(|| Mismatch::NoMemory { state: program.state_at(state).name.clone() })
    };
    let mut effects = Effects::default();
    let mut values: Vec<Vec<Word>> = Vec::with_capacity(program.all_nodes().len());
    for (id, node) in program.all_nodes() {
        checkpoint();
        let word = |value: Value| &values[value.node.index()][usize::from(value.output)];
        let input = |pin| word(node.input(pin).expect("the kind has this pin"));
        let inputs = |pins: [Pin; 3]| pins.map(|pin| (pin, input(pin).clone())).to_vec();
        let width = |output| program.width(id.output(output));
        let outputs = match node.kind {
            NodeKind::Constant(ref value) => vec![terms::constant(value)],
            NodeKind::Slice { offset, width } => {
                vec![terms::slice(input(Pin::Operand), offset, width)]
            }
            NodeKind::Merge => vec![terms::merge(node.inputs.iter().map(|&part| word(part)))],
            NodeKind::Extend { width, signed } => {
                vec![terms::extend(input(Pin::Operand), width, signed)]
            }
            NodeKind::Unary(op) => vec![terms.unary(op, input(Pin::Operand))],
            NodeKind::Binary(op) => vec![terms.binary(op, input(Pin::Left), input(Pin::Right))],
            NodeKind::Conditional => {
                vec![terms.select(input(Pin::Condition), input(Pin::Then), input(Pin::Else))]
            }
            NodeKind::PacketIn { prefix_bytes, metadata_bytes } => {
                terms.packet(form.prefix_bytes, prefix_bytes, metadata_bytes)
            }
            NodeKind::PacketOut { .. } => {
                effects.exit = inputs([Pin::Command, Pin::Prefix, Pin::Length]);
                effects.exit.push((
                    Pin::Metadata,
                    node.input(Pin::Metadata).map(word).cloned().unwrap_or_default(),
                ));
                vec![]
            }
            NodeKind::ArrayRead(state) => {
                vec![terms.apply(
                    Function::Read(memory(state)?),
                    vec![input(Pin::Index).clone()],
                    width(0),
                )]
            }
            NodeKind::ArrayWrite(state) => {
                effects
                    .writes
                    .insert(memory(state)?, inputs([Pin::Enable, Pin::Index, Pin::Value]));
                vec![]
            }
            NodeKind::TableLookup(state) => {
                terms.lookup(memory(state)?, input(Pin::Key), None, width(1)).to_vec()
            }
            NodeKind::TableWrite(state) => {
                let [_, index] =
                    terms.lookup(memory(state)?, input(Pin::Key), Some(input(Pin::Hint)), width(0));
                effects.writes.insert(memory(state)?, inputs([Pin::Enable, Pin::Key, Pin::Hint]));
                vec![index]
            }
        };
        values.push(outputs);
    }
    Ok(effects)
}
