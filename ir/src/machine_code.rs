//! The `kugel-machine-code` file format.

use crate::{FormatError, MAX_WIDTH, Shape};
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

/// One memory's share of a state object. A wide array is split over several memories, and an
/// object with more reads than a memory has ports is stored several times.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct StateBinding {
    pub name: String,
    /// The whole object's.
    #[serde(flatten)]
    pub shape: Shape,
    /// The memory holds `bits` bits of each entry, from `offset` up, with zeros above them.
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
}

impl StateBinding {
    fn is_possible(&self) -> bool {
        self.shape.validate().is_ok()
            && (1..=self.memory_width).contains(&self.bits)
            && self.memory_width <= MAX_WIDTH
            && self.offset.saturating_add(self.bits) <= self.shape.width
    }
}

impl MachineCode {
    pub fn from_json(text: &str) -> Result<Self, FormatError> {
        let File { program, architecture, architecture_hash, state, words, .. } =
            MACHINE_CODE.read(text)?;
        let architecture_hash = u64::from_str_radix(&architecture_hash, 16).map_err(|_| {
            FormatError::Invalid("`architecture_hash` is not 16 hexadecimal digits".to_owned())
        })?;
        if let Some(StateBinding { name, .. }) = state.iter().find(|it| !it.is_possible()) {
            return Err(FormatError::Invalid(format!(
                "the sizes given for `{name}` are impossible"
            )));
        }
        Ok(Self { program, architecture, architecture_hash, words, state })
    }

    pub fn to_json(&self) -> String {
        let Self { program, architecture, architecture_hash, words, state } = self.clone();
        let architecture_hash = format!("{architecture_hash:016x}");
        let (format, version) = (MACHINE_CODE.name().to_owned(), MACHINE_CODE.version());
        let file = File { format, version, program, architecture, architecture_hash, state, words };
        serde_json::to_string_pretty(&file).expect("the file holds only plain data") + "\n"
    }
}
