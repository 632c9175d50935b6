//! Why a node or an element is invalid.

use crate::interface::Pin;
use crate::state::StateKind;
use crate::{MAX_PREFIX_BYTES, MAX_WIDTH, metadata};

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    #[error(
        "its inputs are [{}], but it has {found}",
        .pins.iter().map(|pin| pin.name()).collect::<Vec<_>>().join(", ")
    )]
    InputCount { pins: Vec<Pin>, found: usize },
    #[error("its input `{}` is {found} bits wide, but must be {expected}", .pin.name())]
    InputWidth { pin: Pin, found: u32, expected: u32 },
    #[error("its result is {0} bits wide, but must be 1 to {MAX_WIDTH}")]
    ResultWidth(u32),
    #[error("an input is not an output of an earlier node")]
    UnknownInput,
    #[error("it needs two or more inputs")]
    TooFewParts,
    #[error("`prefix_bytes` must be 1 to {MAX_PREFIX_BYTES}")]
    PrefixSize,
    #[error("a packet can have at most {} bytes of metadata", metadata::MAX_BYTES)]
    MetadataSize,
    #[error("{width} bits at offset {offset} do not fit in its {operand}-bit operand")]
    SliceOutside { offset: u32, width: u32, operand: u32 },
    #[error("it cannot extend {operand} bits to {width}; use a slice")]
    Narrowing { operand: u32, width: u32 },
    #[error("its state is not declared")]
    UnknownState,
    #[error("it needs {}, and `{state}` is not one", .needed.with_article())]
    StateKind { needed: StateKind, state: String },
}

pub(crate) fn check_slice(offset: u32, width: u32, operand: u32) -> Result<(), Fault> {
    let fits = offset.saturating_add(width) <= operand;
    fits.then_some(()).ok_or(Fault::SliceOutside { offset, width, operand })
}

pub(crate) fn check_extension(width: u32, operand: u32) -> Result<(), Fault> {
    (width >= operand).then_some(()).ok_or(Fault::Narrowing { operand, width })
}

pub(crate) fn check_parts(parts: usize) -> Result<(), Fault> {
    (parts >= 2).then_some(()).ok_or(Fault::TooFewParts)
}

pub(crate) fn check_prefix(bytes: u32) -> Result<(), Fault> {
    (1..=MAX_PREFIX_BYTES).contains(&bytes).then_some(()).ok_or(Fault::PrefixSize)
}

pub(crate) fn check_metadata(bytes: u32) -> Result<(), Fault> {
    (bytes <= metadata::MAX_BYTES).then_some(()).ok_or(Fault::MetadataSize)
}
