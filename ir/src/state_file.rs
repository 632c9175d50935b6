//! The `kugel-state` file format: entries of a program's arrays and tables.

use crate::{Bits, MachineCode, Shape, StateKind};
use kugel_formats::{ReadError, STATE};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::HashSet;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub state: String,
    pub index: u32,
    /// An array's value, or a table's key.
    pub value: Bits,
}

/// Entries that are known to fit one program's machine code.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct State(Vec<Entry>);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredEntry {
    state: String,
    index: u32,
    value: String,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StateFileError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("it has no list of `entries`")]
    NoEntries,
    /// Entries are numbered from 1.
    #[error("entry {number}: {cause}")]
    Entry { number: usize, cause: EntryError },
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum EntryError {
    #[error(transparent)]
    Malformed(#[from] serde_json::Error),
    #[error(transparent)]
    UnknownState(#[from] UnknownState),
    #[error("`{value}` must be hexadecimal, after `0x`, and of up to {width} bits")]
    Value { value: String, width: u32 },
    #[error("`{state}` has {capacity} entries, and so none at index {index}")]
    Index { state: String, capacity: u32, index: u32 },
    #[error("index {index} of `{state}` is given twice")]
    RepeatedIndex { state: String, index: u32 },
    #[error("the table `{state}` can hold the key {key} only once")]
    RepeatedKey { state: String, key: Bits },
}

#[derive(Debug, thiserror::Error)]
#[error("`{program}` has no state `{name}`; it has [{}]", .known.join(", "))]
#[non_exhaustive]
pub struct UnknownState {
    pub program: String,
    pub name: String,
    pub known: Vec<String>,
}

impl State {
    pub fn parse(text: &str, code: &MachineCode) -> Result<Self, StateFileError> {
        let file: Value = STATE.read(text)?;
        Self::from_stored(file["entries"].as_array().ok_or(StateFileError::NoEntries)?, code)
    }

    /// From entries as the file writes them, each with a `state`, an `index` and a `value`.
    pub fn from_stored(entries: &[Value], code: &MachineCode) -> Result<Self, StateFileError> {
        let (mut places, mut keys) = (HashSet::new(), HashSet::new());
        let mut read = |stored: &Value| {
            let StoredEntry { state, index, value } = StoredEntry::deserialize(stored)?;
            let Shape { kind, width, capacity } = code.shape_of(&state)?;
            // Without its `0x`, a number would look decimal.
            let bits = Bits::from_hex(width, &value).filter(|_| value.starts_with("0x"));
            let value = bits.ok_or(EntryError::Value { value, width })?;
            if index >= capacity {
                Err(EntryError::Index { state, capacity, index })
            } else if !places.insert((state.clone(), index)) {
                Err(EntryError::RepeatedIndex { state, index })
            } else if kind == StateKind::Table && !keys.insert((state.clone(), value.clone())) {
                Err(EntryError::RepeatedKey { state, key: value })
            } else {
                Ok(Entry { state, index, value })
            }
        };
        let numbered = entries.iter().zip(1..).map(|(stored, number)| {
            read(stored).map_err(|cause| StateFileError::Entry { number, cause })
        });
        numbered.collect::<Result<_, _>>().map(Self)
    }

    /// For entries that were read from a pipeline, and so fit its code.
    #[doc(hidden)]
    pub fn from_pipeline(entries: Vec<Entry>) -> Self {
        Self(entries)
    }

    pub fn to_json(&self) -> Value {
        let stored = |Entry { state, index, value }: &Entry| StoredEntry {
            state: state.clone(),
            index: *index,
            value: value.to_string(),
        };
        let entries: Vec<_> = self.0.iter().map(stored).collect();
        json!({ "format": STATE.name(), "version": STATE.version(), "entries": entries })
    }

    pub fn entries(&self) -> &[Entry] {
        &self.0
    }
}

impl MachineCode {
    /// The shape of the program's state object of that name.
    pub fn shape_of(&self, name: &str) -> Result<Shape, UnknownState> {
        let binding = self.state.iter().find(|binding| binding.name == name);
        binding.map(|binding| binding.shape).ok_or_else(|| {
            let mut known: Vec<_> = self.state.iter().map(|binding| binding.name.clone()).collect();
            known.sort_unstable();
            known.dedup();
            UnknownState { program: self.program.clone(), name: name.to_owned(), known }
        })
    }
}
