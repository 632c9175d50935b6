//! The folder that an experiment writes.

use super::earlier::{Earlier, open_results_folder};
use super::{PointResult, Results, logs};
use crate::manifest::Topology;
use crate::page;
use crate::runner::point_id;
use crate::{ExperimentError, Manifest};
use hdrhistogram::Histogram;
use kugel_reports::csv;
use kugel_reports::page::REPORT;
use kugel_toolchain::{OutputError, RunFolder, files_in};
use std::fmt::Write;
use std::path::Path;
use std::sync::{Mutex, MutexGuard};

pub(super) const RESULTS_JSON: &str = "results.json";
pub(super) const RESULTS_CSV: &str = "results.csv";
pub(super) const HISTOGRAMS: &str = "histograms";
pub(super) const LOGS: &str = "logs";
pub(super) const LISTING_HEADER: &str =
    "       Value     Percentile TotalCount 1/(1-Percentile)\n\n";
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
/// A point without a load has not measured these, although its JSON has numbers for them.
const LOAD_FIGURES: [&str; 6] =
    ["throughput_ops", "reply_rate_ops", "replies", "lost", "wrong_replies", "is_steady"];

#[derive(Debug)]
pub struct Folder {
    run: Mutex<RunFolder>,
    /// A run with faults does not replace results that have none.
    has_earlier_success: bool,
}

impl Folder {
    /// Refuses a folder in which the user's files are in the way. A testbed's points have no logs.
    pub fn open(path: &Path, manifest: &Manifest, has_logs: bool) -> Result<Self, OutputError> {
        let mut names = Vec::from([RESULTS_JSON, RESULTS_CSV, REPORT].map(String::from));
        for (index, point) in manifest.points().iter().enumerate() {
            let id = point_id(index, point);
            names.extend((!point.topology.loads.is_empty()).then(|| histogram_name(&id)));
            names.extend(in_logs(&id, logs::expected(&point.topology)).filter(|_| has_logs));
        }
        let (folder, earlier) = (open_results_folder(path)?, Earlier::read(path));
        let has_results =
            path.join(RESULTS_JSON).is_file() && !earlier.as_ref().is_some_and(Earlier::is_empty);
        Ok(Self {
            run: Mutex::new(RunFolder::begin(folder, has_results, &names)?),
            has_earlier_success: earlier.is_some_and(|earlier| earlier.has_succeeded()),
        })
    }

    /// Gives `simulate` the point's folder of logs, and records what is written there.
    pub fn with_logs<T>(
        &self,
        id: &str,
        topology: &Topology,
        simulate: impl FnOnce(&Path) -> Result<T, ExperimentError>,
    ) -> Result<T, ExperimentError> {
        let folder = self.run().path().join(LOGS).join(id);
        let mut names: Vec<_> = in_logs(id, logs::expected(topology)).collect();
        self.run().files().announce(&names)?;
        std::fs::create_dir_all(&folder).map_err(OutputError::io("create", &folder))?;
        let (before, result) = (files_in(&folder), simulate(&folder));
        if logs::has_outsider(&folder) {
            names.extend(in_logs(
                id,
                files_in(&folder).into_iter().filter(|it| !before.contains(it)),
            ));
        }
        let recorded = self.run().files().record_in_place(&names);
        // It stays if anything was logged.
        let _ = std::fs::remove_dir(&folder);
        result.and_then(|result| Ok(recorded.map(|()| result)?))
    }

    /// `loaded` is the point that has just finished, if it had a load and so has a histogram.
    pub fn save(
        &self,
        results: &Results,
        loaded: Option<&PointResult>,
    ) -> Result<(), ExperimentError> {
        let mut run = self.run();
        let files = run.files();
        if let Some(point) = loaded {
            files.write(&histogram_name(&point.id), percentile_listing(&point.histogram))?;
        }
        files.write(RESULTS_JSON, results.to_json() + "\n")?;
        files.write(RESULTS_CSV, csv(results).map_err(ExperimentError::failed)?)?;
        files.write(REPORT, page::html(results).map_err(ExperimentError::failed)?)?;
        Ok(files.update()?)
    }

    /// For a run whose points have all been saved.
    pub fn finish(self, results: &Results) -> Result<(), OutputError> {
        if self.has_earlier_success && results.points.iter().any(|it| !it.faults.is_empty()) {
            return Ok(());
        }
        let mut run = self.run.into_inner().expect("no thread panics while saving");
        // A killed run, or the first release, has not recorded what an outside simulator wrote.
        for PointResult { id, .. } in &results.points {
            let written = files_in(&run.path().join(LOGS).join(id));
            if let Some(earlier) = run.earlier()
                && logs::has_outsider(&earlier.path().join(LOGS).join(id))
            {
                earlier.adopt(in_logs(id, written), RESULTS_JSON);
            }
        }
        run.finish()
    }

    fn run(&self) -> MutexGuard<'_, RunFolder> {
        self.run.lock().expect("no thread panics while saving")
    }
}

fn histogram_name(id: &str) -> String {
    format!("{HISTOGRAMS}/{id}.hgrm")
}

fn in_logs(id: &str, names: impl IntoIterator<Item = String>) -> impl Iterator<Item = String> {
    names.into_iter().map(move |name| format!("{LOGS}/{id}/{name}"))
}

fn csv(results: &Results) -> serde_json::Result<String> {
    let swept = || results.swept.iter().filter(|key| *key != "load.skew");
    let keys = ["variant"].into_iter().chain(swept().map(String::as_str));
    let mut rows = vec![keys.chain(CSV_FIGURES).map(String::from).collect()];
    for point in &results.points {
        let mut json = serde_json::to_value(point)?;
        if point.skew.is_nan() {
            LOAD_FIGURES.iter().for_each(|&name| json[name] = serde_json::Value::Null);
        }
        let figure = |name: &str| name.split('.').fold(&json, |value, key| &value[key]);
        let values = swept().map(|key| &point.swept[key]).chain(CSV_FIGURES.map(figure));
        rows.push([figure("variant")].into_iter().chain(values).map(csv::field).collect());
    }
    Ok(csv::from_rows(rows))
}

/// HdrHistogram's text format, in nanoseconds, with a line for every bucket that is not empty.
fn percentile_listing(histogram: &Histogram<u64>) -> String {
    let mut text = LISTING_HEADER.to_owned();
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
