//! Seeded programs and traffic, shared by the property tests of every crate.

mod words;

pub use words::word_program;

use crate::metadata::{Metadata, Packet};
use crate::op::{BinaryOp, UnaryOp};
use crate::program::{
    Frame, Node, NodeId, NodeKind, Program, State, StateId, Value, output_widths,
};
use crate::state::{Shape, StateKind, TernaryRow};
use crate::{Bits, COMMAND_WIDTH, LENGTH_WIDTH, PORT_WIDTH};
use num_bigint::BigUint;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Widths on both sides of the boundaries where simulators and lanes change representation.
const WIDTHS: [u32; 14] = [1, 2, 3, 7, 8, 13, 16, 31, 32, 33, 48, 64, 65, 130];
const PREFIX_BYTES: [u32; 8] = [1, 3, 8, 14, 33, 64, 65, 150];

/// A program of about `operations` steps. Every result reaches the emitted frame, so that a
/// wrong one shows.
pub fn program(seed: u64, operations: usize) -> Program {
    generate(Generator::new(seed), seed, operations)
}

/// As [`program`], but with all that is newer than the first release too.
#[doc(hidden)]
pub fn extended_program(seed: u64, operations: usize) -> Program {
    generate(Generator { is_extended: true, ..Generator::new(seed) }, seed, operations)
}

/// [`frames`], each with random metadata.
#[doc(hidden)]
pub fn packets(seed: u64, count: usize) -> Vec<Packet> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let packet = |frame| Packet { frame, metadata: Metadata(rng.random()) };
    frames(seed, count).into_iter().map(packet).collect()
}

/// Rows for the program's ternary tables, each with its table and index. Their masks have few bits,
/// so that keys often match several.
#[doc(hidden)]
pub fn ternary_rows(seed: u64, program: &Program) -> Vec<(StateId, u32, Bits)> {
    let (mut rng, mut rows) = (ChaCha8Rng::seed_from_u64(seed), Vec::new());
    let states = program.all_states().iter().enumerate();
    for (id, state) in states.filter(|(_, it)| it.shape.kind == StateKind::Ternary) {
        let width = state.shape.width;
        for index in 0..state.shape.capacity {
            let bit = |_| BigUint::from(1u8) << rng.random_range(0..width);
            let mask = Bits::new(width, (0..3).map(bit).fold(BigUint::ZERO, |a, b| a | b));
            let row =
                TernaryRow { value: Bits::from_words(width, &rng.random::<[u32; 5]>()), mask };
            rows.extend(rng.random_bool(0.8).then(|| (StateId::new(id), index, row.to_stored())));
        }
    }
    rows
}

fn generate(mut generator: Generator, seed: u64, operations: usize) -> Program {
    generator.declare_states();
    let prefix_bytes = generator.one_of(&PREFIX_BYTES);
    let metadata_bytes = generator.metadata_bytes();
    let entry = generator.add(NodeKind::PacketIn { prefix_bytes, metadata_bytes }, vec![]).node;
    let mut results = Vec::new();
    let mut unwritten: Vec<usize> = (0..generator.states.len()).collect();
    for step in 0..operations {
        results.extend(generator.operation());
        if generator.rng.random_range(step..operations) < step + unwritten.len() {
            results.extend(unwritten.pop().and_then(|state| generator.write(StateId::new(state))));
        }
    }
    generator.finish(entry, &results);
    let Generator { states, nodes, .. } = generator;
    Program::from_nodes(format!("random_{seed}"), states, nodes)
        .expect("generated programs are valid")
}

/// Frames of 1 to 300 bytes. Many repeat or are nearly constant, so that they meet in state.
pub fn frames(seed: u64, count: usize) -> Vec<Frame> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut frames: Vec<Frame> = Vec::with_capacity(count);
    while frames.len() < count {
        if !frames.is_empty() && rng.random_bool(0.3) {
            let back = rng.random_range(1..=frames.len().min(4));
            frames.push(frames[frames.len() - back].clone());
            continue;
        }
        let length = match rng.random_range(0..3) {
            0 => rng.random_range(1..=20),
            1 => rng.random_range(1..=300),
            _ => rng.random_range(1..=4) * 64 + rng.random_range(0..=2) - 1,
        };
        let mask = *[0xff, 0xff, 0x81, 0x01].choose(&mut rng).expect("not empty");
        let bytes = (0..length).map(|_| rng.random::<u8>() & mask).collect();
        frames.push(Frame { port: rng.random_range(0..16), bytes });
    }
    frames
}

