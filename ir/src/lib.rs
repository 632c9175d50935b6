//! What programs mean ([`logic`]), what hardware offers ([`config`]), and the [`MachineCode`]
//! that makes one run the other.

mod bits;
pub mod config;
mod format;
pub mod logic;
mod machine_code;
mod op;
#[cfg(feature = "random")]
pub mod random;
mod state;

pub use bits::{Bits, MAX_WIDTH, index_width};
pub use format::{FormatError, parse as parse_versioned};
pub use machine_code::{MachineCode, StateBinding};
pub use op::{BinaryOp, Op, UnaryOp};
pub use state::{Shape, StateKind};

/// The width of `packet_out`'s command.
pub const COMMAND_WIDTH: u32 = 8;
/// The command bit that drops the frame.
pub const COMMAND_DROP_BIT: u32 = 7;
/// The command bit that leaves the payload off.
pub const COMMAND_NO_PAYLOAD_BIT: u32 = 6;
pub const LENGTH_WIDTH: u32 = 16;
pub const PORT_WIDTH: u32 = 4;
pub const MAX_PREFIX_BYTES: u32 = MAX_WIDTH / 8;

/// Declares a typed index into a plain vector.
#[macro_export]
macro_rules! typed_index {
    ($(#[$doc:meta])* $visibility:vis $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(u32::try_from(index).expect("size limits keep indices small"))
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
