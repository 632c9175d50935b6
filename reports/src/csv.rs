//! CSV that a spreadsheet can open without running any of it.

use serde_json::Value;
use std::path::Path;

/// A value as a field that stays text in a spreadsheet. `null` is an empty field.
pub fn field(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text_field(text),
        other => other.to_string(),
    }
}

/// Marks text that a spreadsheet would otherwise run as a formula.
pub fn text_field(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula { format!("'{text}") } else { text.to_owned() }
}

/// A whole file. Users' text must have been through [`field`] or [`text_field`].
///
/// # Panics
/// If the rows are not of one length.
pub fn from_rows(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("the rows are of one length");
    }
    String::from_utf8(writer.into_inner().expect("it is in memory")).expect("it was text")
}

/// The rows below a file's heading, if the file can be read.
pub fn row_count(path: &Path) -> Option<usize> {
    Some(::csv::Reader::from_path(path).ok()?.records().count())
}
