//! The folder that an experiment writes.

mod earlier;
pub mod formats;
mod logs;

pub use earlier::open_results_folder;
pub use formats::LOGS;

use crate::error::ExperimentError;
use crate::manifest::{Manifest, Topology};
use crate::page;
use crate::results::{PointResult, Results};
use earlier::Earlier;
use formats::{HISTOGRAMS, RESULTS_CSV, RESULTS_JSON, csv, percentile_listing};
use kugel_reports::page::REPORT;
use kugel_toolchain::{OutputError, RunFolder, files_in};
use std::path::Path;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

#[derive(Debug)]
pub struct Folder {
    run: Mutex<RunFolder>,
    /// A run with faults does not replace results that have none.
    has_earlier_success: bool,
    pace: Mutex<Pace>,
}

/// Many points that take less time than the report does would otherwise wait for it, each time longer.
#[derive(Debug, Default)]
struct Pace {
    next_summary: Option<Instant>,
    is_behind: bool,
}

/// A summary that takes less is written after every point.
const SLOW_SUMMARY: Duration = Duration::from_millis(100);
/// After a slow one, for so many times as long as it took.
const PAUSE_FACTOR: u32 = 5;

impl Folder {
    /// Refuses a folder in which the user's files are in the way. A testbed's points have no logs.
    pub fn open(path: &Path, manifest: &Manifest, has_logs: bool) -> Result<Self, OutputError> {
        let mut names = Vec::from([RESULTS_JSON, RESULTS_CSV, REPORT].map(String::from));
        for (index, point) in manifest.points().iter().enumerate() {
            let id = point.id(index);
            names.extend((!point.topology.loads.is_empty()).then(|| histogram_name(&id)));
            names.extend(
                point.topology.senders().map(|(name, _)| histogram_name(&format!("{id}.{name}"))),
            );
            names.extend(in_logs(&id, logs::expected(&point.topology)).filter(|_| has_logs));
        }
        let (folder, earlier) = (open_results_folder(path)?, Earlier::read(path));
        let has_results =
            path.join(RESULTS_JSON).is_file() && !earlier.as_ref().is_some_and(Earlier::is_empty);
        Ok(Self {
            run: Mutex::new(RunFolder::begin(folder, has_results, &names)?),
            has_earlier_success: earlier.is_some_and(|earlier| earlier.has_succeeded()),
            pace: Mutex::default(),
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
        if logs::has_foreign_files(&folder) {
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

    /// `finished` is the point that has just finished, whose histograms are written too. The summary
    /// of many points may wait for a later call, or for [`Self::catch_up`].
    pub fn save(
        &self,
        results: &Results,
        finished: Option<&PointResult>,
    ) -> Result<(), ExperimentError> {
        let mut run = self.run();
        let files = run.files();
        if let Some(point @ PointResult { id, .. }) = finished {
            if point.has_load() {
                files.write(&histogram_name(id), percentile_listing(&point.histogram))?;
            }
            for (name, generator) in &point.generators {
                if let Some(histogram) = &generator.histogram {
                    files.write(
                        &histogram_name(&format!("{id}.{name}")),
                        percentile_listing(histogram),
                    )?;
                }
            }
        }
        let mut pace = self.pace.lock().expect("no thread panics while saving");
        let began = Instant::now();
        pace.is_behind = finished.is_some() && pace.next_summary.is_some_and(|next| began < next);
        if !pace.is_behind {
            files.write(RESULTS_JSON, results.to_json() + "\n")?;
            files.write(RESULTS_CSV, csv(results).map_err(ExperimentError::failed)?)?;
            files.write(REPORT, page::html(results).map_err(ExperimentError::failed)?)?;
            let time = Some(began.elapsed()).filter(|&time| time >= SLOW_SUMMARY);
            pace.next_summary = time.map(|time| Instant::now() + PAUSE_FACTOR * time);
        }
        Ok(files.update()?)
    }

    /// Call this when no more points will finish, for whatever reason.
    pub fn catch_up(&self, results: &Results) -> Result<(), ExperimentError> {
        let is_behind = self.pace.lock().expect("no thread panics while saving").is_behind;
        if is_behind { self.save(results, None) } else { Ok(()) }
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
                && logs::has_foreign_files(&earlier.path().join(LOGS).join(id))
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
