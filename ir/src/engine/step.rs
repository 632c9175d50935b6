//! The fast interpreter's instructions. Each register is written by one step, or is an input or a constant.
//! A step's results have higher numbers than its operands.

use crate::op::BinaryOp;
use crate::program::StateId;

pub type Register = u32;
/// The words of one value, the least significant first.
pub type Words = Box<[Register]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    /// The ones' complement sum of the 16-bit words of both.
    Checksum,
}

/// A step that computes one word from others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    /// The result keeps the bits of `mask`.
    Binary {
        operation: Operation,
        a: Register,
        b: Register,
        mask: u64,
    },
    Select {
        condition: Register,
        then: Register,
        otherwise: Register,
    },
    /// `base`, with the bits of `mask` added from `from`, once that is shifted left, or right if negative.
    Place {
        base: Register,
        from: Register,
        shift: i32,
        mask: u64,
    },
}

#[derive(Debug)]
pub enum Step {
    Compute(Register, Formula),
    Other(Box<Other>),
}

#[derive(Debug)]
pub struct Other {
    pub kind: OtherKind,
    pub inputs: Words,
    pub outputs: Words,
}

#[derive(Debug)]
pub enum OtherKind {
    /// From an index to an entry's words.
    Read(StateId),
    /// From a key's words to a hit and an index.
    Find(StateId),
    /// Takes an enable, an index, and the words of a value or a key.
    Store(StateId),
    /// The exclusive or of what each byte of the inputs gives in its own table.
    Linear(Vec<[u64; 256]>),
    /// A rare operation on wide values, done by the reference. Each operand has half the inputs.
    Wide { op: BinaryOp, width: u32 },
}

impl Step {
    pub fn inputs(&self) -> Vec<Register> {
        match *self {
            Self::Compute(_, Formula::Binary { a, b, .. }) => vec![a, b],
            Self::Compute(_, Formula::Select { condition, then, otherwise }) => {
                vec![condition, then, otherwise]
            }
            Self::Compute(_, Formula::Place { base, from, .. }) => vec![base, from],
            Self::Other(ref other) => other.inputs.to_vec(),
        }
    }

    pub fn outputs(&self) -> &[Register] {
        match self {
            Self::Compute(to, _) => std::slice::from_ref(to),
            Self::Other(other) => &other.outputs,
        }
    }

    /// The state that it reads or writes, and whether it writes.
    pub fn access(&self) -> Option<(StateId, bool)> {
        let Self::Other(other) = self else { return None };
        match other.kind {
            OtherKind::Read(state) | OtherKind::Find(state) => Some((state, false)),
            OtherKind::Store(state) => Some((state, true)),
            OtherKind::Linear(_) | OtherKind::Wide { .. } => None,
        }
    }
}
