//! The ways in which P4's tools write entries: the commands of `simple_switch_CLI`, the tutorials' runtime
//! JSON, and the control lines of an STF test.

mod externs;
mod profiles;
mod replication;
pub mod runtime;
pub mod stf;
mod tables;

use super::names::position_of;
use super::values;
use crate::change::{Change, Entry};
use crate::error::Fault;
use kugel_ir::Bits;
use kugel_ir::schema::{Field, MatchTable, ObjectKind, Schema};
use rustc_hash::FxHashMap;

/// They only print, or wait for what is at once done here.
const READING: [&str; 24] = [
    "counter_read",
    "register_read",
    "meter_get_rates",
    "mirroring_get",
    "mc_dump",
    "pvs_get",
    "show_actions",
    "show_ports",
    "show_pvs",
    "show_tables",
    "switch_info",
    "get_time_elapsed",
    "get_time_since_epoch",
    "table_dump",
    "table_dump_entry",
    "table_dump_entry_from_key",
    "table_dump_group",
    "table_dump_member",
    "table_info",
    "table_num_entries",
    "table_show_actions",
    "act_prof_dump",
    "act_prof_dump_group",
    "act_prof_dump_member",
];
/// Every command of BMv2's starts with one of these.
const PREFIXES: [&str; 16] = [
    "table_",
    "act_prof_",
    "mc_",
    "mirroring_",
    "register_",
    "counter_",
    "meter_",
    "pvs_",
    "set_",
    "show_",
    "port_",
    "switch_info",
    "get_time_",
    "reset_state",
    "load_new_config",
    "swap_configs",
];

/// BMv2 gives out handles in order, from 0, and later commands name those. This keeps what they stand for.
pub struct Session<'a> {
    pub schema: &'a Schema,
    /// By object. `None` if no line of the file needs a handle, since they take room.
    entries: Option<FxHashMap<usize, Vec<Option<Entry>>>>,
    replication: replication::Replication,
    profiles: FxHashMap<usize, profiles::Profile>,
}

pub fn is_command(word: &str) -> bool {
    PREFIXES.iter().any(|it| word.starts_with(it))
}

impl<'a> Session<'a> {
    pub fn new(schema: &'a Schema, text: &str) -> Self {
        let needs_handles = ["table_modify", "_delete", "table_clear", "pvs_clear"]
            .iter()
            .any(|it| text.contains(it));
        let (replication, profiles) = Default::default();
        Self { schema, entries: needs_handles.then(FxHashMap::default), replication, profiles }
    }

    /// Every change must be shown here, whatever its form.
    pub fn note(&mut self, change: &Change) {
        if let (Some(tables), Change::Entry { object, entry }) = (&mut self.entries, change)
            && entry.verb == crate::change::Verb::Add
        {
            tables.entry(*object).or_default().push(Some(entry.clone()));
        }
    }

    pub fn command(&mut self, line: &str) -> Result<Vec<Change>, Fault> {
        let line = line.split_once('#').map_or(line, |it| it.0).replace("=>", " => ");
        let words: Vec<&str> = line.split_whitespace().collect();
        let (command, words) = words.split_first().expect("the caller has seen a command");
        match *command {
            _ if READING.contains(command) => Ok(Vec::new()),
            _ if command.starts_with("table_") || command.starts_with("pvs_") => {
                self.table_command(command, words)
            }
            _ if command.starts_with("act_prof_") => self.profile_command(command, words),
            _ if command.starts_with("mc_") || command.starts_with("mirroring_") => {
                self.replication_command(command, words)
            }
            _ => self.extern_command(command, words),
        }
    }

    fn object(&self, what: &'static str, name: &str) -> Result<usize, Fault> {
        position_of(what, name, self.schema.objects.iter().map(|it| &*it.name))
    }

    fn table(&self, name: &str) -> Result<(usize, &'a MatchTable), Fault> {
        let as_table = |at: usize| match &self.schema.objects[at].kind {
            ObjectKind::MatchTable(table) => Some((at, table)),
            _ => None,
        };
        let tables: Vec<_> = (0..self.schema.objects.len()).filter_map(as_table).collect();
        Ok(tables
            [position_of("table", name, tables.iter().map(|it| &*self.schema.objects[it.0].name))?])
    }
}

fn value(field: &Field, text: &str) -> Result<Bits, Fault> {
    values::value(text, field.width).map_err(|cause| Fault::Value {
        field: field.name.clone(),
        text: text.to_owned(),
        cause,
    })
}

fn number(what: &str, text: &str) -> Result<u32, Fault> {
    value(&Field::new(what, u32::BITS), text).map(|it| it.saturating_u32())
}

/// The name that a command acts on, and the words after it. An unknown command is refused first.
fn split_name<'a>(
    command: &str,
    words: &'a [&'a str],
    forms: &[&'static str],
) -> Result<(&'a str, &'a [&'a str]), Fault> {
    match (refusal(command, forms), words) {
        (Fault::Form(_), [name, rest @ ..]) => Ok((name, rest)),
        (fault, _) => Err(fault),
    }
}

/// For a command that is not known, or that has the wrong number of words.
fn refusal(command: &str, forms: &[&'static str]) -> Fault {
    match forms.iter().find(|form| form.split(' ').next() == Some(command)) {
        Some(form) => Fault::Form(form),
        None => Fault::Unsupported(format!("`{command}`")),
    }
}
