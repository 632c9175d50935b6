//! A match table, and the arrays and ternary table that hold it.

use super::hashing::{Hashing, WAYS};
use super::{Field, SchemaError, is_default, width_of};
use crate::state::{Shape, StateKind};
use crate::{Bits, index_width};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum MatchKind {
    #[default]
    Exact,
    Lpm,
    Ternary,
    Range,
}

impl MatchKind {
    pub const ALL: [Self; 4] = [Self::Exact, Self::Lpm, Self::Ternary, Self::Range];

    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Lpm => "lpm",
            Self::Ternary => "ternary",
            Self::Range => "range",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Action {
    pub name: String,
    #[serde(default)]
    pub parameters: Vec<Field>,
}

/// An entry's *data* is its `value`, or else the number of its action above that action's arguments.
/// Actions are numbered from 1, and 0 is none.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct MatchTable {
    pub key: Vec<Field>,
    #[serde(skip_serializing_if = "is_default")]
    pub value: Vec<Field>,
    #[serde(skip_serializing_if = "is_default")]
    pub actions: Vec<Action>,
    /// The data of a miss, in hexadecimal. It is zero if this is absent.
    #[serde(skip_serializing_if = "is_default")]
    pub default: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub has_fixed_default: bool,
}

impl MatchTable {
    /// Whether it is in hashed RAM. If not, it is in a TCAM.
    pub fn is_hashed(&self) -> bool {
        self.key.iter().all(|field| field.match_kind == MatchKind::Exact)
    }

    /// Whether two entries can match one key without one's prefix being the longer.
    pub fn has_priorities(&self) -> bool {
        self.key.iter().any(|it| matches!(it.match_kind, MatchKind::Ternary | MatchKind::Range))
    }

    pub fn key_width(&self) -> u32 {
        width_of(&self.key)
    }

    pub fn arguments_width(&self) -> u32 {
        self.actions.iter().map(|it| width_of(&it.parameters)).max().unwrap_or(0)
    }

    pub fn data_width(&self) -> u32 {
        match self.actions.len() as u32 {
            0 => width_of(&self.value),
            count => self.arguments_width().saturating_add(index_width(count + 1)),
        }
    }

    /// The data that calls the action at `position`.
    pub fn action_data(&self, position: usize, arguments: &Bits) -> Bits {
        let number = Bits::new(self.data_width() - self.arguments_width(), position + 1);
        Bits::merge([&number, &arguments.extend(self.arguments_width(), false)])
    }

    pub fn declared_default(&self) -> Bits {
        let given = self.default.as_ref().and_then(|it| Bits::from_hex(self.data_width(), it));
        given.unwrap_or(Bits::zero(self.data_width()))
    }

    /// A slot is a bit that says that it is used, above the key, above the data.
    pub fn way_name(table: &str, way: usize) -> String {
        format!("{table}.way{way}")
    }

    /// The data of each row of the ternary table, which has the table's own name.
    pub fn data_name(table: &str) -> String {
        format!("{table}.data")
    }

    /// It holds the default's difference from the declared one, since arrays start at zero.
    pub fn default_name(&self, table: &str) -> Option<String> {
        (self.data_width() > 0 && !self.has_fixed_default).then(|| format!("{table}.default"))
    }

    pub(super) fn storage(&self, name: &str, capacity: u32) -> Vec<(String, Shape)> {
        let (key, data) = (self.key_width(), self.data_width());
        let array = |width, capacity| Shape { kind: StateKind::Array, width, capacity };
        let mut storage = Vec::new();
        if self.key.is_empty() {
            // It has only its default.
        } else if self.is_hashed() {
            let way =
                array(key.saturating_add(data).saturating_add(1), Hashing::of(capacity).depth);
            storage.extend((0..WAYS).map(|number| (Self::way_name(name, number), way)));
        } else {
            storage
                .push((name.to_owned(), Shape { kind: StateKind::Ternary, width: key, capacity }));
            storage.extend((data > 0).then(|| (Self::data_name(name), array(data, capacity))));
        }
        storage.extend(self.default_name(name).map(|name| (name, array(data, 1))));
        storage
    }

    pub(super) fn validate(&self, name: &str) -> Result<(), SchemaError> {
        if self.key.iter().filter(|field| field.match_kind == MatchKind::Lpm).count() > 1 {
            return Err(SchemaError::SeveralPrefixes(name.to_owned()));
        }
        let fits = |text: &String| Bits::from_hex(self.data_width(), text).is_some();
        self.default.iter().all(fits).then_some(()).ok_or(SchemaError::Default(name.to_owned()))
    }
}
