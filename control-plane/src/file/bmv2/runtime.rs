//! The JSON in which the P4 tutorials give a switch its entries.

use super::Session;
use super::replication::short;
use super::tables::{named_action_data, named_key, new_entry, pattern};
use crate::change::{Change, Verb};
use crate::error::Fault;
use kugel_ir::schema::{Field, MatchKind};
use kugel_ir::traffic_manager::Member;
use serde::Deserialize;
use serde_json::{Map, Value};

const LISTS: [&str; 3] = ["table_entries", "multicast_group_entries", "clone_session_entries"];
/// They name the files that BMv2 needs.
const OTHER_KEYS: [&str; 3] = ["target", "p4info", "bmv2_json"];

/// One item of one of the lists.
#[derive(Clone, Debug)]
pub struct Item {
    pub list: &'static str,
    /// From 1.
    pub position: usize,
    pub value: Value,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TableEntry {
    table: String,
    #[serde(default, rename = "match")]
    key: Map<String, Value>,
    #[serde(default)]
    default_action: bool,
    action_name: String,
    #[serde(default)]
    action_params: Map<String, Value>,
    priority: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Replicas {
    #[serde(alias = "multicast_group_id", alias = "clone_session_id")]
    id: u32,
    replicas: Vec<Replica>,
    #[serde(default)]
    packet_length_bytes: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Replica {
    egress_port: u32,
    #[serde(default)]
    instance: u16,
}

/// Whether a text is meant to be such a file.
pub fn is_claimed_by(text: &str) -> bool {
    text.trim_start().starts_with('{')
        && LISTS.iter().chain(&OTHER_KEYS).any(|key| text.contains(&format!("\"{key}\"")))
}

pub fn items(text: &str) -> Result<Vec<Item>, String> {
    let mut file: Map<String, Value> = serde_json::from_str(text).map_err(|it| it.to_string())?;
    let mut items = Vec::new();
    for list in LISTS {
        let values: Vec<Value> = file
            .remove(list)
            .map_or(Ok(Vec::new()), serde_json::from_value)
            .map_err(|it| format!("`{list}`: {it}"))?;
        items.extend(values.into_iter().zip(1..).map(|(value, position)| Item {
            list,
            position,
            value,
        }));
    }
    match file.keys().find(|key| !OTHER_KEYS.contains(&key.as_str())) {
        Some(key) => Err(format!(
            "`{key}` is not known; {}",
            kugel_diagnostics::suggest(key, "lists", &LISTS)
        )),
        None => Ok(items),
    }
}

fn text_of(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl Session<'_> {
    pub fn runtime_item(&mut self, item: &Item) -> Result<Vec<Change>, Fault> {
        let malformed = |cause: serde_json::Error| Fault::Item(cause.to_string());
        if item.list == LISTS[0] {
            return self
                .table_entry(&TableEntry::deserialize(&item.value).map_err(malformed)?)
                .map(|it| vec![it]);
        }
        let Replicas { id, replicas, packet_length_bytes } =
            Replicas::deserialize(&item.value).map_err(malformed)?;
        let member = |it: &Replica| {
            Ok(Member { port: self.port(&it.egress_port.to_string())?, copy_id: it.instance })
        };
        let members = replicas.iter().map(member).collect::<Result<Vec<_>, Fault>>()?;
        match members[..] {
            _ if packet_length_bytes > 0 => {
                Err(Fault::Unsupported("`packet_length_bytes`".to_owned()))
            }
            _ if item.list == LISTS[1] => {
                Ok(self.group(short("group", &id.to_string())?, members).into_iter().collect())
            }
            [Member { port, .. }] => self.mirror(&id.to_string(), Some(port)),
            _ => Err(Fault::Unsupported("a session without just one replica".to_owned())),
        }
    }

    fn table_entry(&self, entry: &TableEntry) -> Result<Change, Fault> {
        let (object, table) = self.table(&entry.table)?;
        let arguments: Vec<_> = entry
            .action_params
            .iter()
            .map(|(name, value)| (name.clone(), text_of(value)))
            .collect();
        let data = named_action_data(table, &entry.action_name, &arguments)?;
        if entry.default_action {
            return self.default(object, data);
        }
        let own = |field: &Field, value: &Value| match (
            value.as_array().map(Vec::as_slice),
            field.match_kind,
        ) {
            (None, _) => pattern(field, &text_of(value)),
            (Some([only]), _) => pattern(field, &text_of(only)),
            (Some([first, second]), kind) if kind != MatchKind::Exact => {
                let between = [(MatchKind::Lpm, "/"), (MatchKind::Range, "->")]
                    .into_iter()
                    .find(|it| it.0 == kind);
                pattern(
                    field,
                    &[text_of(first), text_of(second)].join(between.map_or("&&&", |it| it.1)),
                )
            }
            _ => Err(Fault::Expected("one value for an exact field, and a pair for any other")),
        };
        let key =
            named_key(table, entry.key.iter().map(|(name, value)| (name.clone(), value)), own)?;
        let priority = entry.priority.filter(|_| table.has_priorities()).unwrap_or(0);
        Ok(Change::Entry { object, entry: new_entry(Verb::Add, key, priority, data) })
    }
}
