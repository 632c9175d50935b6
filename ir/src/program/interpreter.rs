//! The reference semantics, written to be read rather than to be fast.

use super::{NodeKind, Program, StateId};
use crate::{Bits, COMMAND_DROP_BIT, COMMAND_NO_PAYLOAD_BIT, LENGTH_WIDTH, PORT_WIDTH};
use std::collections::BTreeMap;

/// An Ethernet frame without its FCS, and the port that it enters or leaves by.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    pub port: u8,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Interpreter<'a> {
    program: &'a Program,
    /// For each state, the values or keys by index. Absent means zero, or no key.
    contents: Vec<BTreeMap<u32, Bits>>,
}

impl<'a> Interpreter<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, contents: vec![BTreeMap::new(); program.all_states().len()] }
    }

    /// Runs one packet as a transaction. `None` is a drop.
    pub fn process(&mut self, frame: &Frame) -> Option<Frame> {
        let mut results: Vec<Vec<Bits>> = Vec::with_capacity(self.program.all_nodes().len());
        let mut writes = Vec::new();
        let mut payload: &[u8] = &[];
        let mut exit = Vec::new();
        for (_, node) in self.program.all_nodes() {
            let inputs: Vec<&Bits> = (node.inputs.iter())
                .map(|input| &results[input.node.index()][usize::from(input.output)])
                .collect();
            let outputs = match node.kind {
                NodeKind::PacketIn { prefix_bytes } => {
                    let length = frame.bytes.len().min(prefix_bytes as usize);
                    let mut prefix = frame.bytes[..length].to_vec();
                    prefix.resize(prefix_bytes as usize, 0);
                    payload = &frame.bytes[length..];
                    let port = Bits::new(PORT_WIDTH, frame.port);
                    vec![Bits::from_bytes(&prefix), Bits::new(LENGTH_WIDTH, length), port]
                }
                NodeKind::PacketOut => {
                    exit = inputs.into_iter().cloned().collect();
                    vec![]
                }
                NodeKind::ArrayRead(state) => vec![self.read(state, inputs[0].saturating_u32())],
                NodeKind::ArrayWrite(state) => {
                    if !inputs[0].is_zero() {
                        writes.push((state, inputs[1].saturating_u32(), inputs[2].clone()));
                    }
                    vec![]
                }
                NodeKind::TableLookup(state) => {
                    let found = self.find(state, inputs[0]);
                    vec![Bits::from_bool(found.is_some()), self.index(state, found.unwrap_or(0))]
                }
                NodeKind::TableWrite(state) => {
                    let (found, hint) = (self.find(state, inputs[1]), inputs[2].saturating_u32());
                    if found.is_none() && !inputs[0].is_zero() {
                        writes.push((state, hint, inputs[1].clone()));
                    }
                    vec![self.index(state, found.unwrap_or(hint))]
                }
                NodeKind::Constant(_)
                | NodeKind::Slice { .. }
                | NodeKind::Merge
                | NodeKind::Extend { .. }
                | NodeKind::Unary(_)
                | NodeKind::Binary(_)
                | NodeKind::Conditional => {
                    vec![node.kind.compute(&inputs).expect("these depend on their inputs alone")]
                }
            };
            results.push(outputs);
        }
        for (state, index, value) in writes {
            self.store(state, index, value);
        }
        emit(&exit[0], &exit[1], &exit[2], payload)
    }

    /// An array's value at `index`.
    pub fn read(&self, state: StateId, index: u32) -> Bits {
        let width = self.program.state_at(state).shape.width;
        self.entry(state, index).cloned().unwrap_or(Bits::zero(width))
    }

    /// What was last stored at `index`: an array's value, or a table's key.
    pub fn entry(&self, state: StateId, index: u32) -> Option<&Bits> {
        self.contents[state.index()].get(&index)
    }

    /// Stores an array's value or a table's key, as the control plane would.
    pub fn store(&mut self, state: StateId, index: u32, value: Bits) {
        let shape = self.program.state_at(state).shape;
        if index < shape.capacity {
            self.contents[state.index()]
                .insert(index, Bits::new(shape.width, value.value().clone()));
        }
    }

    fn find(&self, table: StateId, key: &Bits) -> Option<u32> {
        self.contents[table.index()].iter().find(|(_, stored)| *stored == key).map(|(at, _)| *at)
    }

    fn index(&self, state: StateId, index: u32) -> Bits {
        Bits::new(self.program.state_at(state).shape.index_width(), index)
    }
}

fn emit(command: &Bits, prefix: &Bits, length: &Bits, payload: &[u8]) -> Option<Frame> {
    let mut bytes = prefix.to_bytes();
    bytes.truncate(length.saturating_u32() as usize);
    if !command.bit(COMMAND_NO_PAYLOAD_BIT) {
        bytes.extend_from_slice(payload);
    }
    let port = command.slice(0, PORT_WIDTH).saturating_u32() as u8;
    (!command.bit(COMMAND_DROP_BIT) && !bytes.is_empty()).then_some(Frame { port, bytes })
}
