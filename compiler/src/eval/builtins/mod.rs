//! The functions that need no import.

mod checksums;
mod common;
mod elements;
mod memories;
mod packet;
mod signature;
#[cfg(test)]
mod tests;

pub use packet::METADATA;
pub use signature::{Arguments, Builtin};

use super::value::BuiltinId;
use common::COMMON;
use elements::ELEMENTS;

fn all() -> impl Iterator<Item = &'static Builtin> {
    ELEMENTS.iter().chain(COMMON)
}

/// Of two that have one name, the first counts.
pub fn visible(is_architecture: bool) -> impl Iterator<Item = (BuiltinId, &'static Builtin)> {
    let hidden = if is_architecture { 0 } else { ELEMENTS.len() };
    all().enumerate().skip(hidden).map(|(index, builtin)| (BuiltinId::new(index), builtin))
}

pub fn get(id: BuiltinId) -> &'static Builtin {
    all().nth(id.index()).expect("`visible` gave the id")
}
