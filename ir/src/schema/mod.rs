//! What a control plane knows of a program: its state by field, and the switch round it.
//!
//! A schema changes nothing that a program computes. LogicIR files and machine code carry it.

mod hashing;
mod match_table;
pub mod p4;

pub use hashing::{Hashing, MIXING_SHIFTS, POLYNOMIAL, ROTATIONS, WAYS};
pub use match_table::{Action, MatchKind, MatchTable};

use crate::metadata::MAX_PORTS;
use crate::program::State;
use crate::state::{Shape, StateKind};
use crate::{MAX_WIDTH, ShapeError, StateBinding};
use serde::{Deserialize, Serialize};
use std::collections::{HashMap, HashSet};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Schema {
    #[serde(skip_serializing_if = "is_default")]
    pub objects: Vec<Object>,
    #[serde(skip_serializing_if = "is_default")]
    pub switch: Option<Switch>,
    /// Lines of an entries file, which come before those of the user's.
    #[serde(skip_serializing_if = "is_default")]
    pub entries: Vec<String>,
}

/// A state object as the program declares it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Object {
    pub name: String,
    pub capacity: u32,
    /// Whether packets change it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_written: bool,
    #[serde(flatten)]
    pub kind: ObjectKind,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum ObjectKind {
    Array { value: Vec<Field> },
    Table { key: Vec<Field> },
    MatchTable(MatchTable),
}

/// In a list of fields, the first is the most significant.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Field {
    pub name: String,
    pub width: u32,
    #[serde(default, rename = "match", skip_serializing_if = "is_default")]
    pub match_kind: MatchKind,
}

/// The traffic manager that a program needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Switch {
    pub ports: u16,
    #[serde(default)]
    pub has_egress: bool,
    /// The most that one frame may have.
    #[serde(default)]
    pub recirculations: u8,
    /// The program only names a port for each frame, so its hardware needs no traffic manager.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_unicast: bool,
}

impl Switch {
    pub const MAX_RECIRCULATIONS: u8 = 15;
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SchemaError {
    #[error(
        "a switch has 1 to {MAX_PORTS} ports, and at most {} recirculations",
        Switch::MAX_RECIRCULATIONS
    )]
    Switch,
    #[error("`{0}` has a field of no bits, or of more than {MAX_WIDTH}, or no field at all")]
    Fields(String),
    #[error("`{0}` can have only one `lpm` field")]
    SeveralPrefixes(String),
    #[error("the default of `{0}` is not a hexadecimal value of its width")]
    Default(String),
    #[error("state `{0}`: {1}")]
    Shape(String, ShapeError),
    #[error("the schema describes `{0}` twice")]
    Repeated(String),
    #[error("the schema needs `{name}` to be a state object of the shape: {shape}")]
    Storage { name: String, shape: Shape },
}

impl Field {
    pub fn new(name: impl Into<String>, width: u32) -> Self {
        Self { name: name.into(), width, match_kind: MatchKind::Exact }
    }
}

