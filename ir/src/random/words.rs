//! Programs on 32-bit words, whose size on a 32-bit pipeline is the size asked for.

use super::Generator;
use crate::op::BinaryOp;
use crate::program::{NodeKind, Program, State, StateId, Value};
use crate::state::{Shape, StateKind};
use crate::{Bits, COMMAND_WIDTH};
use rand::Rng;

const WORD: u32 = 32;
const PACKET_WORDS: u32 = 8;
const ARRAY: Shape = Shape { kind: StateKind::Array, width: WORD, capacity: 4096 };
const OPERATIONS_PER_ARRAY: usize = 8;

struct Words {
    generator: Generator,
    packet: Vec<Value>,
    results: Vec<Value>,
    unused: Vec<Value>,
}

/// A program of `operations` ALU operations and state accesses on a prefix of 32 bytes. It emits
/// each result that no other operation uses.
pub fn word_program(seed: u64, operations: usize) -> Program {
    let mut generator = Generator::new(seed);
    let entry = generator.add(
        NodeKind::PacketIn { prefix_bytes: PACKET_WORDS * WORD / 8, metadata_bytes: 0 },
        vec![],
    );
    let cut =
        |word| generator.add(NodeKind::Slice { offset: word * WORD, width: WORD }, vec![entry]);
    let packet = (0..PACKET_WORDS).map(cut).collect();
    let mut words = Words { generator, packet, results: Vec::new(), unused: Vec::new() };
    let mut arrays = words.generator.rng.random_range(0..=operations / OPERATIONS_PER_ARRAY);
    let (mut left, mut unwritten) = (operations, Vec::new());
    while left > 0 {
        let draw = words.generator.rng.random_range(0..left);
        if draw < arrays && left > unwritten.len() + 1 {
            unwritten.push(words.read());
            arrays -= 1;
        } else if !unwritten.is_empty() && (left == unwritten.len() || draw % 3 == 1) {
            words.write(unwritten.remove(0));
        } else {
            words.compute();
        }
        left -= 1;
    }
    let Words { mut generator, packet, mut unused, .. } = words;
    unused.extend_from_slice(&packet[..2]);
    let prefix = generator.add(NodeKind::Merge, unused);
    let command = generator.resize_unsigned(entry.node.output(2), COMMAND_WIDTH);
    generator.add(
        NodeKind::PacketOut { metadata_bytes: 0 },
        vec![command, prefix, entry.node.output(1)],
    );
    Program::from_nodes(format!("words_{seed}"), generator.states, generator.nodes)
        .expect("generated programs are valid")
}

impl Words {
    /// Mostly a result that is still unused, which keeps the program from being only wide.
    fn operand(&mut self) -> Value {
        let value = match self.generator.rng.random_range(0..10) {
            0..5 if !self.unused.is_empty() => self.generator.one_of(&self.unused),
            5..7 if !self.results.is_empty() => self.generator.one_of(&self.results),
            _ => self.generator.one_of(&self.packet),
        };
        self.unused.retain(|&other| other != value);
        value
    }

    fn keep(&mut self, result: Value) {
        let result = self.generator.resize_unsigned(result, WORD);
        self.results.push(result);
        self.unused.push(result);
    }

    fn low_bits(&mut self, width: u32) -> Value {
        let operand = self.operand();
        self.generator.add(NodeKind::Slice { offset: 0, width }, vec![operand])
    }

    fn compute(&mut self) {
        use BinaryOp::*;
        let op = self.generator.one_of(&[Add, Add, Sub, Sub, Xor, And, Or, Eq, Ult, Mul]);
        let (left, mut right) = (self.operand(), self.operand());
        if left == right {
            let number: u32 = self.generator.rng.random_range(2..1000);
            right = self.generator.constant(Bits::new(WORD, number));
        }
        // Not every pipeline has a multiplier, so a choice takes its turn.
        let result = if op == Mul {
            let condition = self.low_bits(1);
            self.generator.add(NodeKind::Conditional, vec![condition, left, right])
        } else {
            self.generator.add(NodeKind::Binary(op), vec![left, right])
        };
        self.keep(result);
    }

    /// Gives the new array, and the index that was read.
    fn read(&mut self) -> (StateId, Value) {
        let (array, index) =
            (StateId::new(self.generator.states.len()), self.low_bits(ARRAY.index_width()));
        self.generator.states.push(State {
            name: format!("array{}", array.index()),
            shape: ARRAY,
            relaxed: false,
        });
        let stored = self.generator.add(NodeKind::ArrayRead(array), vec![index]);
        self.keep(stored);
        (array, index)
    }

    fn write(&mut self, (array, index): (StateId, Value)) {
        let (always, value) = (self.generator.constant(Bits::ones(1)), self.operand());
        self.generator.add(NodeKind::ArrayWrite(array), vec![always, index, value]);
    }
}
