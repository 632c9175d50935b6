//! Runs steps on some lanes of the registers.

use super::contents::Contents;
use super::step::{Formula, Operation, Other, OtherKind, Register, Step};
use crate::Bits;
use crate::op::fold_carries;
use std::array::from_fn;

pub const LANES: usize = 32;

pub struct Registers {
    lanes: Vec<[u64; LANES]>,
    /// Holds a key or a value while it is looked up or stored.
    gathered: Vec<u64>,
}

impl Registers {
    pub fn new(initial: &[u64]) -> Self {
        Self { lanes: initial.iter().map(|&value| [value; LANES]).collect(), gathered: Vec::new() }
    }

    #[inline]
    pub fn get(&self, register: Register, lane: usize) -> u64 {
        self.lanes[register as usize][lane]
    }

    #[inline]
    pub fn set(&mut self, register: Register, lane: usize, value: u64) {
        self.lanes[register as usize][lane] = value;
    }

    /// On `N` lanes, from `first`.
    pub fn run<const N: usize>(&mut self, steps: &[Step], first: usize, contents: &mut Contents) {
        assert!(first <= LANES - N);
        for step in steps {
            match step {
                Step::Compute(to, formula) => {
                    let results = self.compute::<N>(formula, first);
                    self.lanes[*to as usize][first..first + N].copy_from_slice(&results);
                }
                Step::Other(other) => self.run_other(other, first..first + N, contents),
            }
        }
    }

    #[inline(always)]
    fn compute<const N: usize>(&self, formula: &Formula, first: usize) -> [u64; N] {
        let lanes = |register: Register| &self.lanes[register as usize][first..first + N];
        match *formula {
            Formula::Place { base, from, rotation, mask } => {
                let (base, from) = (lanes(base), lanes(from));
                from_fn(|at| base[at] | from[at].rotate_left(rotation) & mask)
            }
            Formula::Select { condition, then, otherwise } => {
                let (condition, then, otherwise) =
                    (lanes(condition), lanes(then), lanes(otherwise));
                from_fn(|at| {
                    otherwise[at] ^ (then[at] ^ otherwise[at]) & condition[at].wrapping_neg()
                })
            }
            Formula::Binary { operation, a, b, mask } => {
                let (a, b) = (lanes(a), lanes(b));
                macro_rules! each {
                    ($function:expr) => {
                        from_fn(|at| u64::from($function(a[at], b[at])) & mask)
                    };
                }
                let halves = |word: u64| (word >> 32) + (word & 0xffff_ffff);
                match operation {
                    Operation::Add => each!(u64::wrapping_add),
                    Operation::Subtract => each!(u64::wrapping_sub),
                    Operation::Multiply => each!(u64::wrapping_mul),
                    Operation::Remainder => each!(|a: u64, b| a.checked_rem(b).unwrap_or(a)),
                    Operation::And => each!(|a, b| a & b),
                    Operation::Or => each!(|a, b| a | b),
                    Operation::Xor => each!(|a, b| a ^ b),
                    Operation::ShiftLeft => {
                        each!(|a: u64, b: u64| a.unbounded_shl(b.min(64) as u32))
                    }
                    Operation::ShiftRight => {
                        each!(|a: u64, b: u64| a.unbounded_shr(b.min(64) as u32))
                    }
                    Operation::Equal => each!(|a, b| a == b),
                    Operation::NotEqual => each!(|a, b| a != b),
                    Operation::Less => each!(|a, b| a < b),
                    Operation::LessOrEqual => each!(|a, b| a <= b),
                    Operation::Checksum => each!(|a, b| fold_carries(halves(a) + halves(b))),
                }
            }
        }
    }

    fn run_other(&mut self, other: &Other, lanes: std::ops::Range<usize>, contents: &mut Contents) {
        let Other { kind, inputs, outputs } = other;
        match *kind {
            OtherKind::Read(array) => {
                let rows = contents.rows(array);
                for lane in lanes {
                    let entry = rows.get(self.get(inputs[0], lane) as u32);
                    outputs.iter().zip(entry).for_each(|(&to, &word)| self.set(to, lane, word));
                }
            }
            OtherKind::Prefetch(array) => {
                let rows = contents.rows(array);
                let entries = lanes.map(|lane| rows.get(self.get(inputs[0], lane) as u32));
                std::hint::black_box(entries.fold(0, |all, it| all ^ it[0] ^ it[it.len() - 1]));
            }
            OtherKind::Find(table) => {
                for lane in lanes {
                    let found = contents.find_words(table, self.gather(inputs, lane));
                    self.set(outputs[0], lane, found.is_some().into());
                    self.set(outputs[1], lane, found.unwrap_or(0).into());
                }
            }
            OtherKind::Store(state) => {
                for lane in lanes {
                    if self.get(inputs[0], lane) != 0 {
                        let index = self.get(inputs[1], lane) as u32;
                        contents.store_words(state, index, Some(self.gather(&inputs[2..], lane)));
                    }
                }
            }
            OtherKind::Linear(ref tables) => {
                for lane in lanes {
                    let words = inputs.iter().zip(tables.chunks(8));
                    let result = words.fold(0, |all, (&word, tables)| {
                        let bytes = self.get(word, lane).to_le_bytes().into_iter().zip(tables);
                        bytes.fold(all, |all, (byte, table)| all ^ table[usize::from(byte)])
                    });
                    self.set(outputs[0], lane, result);
                }
            }
            OtherKind::Wide { op, width } => {
                for lane in lanes {
                    let (left, right) = self.gather(inputs, lane).split_at(inputs.len() / 2);
                    let [left, right] =
                        [left, right].map(|it| Bits::from_long_words(width, it.iter().copied()));
                    let result = op.apply(&left, &right);
                    outputs
                        .iter()
                        .zip(result.long_words())
                        .for_each(|(&to, word)| self.set(to, lane, word));
                }
            }
        }
    }

    fn gather(&mut self, words: &[Register], lane: usize) -> &[u64] {
        self.gathered.clear();
        self.gathered.extend(words.iter().map(|&it| self.lanes[it as usize][lane]));
        &self.gathered
    }
}
