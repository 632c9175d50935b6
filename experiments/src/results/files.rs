//! The folder that an experiment writes.

use super::{PointResult, Results};
use crate::manifest::plain;
use crate::{ExperimentError, report};
use hdrhistogram::Histogram;
use kugel_toolchain::{ToolError, lock_folder, write_atomically};
use std::fmt::Write;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

const HISTOGRAMS: &str = "histograms";
pub(super) const LOGS: &str = "logs";
const CSV_FIGURES: [&str; 15] = [
    "skew",
    "throughput_ops",
    "reply_rate_ops",
    "hit_rate",
    "latency_ns.p50",
    "latency_ns.p99",
    "latency_ns.p999",
    "replies",
    "lost",
    "wrong_replies",
    "is_steady",
    "seed",
    "simulated_s",
    "wall_s",
    "id",
];

/// Locked, so that two runs cannot mix their files.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    _lock: File,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Self, ExperimentError> {
        let refuse = |cause| {
            ExperimentError::Input(format!("cannot write results to {}: {cause}", path.display()))
        };
        let created =
            [HISTOGRAMS, LOGS].iter().try_for_each(|it| fs::create_dir_all(path.join(it)));
        let lock = created.and_then(|()| lock_folder(path)).map_err(refuse)?;
        Ok(Self { path: path.to_owned(), _lock: lock })
    }

    pub fn logs_of(&self, id: &str) -> Result<PathBuf, ToolError> {
        let folder = self.path.join(LOGS).join(id);
        fs::create_dir_all(&folder).map_err(ToolError::io("create", &folder))?;
        Ok(folder)
    }

    pub fn write_histogram(&self, point: &PointResult) -> Result<(), ToolError> {
        let name = format!("{HISTOGRAMS}/{}.hgrm", point.id);
        self.write(&name, percentile_listing(&point.histogram).as_bytes())
    }

    pub fn write_results(&self, results: &Results) -> Result<(), ExperimentError> {
        self.write("results.json", (results.to_json() + "\n").as_bytes())?;
        self.write("results.csv", &csv(results).map_err(ExperimentError::failed)?)?;
        let html = report::html(results).map_err(ExperimentError::failed)?;
        Ok(self.write("report.html", html.as_bytes())?)
    }

    fn write(&self, name: &str, contents: &[u8]) -> Result<(), ToolError> {
        let path = self.path.join(name);
        write_atomically(&path, contents).map_err(ToolError::io("write", &path))
    }
}

fn csv(results: &Results) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    let swept = || results.swept.iter().filter(|key| *key != "load.skew");
    let keys = ["variant"].into_iter().chain(swept().map(String::as_str));
    writer.write_record(keys.chain(CSV_FIGURES))?;
    for point in &results.points {
        let json = serde_json::to_value(point)?;
        let figure = |name: &str| name.split('.').fold(&json, |value, key| &value[key]);
        let values = swept().map(|key| &point.swept[key]).chain(CSV_FIGURES.map(figure));
        writer.write_record([figure("variant")].into_iter().chain(values).map(csv_field))?;
    }
    Ok(writer.into_inner()?)
}

/// A value as a CSV field that stays text in a spreadsheet.
pub fn csv_field(value: &serde_json::Value) -> String {
    match value.as_str() {
        // A spreadsheet would run it as a formula.
        Some(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => format!("'{text}"),
        _ if value.is_null() => String::new(),
        _ => plain(value),
    }
}

/// HdrHistogram's text format, in nanoseconds, with a line for every bucket that is not empty.
fn percentile_listing(histogram: &Histogram<u64>) -> String {
    let mut text = "       Value     Percentile TotalCount 1/(1-Percentile)\n\n".to_owned();
    let mut total = 0;
    for bucket in histogram.iter_recorded() {
        total += bucket.count_at_value();
        let (value, share) = (bucket.value_iterated_to() as f64, bucket.quantile());
        let _ = write!(text, "{value:12.3} {share:.12} {total:10}");
        if share < 1.0 {
            let _ = write!(text, " {:14.2}", (1.0 - share).recip());
        }
        text.push('\n');
    }
    text
}
