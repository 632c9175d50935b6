//! State by field, in the words of the entries file, so that a listing can be loaded again.

use crate::file::prefix_mask;
use crate::memories::id_of;
use kugel_ir::Bits;
use kugel_ir::engine::Contents;
use kugel_ir::op::BinaryOp;
use kugel_ir::schema::{Field, MatchKind, MatchTable, Object, ObjectKind, WAYS, width_of};
use kugel_ir::state::TernaryRow;
use kugel_ir::traffic_manager::{Groups, Member};
use rustc_hash::FxHashSet;
use serde::{Serialize, Serializer};
use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr};

/// A field of an address's width is shown as one if a word of its name is among these.
const ADDRESS_WORDS: [&str; 16] = [
    "address",
    "addr",
    "ip",
    "mac",
    "source",
    "destination",
    "src",
    "dst",
    "network",
    "mask",
    "prefix",
    "gateway",
    "server",
    "client",
    "backend",
    "remote",
];

/// Names with their values. It displays as `a=1 b=2`, and is an object in JSON.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fields(pub Vec<(String, String)>);

/// One line of an entries file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Line {
    pub command: &'static str,
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<u32>,
    #[serde(skip_serializing_if = "Fields::is_empty")]
    pub key: Fields,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub action: Option<String>,
    #[serde(skip_serializing_if = "Fields::is_empty")]
    pub value: Fields,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub ports: Vec<String>,
}

pub fn show_value(field: &Field, value: &Bits) -> String {
    let name = field.name.to_lowercase();
    let is_address = name.split(['_', '.']).any(|word| ADDRESS_WORDS.contains(&word));
    let bytes = value.to_bytes();
    match (field.width, <[u8; 16]>::try_from(&bytes[..])) {
        (32, _) if is_address => Ipv4Addr::from(value.saturating_u32()).to_string(),
        (48, _) if is_address => {
            bytes.iter().map(|it| format!("{it:02x}")).collect::<Vec<_>>().join(":")
        }
        (128, Ok(bytes)) if is_address => Ipv6Addr::from(bytes).to_string(),
        (..=64, _) => value.value().to_string(),
        _ => value.to_string(),
    }
}

fn show_pattern(field: &Field, TernaryRow { value, mask }: &TernaryRow) -> String {
    let (shown, length) = (show_value(field, value), mask.value().count_ones() as u32);
    let is_prefix = *mask == prefix_mask(field.width, length);
    match field.match_kind {
        MatchKind::Lpm if is_prefix => format!("{shown}/{length}"),
        _ if mask.is_ones() => shown,
        _ if mask.is_zero() => "*".to_owned(),
        MatchKind::Range if is_prefix => {
            let last =
                BinaryOp::Or.apply(value, &BinaryOp::Xor.apply(mask, &Bits::ones(field.width)));
            format!("{shown}-{}", show_value(field, &last))
        }
        _ => format!(
            "{shown}&&&{}",
            if shown.contains(['.', ':']) { show_value(field, mask) } else { mask.to_string() }
        ),
    }
}

impl Fields {
    /// From the low bits of `bits`.
    pub fn of(fields: &[Field], bits: &Bits) -> Self {
        Self::each(fields, |field, offset| show_value(field, &bits.slice(offset, field.width)))
    }

    fn of_row(fields: &[Field], TernaryRow { value, mask }: &TernaryRow) -> Self {
        Self::each(fields, |field, offset| {
            let [value, mask] = [value, mask].map(|it| it.slice(offset, field.width));
            show_pattern(field, &TernaryRow { value, mask })
        })
    }

