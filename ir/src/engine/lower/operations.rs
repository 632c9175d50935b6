//! LogicIR's operations, a word at a time.

use super::Lowering;
use super::wiring::{Wiring, mask, of_words, width_of, word_widths};
use crate::Bits;
use crate::engine::step::{Formula, Operation, OtherKind, Register};
use crate::op::{BinaryOp, UnaryOp, crc_columns};

impl Lowering {
    /// The result has `width` bits.
    pub(super) fn operate(
        &mut self,
        operation: Operation,
        a: Register,
        b: Register,
        width: u32,
    ) -> Register {
        self.compute(Formula::Binary { operation, a, b, mask: mask(width) }, width)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &Wiring) -> Wiring {
        let (op, constant) = match op {
            UnaryOp::Not => (BinaryOp::Xor, Bits::ones(width_of(operand))),
            UnaryOp::Neg => (BinaryOp::Sub, Bits::zero(width_of(operand))),
        };
        let constant = self.constant_wiring(&constant);
        self.binary(op, &constant, operand)
    }

    pub(super) fn select(
        &mut self,
        condition: &Wiring,
        then: &Wiring,
        otherwise: &Wiring,
    ) -> Wiring {
        let (condition, pairs) = (self.word(condition), self.pairs(then, otherwise).into_iter());
        of_words(pairs.map(|(a, b, width)| self.choose(condition, a, b, width)), width_of(then))
    }

    fn choose(
        &mut self,
        condition: Register,
        then: Register,
        otherwise: Register,
        width: u32,
    ) -> Register {
        self.compute(Formula::Select { condition, then, otherwise }, width)
    }

    /// The words of both values, with their width.
    fn pairs(&mut self, left: &Wiring, right: &Wiring) -> Vec<(Register, Register, u32)> {
        let words = self.words(left).into_iter().zip(self.words(right));
        words.zip(word_widths(width_of(left))).map(|((a, b), width)| (a, b, width)).collect()
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: &Wiring, right: &Wiring) -> Wiring {
        use BinaryOp::*;
        let width = width_of(left);
        let is_narrow = width <= 64;
        match op {
            And => self.wordwise(Operation::And, left, right),
            Or => self.wordwise(Operation::Or, left, right),
            Xor => self.wordwise(Operation::Xor, left, right),
            Add => self.with_carries(Operation::Add, left, right),
            Sub => self.with_carries(Operation::Subtract, left, right),
            Mul if is_narrow => self.wordwise(Operation::Multiply, left, right),
            Urem if is_narrow => self.wordwise(Operation::Remainder, left, right),
            Shl if is_narrow => self.wordwise(Operation::ShiftLeft, left, right),
            Lshr if is_narrow => self.wordwise(Operation::ShiftRight, left, right),
            Eq => self.reduce(Operation::Equal, Operation::And, left, right, 1),
            Ne => self.reduce(Operation::NotEqual, Operation::Or, left, right, 1),
            Ult => self.order(Operation::Less, left, right),
            Ule => self.order(Operation::LessOrEqual, left, right),
            Slt | Sle => {
                let sign = Bits::merge([&Bits::ones(1), &Bits::zero(width - 1)]);
                let sign = self.constant_wiring(&sign);
                let [left, right] = [left, right].map(|it| self.binary(Xor, it, &sign));
                self.binary(if op == Slt { Ult } else { Ule }, &left, &right)
            }
            Csum => {
                let sum = self.reduce(
                    Operation::Checksum,
                    Operation::Checksum,
                    left,
                    right,
                    width.min(16),
                );
                self.extend(&sum, width, false)
            }
            Crc if let Some(result) = self.known_crc(left, right) => result,
            Mul | Urem | Shl | Lshr | Ashr | Crc => {
                self.other(OtherKind::Wide { op, width }, &[left, right], &[width]).remove(0)
            }
        }
    }

    fn wordwise(&mut self, operation: Operation, left: &Wiring, right: &Wiring) -> Wiring {
        let pairs = self.pairs(left, right).into_iter();
        of_words(pairs.map(|(a, b, width)| self.operate(operation, a, b, width)), width_of(left))
    }

    /// Joins the results of `each` pair of words, which have `width` bits.
    fn reduce(
        &mut self,
        each: Operation,
        join: Operation,
        left: &Wiring,
        right: &Wiring,
        width: u32,
    ) -> Wiring {
        let pairs = self.pairs(left, right).into_iter();
        let results: Vec<_> = pairs.map(|(a, b, _)| self.operate(each, a, b, width)).collect();
        of_words(results.into_iter().reduce(|a, b| self.operate(join, a, b, width)), width)
    }

    /// The highest word that differs decides.
    fn order(&mut self, lowest: Operation, left: &Wiring, right: &Wiring) -> Wiring {
        let pairs = self.pairs(left, right);
        let first = self.operate(lowest, pairs[0].0, pairs[0].1, 1);
        of_words([pairs[1..].iter().fold(first, |on_tie, &(a, b, _)| self.less(a, b, on_tie))], 1)
    }

    fn less(&mut self, a: Register, b: Register, on_tie: Register) -> Register {
        let [loose, strict] =
            [Operation::LessOrEqual, Operation::Less].map(|it| self.operate(it, a, b, 1));
        self.choose(on_tie, loose, strict, 1)
    }

    fn with_carries(&mut self, operation: Operation, left: &Wiring, right: &Wiring) -> Wiring {
        let (pairs, zero) = (self.pairs(left, right), self.constant(0));
        let (mut words, mut carry) = (Vec::new(), zero);
        for &(a, b, width) in &pairs {
            let alone = self.operate(operation, a, b, width);
            let result =
                if carry == zero { alone } else { self.operate(operation, alone, carry, width) };
            words.push(result);
            if words.len() < pairs.len() {
                let (less, more) = if operation == Operation::Add { (result, a) } else { (a, b) };
                carry = self.less(less, more, carry);
            }
        }
        of_words(words, width_of(left))
    }

    /// By tables, if the polynomial is a constant of a degree that fits a word.
    fn known_crc(&mut self, data: &Wiring, polynomial: &Wiring) -> Option<Wiring> {
        let (polynomial, width) = (self.as_constant(polynomial)?, width_of(data));
        let zeros = polynomial.value().trailing_zeros()? as u32;
        let degree = Some(width - zeros).filter(|&degree| degree <= 64)?;
        let word = |column: &Bits| column.slice(zeros, degree).long_words().sum();
        let columns: Vec<u64> = crc_columns(&polynomial).iter().map(word).collect();
        let table = |columns: &[u64]| {
            std::array::from_fn(|byte| {
                let chosen = columns.iter().enumerate().filter(|(bit, _)| byte >> bit & 1 == 1);
                chosen.fold(0, |all, (_, column)| all ^ column)
            })
        };
        let kind = OtherKind::Linear(columns.chunks(8).map(table).collect());
        let result = self.other(kind, &[data], &[degree]).remove(0);
        Some([self.constant_wiring(&Bits::zero(zeros)), result].concat())
    }
}
