//! Symbolic values. Equal words are equal for every packet and every state.

#![deny(clippy::wildcard_enum_match_arm)]

use kugel_ir::hardware::MemoryId;
use kugel_ir::interface::Pin;
use kugel_ir::op::{BinaryOp, UnaryOp};
use kugel_ir::{Bits, LENGTH_WIDTH, PORT_WIDTH};
use rustc_hash::FxHashMap;
use std::collections::HashMap;
use std::rc::Rc;

/// A term's number, and one of its bits. Term 0 stands for the constants: its bit is the value.
pub type Symbol = (u32, u16);

/// Bit 0 comes first.
pub type Word = Rc<[Symbol]>;

const ZERO: Symbol = (0, 0);
const ONE: Symbol = (0, 1);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Function {
    Packet {
        prefix_bytes: u32,
        output: u8,
    },
    Unary(UnaryOp),
    Binary(BinaryOp),
    Select,
    /// A value from before the packet's write.
    Read(MemoryId),
    Hit(MemoryId),
    /// A key's index, or else the second operand.
    Index(MemoryId),
    /// What the entry gives after the prefix's last byte.
    PastPrefix,
    Metadata,
    /// What no program has: a read that could see its own packet's write or miss an earlier packet's.
    Meaningless,
}

/// What a packet does: the operands of its exit, and of the write to each memory.
#[derive(Default)]
pub struct Effects {
    pub exit: Vec<(Pin, Word)>,
    pub writes: HashMap<MemoryId, Vec<(Pin, Word)>>,
}

#[derive(Default)]
pub struct Terms(FxHashMap<(Function, Vec<Word>), u32>);

impl Terms {
    pub fn apply(&mut self, function: Function, operands: Vec<Word>, width: u32) -> Word {
        let next = self.0.len() as u32 + 1;
        let term = *self.0.entry((function, operands)).or_insert(next);
        (0..width as u16).map(|bit| (term, bit)).collect()
    }

    /// Outputs that are equal to nothing in any program.
    pub fn meaningless(&mut self, widths: &[u32]) -> Vec<Word> {
        widths.iter().map(|&width| self.apply(Function::Meaningless, vec![], width)).collect()
    }

    /// An entry of `whole_bytes`, whose payload starts after `prefix_bytes`.
    pub fn packet(
        &mut self,
        prefix_bytes: u32,
        whole_bytes: u32,
        metadata_bytes: u32,
    ) -> Vec<Word> {
        let outputs = (0..).zip([prefix_bytes * 8, LENGTH_WIDTH, PORT_WIDTH]);
        let mut words: Vec<Word> = outputs
            .map(|(output, width)| {
                self.apply(Function::Packet { prefix_bytes, output }, vec![], width)
            })
            .collect();
        // Numbered from the prefix's end, so that entries of any size agree.
        let past = self.apply(Function::PastPrefix, vec![], 8 * (whole_bytes - prefix_bytes));
        words[0] = merge([&words[0], &past.iter().rev().copied().collect()].into_iter());
        words.push(self.apply(Function::Metadata, vec![], 8 * metadata_bytes));
        words
    }

    pub fn unary(&mut self, op: UnaryOp, operand: &Word) -> Word {
        let width = match op {
            UnaryOp::Not | UnaryOp::Neg => operand.len() as u32,
        };
        self.apply(Function::Unary(op), vec![operand.clone()], width)
    }

    pub fn binary(&mut self, op: BinaryOp, left: &Word, right: &Word) -> Word {
        use BinaryOp::*;
        let neutral = match op {
            Add | Sub | Or | Xor | Shl | Lshr | Ashr => Some(ZERO),
            And => Some(ONE),
            Mul | Eq | Ne | Ult | Ule | Slt | Sle | Urem | Crc | Csum => None,
        };
        let is_neutral = |word: &Word| word.iter().all(|&bit| Some(bit) == neutral);
        if is_neutral(right) {
            return left.clone();
        }
        if op.is_commutative() && is_neutral(left) {
            return right.clone();
        }
        let mut operands = vec![left.clone(), right.clone()];
        if op.is_commutative() {
            operands.sort();
        }
        self.apply(
            Function::Binary(op),
            operands,
            if op.is_comparison() { 1 } else { left.len() as u32 },
        )
    }

    pub fn select(&mut self, condition: &Word, then: &Word, otherwise: &Word) -> Word {
        match condition[0] {
            ONE => then.clone(),
            ZERO => otherwise.clone(),
            _ => self.apply(
                Function::Select,
                vec![condition.clone(), then.clone(), otherwise.clone()],
                then.len() as u32,
            ),
        }
    }

    /// `hit`, and the key's index or else `hint`.
    pub fn lookup(
        &mut self,
        memory: MemoryId,
        key: &Word,
        hint: Option<&Word>,
        index_width: u32,
    ) -> [Word; 2] {
        let hint = hint.cloned().unwrap_or_else(|| constant(&Bits::zero(index_width)));
        let hit = self.apply(Function::Hit(memory), vec![key.clone()], 1);
        [hit, self.apply(Function::Index(memory), vec![key.clone(), hint], index_width)]
    }
}

pub fn constant(value: &Bits) -> Word {
    (0..value.width()).map(|bit| if value.bit(bit) { ONE } else { ZERO }).collect()
}

pub fn slice(word: &Word, offset: u32, width: u32) -> Word {
    word[offset as usize..(offset + width) as usize].into()
}

/// The first part is the most significant.
pub fn merge<'a>(parts: impl DoubleEndedIterator<Item = &'a Word>) -> Word {
    parts.rev().flat_map(|part| part.iter().copied()).collect()
}

pub fn extend(word: &Word, width: u32, signed: bool) -> Word {
    let mut wide = word.to_vec();
    wide.resize(width as usize, if signed { word[word.len() - 1] } else { ZERO });
    wide.into()
}
