//! What programs mean ([`logic`]), what hardware offers ([`config`]), and the [`MachineCode`]
//! that makes one run the other.
//!
//! Kugel's own crates work with `program`, `hardware` and the other hidden modules. Their enums are
//! matched exhaustively and must be free to grow, so they carry no promise.
//! [`logic`], [`config`], [`Op`] and [`Shape`] are the released forms of the same things.

#![warn(clippy::wildcard_enum_match_arm)]

mod bits;
#[doc(hidden)]
pub mod engine;
mod fault;
mod format;
#[doc(hidden)]
pub mod hardware;
#[doc(hidden)]
pub mod interface;
mod machine_code;
#[doc(hidden)]
pub mod metadata;
#[doc(hidden)]
pub mod op;
#[doc(hidden)]
pub mod program;
#[cfg(feature = "random")]
pub mod random;
#[doc(hidden)]
pub mod schema;
#[doc(hidden)]
pub mod state;
pub mod state_file;
#[doc(hidden)]
pub mod traffic_manager;
mod v1;

pub use bits::{Bits, MAX_WIDTH, index_width};
#[doc(hidden)]
pub use fault::Fault;
pub use format::FormatError;
#[doc(hidden)]
pub use machine_code::bank_depth;
pub use machine_code::{MachineCode, StateBinding};
pub use state::ShapeError;
pub use v1::{BinaryOp, Op, Shape, StateKind, UnaryOp, config, logic, parse_versioned};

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