struct Generator {
    rng: ChaCha8Rng,
    is_extended: bool,
    states: Vec<State>,
    nodes: Vec<Node>,
    values: Vec<(Value, u32)>,
}

impl Generator {
    fn new(seed: u64) -> Self {
        Self {
            rng: ChaCha8Rng::seed_from_u64(seed),
            is_extended: false,
            states: Vec::new(),
            nodes: Vec::new(),
            values: Vec::new(),
        }
    }

    fn resize_unsigned(&mut self, value: Value, width: u32) -> Value {
        self.add(NodeKind::Extend { width, signed: false }, vec![value])
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).expect("not empty")
    }

    fn metadata_bytes(&mut self) -> u32 {
        if self.is_extended { self.one_of(&[0, 1, 3, 11, 25]) } else { 0 }
    }

    fn declare_states(&mut self) {
        for index in 0..self.rng.random_range(0..=3) {
            let second = if self.is_extended { StateKind::Ternary } else { StateKind::Array };
            let kind = self.one_of(&[StateKind::Array, second, StateKind::Table]);
            let (width, capacity) = (self.one_of(&WIDTHS), self.one_of(&[1, 2, 3, 5, 8, 20]));
            let shape = Shape { kind, width, capacity };
            self.states.push(State { name: format!("state{index}"), shape, relaxed: false });
        }
    }

    fn width(&self, value: Value) -> u32 {
        self.values.iter().find(|(known, _)| *known == value).expect("made by `add`").1
    }

    fn add(&mut self, kind: NodeKind, inputs: Vec<Value>) -> Value {
        let id = NodeId::new(self.nodes.len());
        let widths: Vec<u32> = inputs.iter().map(|&input| self.width(input)).collect();
        let outputs = output_widths(&kind, &widths, &self.states).expect("inputs were fitted");
        self.values.extend((0..).map(|output| id.output(output)).zip(outputs));
        self.nodes.push(Node { name: format!("n{}", id.index()), kind, inputs, source: None });
        id.output(0)
    }

    fn constant(&mut self, value: Bits) -> Value {
        self.add(NodeKind::Constant(value), vec![])
    }

    fn resize(&mut self, value: Value, width: u32) -> Value {
        let kind = match self.width(value) {
            from if from == width => return value,
            from if from < width => NodeKind::Extend { width, signed: self.rng.random() },
            from => NodeKind::Slice { offset: self.rng.random_range(0..=from - width), width },
        };
        self.add(kind, vec![value])
    }

    fn operand(&mut self, width: u32) -> Value {
        let count = self.values.len();
        let index = match self.rng.random_range(0..8) {
            0 => {
                let words: [u32; 5] = self.rng.random();
                let edge = [Bits::zero(width), Bits::ones(width), Bits::new(width, words[0] % 40)];
                let value = edge.get(words[1] as usize % 5).cloned();
                return self.constant(value.unwrap_or(Bits::from_words(width, &words)));
            }
            1 | 2 => 0,
            3 | 4 => self.rng.random_range(0..count),
            _ => self.rng.random_range(count.saturating_sub(4)..count),
        };
        self.resize(self.values[index].0, width)
    }

    fn node(&mut self, kind: NodeKind, input_widths: &[u32]) -> Value {
        let inputs = input_widths.iter().map(|&width| self.operand(width)).collect();
        self.add(kind, inputs)
    }

    fn operation(&mut self) -> Vec<Value> {
        let width = self.one_of(&WIDTHS);
        let result = match self.rng.random_range(0..12) {
            0 => {
                let op = self.one_of(&UnaryOp::ALL);
                self.node(NodeKind::Unary(op), &[width])
            }
            1 | 2 => self.node(NodeKind::Conditional, &[1, width, width]),
            3 => {
                let parts = [width, self.one_of(&WIDTHS), self.one_of(&WIDTHS)];
                let count = self.rng.random_range(2..=3);
                self.node(NodeKind::Merge, &parts[..count])
            }
            4..=6 if !self.states.is_empty() => {
                let state = StateId::new(self.rng.random_range(0..self.states.len()));
                let shape = self.states[state.index()].shape;
                if shape.kind.is_searched() {
                    let hit = self.node(NodeKind::TableLookup(state), &[shape.width]);
                    return vec![hit, hit.node.output(1)];
                }
                self.node(NodeKind::ArrayRead(state), &[shape.index_width()])
            }
            _ => self.binary(width),
        };
        vec![result]
    }

    fn binary(&mut self, width: u32) -> Value {
        let (released, later) = BinaryOp::ALL.split_at(crate::BinaryOp::ALL.len());
        let is_later = self.is_extended && self.rng.random_bool(0.3);
        let op = self.one_of(if is_later { later } else { released });
        let left = self.operand(width);
        // A full-width distance would nearly always shift everything out.
        let is_shift = matches!(op, BinaryOp::Shl | BinaryOp::Lshr | BinaryOp::Ashr);
        let short = is_shift && self.rng.random_bool(0.8);
        let right = self.operand(if short { crate::index_width(width + 1) } else { width });
        let right = self.resize_unsigned(right, width);
        self.add(NodeKind::Binary(op), vec![left, right])
    }

    fn write(&mut self, state: StateId) -> Option<Value> {
        let shape = self.states[state.index()].shape;
        let (index, width) = (shape.index_width(), shape.width);
        match shape.kind {
            StateKind::Table => {
                return Some(self.node(NodeKind::TableWrite(state), &[1, width, index]));
            }
            StateKind::Array => _ = self.node(NodeKind::ArrayWrite(state), &[1, index, width]),
            StateKind::Ternary => {}
        }
        None
    }

    fn finish(&mut self, entry: NodeId, results: &[Value]) {
        let bytes = self.one_of(&PREFIX_BYTES);
        let mut prefix = self.resize(entry.output(0), bytes * 8);
        for &result in results {
            let width = self.width(result).min(bytes * 8);
            let offset = self.rng.random_range(0..=bytes * 8 - width);
            let old = self.add(NodeKind::Slice { offset, width }, vec![prefix]);
            let result = self.resize(result, width);
            let mut parts = vec![self.add(NodeKind::Binary(BinaryOp::Xor), vec![old, result])];
            if let above @ 1.. = bytes * 8 - offset - width {
                let high = NodeKind::Slice { offset: offset + width, width: above };
                parts.insert(0, self.add(high, vec![prefix]));
            }
            if offset > 0 {
                parts.push(self.add(NodeKind::Slice { offset: 0, width: offset }, vec![prefix]));
            }
            prefix = if parts.len() > 1 { self.add(NodeKind::Merge, parts) } else { parts[0] };
        }
        let length = match self.rng.random_range(0..4) {
            0 => entry.output(1),
            1 => self.constant(Bits::new(LENGTH_WIDTH, bytes)),
            2 => self.operand(LENGTH_WIDTH),
            _ => {
                let short = self.operand(crate::index_width(bytes + 2));
                self.resize_unsigned(short, LENGTH_WIDTH)
            }
        };
        // Drop rarely, or there would be little to compare.
        let (chance, pattern) = (self.operand(4), self.constant(Bits::new(4, 5u8)));
        let drop = self.add(NodeKind::Binary(BinaryOp::Eq), vec![chance, pattern]);
        let (flags, port) =
            (self.operand(COMMAND_WIDTH - PORT_WIDTH - 1), self.operand(PORT_WIDTH));
        let command = self.add(NodeKind::Merge, vec![drop, flags, port]);
        let (metadata_bytes, mut inputs) = (self.metadata_bytes(), vec![command, prefix, length]);
        inputs.extend((metadata_bytes > 0).then(|| self.operand(8 * metadata_bytes)));
        self.add(NodeKind::PacketOut { metadata_bytes }, inputs);
    }
}
