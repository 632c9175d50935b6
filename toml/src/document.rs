//! A file as a tree in which every key and value keeps its place in the text.

use crate::error::TomlError;
use kugel_formats::Format;
use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

pub type Value<'a> = Spanned<DeValue<'a>>;

/// The top table of a file of this format. Its `format` and `version` may be left out. They are
/// checked first, as another format or version has other keys too.
pub fn parse(text: &str, format: Format) -> Result<DeTable<'_>, TomlError> {
    let table = DeTable::parse(text)?.into_inner();
    if let Some(name) = table.get("format") {
        format.check_name(&read::<String>(name)?).map_err(|cause| {
            let help = format!("this kind of file has `format = \"{}\"`", format.name());
            TomlError::at(name.span(), cause.to_string()).help(help)
        })?;
    }
    if let Some(version) = table.get("version") {
        let migrations = format.check_version(read(version)?).map_err(|cause| {
            let help = format!("a file for this release has `version = {}`", format.version());
            TomlError::at(version.span(), cause.to_string()).help(help)
        })?;
        // A migration would lose the places in the text.
        assert!(migrations.is_empty(), "a TOML format grows only by optional keys");
    }
    Ok(table)
}

pub fn read<'a, T: Deserialize<'a>>(value: &Value<'a>) -> Result<T, TomlError> {
    Ok(T::deserialize(ValueDeserializer::from(value.clone()))?)
}

/// A table as a value, whose place is the start of the file.
pub fn table_value(table: DeTable) -> Value {
    Spanned::new(0..0, DeValue::Table(table))
}
