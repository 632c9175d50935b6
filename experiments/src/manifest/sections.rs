//! From one point's merged tables to its settings and its topology.

use super::expand::{find, merged};
use super::limits::Limited;
use super::topology::{Host, Topology};
use super::{DeviceSettings, LoadSettings, Settings};
use kugel_toml::{TomlError, Value, read, table_value};
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use toml::Spanned;
use toml::de::DeTable;

const NAMED_SECTIONS: [&str; 4] = ["hosts", "switches", "loads", "links"];
const MAX_PARTS: usize = 256;
const MAX_NAME_BYTES: usize = 24;
const SHORT_FORM_PROGRAM: &str = "passthrough";

/// Finds unknown keys and values of the wrong type in the sections without names.
pub fn read_shared(table: &DeTable) -> Result<Settings, TomlError> {
    // Serde would take a list's items for the table's values, in order.
    if let Some((key, list)) = table.iter().find(|(_, value)| value.get_ref().is_array()) {
        return Err(TomlError::at(list.span(), format!("`{}` must be a table", key.get_ref())));
    }
    let mut unnamed = table.clone();
    for section in NAMED_SECTIONS {
        unnamed.remove(section);
    }
    read(&table_value(unnamed))
}

pub fn read_point(table: &DeTable) -> Result<(Settings, Topology), TomlError> {
    let mut settings = read_shared(table)?;
    refuse(table, "nic", "ports", "only a switch has `ports`")?;
    checked(table, "run", "run", &settings.run)?;
    let is_short = NAMED_SECTIONS.iter().all(|section| !table.contains_key(*section));
    let topology =
        if is_short { short_form(table, &mut settings)? } else { named_form(table, &settings)? };
    let topology = topology.joined().map_err(|(section, breach)| {
        let key = format!("{section}.{}", breach.key);
        let span = find(table, &key).or(find(table, &section)).map(Spanned::span);
        TomlError::new(span.filter(|span| !span.is_empty()), breach.describe(&section))
    })?;
    if let Some(load) = topology.loads.values().next().filter(|_| !is_short) {
        settings.load = load.clone();
    }
    Ok((settings, topology))
}

fn short_form(table: &DeTable, settings: &mut Settings) -> Result<Topology, TomlError> {
    refuse(table, "link", "ends", "only a link in `[links]` has `ends`")?;
    refuse(table, "load", "server", "only a load in `[loads]` names its `server`")?;
    if settings.nic.external.is_none() {
        settings.nic.program.get_or_insert(SHORT_FORM_PROGRAM.to_owned());
    }
    settings.load.complete();
    checked(table, "host", "host", &settings.host)?;
    checked(table, "nic", "nic", &settings.nic)?;
    checked(table, "link", "link", &settings.link)?;
    checked(table, "load", "load", &settings.load)?;
    Ok(Topology::short(settings))
}

fn named_form(table: &DeTable, settings: &Settings) -> Result<Topology, TomlError> {
    let hosts = parts(table, "hosts", |path, mut own| {
        let nic = own.remove("nic").map_or(Ok(DeTable::new()), |nic| as_table(&nic))?;
        let nic_path = format!("{path}.nic");
        refuse(table, &nic_path, "ports", "only a switch has `ports`")?;
        let settings = part(table, path, "host", &own)?;
        Ok(Host { settings, nic: part(table, &nic_path, "nic", &nic)? })
    })?;
    let switches = parts(table, "switches", |path, own| {
        refuse(table, path, "pcie_latency", "only a NIC has a `pcie_latency`")?;
        part::<DeviceSettings>(table, path, "", &own)
    })?;
    let mut loads =
        parts(table, "loads", |path, own| part::<LoadSettings>(table, path, "load", &own))?;
    let are_several = loads.len() > 1;
    for (place, load) in loads.values_mut().enumerate() {
        load.complete();
        load.place = are_several.then_some(place as u8);
    }
    let links = parts(table, "links", |path, own| part(table, path, "link", &own))?;
    Ok(Topology { is_short: false, hosts, switches, loads, links, run: settings.run.clone() })
}

/// Reads each table of a named section. `read_one` gets its path, as in `hosts.server`.
fn parts<'a, T>(
    table: &DeTable<'a>,
    section: &str,
    read_one: impl Fn(&str, DeTable<'a>) -> Result<T, TomlError>,
) -> Result<BTreeMap<String, T>, TomlError> {
    let members = table.get(section).map_or(Ok(DeTable::new()), as_table)?;
    let mut parts = BTreeMap::new();
    for (key, member) in &members {
        // Names go into the names of files, and into placeholders.
        let name = key.get_ref().as_ref();
        let is_plain =
            name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
        if !is_plain || !(1..=MAX_NAME_BYTES).contains(&name.len()) {
            let message = format!("a name has 1 to {MAX_NAME_BYTES} letters, digits, `-` and `_`");
            return Err(TomlError::at(key.span(), message));
        }
        if parts.len() == MAX_PARTS {
            return Err(TomlError::at(key.span(), format!("the most `{section}` are {MAX_PARTS}")));
        }
        parts.insert(name.to_owned(), read_one(&format!("{section}.{name}"), as_table(member)?)?);
    }
    Ok(parts)
}

/// The part at `path`, whose `own` settings are laid over those of the section `defaults`.
fn part<'a, T: DeserializeOwned + Limited>(
    table: &DeTable<'a>,
    path: &str,
    defaults: &str,
    own: &DeTable<'a>,
) -> Result<T, TomlError> {
    let shared = table.get(defaults).map_or(Ok(DeTable::new()), as_table)?;
    let settings = read(&table_value(merged(shared, own)))?;
    checked(table, path, defaults, &settings)?;
    Ok(settings)
}

fn checked(
    table: &DeTable,
    path: &str,
    defaults: &str,
    it: &impl Limited,
) -> Result<(), TomlError> {
    it.check().map_err(|breach| {
        let within = |section| find(table, &format!("{section}.{}", breach.key));
        let span = within(path).or(within(defaults)).map(Spanned::span);
        TomlError::new(span.filter(|span| !span.is_empty()), breach.describe(path))
    })
}

fn refuse(table: &DeTable, path: &str, key: &str, message: &str) -> Result<(), TomlError> {
    find(table, &format!("{path}.{key}"))
        .map_or(Ok(()), |it| Err(TomlError::at(it.span(), message)))
}

fn as_table<'a>(value: &Value<'a>) -> Result<DeTable<'a>, TomlError> {
    let hint = "expected a table, such as `[hosts.NAME]`";
    value.get_ref().as_table().cloned().ok_or_else(|| TomlError::at(value.span(), hint))
}
