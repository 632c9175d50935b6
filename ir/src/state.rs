//! The kinds and dimensions of state objects, and of the memories that hold them.

use crate::{Bits, MAX_WIDTH, index_width};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StateKind {
    /// Values by index; a RAM in hardware.
    Array,
    /// Indices by key; a CAM in hardware.
    Table,
    /// Rows of a value and a mask, of which a key finds the first that matches; a TCAM in hardware.
    /// Only the control plane writes it.
    Ternary,
}

impl StateKind {
    /// `RAM`, `CAM` or `TCAM`.
    pub fn memory_name(self) -> &'static str {
        match self {
            Self::Array => "RAM",
            Self::Table => "CAM",
            Self::Ternary => "TCAM",
        }
    }

    pub fn with_article(self) -> &'static str {
        match self {
            Self::Array => "an array",
            Self::Table => "a table",
            Self::Ternary => "a ternary table",
        }
    }

    /// Whether it is read by key, and gives an index.
    pub fn is_searched(self) -> bool {
        match self {
            Self::Array => false,
            Self::Table | Self::Ternary => true,
        }
    }
}

/// The dimensions of a state object, or of a memory that can hold one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    #[error("its keys have {0} bits, but a ternary key can have 1 to {most}", most = MAX_WIDTH / 2)]
    TernaryWidth(u32),
}

impl Shape {
    pub const MAX_ARRAY_CAPACITY: u32 = 1 << 24;
    pub const MAX_TABLE_CAPACITY: u32 = 1 << 16;
    pub const MAX_TERNARY_CAPACITY: u32 = 1 << 22;

    pub fn index_width(&self) -> u32 {
        index_width(self.capacity)
    }

    /// The bits of an entry as the control plane writes it. See [`TernaryRow`].
    pub fn stored_width(&self) -> u32 {
        match self.kind {
            StateKind::Array | StateKind::Table => self.width,
            StateKind::Ternary => 64 * self.width.div_ceil(32),
        }
    }

    pub fn validate(&self) -> Result<(), ShapeError> {
        let most = match self.kind {
            StateKind::Array => Self::MAX_ARRAY_CAPACITY,
            StateKind::Table => Self::MAX_TABLE_CAPACITY,
            StateKind::Ternary if !(1..=MAX_WIDTH / 2).contains(&self.width) => {
                return Err(ShapeError::TernaryWidth(self.width));
            }
            StateKind::Ternary => Self::MAX_TERNARY_CAPACITY,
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
            StateKind::Ternary => write!(f, "ternary table of {capacity} × {width}-bit keys"),
        }
    }
}

/// A key matches if it equals `value` in the bits that `mask` has set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TernaryRow {
    pub value: Bits,
    pub mask: Bits,
}

impl TernaryRow {
    /// The 32-bit words of the value and of the mask take turns, from the value's lowest. So zeros
    /// above a row make it a row of a wider memory, with the same matches.
    pub fn to_stored(&self) -> Bits {
        let pairs = self.value.words().zip(self.mask.words());
        let words = pairs.map(|(value, mask)| u64::from(mask) << 32 | u64::from(value));
        Bits::from_long_words(64 * self.value.width().div_ceil(32), words)
    }

    pub fn from_stored(width: u32, stored: &Bits) -> Self {
        let [value, mask] = [0, 32].map(|offset| {
            let mut halves = stored.long_words().map(|pair| pair >> offset & 0xffff_ffff);
            let words =
                std::iter::from_fn(|| Some(halves.next()? | halves.next().unwrap_or(0) << 32));
            Bits::from_long_words(width, words)
        });
        Self { value, mask }
    }

    pub fn matches(&self, key: &Bits) -> bool {
        ((key.value() ^ self.value.value()) & self.mask.value()).bits() == 0
    }
}
