use crate::{MAX_WIDTH, index_width};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StateKind {
    /// Values by index; a RAM in hardware.
    Array,
    /// Indices by key; a CAM in hardware.
    Table,
}

impl StateKind {
    /// `RAM` or `CAM`.
    pub fn memory_name(self) -> &'static str {
        match self {
            Self::Array => "RAM",
            Self::Table => "CAM",
        }
    }

    pub(crate) fn with_article(self) -> &'static str {
        match self {
            Self::Array => "an array",
            Self::Table => "a table",
        }
    }
}

/// The dimensions of a state object, or of a memory that can hold one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Shape {
    pub kind: StateKind,
    /// The width of an array's values, or of a table's keys.
    pub width: u32,
    pub capacity: u32,
}

/// The limit that a shape breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ShapeError {
    #[error("its width is {0} bits, but must be 1 to {MAX_WIDTH}")]
    Width(u32),
    #[error("its capacity is {capacity}, but must be 1 to {most}")]
    Capacity { capacity: u32, most: u32 },
}

impl Shape {
    pub const MAX_ARRAY_CAPACITY: u32 = 1 << 24;
    pub const MAX_TABLE_CAPACITY: u32 = 1 << 16;

    pub fn index_width(&self) -> u32 {
        index_width(self.capacity)
    }

    pub fn validate(&self) -> Result<(), ShapeError> {
        let most = match self.kind {
            StateKind::Array => Self::MAX_ARRAY_CAPACITY,
            StateKind::Table => Self::MAX_TABLE_CAPACITY,
        };
        if !(1..=MAX_WIDTH).contains(&self.width) {
            Err(ShapeError::Width(self.width))
        } else if !(1..=most).contains(&self.capacity) {
            Err(ShapeError::Capacity { capacity: self.capacity, most })
        } else {
            Ok(())
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { width, capacity, .. } = self;
        match self.kind {
            StateKind::Array => write!(f, "array of {capacity} × {width} bits"),
            StateKind::Table => write!(f, "table of {capacity} × {width}-bit keys"),
        }
    }
}
