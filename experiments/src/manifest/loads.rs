//! The kinds of load that a manifest can have, and how their sections are read.

use super::tables::{checked, part, parts};
use super::topology::{PointLoad, SHORT_FORM_CLIENT};
use crate::load::{Client, LoadSettings, memcached};
use kugel_toml::{TomlError, Value, read};
use std::collections::BTreeMap;
use toml::de::DeTable;

/// The first is the load of a manifest that names no part.
pub const LOAD_KINDS: &[LoadKind] = &[LoadKind::of::<memcached::Settings>()];

/// A [`LoadSettings`] type as a value.
#[derive(Clone, Copy)]
pub struct LoadKind {
    pub section: &'static str,
    pub defaults: &'static str,
    /// The client that the section of defaults describes by itself.
    pub read_defaults: fn(Option<Value>) -> Result<Client, TomlError>,
    pub read_short: fn(&DeTable) -> Result<PointLoad, TomlError>,
    /// `None` if the point has no client of this kind.
    pub read_named: fn(&DeTable) -> Result<Option<PointLoad>, TomlError>,
}

impl LoadKind {
    pub const fn of<S: LoadSettings>() -> Self {
        Self {
            section: S::SECTION,
            defaults: S::DEFAULTS,
            read_defaults: |section| Ok(defaults::<S>(section.as_ref())?.client()),
            read_short: read_short::<S>,
            read_named: read_named::<S>,
        }
    }
}

fn defaults<S: LoadSettings>(section: Option<&Value>) -> Result<S, TomlError> {
    section.map_or_else(|| Ok(S::default()), read)
}

fn read_short<S: LoadSettings>(table: &DeTable) -> Result<PointLoad, TomlError> {
    let settings: S = defaults(table.get(S::DEFAULTS))?;
    checked(table, S::DEFAULTS, S::DEFAULTS, &settings)?;
    Ok(point_load([(SHORT_FORM_CLIENT.to_owned(), settings)].into()))
}

fn read_named<S: LoadSettings>(table: &DeTable) -> Result<Option<PointLoad>, TomlError> {
    let clients = parts(table, S::SECTION, |path, own| part::<S>(table, path, S::DEFAULTS, &own))?;
    Ok((!clients.is_empty()).then(|| point_load(clients)))
}

fn point_load<S: LoadSettings>(mut clients: BTreeMap<String, S>) -> PointLoad {
    clients.values_mut().for_each(S::complete);
    PointLoad {
        section: S::SECTION,
        defaults: S::DEFAULTS,
        clients: clients.iter().map(|(name, it)| (name.clone(), it.client())).collect(),
        settings: serde_json::json!(clients),
        load: S::into_load(clients),
    }
}
