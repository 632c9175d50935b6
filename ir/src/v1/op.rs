use super::same_variants;
use crate::{Bits, op};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum UnaryOp {
    Not,
    Neg,
}

impl UnaryOp {
    pub const ALL: [Self; 2] = [Self::Not, Self::Neg];

    pub fn apply(self, operand: &Bits) -> Bits {
        self.working().apply(operand)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
    Shl,
    Lshr,
    Ashr,
    Eq,
    Ne,
    Ult,
    Ule,
    Slt,
    Sle,
}

impl BinaryOp {
    pub const ALL: [Self; 15] = {
        use BinaryOp::*;
        [Add, Sub, Mul, And, Or, Xor, Shl, Lshr, Ashr, Eq, Ne, Ult, Ule, Slt, Sle]
    };

    /// Whether the result is one bit, rather than as wide as the operands.
    pub fn is_comparison(self) -> bool {
        self.working().is_comparison()
    }

    pub fn is_commutative(self) -> bool {
        self.working().is_commutative()
    }

    pub fn apply(self, left: &Bits, right: &Bits) -> Bits {
        self.working().apply(left, right)
    }
}

/// Anything that an ALU can do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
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
        self.working().operand_count()
    }

    pub fn is_comparison(self) -> bool {
        self.working().is_comparison()
    }

    pub(in crate::v1) fn working(self) -> op::Op {
        match self {
            Self::Unary(op) => op::Op::Unary(op.working()),
            Self::Binary(op) => op::Op::Binary(op.working()),
            Self::Select => op::Op::Select,
        }
    }

    pub(in crate::v1) fn of(working: op::Op) -> Self {
        match working {
            op::Op::Unary(op) => Self::Unary(UnaryOp::of(op)),
            op::Op::Binary(op) => Self::Binary(BinaryOp::of(op)),
            op::Op::Select => Self::Select,
            other => super::too_new(other),
        }
    }
}

/// The name in the JSON form: `add`, `not`, `select`.
impl fmt::Display for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.working().fmt(f)
    }
}

same_variants!(UnaryOp, op::UnaryOp: Not, Neg);
same_variants!(
    BinaryOp, op::BinaryOp: Add, Sub, Mul, And, Or, Xor, Shl, Lshr, Ashr, Eq, Ne, Ult, Ule, Slt, Sle
);
