//! The entries file: a command on each line, or the P4 tutorials' JSON.

mod bmv2;
mod command;
mod names;
mod values;
mod words;

pub use values::{parse_mac, prefix_mask};

use crate::change::Change;
use crate::error::{EntriesError, Fault};
use bmv2::{Session, runtime, stf};
use kugel_ir::schema::Schema;
use std::path::Path;

/// Ten million routes take about this much.
const MAX_BYTES: u64 = 1 << 30;

#[derive(Clone, Debug, Default)]
pub struct EntriesFile {
    name: String,
    text: String,
    /// For the lines of an STF test, by their numbers from 1, the times at which they take effect.
    test_times: Option<Vec<Option<u64>>>,
}

/// Where a command is written.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Origin {
    /// These count from 1.
    Line(usize),
    /// These count from 0.
    Item(usize),
    Program(usize),
}

/// A change that a line asks for.
#[derive(Clone, Debug)]
pub(crate) struct Command {
    pub origin: Origin,
    /// `None` for a change that is made before the first frame.
    pub time_ns: Option<u64>,
    pub change: Change,
}

impl EntriesFile {
    pub fn read(path: &Path) -> Result<Self, EntriesError> {
        let name = path.display().to_string();
        match kugel_toolchain::read_text_within(path, MAX_BYTES) {
            Ok(text) => Ok(Self { name, text, test_times: None }),
            Err(cause) => Err(EntriesError::Unreadable { file: name, cause }),
        }
    }

    /// An empty one, without a path.
    pub fn read_if_named(path: Option<&Path>) -> Result<Self, EntriesError> {
        path.map_or(Ok(Self::default()), Self::read)
    }

    pub fn new(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: text.to_owned(), test_times: None }
    }

    /// Each line of an STF test, with its time unless it comes before the first frame. Those that are
    /// not for the control plane are empty.
    pub fn of_test<'a>(name: &str, lines: impl Iterator<Item = (&'a str, Option<u64>)>) -> Self {
        let (lines, times): (Vec<&str>, _) = lines.unzip();
        Self { name: name.to_owned(), text: lines.join("\n"), test_times: Some(times) }
    }

    /// Shows `take` the program's own entries, and then the file's.
    pub(crate) fn commands(
        &self,
        schema: &Schema,
        mut take: impl FnMut(Command) -> Result<(), EntriesError>,
    ) -> Result<(), EntriesError> {
        let mut session = Session::new(schema, &self.text);
        let mut pass_on = |session: &mut Session, origin, time_ns, change| {
            session.note(&change);
            take(Command { origin, time_ns, change })
        };
        let is_json = runtime::is_claimed_by(&self.text);
        let own = schema
            .entries
            .iter()
            .enumerate()
            .map(|(at, line)| (Origin::Program(at), &**line, None));
        let lines = self.text.lines().filter(|_| !is_json).enumerate().map(|(at, line)| {
            (Origin::Line(at + 1), line, self.test_times.as_ref().and_then(|times| times[at]))
        });
        for (origin, line, time_ns) in own.chain(lines) {
            let (word, refuse) = (line.split_whitespace().next().unwrap_or_default(), |it| {
                self.error_at(origin, schema, it)
            });
            let changes = if bmv2::is_command(word) {
                session.command(line)
            } else if self.test_times.is_some() && stf::is_command(word, line) {
                session.stf_command(line)
            } else {
                if let Some((own_time, change)) = command::parse(line, schema).map_err(refuse)? {
                    pass_on(&mut session, origin, own_time.or(time_ns), change)?;
                }
                continue;
            };
            changes
                .map_err(refuse)?
                .into_iter()
                .try_for_each(|it| pass_on(&mut session, origin, time_ns, it))?;
        }
        if is_json {
            let items = runtime::items(&self.text)
                .map_err(|cause| EntriesError::Json { file: self.name.clone(), cause })?;
            for (item, origin) in items.iter().zip((0..).map(Origin::Item)) {
                let changes =
                    session.runtime_item(item).map_err(|it| self.error_at(origin, schema, it))?;
                changes.into_iter().try_for_each(|it| pass_on(&mut session, origin, None, it))?;
            }
        }
        Ok(())
    }

    pub(crate) fn error_at(&self, origin: Origin, schema: &Schema, cause: Fault) -> EntriesError {
        match origin {
            Origin::Line(number) => EntriesError::at(
                &self.name,
                number,
                self.text.lines().nth(number - 1).unwrap_or_default(),
                cause,
            ),
            Origin::Program(at) => {
                EntriesError::at("the program's own entries", at + 1, &schema.entries[at], cause)
            }
            Origin::Item(at) => {
                let item = runtime::items(&self.text).expect("it was read before").swap_remove(at);
                EntriesError::at(
                    &format!("{}:{}", self.name, item.list),
                    item.position,
                    &item.value.to_string(),
                    cause,
                )
            }
        }
    }
}
