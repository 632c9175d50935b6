//! The first release's forms of the types that cannot grow, and their conversions.
//!
//! Nothing here changes when the working types grow. A program or an architecture that uses a later
//! kind has no version-1 form, and the accessors that would give one panic with that reason.

#![allow(unreachable_patterns, clippy::wildcard_enum_match_arm, clippy::disallowed_methods)]

pub mod config;
pub mod logic;
mod op;
mod shape;

pub(crate) use config::ArchitectureView;
pub(crate) use logic::ProgramView;
pub use op::{BinaryOp, Op, UnaryOp};
pub use shape::{Shape, StateKind};

use crate::state_file::State;
use crate::{FormatError, MachineCode};
use kugel_formats::Format;
use serde::de::DeserializeOwned;
use std::fmt;
use std::sync::OnceLock;

/// Reads a JSON file that has exactly that `format` and `version`.
pub fn parse_versioned<T: DeserializeOwned>(
    text: &str,
    format: &'static str,
    version: u32,
) -> Result<T, FormatError> {
    Ok(Format::new(format, version, &[]).read(text)?)
}

impl State {
    /// [`Self::parse`], with the cause as text.
    pub fn from_json(text: &str, code: &MachineCode) -> Result<Self, String> {
        Self::parse(text, code).map_err(|cause| cause.to_string())
    }
}

/// A version-1 form that is made when it is first asked for. It is no part of its owner's value.
#[derive(Clone)]
pub(crate) struct Lazy<T>(OnceLock<T>);

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> PartialEq for Lazy<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Lazy<T> {}

impl<T> fmt::Debug for Lazy<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

fn too_new(what: impl fmt::Debug) -> ! {
    panic!("{what:?} is newer than version 1 of Kugel's types, which cannot describe it")
}

/// Converts both ways between two enums whose variants of these names hold nothing.
macro_rules! same_variants {
    ($released:ident, $working:ty: $($variant:ident),+) => {
        impl $released {
            pub(in crate::v1) fn working(self) -> $working {
                match self {
                    $(Self::$variant => <$working>::$variant),+
                }
            }

            pub(in crate::v1) fn of(working: $working) -> Self {
                match working {
                    $(<$working>::$variant => Self::$variant,)+
                    other => crate::v1::too_new(other),
                }
            }
        }
    };
}
use same_variants;
