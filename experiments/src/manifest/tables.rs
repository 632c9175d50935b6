//! Reading a manifest's TOML tables. Values keep their places in the text, so that a fault points at
//! its line even after tables have been merged.

use crate::settings::Limits;
use kugel_toml::{TomlError, Value, read, table_value};
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

const MAX_PARTS: usize = 256;
const MAX_NAME_BYTES: usize = 24;

pub fn merged<'a>(mut base: DeTable<'a>, changes: &DeTable<'a>) -> DeTable<'a> {
    for (key, change) in changes {
        let value = match (base.remove(key).map(Spanned::into_inner), change.get_ref()) {
            (Some(DeValue::Table(old)), DeValue::Table(new)) => table_value(merged(old, new)),
            _ => change.clone(),
        };
        base.insert(key.clone(), value);
    }
    base
}

pub fn find<'t, 'a>(table: &'t DeTable<'a>, key: &str) -> Option<&'t Value<'a>> {
    let mut names = key.split('.');
    let first = table.get(names.next()?)?;
    names.try_fold(first, |value, name| value.get_ref().get(name))
}

/// Reads each table of a named section. `read_one` gets its path, as in `hosts.server`.
pub fn parts<'a, T>(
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
pub fn part<'a, T: DeserializeOwned + Limits>(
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

pub fn checked(
    table: &DeTable,
    path: &str,
    defaults: &str,
    it: &impl Limits,
) -> Result<(), TomlError> {
    it.check().map_err(|invalid| {
        let within = |section| find(table, &format!("{section}.{}", invalid.key));
        let span = within(path).or(within(defaults)).map(Spanned::span);
        TomlError::new(span.filter(|span| !span.is_empty()), invalid.describe(path))
    })
}

pub fn refuse(table: &DeTable, path: &str, key: &str, message: &str) -> Result<(), TomlError> {
    find(table, &format!("{path}.{key}"))
        .map_or(Ok(()), |it| Err(TomlError::at(it.span(), message)))
}

pub fn as_table<'a>(value: &Value<'a>) -> Result<DeTable<'a>, TomlError> {
    let hint = "expected a table, such as `[hosts.NAME]`";
    value.get_ref().as_table().cloned().ok_or_else(|| TomlError::at(value.span(), hint))
}

pub fn refuse_unknown_keys(table: &DeTable, known: &[&str]) -> Result<(), TomlError> {
    let Some(key) = table.keys().find(|key| !known.contains(&key.get_ref().as_ref())) else {
        return Ok(());
    };
    Err(TomlError::unknown_key(Some(key.span()), key.get_ref(), known))
}
