use super::too_new;
use crate::{ShapeError, state};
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
        self.working().memory_name()
    }

    fn working(self) -> state::StateKind {
        match self {
            Self::Array => state::StateKind::Array,
            Self::Table => state::StateKind::Table,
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

impl Shape {
    pub const MAX_ARRAY_CAPACITY: u32 = state::Shape::MAX_ARRAY_CAPACITY;
    pub const MAX_TABLE_CAPACITY: u32 = state::Shape::MAX_TABLE_CAPACITY;

    pub fn index_width(&self) -> u32 {
        self.working().index_width()
    }

    pub fn validate(&self) -> Result<(), ShapeError> {
        self.working().validate()
    }

    /// [`Self::validate`], with the cause as text.
    pub fn check(&self) -> Result<(), String> {
        self.validate().map_err(|cause| cause.to_string())
    }

    pub(super) fn working(self) -> state::Shape {
        state::Shape { kind: self.kind.working(), width: self.width, capacity: self.capacity }
    }

    pub(super) fn of(working: state::Shape) -> Self {
        let stored = working.stored();
        if stored.working() == working { stored } else { too_new(working) }
    }
}

impl state::Shape {
    /// As machine code describes it to a driver, for which a ternary table is a table of its rows.
    pub fn stored(&self) -> Shape {
        let kind = if self.kind.is_searched() { StateKind::Table } else { StateKind::Array };
        Shape { kind, width: self.stored_width(), capacity: self.capacity }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.working().fmt(f)
    }
}
