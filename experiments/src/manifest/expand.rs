//! From shared settings, variants and a sweep to the list of points.
//!
//! The tables are merged before they are read, so that any setting can vary.

use super::loads::LoadKind;
use super::point::Point;
use super::sections::{read_point, read_unnamed};
use super::tables::{find, merged};
use kugel_toml::{TomlError, Value, read, table_value};
use std::collections::HashSet;
use toml::Spanned;
use toml::de::{DeString, DeTable};

const MAX_POINTS: usize = 1_000;
const ONLY_VARIANT: &str = "default";

/// One swept setting.
struct Axis<'a> {
    key: String,
    /// Each value, and a table that holds just that value.
    choices: Vec<(Value<'a>, DeTable<'a>)>,
}

/// The keys of the swept settings, and the points: by variant, and then in the sweep's order.
pub fn expand(
    mut shared: DeTable,
    kinds: &[LoadKind],
) -> Result<(Vec<String>, Vec<Point>), TomlError> {
    let variants = variants(shared.remove("variant"))?;
    let axes = shared.remove("sweep").map_or(Ok(Vec::new()), |sweep| axes(&sweep))?;
    let count = axes.iter().fold(variants.len(), |n, axis| n.saturating_mul(axis.choices.len()));
    if count > MAX_POINTS {
        let message = format!("it has {count} points, and the most is {MAX_POINTS}");
        return Err(TomlError::new(None, message));
    }
    // A fault in a shared setting counts even if every point replaces that setting.
    read_unnamed(&shared, kinds)?;

    let mut points = Vec::new();
    for (variant, own) in variants {
        let mut tables = vec![(merged(shared.clone(), &own), Vec::new())];
        for Axis { key, choices } in &axes {
            if let Some(value) = find(&own, key) {
                let message = format!("`{key}` is swept, so a variant cannot set it");
                return Err(TomlError::at(value.span(), message));
            }
            let mut crossed = Vec::new();
            for (table, values) in &tables {
                for (value, choice) in choices {
                    let values = [&values[..], &[read::<serde_json::Value>(value)?]].concat();
                    crossed.push((merged(table.clone(), choice), values));
                }
            }
            tables = crossed;
        }
        for (table, values) in tables {
            let swept = axes.iter().map(|axis| axis.key.clone()).zip(values).collect();
            let (unnamed, topology) = read_point(&table, kinds)?;
            let mut point = Point { variant: variant.clone(), swept, unnamed, topology };
            spell_out_numbers(&mut point);
            points.push(point);
        }
    }
    Ok((axes.into_iter().map(|axis| axis.key).collect(), points))
}

/// So that `"10k"` and `1e4` are 10000 in tables and on axes.
fn spell_out_numbers(point: &mut Point) {
    let settings = point.recorded_settings();
    for (key, typed) in &mut point.swept {
        let value = key.split('.').fold(&settings, |value, name| &value[name]);
        if value.is_u64() || value.is_number() && typed.is_string() {
            *typed = value.clone();
        }
    }
}

fn variants(list: Option<Value>) -> Result<Vec<(String, DeTable)>, TomlError> {
    let Some(list) = list else {
        return Ok(vec![(ONLY_VARIANT.to_owned(), DeTable::new())]);
    };
    let misshapen = || TomlError::at(list.span(), "start each variant with a line `[[variant]]`");
    let mut variants: Vec<(String, DeTable)> = Vec::new();
    for item in list.get_ref().as_array().filter(|list| !list.is_empty()).ok_or_else(misshapen)? {
        let mut table = item.get_ref().as_table().ok_or_else(misshapen)?.clone();
        let value = table.remove("name");
        let value =
            value.ok_or_else(|| TomlError::at(item.span(), "this variant needs a `name`"))?;
        let name: String = read(&value)?;
        if name.trim().is_empty() || name.contains(char::is_control) {
            return Err(TomlError::at(value.span(), "a variant's name must be one line of text"));
        }
        if variants.iter().any(|(known, _)| *known == name) {
            return Err(TomlError::at(value.span(), format!("two variants are named `{name}`")));
        }
        variants.push((name, table));
    }
    Ok(variants)
}

fn axes<'a>(sweep: &Value<'a>) -> Result<Vec<Axis<'a>>, TomlError> {
    let mut axes = Vec::new();
    find_axes(sweep, &mut Vec::new(), &mut axes)?;
    axes.sort_by_key(|(written_at, _)| *written_at);
    Ok(axes.into_iter().map(|(_, axis)| axis).collect())
}

/// Every list below `value` is an axis, which is kept with its place in the text.
fn find_axes<'a>(
    value: &Value<'a>,
    path: &mut Vec<Spanned<DeString<'a>>>,
    axes: &mut Vec<(usize, Axis<'a>)>,
) -> Result<(), TomlError> {
    if let Some(table) = value.get_ref().as_table() {
        for (name, inner) in table {
            path.push(name.clone());
            find_axes(inner, path, axes)?;
            path.pop();
        }
        return Ok(());
    }
    let values = value.get_ref().as_array().filter(|values| !values.is_empty());
    let (Some(values), [section, inner @ ..], 2..) = (values, &path[..], path.len()) else {
        let hint = "a sweep lists a setting's values, as in `load.skew = [0.9, 1.2]`";
        return Err(TomlError::at(value.span(), hint));
    };
    let key = path.iter().map(|name| name.get_ref().as_ref()).collect::<Vec<_>>().join(".");
    let mut seen = HashSet::new();
    for value in values {
        if !seen.insert(read::<serde_json::Value>(value)?) {
            return Err(TomlError::at(value.span(), format!("`{key}` has this value twice")));
        }
    }
    let holding = |value, name: &Spanned<DeString<'a>>| DeTable::from_iter([(name.clone(), value)]);
    let choice = |value: &Value<'a>| {
        let nested = inner.iter().rfold(value.clone(), |it, name| table_value(holding(it, name)));
        (value.clone(), holding(nested, section))
    };
    axes.push((value.span().start, Axis { key, choices: values.iter().map(choice).collect() }));
    Ok(())
}
