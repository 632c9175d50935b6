//! Why building stops.

use kugel_ir::program::InvalidProgram;
use kugel_ir::schema::SchemaError;
use kugel_ir::{Fault, ShapeError};

/// A fault in the program. `L` is the front end's type for a location in the source.
#[derive(Debug, thiserror::Error)]
pub enum BuildError<L> {
    #[error("the packet is declared twice")]
    SecondPacket,
    #[error("no packet is declared")]
    NoPacket,
    #[error("a packet's prefix is whole bytes, and this has {width} bits")]
    PartialByte { width: u32 },
    #[error("state `{state}`: {cause}")]
    Shape { state: String, cause: ShapeError },
    #[error("a packet may write two entries of `{state}`, but can write only one")]
    SecondWrite { state: String, first: L },
    #[error(transparent)]
    Schema(#[from] SchemaError),
    #[error("only a switch has this")]
    NoSwitch,
    #[error("a switch must be declared once, before the packet")]
    LateSwitch,
    #[error("this has a meaning only in the egress part")]
    NoEgress,
    #[error("packets cannot change `{0}`, since not all of its key is exact")]
    TernaryWrite(String),
    #[error("`return` is outside any function")]
    ReturnOutsideCall,
    #[error("packets can reach the end of the program with no decision")]
    Undecided,
    #[error("the {what} is {found} bits wide, but must be {expected}")]
    Width { what: &'static str, found: u32, expected: u32 },
    #[error("this operation is invalid: {0}")]
    Operands(#[from] Fault),
    #[error(transparent)]
    Invalid(#[from] InvalidProgram),
}

/// Why a front end must not go on to the next statement.
#[derive(Debug)]
pub enum Stop<E> {
    Error(E),
    /// The current path has returned, or has forwarded or dropped the packet. The innermost branch
    /// or call takes this up, and goes on with its other paths.
    PathEnded,
}

impl<E> From<E> for Stop<E> {
    fn from(error: E) -> Self {
        Self::Error(error)
    }
}
