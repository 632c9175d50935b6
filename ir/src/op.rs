//! The operations of an ALU: their names, widths and meaning.

use crate::Bits;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Declares an enum, and `ALL`, so that the list cannot miss an operation.
macro_rules! operations {
    ($name:ident: $($op:ident),+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
        #[serde(rename_all = "lowercase")]
        pub enum $name {
            $($op),+
        }

        impl $name {
            pub const ALL: [Self; [$(Self::$op),+].len()] = [$(Self::$op),+];
        }
    };
}

// The names are stored, in LogicIR files and in architectures' hashes.
operations!(UnaryOp: Not, Neg);
operations!(BinaryOp: Add, Sub, Mul, And, Or, Xor, Shl, Lshr, Ashr, Eq, Ne, Ult, Ule, Slt, Sle, Urem, Crc, Csum);

impl UnaryOp {
    pub fn apply(self, operand: &Bits) -> Bits {
        let width = operand.width();
        let inverted = operand.value() ^ Bits::ones(width).value();
        match self {
            Self::Not => Bits::new(width, inverted),
            Self::Neg => Bits::new(width, inverted + 1u8),
        }
    }
}

impl BinaryOp {
    /// Whether the result is one bit, rather than as wide as the operands.
    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        match self {
            Eq | Ne | Ult | Ule | Slt | Sle => true,
            Add | Sub | Mul | And | Or | Xor | Shl | Lshr | Ashr | Urem | Crc | Csum => false,
        }
    }

    pub fn is_commutative(self) -> bool {
        use BinaryOp::*;
        match self {
            Add | Mul | And | Or | Xor | Eq | Ne | Csum => true,
            Sub | Shl | Lshr | Ashr | Ult | Ule | Slt | Sle | Urem | Crc => false,
        }
    }

    pub fn apply(self, left: &Bits, right: &Bits) -> Bits {
        let (width, a, b) = (left.width(), left.value(), right.value());
        let distance = right.saturating_u32().min(width);
        let signed_order = || right.is_negative().cmp(&left.is_negative()).then(a.cmp(b));
        match self {
            Self::Add => Bits::new(width, a + b),
            Self::Sub => Bits::new(width, a + UnaryOp::Neg.apply(right).value()),
            Self::Mul => Bits::new(width, a * b),
            Self::And => Bits::new(width, a & b),
            Self::Or => Bits::new(width, a | b),
            Self::Xor => Bits::new(width, a ^ b),
            Self::Shl => Bits::new(width, a << distance),
            Self::Lshr => Bits::new(width, a >> distance),
            Self::Ashr => left.extend(width + distance, true).slice(distance, width),
            Self::Eq => Bits::from_bool(a == b),
            Self::Ne => Bits::from_bool(a != b),
            Self::Ult => Bits::from_bool(a < b),
            Self::Ule => Bits::from_bool(a <= b),
            Self::Slt => Bits::from_bool(signed_order().is_lt()),
            Self::Sle => Bits::from_bool(signed_order().is_le()),
            Self::Urem if right.is_zero() => left.clone(),
            Self::Urem => Bits::new(width, a % b),
            Self::Crc => (0..width).fold(left.clone(), |rest, _| times_x(&rest, right)),
            Self::Csum => {
                let words = [left, right].into_iter().flat_map(Bits::to_words);
                Bits::new(width, fold_carries(words.map(u64::from).sum()))
            }
        }
    }
}

/// Multiplies a polynomial over GF(2) by x, modulo x^width + `polynomial`.
pub fn times_x(value: &Bits, polynomial: &Bits) -> Bits {
    let shifted = value.value() << 1u8;
    Bits::new(
        value.width(),
        if value.is_negative() { shifted ^ polynomial.value() } else { shifted },
    )
}

/// For each bit of `crc`'s left operand, from bit 0, what it adds to the result. The operation is
/// linear, so with a known polynomial these say all.
pub fn crc_columns(polynomial: &Bits) -> Vec<Bits> {
    let columns =
        std::iter::successors(Some(polynomial.clone()), |it| Some(times_x(it, polynomial)));
    columns.take(polynomial.width() as usize).collect()
}

/// The ones' complement sum of 16-bit words, from a plain sum of them or of pairs of them.
pub fn fold_carries(total: u64) -> u64 {
    total.checked_sub(1).map_or(0, |less| less % 0xffff + 1)
}

/// Anything that an ALU can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Op {
    Unary(UnaryOp),
    Binary(BinaryOp),
    /// LogicIR's `conditional`.
    Select,
}

impl Op {
    pub fn all() -> impl Iterator<Item = Self> {
        let unary = UnaryOp::ALL.map(Self::Unary).into_iter();
        unary.chain(BinaryOp::ALL.map(Self::Binary)).chain([Self::Select])
    }

    pub fn operand_count(self) -> usize {
        match self {
            Self::Unary(_) => 1,
            Self::Binary(_) => 2,
            Self::Select => 3,
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Binary(op) if op.is_comparison())
    }
}

/// The name in the JSON form: `add`, `not`, `select`.
impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self {
            Self::Unary(op) => format!("{op:?}"),
            Self::Binary(op) => format!("{op:?}"),
            Self::Select => "select".to_owned(),
        };
        f.write_str(&name.to_lowercase())
    }
}
