//! The reference semantics, written to be read. `engine` is the fast interpreter, tested against it.

use super::{NodeKind, Program, StateId, Value};
use crate::metadata::{Metadata, Packet};
use crate::state::{StateKind, TernaryRow};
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

    /// Runs one packet as a transaction, as if it came at time zero. `None` is a drop.
    pub fn process(&mut self, frame: &Frame) -> Option<Frame> {
        self.process_packet(&Packet::of(frame.clone())).map(|packet| packet.frame)
    }

    #[doc(hidden)]
    pub fn process_packet(&mut self, packet: &Packet) -> Option<Packet> {
        let Evaluation { writes, emitted, .. } = Evaluation::of(self.program, self, packet);
        for (state, index, value) in writes {
            self.store(state, index, value);
        }
        emitted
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
                .insert(index, Bits::new(shape.stored_width(), value.value().clone()));
        }
    }
}

/// The state that a packet finds.
pub trait StateView {
    fn read(&self, array: StateId, index: u32) -> Bits;
    fn find(&self, table: StateId, key: &Bits) -> Option<u32>;
}

impl StateView for Interpreter<'_> {
    fn read(&self, array: StateId, index: u32) -> Bits {
        self.read(array, index)
    }

    fn find(&self, table: StateId, key: &Bits) -> Option<u32> {
        let is_ternary = self.program.state_at(table).shape.kind == StateKind::Ternary;
        let matches = |stored: &Bits| match is_ternary {
            true => TernaryRow::from_stored(key.width(), stored).matches(key),
            false => stored == key,
        };
        self.contents[table.index()].iter().find(|(_, stored)| matches(stored)).map(|(at, _)| *at)
    }
}

/// All that one packet computes. Its writes have not been made.
pub struct Evaluation {
    /// The outputs of each node.
    results: Vec<Vec<Bits>>,
    pub writes: Vec<(StateId, u32, Bits)>,
    pub emitted: Option<Packet>,
}

impl Evaluation {
    pub fn of(program: &Program, state: &impl StateView, packet: &Packet) -> Self {
        let mut results: Vec<Vec<Bits>> = Vec::with_capacity(program.all_nodes().len());
        let (mut writes, mut exit) = (Vec::new(), Vec::new());
        let (frame, mut payload): (_, &[u8]) = (&packet.frame, &[]);
        let index = |table, at: u32| Bits::new(program.state_at(table).shape.index_width(), at);
        for (_, node) in program.all_nodes() {
            let inputs: Vec<&Bits> = (node.inputs.iter())
                .map(|input| &results[input.node.index()][usize::from(input.output)])
                .collect();
            let outputs = match node.kind {
                NodeKind::PacketIn { prefix_bytes, metadata_bytes } => {
                    let length = frame.bytes.len().min(prefix_bytes as usize);
                    let mut prefix = frame.bytes[..length].to_vec();
                    prefix.resize(prefix_bytes as usize, 0);
                    payload = &frame.bytes[length..];
                    vec![
                        Bits::from_bytes(&prefix),
                        Bits::new(LENGTH_WIDTH, length),
                        Bits::new(PORT_WIDTH, frame.port),
                        packet.metadata.to_bits(metadata_bytes),
                    ]
                }
                NodeKind::PacketOut { .. } => {
                    exit = inputs.into_iter().cloned().collect();
                    vec![]
                }
                NodeKind::ArrayRead(array) => vec![state.read(array, inputs[0].saturating_u32())],
                NodeKind::ArrayWrite(array) => {
                    if !inputs[0].is_zero() {
                        writes.push((array, inputs[1].saturating_u32(), inputs[2].clone()));
                    }
                    vec![]
                }
                NodeKind::TableLookup(table) => {
                    let found = state.find(table, inputs[0]);
                    vec![Bits::from_bool(found.is_some()), index(table, found.unwrap_or(0))]
                }
                NodeKind::TableWrite(table) => {
                    let (found, hint) = (state.find(table, inputs[1]), inputs[2].saturating_u32());
                    if found.is_none() && !inputs[0].is_zero() {
                        writes.push((table, hint, inputs[1].clone()));
                    }
                    vec![index(table, found.unwrap_or(hint))]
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
        let metadata = exit.get(3).map(Metadata::from_bits).unwrap_or_default();
        let emitted = emit(&exit[0], &exit[1], &exit[2], payload);
        Self { results, writes, emitted: emitted.map(|frame| Packet { frame, metadata }) }
    }

    pub fn value(&self, value: Value) -> &Bits {
        &self.results[value.node.index()][usize::from(value.output)]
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
