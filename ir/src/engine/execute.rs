//! Runs steps on some lanes of the registers.

use super::contents::Contents;
use super::phases::Phases;
use super::step::{Formula, Operation, Other, OtherKind, Register, Step};
use crate::Bits;
use crate::op::fold_carries;
use crate::program::StateId;
use std::array::from_fn;

pub const LANES: usize = 32;

pub struct Registers {
    lanes: Vec<[u64; LANES]>,
    /// Holds keys or a value while they are looked up or stored.
    gathered: Vec<u64>,
    /// What a read gave before it was done again.
    guessed: Vec<u64>,
    /// The states that this batch has changed so far.
    changed: Vec<StateId>,
}

impl Registers {
    pub fn new(initial: &[u64]) -> Self {
        let (lanes, (gathered, guessed, changed)) =
            (initial.iter().map(|&value| [value; LANES]).collect(), Default::default());
        Self { lanes, gathered, guessed, changed }
    }

    #[inline]
    pub fn get(&self, register: Register, lane: usize) -> u64 {
        self.lanes[register as usize][lane]
    }

    #[inline]
    pub fn set(&mut self, register: Register, lane: usize, value: u64) {
        self.lanes[register as usize][lane] = value;
    }

    /// On the first `N` lanes. They all read the state as the batch found it, which is a guess. Then each
    /// in turn checks what an earlier one may have changed, redoes what follows from that, and writes.
    pub fn run_batch<const N: usize>(&mut self, phases: &Phases, contents: &mut Contents) {
        self.run::<N>(&phases.before, 0, contents);
        self.run::<N>(&phases.serial, 0, contents);
        self.changed.clear();
        for lane in 0..N {
            let mut reads = phases.reads.iter();
            let wrong = reads.find(|(at, state)| {
                self.changed.contains(state) && self.corrects(&phases.serial[*at], lane, contents)
            });
            if let Some((at, _)) = wrong {
                self.run::<1>(&phases.serial[at + 1..], lane, contents);
            }
            self.run::<1>(&phases.stores, lane, contents);
        }
        self.run::<N>(&phases.after, 0, contents);
    }

    /// Does the read again, and says whether it now gives something else.
    fn corrects(&mut self, read: &Step, lane: usize, contents: &mut Contents) -> bool {
        self.guessed.clear();
        self.guessed.extend(read.outputs().iter().map(|&it| self.lanes[it as usize][lane]));
        self.run::<1>(std::slice::from_ref(read), lane, contents);
        read.outputs().iter().zip(&self.guessed).any(|(&it, &guess)| self.get(it, lane) != guess)
    }

    /// On `N` lanes, from `first`.
    fn run<const N: usize>(&mut self, steps: &[Step], first: usize, contents: &mut Contents) {
        assert!(first <= LANES - N);
        for step in steps {
            match step {
                Step::Compute(to, formula) => {
                    let (operands, results) = self.lanes.split_at_mut(*to as usize);
                    Self::compute::<N>(formula, operands, first, &mut results[0][first..first + N]);
                }
                Step::Other(other) => self.run_other::<N>(other, first, contents),
            }
        }
    }

    #[inline(always)]
    fn compute<const N: usize>(
        formula: &Formula,
        operands: &[[u64; LANES]],
        first: usize,
        results: &mut [u64],
    ) {
        let lanes = |register: Register| &operands[register as usize][first..first + N];
        macro_rules! fill {
            (|$at:ident| $result:expr) => {
                for $at in 0..N {
                    results[$at] = $result;
                }
            };
        }
        match *formula {
            Formula::Place { base, from, shift, mask } => {
                let (base, from, distance) = (lanes(base), lanes(from), shift.unsigned_abs() % 64);
                match shift {
                    0.. => fill!(|at| base[at] | from[at] << distance & mask),
                    _ => fill!(|at| base[at] | from[at] >> distance & mask),
                }
            }
            Formula::Select { condition, then, otherwise } => {
                let (condition, then, otherwise) =
                    (lanes(condition), lanes(then), lanes(otherwise));
                fill!(|at| otherwise[at] ^ (then[at] ^ otherwise[at]) & condition[at].wrapping_neg())
            }
            Formula::Binary { operation, a, b, mask } => {
                let (a, b) = (lanes(a), lanes(b));
                macro_rules! each {
                    ($function:expr) => {
                        fill!(|at| u64::from($function(a[at], b[at])) & mask)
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

    #[inline(always)]
    fn run_other<const N: usize>(&mut self, other: &Other, first: usize, contents: &mut Contents) {
        let (Other { kind, inputs, outputs }, lanes) = (other, first..first + N);
        match *kind {
            OtherKind::Read(array) => {
                let rows = contents.rows(array);
                let entries: [_; N] =
                    from_fn(|at| rows.get(self.get(inputs[0], first + at) as u32));
                for (word, &to) in outputs.iter().enumerate() {
                    let results = self.lanes[to as usize][lanes.clone()].iter_mut();
                    results.zip(entries).for_each(|(result, entry)| *result = entry[word]);
                }
            }
            OtherKind::Find(table) => {
                self.gathered.resize(N * inputs.len(), 0);
                for (word, &from) in inputs.iter().enumerate() {
                    let places = self.gathered[word..].iter_mut().step_by(inputs.len());
                    let words = &self.lanes[from as usize][lanes.clone()];
                    places.zip(words).for_each(|(place, word)| *place = *word);
                }
                for (lane, found) in lanes.zip(contents.find_each::<N>(table, &self.gathered)) {
                    self.set(outputs[0], lane, found.is_some().into());
                    self.set(outputs[1], lane, found.unwrap_or(0).into());
                }
            }
            OtherKind::Store(state) => {
                for lane in lanes {
                    if self.get(inputs[0], lane) != 0 {
                        let index = self.get(inputs[1], lane) as u32;
                        let entry = self.gather(&inputs[2..], lane);
                        if !contents.holds(state, index, entry) {
                            contents.store_words(state, index, Some(entry));
                            if !self.changed.contains(&state) {
                                self.changed.push(state);
                            }
                        }
                    }
                }
            }
            OtherKind::Linear(ref tables) => {
                let mut results = [0; N];
                for (&from, tables) in inputs.iter().zip(tables.chunks(8)) {
                    let words = &self.lanes[from as usize][lanes.clone()];
                    for (byte, table) in tables.iter().enumerate() {
                        for (result, word) in results.iter_mut().zip(words) {
                            *result ^= table[usize::from((word >> (8 * byte)) as u8)];
                        }
                    }
                }
                self.lanes[outputs[0] as usize][lanes].copy_from_slice(&results);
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
