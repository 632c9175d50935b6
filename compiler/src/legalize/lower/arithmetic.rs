//! Operations that carry from word to word, at any width.

use super::Lowering;
use super::chunks::Chunk;
use super::words::{Word, is_zero};
use crate::dataflow::Bit;
use kugel_ir::op::{BinaryOp, Op, UnaryOp};
use kugel_ir::program::NodeKind;

/// A shift by a known distance.
fn shifted(op: BinaryOp, bits: &[Bit], distance: usize) -> Vec<Bit> {
    let fill = if op == BinaryOp::Ashr { bits[bits.len() - 1] } else { Bit::ZERO };
    let from = |at: usize| {
        if op == BinaryOp::Shl { at.checked_sub(distance) } else { at.checked_add(distance) }
    };
    (0..bits.len())
        .map(|at| from(at).and_then(|from| bits.get(from)).copied().unwrap_or(fill))
        .collect()
}

impl Lowering<'_> {
    pub(super) fn negate(&mut self, bits: &[Bit]) -> Vec<Bit> {
        if bits.len() <= self.width && self.has(Op::Unary(UnaryOp::Neg)) {
            let word = self.word(bits);
            return self
                .emit(NodeKind::Unary(UnaryOp::Neg), vec![word.value], word.depth, |_| false)
                .bits[..bits.len()]
                .to_vec();
        }
        self.add(BinaryOp::Sub, &vec![Bit::ZERO; bits.len()], bits)
    }

    /// Adds or subtracts.
    pub(super) fn add(&mut self, op: BinaryOp, left: &[Bit], right: &[Bit]) -> Vec<Bit> {
        let (mut result, mut carry) = (Vec::with_capacity(left.len()), Bit::ZERO);
        for (a, b) in left.chunks(self.width).zip(right.chunks(self.width)) {
            let (a_word, b_word, carried) = (self.word(a), self.word(b), self.clean_word(&[carry]));
            let alone = self.alu(op, &a_word, &b_word);
            result.extend_from_slice(&self.alu(op, &alone, &carried).bits[..a.len()]);
            if result.len() < left.len() {
                // A sum overflows if `b` is more than the room above `a`.
                let room = if op == BinaryOp::Add { self.not(a) } else { a.to_vec() };
                let room = self.word(&room);
                carry = self.less(&room, &b_word, carry, false);
            }
        }
        result
    }

    /// Whether `left` is less than `right`, or if `on_tie` is set, no more.
    fn less(&mut self, left: &Word, right: &Word, on_tie: Bit, signed: bool) -> Bit {
        use BinaryOp::*;
        if left.bits == right.bits {
            return on_tie;
        }
        let [strict, loose] = if signed { [Slt, Sle] } else { [Ult, Ule] };
        let never = !signed && is_zero(&right.bits);
        let strict = if never { Bit::ZERO } else { self.alu(strict, left, right).bits[0] };
        let loose = self.alu(loose, left, right).bits[0];
        self.select(on_tie, &[loose], &[strict])[0]
    }

    pub(super) fn order(&mut self, op: BinaryOp, left: &[Bit], right: &[Bit]) -> Bit {
        let is_signed = matches!(op, BinaryOp::Slt | BinaryOp::Sle);
        let mut answer = Bit::Constant(matches!(op, BinaryOp::Ule | BinaryOp::Sle));
        for start in (0..left.len()).step_by(self.width) {
            let end = left.len().min(start + self.width);
            let (rows, signed) =
                ([&left[start..end], &right[start..end]], is_signed && end == left.len());
            let chunk = match signed {
                true => Chunk { bits: 0..end - start, offset: self.width - (end - start) },
                false => self.single_chunk(rows, Bit::ZERO),
            };
            let [a, b] = self.chunk_words(rows, &chunk, Bit::ZERO);
            answer = self.less(&a, &b, answer, signed);
        }
        answer
    }

    /// Past one word, from the products of half words, which fit a word.
    pub(super) fn multiply(&mut self, left: &[Bit], right: &[Bit]) -> Vec<Bit> {
        let (count, half) = (left.len(), self.width / 2);
        if count <= self.width {
            let (a, b) = (self.word(left), self.word(right));
            return self.alu(BinaryOp::Mul, &a, &b).bits[..count].to_vec();
        }
        let mut rows = vec![vec![Bit::ZERO; count]];
        for (a_at, a) in (0..).step_by(half).zip(left.chunks(half)) {
            // Every other product can share a row, since they do not overlap.
            let mut pair = [vec![Bit::ZERO; count], vec![Bit::ZERO; count]];
            for (at, b) in (a_at..count).step_by(half).zip(right.chunks(half)) {
                let (a, b) = (self.clean_word(a), self.clean_word(b));
                let (product, kept) = (self.alu(BinaryOp::Mul, &a, &b), (2 * half).min(count - at));
                pair[at / half % 2][at..at + kept].copy_from_slice(&product.bits[..kept]);
            }
            rows.extend(pair.into_iter().filter(|row| !is_zero(row)));
        }
        self.combine(BinaryOp::Add, rows)
    }

    pub(super) fn shift(&mut self, op: BinaryOp, bits: &[Bit], distance: &[Bit]) -> Vec<Bit> {
        let count = bits.len();
        if count <= self.width {
            let offset = if op == BinaryOp::Ashr { self.width - count } else { 0 };
            let fill = if op == BinaryOp::Lshr { Bit::ZERO } else { Bit::Any };
            let (value, distance) =
                (self.word(&self.padded(bits, offset, fill)), self.clean_word(distance));
            return self.alu(op, &value, &distance).bits[offset..][..count].to_vec();
        }
        let (fine, rest) = distance.split_at(self.width.ilog2() as usize);
        let (coarse, excess) = rest
            .split_at(rest.len().min(kugel_ir::index_width(count as u32) as usize - fine.len()));
        let mut result = self.shift_within_words(op, bits, fine);
        for (&bit, power) in coarse.iter().zip(fine.len()..) {
            result = self.select(bit, &shifted(op, &result, 1 << power), &result);
        }
        let is_excessive = self.equality(BinaryOp::Ne, excess, &vec![Bit::ZERO; excess.len()]);
        self.select(is_excessive, &shifted(op, bits, count), &result)
    }

    /// By less than a word: each word gets what its neighbour loses.
    fn shift_within_words(&mut self, op: BinaryOp, bits: &[Bit], distance: &[Bit]) -> Vec<Bit> {
        use BinaryOp::*;
        let fill = match op {
            Shl => Bit::Any,
            Lshr => Bit::ZERO,
            _ => bits[bits.len() - 1],
        };
        let words: Vec<Word> =
            bits.chunks(self.width).map(|part| self.word(&self.padded(part, 0, fill))).collect();
        let (whole, distance) = (self.number(self.width), self.clean_word(distance));
        let rest = self.alu(Sub, &whole, &distance);
        let mut result = Vec::new();
        for (at, word) in words.iter().enumerate() {
            let (neighbour, back) =
                if op == Shl { (at.checked_sub(1), Lshr) } else { (Some(at + 1), Shl) };
            let neighbour = neighbour.and_then(|at| words.get(at));
            let mut moved = self.alu(
                if op == Ashr && neighbour.is_some() { Lshr } else { op },
                word,
                &distance,
            );
            if let Some(neighbour) = neighbour {
                let lost = self.alu(back, neighbour, &rest);
                moved = self.alu(Or, &moved, &lost);
            }
            result.extend_from_slice(&moved.bits);
        }
        result.truncate(bits.len());
        result
    }
}