pub fn width_of(fields: &[Field]) -> u32 {
    fields.iter().fold(0, |sum, field| sum.saturating_add(field.width))
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Object {
    /// LogicIR's state objects that hold it.
    pub fn storage(&self) -> Vec<(String, Shape)> {
        let own = |kind, fields| Shape { kind, width: width_of(fields), capacity: self.capacity };
        match &self.kind {
            ObjectKind::Array { value } => vec![(self.name.clone(), own(StateKind::Array, value))],
            ObjectKind::Table { key } => vec![(self.name.clone(), own(StateKind::Table, key))],
            ObjectKind::MatchTable(table) => table.storage(&self.name, self.capacity),
        }
    }

    pub fn validate(&self) -> Result<(), SchemaError> {
        let (needed, others): (_, Vec<&Field>) = match &self.kind {
            ObjectKind::Array { value: fields } | ObjectKind::Table { key: fields } => {
                (fields, Vec::new())
            }
            ObjectKind::MatchTable(it) => (
                &it.key,
                it.actions.iter().flat_map(|it| &it.parameters).chain(&it.value).collect(),
            ),
        };
        let is_possible = |field: &Field| (1..=MAX_WIDTH).contains(&field.width);
        let is_default_alone =
            matches!(&self.kind, ObjectKind::MatchTable(it) if it.default_name("").is_some());
        if needed.is_empty() && !is_default_alone || !needed.iter().chain(others).all(is_possible) {
            return Err(SchemaError::Fields(self.name.clone()));
        }
        for (name, shape) in self.storage() {
            shape.validate().map_err(|cause| SchemaError::Shape(name, cause))?;
        }
        match &self.kind {
            ObjectKind::MatchTable(table) => table.validate(&self.name),
            ObjectKind::Array { .. } | ObjectKind::Table { .. } => Ok(()),
        }
    }

    /// For state that nothing describes. A ternary table is then one without values.
    fn plain(name: &str, Shape { kind, width, capacity }: Shape) -> Self {
        let key = |match_kind| vec![Field { match_kind, ..Field::new("key", width) }];
        let kind = match kind {
            StateKind::Array => ObjectKind::Array { value: vec![Field::new("value", width)] },
            StateKind::Table => ObjectKind::Table { key: key(MatchKind::Exact) },
            StateKind::Ternary => ObjectKind::MatchTable(MatchTable {
                key: key(MatchKind::Ternary),
                ..Default::default()
            }),
        };
        Self { name: name.to_owned(), capacity, is_written: true, kind }
    }
}

impl Schema {
    pub fn object(&self, name: &str) -> Option<&Object> {
        self.objects.iter().find(|object| object.name == name)
    }

    pub fn storage(&self) -> impl Iterator<Item = (String, Shape)> {
        self.objects.iter().flat_map(Object::storage)
    }

    pub(crate) fn validate(&self, states: &[State]) -> Result<(), SchemaError> {
        let shapes: HashMap<&str, Shape> = states.iter().map(|it| (&*it.name, it.shape)).collect();
        self.check_storage(|name, shape| shapes.get(name) == Some(&shape))
    }

    fn check_storage(&self, is_stored: impl Fn(&str, Shape) -> bool) -> Result<(), SchemaError> {
        let is_possible = |it: Switch| {
            (1..=MAX_PORTS).contains(&it.ports) && it.recirculations <= Switch::MAX_RECIRCULATIONS
        };
        self.switch.is_none_or(is_possible).then_some(()).ok_or(SchemaError::Switch)?;
        self.objects.iter().try_for_each(Object::validate)?;
        let mut seen = HashSet::new();
        self.storage().try_for_each(|(name, shape)| match seen.insert(name.clone()) {
            false => Err(SchemaError::Repeated(name)),
            true => {
                is_stored(&name, shape).then_some(()).ok_or(SchemaError::Storage { name, shape })
            }
        })
    }

    /// With an object for each state that has none, and with `is_written` as the program has it.
    pub(crate) fn completed(&self, states: &[State], written: &HashSet<&str>) -> Self {
        let mut schema = self.clone().with_plain(states.iter().map(|it| (&*it.name, it.shape)));
        for object in &mut schema.objects {
            object.is_written = object.storage().iter().any(|(name, _)| written.contains(&**name));
        }
        schema
    }

    /// Machine code leaves out the state that its program never needs, so not all storage is bound.
    pub(crate) fn for_bindings(self, bindings: &[StateBinding]) -> Result<Self, SchemaError> {
        let bound: HashMap<&str, _> = bindings.iter().map(|it| (&*it.name, it.shape)).collect();
        self.check_storage(|name, shape| bound.get(name).is_none_or(|it| *it == shape.stored()))?;
        let shape = |it: crate::Shape| {
            let is_array = it.kind == crate::StateKind::Array;
            let kind = if is_array { StateKind::Array } else { StateKind::Table };
            Shape { kind, width: it.width, capacity: it.capacity }
        };
        Ok(self.with_plain(bindings.iter().map(|it| (&*it.name, shape(it.shape)))))
    }

    fn with_plain<'a>(mut self, states: impl Iterator<Item = (&'a str, Shape)>) -> Self {
        let mut described: HashSet<String> = self.storage().map(|(name, _)| name).collect();
        let others = states.filter(|(name, _)| described.insert(name.to_string()));
        self.objects.extend(others.map(|(name, shape)| Object::plain(name, shape)));
        self
    }
}
