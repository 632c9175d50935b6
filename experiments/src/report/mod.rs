//! `report.html`: one file, with no scripts and nothing to fetch.

mod charts;
mod drawing;
mod plot;
mod sweep;

pub use charts::{Chart, Line, chart, distribution};
pub use plot::{Axis, colour, svg};
pub(crate) use sweep::{Sweep, distinct};

use crate::Results;
use crate::manifest::plain;
use minijinja::value::Serde;
use minijinja::{Environment, context};
use serde::Serialize;
use serde_json::Value;
use std::collections::BTreeMap;

#[derive(Serialize)]
struct Setting {
    key: String,
    /// Those that any point has.
    values: Vec<String>,
}

pub fn html(results: &Results) -> Result<String, Box<dyn std::error::Error>> {
    let context = context! {
        title => &results.title,
        results => Serde(results),
        table => Serde(results.table()),
        charts => Serde(charts::charts(results)?),
        settings => Serde(settings(results)),
        drawings => Serde(results.points.iter().map(drawing::drawing).collect::<Vec<_>>()),
        has_load => !results.is_without_load(),
    };
    Ok(page(include_str!("report.html"), context)?)
}

/// The name of a run's report in its folder.
pub const REPORT: &str = "report.html";

/// Whether a file starts as the first release's pages do, for a folder that has no record.
pub fn is_page(path: &std::path::Path) -> bool {
    let style = "<style>\n  body { font: 15px/1.5 system-ui, sans-serif; color: #1c2128;";
    kugel_toolchain::head_of(path).contains(style)
}

/// Renders a template that extends `page.html`.
pub fn page(template: &str, context: minijinja::Value) -> Result<String, minijinja::Error> {
    let mut environment = Environment::new();
    // The names' extension turns escaping on.
    environment.add_template("page.html", include_str!("page.html"))?;
    environment.add_template("parts.html", include_str!("parts.html"))?;
    environment.add_template("network.html", include_str!("network.html"))?;
    environment.add_template("body.html", template)?;
    environment.get_template("body.html")?.render(context)
}

fn settings(results: &Results) -> Vec<Setting> {
    let mut settings = BTreeMap::new();
    results.points.iter().for_each(|point| collect("", &point.settings, &mut settings));
    settings.into_iter().map(|(key, values)| Setting { key, values }).collect()
}

fn collect(path: &str, value: &Value, settings: &mut BTreeMap<String, Vec<String>>) {
    match value.as_object() {
        Some(table) => {
            table.iter().for_each(|(key, it)| collect(&format!("{path}.{key}"), it, settings))
        }
        // The report shows each command with its output.
        None if path.ends_with(".commands") || path.ends_with(".set_up") => {}
        None => {
            let values = settings.entry(path.trim_start_matches('.').to_owned()).or_default();
            values.extend(Some(plain(value)).filter(|value| !values.contains(value)));
        }
    }
}
