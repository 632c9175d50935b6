//! Why the plugin cannot start.

use std::ffi::CString;
use std::fmt;

#[derive(Debug, PartialEq, Eq)]
pub enum SetupError {
    MissingArgument(&'static str),
    BadArgument {
        name: &'static str,
        value: String,
    },
    MissingSymbol(CString),
    NoVirtualClock,
    BarLength(usize),
    /// The upper half of this 64-bit BAR is in use.
    BarOverlap(usize),
    NoInterrupts,
}

impl fmt::Display for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MissingArgument(name) => write!(f, "the argument `{name}` is missing"),
            Self::BadArgument { name, value } => {
                write!(f, "`{name}={value}` is out of range or not a number")
            }
            Self::MissingSymbol(name) => {
                write!(f, "this QEMU does not export {name:?}; Debian's QEMU 7.2 does")
            }
            Self::NoVirtualClock => f.write_str(
                "this QEMU's virtual clock cannot be replaced; that of Debian's 7.2 can",
            ),
            Self::BarLength(index) => write!(f, "BAR {index} must be 2^4 to 2^30 bytes long"),
            Self::BarOverlap(index) => {
                write!(f, "BAR {index} has 64 bits, so the next one must be unused")
            }
            Self::NoInterrupts => f.write_str(
                "the device has neither MSI nor MSI-X, and this host has no other interrupts",
            ),
        }
    }
}

impl std::error::Error for SetupError {}
