//! From one point's merged tables to its settings and its topology.

use super::loads::LoadKind;
use super::tables::{as_table, checked, find, part, parts, refuse, refuse_unknown_keys};
use super::topology::{Host, Topology, UnnamedSections};
use crate::generators::{GeneratorSettings, default_address};
use crate::settings::DeviceSettings;
use kugel_toml::{TomlError, read, table_value};
use std::collections::BTreeMap;
use toml::Spanned;
use toml::de::DeTable;

const SHORT_FORM_PROGRAM: &str = "passthrough";

/// The sections that describe the short form's parts, and hold the defaults of named parts.
pub fn unnamed_sections(kinds: &[LoadKind]) -> Vec<&'static str> {
    let loads = kinds.iter().map(|kind| kind.defaults);
    ["host", "nic", "link"].into_iter().chain(loads).chain(["generator", "run"]).collect()
}

pub fn named_sections(kinds: &[LoadKind]) -> Vec<&'static str> {
    let loads = kinds.iter().map(|kind| kind.section);
    ["hosts", "switches"].into_iter().chain(loads).chain(["generators", "links"]).collect()
}

/// Finds unknown keys and values of the wrong type in the sections without names.
pub fn read_unnamed(table: &DeTable, kinds: &[LoadKind]) -> Result<UnnamedSections, TomlError> {
    // Serde would take a list's items for the table's values, in order.
    if let Some((key, list)) = table.iter().find(|(_, value)| value.get_ref().is_array()) {
        return Err(TomlError::at(list.span(), format!("`{}` must be a table", key.get_ref())));
    }
    let mut unnamed = table.clone();
    for section in named_sections(kinds) {
        unnamed.remove(section);
    }
    refuse_unknown_keys(table, &[unnamed_sections(kinds), named_sections(kinds)].concat())?;
    unnamed.remove("generator").map(|it| read::<GeneratorSettings>(&it)).transpose()?;
    let mut seeds = Vec::new();
    for kind in kinds {
        seeds.push((kind.read_defaults)(unnamed.remove(kind.defaults))?.seed);
    }
    Ok(UnnamedSections { seed: seeds[0], ..read(&table_value(unnamed))? })
}

pub fn read_point(
    table: &DeTable,
    kinds: &[LoadKind],
) -> Result<(UnnamedSections, Topology), TomlError> {
    let mut unnamed = read_unnamed(table, kinds)?;
    refuse_keys_of_switches(table, "nic")?;
    checked(table, "run", "run", &unnamed.run)?;
    let is_short = named_sections(kinds).iter().all(|section| !table.contains_key(*section));
    let topology = if is_short {
        short_form(table, &mut unnamed, &kinds[0])?
    } else {
        named_form(table, &unnamed, kinds)?
    };
    let topology = topology.joined().map_err(|(section, invalid)| {
        let key = format!("{section}.{}", invalid.key);
        let span = find(table, &key).or(find(table, &section)).map(Spanned::span);
        TomlError::new(span.filter(|span| !span.is_empty()), invalid.describe(&section))
    })?;
    Ok((unnamed, topology))
}

fn refuse_keys_of_switches(table: &DeTable, nic_path: &str) -> Result<(), TomlError> {
    let refuse = |key| refuse(table, nic_path, key, &format!("only a switch has `{key}`"));
    ["ports", "output"].into_iter().try_for_each(refuse)
}

fn short_form(
    table: &DeTable,
    unnamed: &mut UnnamedSections,
    kind: &LoadKind,
) -> Result<Topology, TomlError> {
    if let Some(defaults) = table.get("generator") {
        let message = "`[generator]` holds the defaults of `[generators.NAME]`, and there is none";
        return Err(TomlError::at(defaults.span(), message));
    }
    refuse(table, "link", "ends", "only a link in `[links]` has `ends`")?;
    let complaint = format!("only a load in `[{}]` names its `server`", kind.section);
    refuse(table, kind.defaults, "server", &complaint)?;
    if unnamed.nic.external.is_none() {
        unnamed.nic.program.get_or_insert(SHORT_FORM_PROGRAM.to_owned());
    }
    checked(table, "host", "host", &unnamed.host)?;
    checked(table, "nic", "nic", &unnamed.nic)?;
    checked(table, "link", "link", &unnamed.link)?;
    Ok(Topology::short(unnamed, (kind.read_short)(table)?))
}

fn named_form(
    table: &DeTable,
    unnamed: &UnnamedSections,
    kinds: &[LoadKind],
) -> Result<Topology, TomlError> {
    let hosts = parts(table, "hosts", |path, mut own| {
        let nic = own.remove("nic").map_or(Ok(DeTable::new()), |nic| as_table(&nic))?;
        let nic_path = format!("{path}.nic");
        refuse_keys_of_switches(table, &nic_path)?;
        let settings = part(table, path, "host", &own)?;
        Ok(Host { settings, nic: part(table, &nic_path, "nic", &nic)? })
    })?;
    let switches = parts(table, "switches", |path, own| {
        for key in DeviceSettings::NIC_KEYS {
            refuse(table, path, key, &format!("only a NIC has a `{key}`"))?;
        }
        part::<DeviceSettings>(table, path, "", &own)
    })?;
    let loads = kinds.iter().filter_map(|kind| (kind.read_named)(table).transpose());
    let loads = loads.collect::<Result<_, _>>()?;
    let mut generators: BTreeMap<_, GeneratorSettings> =
        parts(table, "generators", |path, own| part(table, path, "generator", &own))?;
    for (place, generator) in generators.values_mut().enumerate() {
        generator.address.get_or_insert(default_address(place));
        generator.complete();
    }
    let links = parts(table, "links", |path, own| part(table, path, "link", &own))?;
    Ok(Topology {
        is_short: false,
        hosts,
        switches,
        loads,
        generators,
        links,
        run: unnamed.run.clone(),
    })
}
