//! The entries file: a command on each line.

mod command;
mod values;
mod words;

pub use values::{parse_mac, prefix_mask};

use crate::change::Change;
use crate::error::{EntriesError, Fault};
use kugel_ir::schema::Schema;
use std::path::Path;

/// Ten million routes take about this much.
const MAX_BYTES: u64 = 1 << 30;

#[derive(Clone, Debug, Default)]
pub struct EntriesFile {
    name: String,
    text: String,
}

/// A line that asks for a change.
#[derive(Clone, Debug)]
pub(crate) struct Command {
    pub number: usize,
    /// `None` for a change that is made before the first frame.
    pub time_ns: Option<u64>,
    pub change: Change,
}

impl EntriesFile {
    pub fn read(path: &Path) -> Result<Self, EntriesError> {
        let name = path.display().to_string();
        match kugel_toolchain::read_text_within(path, MAX_BYTES) {
            Ok(text) => Ok(Self { name, text }),
            Err(cause) => Err(EntriesError::Unreadable { file: name, cause }),
        }
    }

    /// An empty one, without a path.
    pub fn read_if_named(path: Option<&Path>) -> Result<Self, EntriesError> {
        path.map_or(Ok(Self::default()), Self::read)
    }

    pub fn new(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned() }
    }

    pub(crate) fn commands(
        &self,
        schema: &Schema,
    ) -> impl Iterator<Item = Result<Command, EntriesError>> {
        self.text.lines().zip(1..).filter_map(move |(text, number)| {
            let command = command::parse(text, schema)
                .map_err(|it| EntriesError::at(&self.name, number, text, it));
            Some(command.transpose()?.map(|(time_ns, change)| Command { number, time_ns, change }))
        })
    }

    pub(crate) fn error_at(&self, number: usize, cause: Fault) -> EntriesError {
        EntriesError::at(
            &self.name,
            number,
            self.text.lines().nth(number - 1).unwrap_or_default(),
            cause,
        )
    }
}
