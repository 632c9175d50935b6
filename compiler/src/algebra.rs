//! What the compiler knows of each ALU operation: its laws, and the depth of its circuit. The checker
//! has its own copy of the laws that it accepts, so that a mistake here cannot pass.

#![deny(clippy::wildcard_enum_match_arm)]

use kugel_ir::interface::Pin;
use kugel_ir::op::{BinaryOp, Op, UnaryOp};

/// The result equals the `input` operand if all the bits of the `other` are `neutral`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RouteThrough {
    pub input: Pin,
    pub other: Pin,
    pub neutral: bool,
}

pub struct Laws {
    pub route_throughs: &'static [RouteThrough],
    /// Whether legalization regroups a chain of these. The operation must also be commutative.
    pub is_regrouped: bool,
    /// The comparison that holds when this one does not, and whether it takes the operands swapped.
    pub opposite: Option<(BinaryOp, bool)>,
}

const fn through(input: Pin, other: Pin, neutral: bool) -> RouteThrough {
    RouteThrough { input, other, neutral }
}

impl Laws {
    #[inline]
    pub fn of(op: Op) -> Self {
        use BinaryOp::*;
        use Pin::{A, B, Condition};
        const ZERO_ON_EITHER_SIDE: &[RouteThrough] = &[through(A, B, false), through(B, A, false)];
        const ONES_ON_EITHER_SIDE: &[RouteThrough] = &[through(A, B, true), through(B, A, true)];
        const ZERO_ON_THE_RIGHT: &[RouteThrough] = &[through(A, B, false)];
        const CONSTANT_CONDITION: &[RouteThrough] =
            &[through(A, Condition, true), through(B, Condition, false)];

        let none = Self { route_throughs: &[], is_regrouped: false, opposite: None };
        match op {
            Op::Binary(Add | Or | Xor) => {
                Self { route_throughs: ZERO_ON_EITHER_SIDE, is_regrouped: true, ..none }
            }
            Op::Binary(And) => {
                Self { route_throughs: ONES_ON_EITHER_SIDE, is_regrouped: true, ..none }
            }
            Op::Binary(Sub | Shl | Lshr | Ashr) => {
                Self { route_throughs: ZERO_ON_THE_RIGHT, ..none }
            }
            Op::Select => Self { route_throughs: CONSTANT_CONDITION, ..none },
            Op::Binary(Eq) => Self { opposite: Some((Ne, false)), ..none },
            Op::Binary(Ne) => Self { opposite: Some((Eq, false)), ..none },
            Op::Binary(Ult) => Self { opposite: Some((Ule, true)), ..none },
            Op::Binary(Ule) => Self { opposite: Some((Ult, true)), ..none },
            Op::Binary(Slt) => Self { opposite: Some((Sle, true)), ..none },
            Op::Binary(Sle) => Self { opposite: Some((Slt, true)), ..none },
            Op::Binary(Mul | Urem | Crc | Csum) | Op::Unary(UnaryOp::Not | UnaryOp::Neg) => none,
        }
    }
}

/// The depth of the usual circuit in two-input gates, for operands of up to 2^`log` bits.
pub fn gate_levels(op: Op, log: u32) -> u32 {
    use BinaryOp::*;
    match op {
        Op::Unary(UnaryOp::Not) | Op::Binary(And | Or) => 1,
        Op::Binary(Xor) => 2,
        Op::Select => 2 + log / 2,
        Op::Binary(Eq | Ne) => 2 + log,
        Op::Binary(Mul) => 4 + 5 * log,
        Op::Binary(Urem) => (4 + 2 * log) << log,
        // With a known polynomial, it is a tree of exclusive ors.
        Op::Binary(Crc) => 2 * log,
        Op::Binary(Csum) => 14 + 4 * log.saturating_sub(3),
        Op::Unary(UnaryOp::Neg)
        | Op::Binary(Add | Sub | Shl | Lshr | Ashr | Ult | Ule | Slt | Sle) => 2 + 2 * log,
    }
}
