//! Operations whose bits do not depend on each other, at any width.

use super::Lowering;
use super::words::Word;
use crate::algebra::Laws;
use crate::dataflow::Bit;
use kugel_ir::op::{BinaryOp, Op, UnaryOp};
use kugel_ir::program::NodeKind;

/// The result's bit, if it takes no ALU to know it.
fn plain(op: BinaryOp, a: Bit, b: Bit) -> Option<Bit> {
    use BinaryOp::*;
    match (op, a, b) {
        (And, Bit::ZERO, _) | (And, _, Bit::ZERO) => Some(Bit::ZERO),
        (Or, Bit::ONE, _) | (Or, _, Bit::ONE) => Some(Bit::ONE),
        (And, Bit::ONE, other) | (And, other, Bit::ONE) => Some(other),
        (Or | Xor, Bit::ZERO, other) | (Or | Xor, other, Bit::ZERO) => Some(other),
        (And | Or, ..) if a == b => Some(a),
        (Xor, ..) if a == b => Some(Bit::ZERO),
        _ => None,
    }
}

impl Lowering<'_> {
    /// Applies `operation` to words of both rows. `known` gives the bits that need no operation.
    fn each_chunk(
        &mut self,
        rows: [&[Bit]; 2],
        known: impl Fn(Bit, Bit) -> Option<Bit>,
        mut operation: impl FnMut(&mut Self, &Word, &Word) -> Word,
    ) -> Vec<Bit> {
        let mut result: Vec<Option<Bit>> =
            rows[0].iter().zip(rows[1]).map(|(&a, &b)| known(a, b)).collect();
        let open = rows.map(|row| -> Vec<Bit> {
            row.iter()
                .zip(&result)
                .map(|(&bit, known)| if known.is_some() { Bit::Any } else { bit })
                .collect()
        });
        for chunk in self.chunks([&open[0], &open[1]], Bit::Any) {
            // A word that has the known bits too saves putting them back in later.
            let mut rows = rows.map(|row| row.to_vec());
            for (whole, open) in rows.iter_mut().zip(&open) {
                let cost = |this: &mut Self, row: &[Bit]| {
                    this.cost(&this.padded(&row[chunk.bits.clone()], chunk.offset, Bit::Any))
                };
                if cost(self, whole) > cost(self, open) {
                    whole.clone_from(open);
                }
            }
            let [left, right] = self.chunk_words([&rows[0], &rows[1]], &chunk, Bit::Any);
            let word = operation(self, &left, &right);
            for (at, &bit) in chunk.bits.zip(&word.bits[chunk.offset..]) {
                if rows.iter().all(|row| row[at] != Bit::Any)
                    && !matches!(result[at], Some(Bit::Constant(_)))
                {
                    result[at] = Some(bit);
                }
            }
        }
        result.into_iter().map(|bit| bit.expect("the chunks cover what was not known")).collect()
    }

    pub(super) fn bitwise(&mut self, op: BinaryOp, left: &[Bit], right: &[Bit]) -> Vec<Bit> {
        if let (&[a], &[b], BinaryOp::And | BinaryOp::Or) = (left, right, op)
            && plain(op, a, b).is_none()
            && self.has(Op::Select)
            && let Some((&condition, other)) = [(a, b), (b, a)]
                .iter()
                .find_map(|(it, other)| Some((self.opposites.get(it)?, *other)))
        {
            // A choice takes the bit that was inverted, and so saves the inversion.
            let (then, otherwise) =
                if op == BinaryOp::And { (Bit::ZERO, other) } else { (other, Bit::ONE) };
            return self.select(condition, &[then], &[otherwise]);
        }
        if let (&[a], &[b], true) = (left, right, self.has_flags()) {
            return vec![plain(op, a, b).unwrap_or_else(|| self.gate(op, a, b))];
        }
        // The bits that a constant leaves alone would else be taken from the operand, one by one.
        let is_constant = |bits: &[Bit]| bits.iter().all(|bit| bit.operation().is_none());
        if op == BinaryOp::Xor && self.units.is_some() && (is_constant(left) || is_constant(right))
        {
            let known = |a: Bit, b: Bit| plain(op, a, b).filter(|it| it.operation().is_none());
            return self.each_chunk([left, right], known, |this, a, b| this.alu(op, a, b));
        }
        self.each_chunk([left, right], |a, b| plain(op, a, b), |this, a, b| this.alu(op, a, b))
    }

    pub(super) fn select(&mut self, condition: Bit, then: &[Bit], otherwise: &[Bit]) -> Vec<Bit> {
        match (condition, self.opposites.get(&condition)) {
            (Bit::Constant(holds), _) => if holds { then } else { otherwise }.to_vec(),
            (_, Some(&contrary)) => self.select(contrary, otherwise, then),
            _ => {
                let (mut then, mut otherwise) = (then.to_vec(), otherwise.to_vec());
                self.choose_entries(condition, [&mut then, &mut otherwise]);
                if let (&[a], &[b], true) = (&then[..], &otherwise[..], self.has_flags()) {
                    return vec![self.select_flag(condition, a, b)];
                }
                self.each_chunk(
                    [&then, &otherwise],
                    |a, b| (a == b).then_some(a),
                    |this, a, b| this.choose(condition, a, b),
                )
            }
        }
    }

    pub(super) fn not(&mut self, bits: &[Bit]) -> Vec<Bit> {
        if let &[bit] = bits
            && let Some(inverse) =
                self.opposites.get(&bit).copied().or_else(|| self.opposite_comparison(bit))
        {
            return vec![inverse];
        }
        if let (&[bit @ Bit::Of { .. }], true) = (bits, self.has_flags()) {
            let inverse = self.gate(BinaryOp::Xor, bit, Bit::ONE);
            self.opposites.insert(inverse, bit);
            return vec![inverse];
        }
        let known =
            |bit, _| if let Bit::Constant(set) = bit { Some(Bit::Constant(!set)) } else { None };
        let has_only_not =
            self.has(Op::Unary(UnaryOp::Not)) && !self.has(Op::Binary(BinaryOp::Xor));
        let result =
            self.each_chunk([bits, &vec![Bit::ONE; bits.len()]], known, |this, word, ones| {
                match has_only_not {
                    true => this.emit(
                        NodeKind::Unary(UnaryOp::Not),
                        vec![word.value],
                        word.depth,
                        |_| false,
                    ),
                    false => this.alu(BinaryOp::Xor, word, ones),
                }
            });
        if let (&[bit], &[inverse @ Bit::Of { .. }]) = (bits, &result[..]) {
            self.opposites.insert(inverse, bit);
        }
        result
    }

    fn opposite_comparison(&mut self, bit: Bit) -> Option<Bit> {
        // A gate is cheaper than a second comparator, and its users can often do without it.
        let source = bit.operation().filter(|_| !self.has_flags())?;
        let (op, left, right) = self.sources[source.index()].comparison.clone()?;
        let (op, swapped) =
            Laws::of(Op::Binary(op)).opposite.filter(|&(op, _)| self.has(Op::Binary(op)))?;
        Some(
            if swapped { self.alu(op, &right, &left) } else { self.alu(op, &left, &right) }.bits[0],
        )
    }

    pub(super) fn equality(&mut self, op: BinaryOp, left: &[Bit], right: &[Bit]) -> Bit {
        let pairs = || left.iter().copied().zip(right.iter().copied());
        if pairs().any(|(a, b)| a != b && (a.operation(), b.operation()) == (None, None)) {
            return Bit::Constant(op == BinaryOp::Ne);
        }
        if let Some(equal) =
            self.entries_match(left, right).or_else(|| self.entries_match(right, left))
        {
            return if op == BinaryOp::Eq { equal } else { self.not(&[equal])[0] };
        }
        let (left, right): (Vec<Bit>, Vec<Bit>) =
            pairs().map(|(a, b)| if a == b { (Bit::ZERO, Bit::ZERO) } else { (a, b) }).unzip();
        let mut answers = vec![vec![Bit::Constant(op == BinaryOp::Eq)]];
        for chunk in self.chunks([&left, &right], Bit::ZERO) {
            let [a, b] = self.chunk_words([&left, &right], &chunk, Bit::ZERO);
            answers.push(vec![self.alu(op, &a, &b).bits[0]]);
        }
        self.combine(if op == BinaryOp::Eq { BinaryOp::And } else { BinaryOp::Or }, answers)[0]
    }
}
