//! What an earlier experiment left in a folder.

use super::formats::{HISTOGRAMS, LISTING_HEADER, LOGS, RESULTS_CSV, RESULTS_JSON};
use super::logs;
use kugel_reports::csv;
use kugel_reports::page::{REPORT, is_page};
use kugel_toolchain::{OutputError, OutputFolder, files_in, head_of};
use serde::Deserialize;
use std::path::Path;

/// The part of a `results.json` that says how far its run got.
#[derive(Deserialize)]
pub struct Earlier {
    format: String,
    planned_points: usize,
    points: Vec<Point>,
}

#[derive(Deserialize)]
struct Point {
    faults: Vec<String>,
    #[serde(default)]
    links: Vec<Link>,
}

#[derive(Deserialize)]
struct Link {
    capture: Option<String>,
}

/// Opens an experiment's folder for writing, even if it is the first release's, which kept no record.
pub fn open_results_folder(path: &Path) -> Result<OutputFolder, OutputError> {
    let mut folder = OutputFolder::open(path, "experiment")?;
    if !folder.has_record()
        && let Some(earlier) = Earlier::read(path)
    {
        folder.adopt(earlier.files(path), RESULTS_JSON);
    }
    Ok(folder)
}

impl Earlier {
    pub fn read(folder: &Path) -> Option<Self> {
        let path = Some(folder.join(RESULTS_JSON)).filter(|path| path.is_file())?;
        let earlier: Self = serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
        (earlier.format == kugel_formats::RESULTS.name()).then_some(earlier)
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    pub fn has_succeeded(&self) -> bool {
        self.points.len() == self.planned_points
            && self.points.iter().all(|it| it.faults.is_empty())
    }

    /// Those that have the names and the beginnings that the run gave its own.
    fn files(&self, folder: &Path) -> Vec<String> {
        let within = |inner: &str| {
            let names = files_in(&folder.join(inner)).into_iter().filter(|it| is_of_a_point(it));
            names.map(|name| format!("{inner}/{name}")).collect::<Vec<_>>()
        };
        let is_histogram = |name: &String| {
            name.ends_with(".hgrm") && head_of(&folder.join(name)).starts_with(LISTING_HEADER)
        };
        let mut names = vec![RESULTS_JSON.to_owned()];
        names.extend(self.has_rows(&folder.join(RESULTS_CSV)).then(|| RESULTS_CSV.to_owned()));
        names.extend(is_page(&folder.join(REPORT)).then(|| REPORT.to_owned()));
        names.extend(within(HISTOGRAMS).into_iter().filter(is_histogram));
        let links = || self.points.iter().flat_map(|point| &point.links);
        let is_capture = |name: &String| links().any(|link| link.capture.as_ref() == Some(name));
        names.extend(within(LOGS).into_iter().filter(|it| logs::is_log(it) || is_capture(it)));
        names
    }

    fn has_rows(&self, path: &Path) -> bool {
        let head = head_of(path);
        let is_ours = head.starts_with("variant,") && head.contains(",simulated_s,wall_s,id\n");
        is_ours && csv::row_count(path) == Some(self.points.len())
    }
}

/// A point's id starts with its number.
fn is_of_a_point(name: &str) -> bool {
    matches!(name.as_bytes(), [a, b, c, b'-', ..] if [a, b, c].iter().all(|it| it.is_ascii_digit()))
}