    /// `show` takes a field and its offset.
    fn each(fields: &[Field], show: impl Fn(&Field, u32) -> String) -> Self {
        let mut offset = width_of(fields);
        let named = |field: &Field| {
            offset -= field.width;
            (field.name.clone(), show(field, offset))
        };
        Self(fields.iter().map(named).collect())
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Line {
    /// With a match table's data as its value, or as its action and arguments.
    pub fn with_data(self, table: &MatchTable, data: &Bits) -> Self {
        let number = data.slice(table.arguments_width(), data.width()).saturating_u32() as usize;
        match number.checked_sub(1).and_then(|it| table.actions.get(it)) {
            Some(action) => Self {
                action: Some(action.name.clone()),
                value: Fields::of(&action.parameters, data),
                ..self
            },
            None => Self { value: Fields::of(&table.value, data), ..self },
        }
    }

    /// What stands after the arrow.
    pub fn data(&self) -> String {
        let parts =
            self.action.iter().cloned().chain([self.value.to_string()]).chain(self.ports.clone());
        parts.filter(|it| !it.is_empty()).collect::<Vec<_>>().join(" ")
    }
}

/// A TCAM's rows come in the order in which they win, and a range as one row for each of its blocks.
/// A row that repeats an earlier one is left out: it never wins, and could not be added again.
pub fn list<'a>(object: &'a Object, contents: &'a Contents) -> Box<dyn Iterator<Item = Line> + 'a> {
    let line = |command| Line { command, name: object.name.clone(), ..Line::default() };
    let entries = move |state: String| {
        let id = id_of(contents, &state);
        contents.used(id).filter_map(move |index| Some((index, contents.entry(id, index)?)))
    };
    let table = match &object.kind {
        ObjectKind::MatchTable(table) => table,
        ObjectKind::Array { value } => {
            return Box::new(entries(object.name.clone()).map(move |(index, bits)| Line {
                index: (object.capacity > 1).then_some(index),
                value: Fields::of(value, &bits),
                ..line("set")
            }));
        }
        ObjectKind::Table { key } => {
            let entry = move |(index, bits)| Line {
                index: Some(index),
                key: Fields::of(key, &bits),
                ..line("add")
            };
            return Box::new(entries(object.name.clone()).map(entry));
        }
    };
    let (key_width, data_width) = (table.key_width(), table.data_width());
    let default = table.default_name(&object.name).into_iter().flat_map(entries).map(
        move |(_, difference)| {
            line("default")
                .with_data(table, &BinaryOp::Xor.apply(&difference, &table.declared_default()))
        },
    );
    if table.is_hashed() {
        let ways = if table.key.is_empty() { 0 } else { WAYS };
        let slots = (0..ways).flat_map(move |way| entries(MatchTable::way_name(&object.name, way)));
        return Box::new(default.chain(slots.filter(|(_, slot)| slot.is_negative()).map(
            move |(_, slot)| {
                let key = Fields::of(&table.key, &slot.slice(data_width, key_width));
                Line { key, ..line("add") }.with_data(table, &slot.slice(0, data_width))
            },
        )));
    }
    let data = contents.id_of(&MatchTable::data_name(&object.name)).filter(|_| data_width > 0);
    let (mut seen, can_repeat) = (FxHashSet::default(), table.has_priorities());
    let rows =
        entries(object.name.clone()).filter(move |it| !can_repeat || seen.insert(it.1.clone()));
    Box::new(default.chain(rows.map(move |(index, row)| {
        let key = Fields::of_row(&table.key, &TernaryRow::from_stored(key_width, &row));
        let data = data.and_then(|it| contents.entry(it, index)).unwrap_or(Bits::zero(0));
        Line { key, ..line("add") }.with_data(table, &data)
    })))
}

pub fn list_groups(groups: &Groups) -> impl Iterator<Item = Line> {
    let port = |&Member { port, copy_id }: &Member| {
        if copy_id == 0 { port.to_string() } else { format!("{port}:{copy_id}") }
    };
    groups.iter().filter(|(_, members)| !members.is_empty()).map(move |(number, members)| Line {
        command: "group",
        name: number.to_string(),
        ports: members.iter().map(port).collect(),
        ..Line::default()
    })
}

impl fmt::Display for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |(name, value): &(String, String)| match (self.0.len(), name.as_str()) {
            (1, "key" | "value") => value.clone(),
            _ => format!("{name}={value}"),
        };
        f.write_str(&self.0.iter().map(show).collect::<Vec<_>>().join(" "))
    }
}

impl Serialize for Fields {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.command, self.name)?;
        self.index.iter().try_for_each(|index| write!(f, "[{index}]"))?;
        if !self.key.is_empty() {
            write!(f, " {}", self.key)?;
        }
        Some(self.data())
            .iter()
            .filter(|it| !it.is_empty())
            .try_for_each(|data| write!(f, " => {data}"))
    }
}
