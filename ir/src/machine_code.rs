//! The `kugel-machine-code` file format.

use crate::schema::{Schema, is_default};
use crate::{FormatError, MAX_WIDTH, Shape, StateKind};
use kugel_formats::MACHINE_CODE;
use serde::{Deserialize, Serialize};

/// The run-time settings that make one architecture run one program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MachineCode {
    pub program: String,
    pub architecture: String,
    /// Hardware with another hash refuses the code.
    pub architecture_hash: u64,
    /// The settings, as the architecture's layout places them.
    pub words: Vec<u32>,
    /// Where the program's state lives. State that the program never needs is left out.
    pub state: Vec<StateBinding>,
}

/// One memory's share of a state object. A wide or deep object is split over several memories, and
/// one with more reads than a memory has ports is stored several times.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StateBinding {
    pub name: String,
    /// The whole object's.
    #[serde(flatten)]
    pub shape: Shape,
    /// The memory holds `bits` bits of each entry, from `offset` up, with zeros above them.
    /// An object that is split by depth has banks, which count as lying side by side: the offset
    /// includes the bank's number times the object's width.
    pub offset: u32,
    pub bits: u32,
    pub copy: u32,
    /// The index of the architecture's memory.
    pub memory: u32,
    pub memory_width: u32,
}

#[derive(Serialize, Deserialize)]
struct File {
    format: String,
    version: u32,
    program: String,
    architecture: String,
    /// Text, because many JSON readers round integers to 53 bits.
    architecture_hash: String,
    state: Vec<StateBinding>,
    words: Vec<u32>,
    #[serde(default, skip_serializing_if = "is_default")]
    schema: Schema,
}

impl StateBinding {
    /// The number of its bank, and its offset within an entry.
    #[doc(hidden)]
    pub fn bank_and_offset(&self) -> (u32, u32) {
        (self.offset / self.shape.width, self.offset % self.shape.width)
    }

    fn is_possible(&self) -> bool {
        // A ternary table can be as deep as an array.
        Shape { kind: StateKind::Array, ..self.shape }.validate().is_ok()
            && (1..=self.memory_width).contains(&self.bits)
            && self.memory_width <= MAX_WIDTH
            && self.bank_and_offset().0 < self.shape.capacity
            && self.bank_and_offset().1 + self.bits <= self.shape.width
    }
}

/// The entries in each of an object's `banks`. Entry `n` is in bank `n / depth`, at `n % depth`.
#[doc(hidden)]
pub fn bank_depth(capacity: u32, banks: u32) -> u32 {
    capacity.div_ceil(banks).next_power_of_two()
}

impl MachineCode {
    pub fn from_json(text: &str) -> Result<Self, FormatError> {
        Self::with_schema_from_json(text).map(|(code, _)| code)
    }

    /// A file that has no schema gives one of whole numbers, without fields.
    #[doc(hidden)]
    pub fn with_schema_from_json(text: &str) -> Result<(Self, Schema), FormatError> {
        let File { program, architecture, architecture_hash, state, words, schema, .. } =
            MACHINE_CODE.read(text)?;
        let architecture_hash = u64::from_str_radix(&architecture_hash, 16).map_err(|_| {
            FormatError::Invalid("`architecture_hash` is not 16 hexadecimal digits".to_owned())
        })?;
        if let Some(StateBinding { name, .. }) = state.iter().find(|it| !it.is_possible()) {
            return Err(FormatError::Invalid(format!(
                "the sizes given for `{name}` are impossible"
            )));
        }
        let schema = schema.for_bindings(&state).map_err(FormatError::invalid)?;
        Ok((Self { program, architecture, architecture_hash, words, state }, schema))
    }

    pub fn to_json(&self) -> String {
        self.to_json_with_schema(Schema::default())
    }

    /// With what a control plane needs to write entries by name.
    #[doc(hidden)]
    pub fn to_json_with_schema(&self, schema: Schema) -> String {
        let Self { program, architecture, architecture_hash, words, state } = self.clone();
        let architecture_hash = format!("{architecture_hash:016x}");
        let (format, version) = (MACHINE_CODE.name().to_owned(), MACHINE_CODE.version());
        let file = File {
            format,
            version,
            program,
            architecture,
            architecture_hash,
            state,
            words,
            schema,
        };
        serde_json::to_string_pretty(&file).expect("the file holds only plain data") + "\n"
    }
}
