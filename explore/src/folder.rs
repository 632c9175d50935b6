//! The folder that a run writes.

use crate::design::Design;
use crate::error::{ExploreError, Result};
use crate::report;
use crate::results::Results;
use crate::space::Space;
use kugel_experiments::open_results_folder;
use kugel_reports::page::{REPORT, is_page};
use kugel_toolchain::{OutputError, OutputFolder, RunFolder, ToolError, files_in, head_of};
use serde_json::Value;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

const RESULTS_JSON: &str = "results.json";
const RESULTS_CSV: &str = "results.csv";
const FILES: [&str; 3] = [RESULTS_JSON, RESULTS_CSV, REPORT];
const EXPERIMENTS: &str = "experiments";
const SCRATCH: &str = "kugel-work";
/// Of a task's key, in the name of its experiment's folder.
const KEY_DIGITS: usize = 8;

pub struct Folder {
    /// Absolute.
    path: PathBuf,
    run: RunFolder,
    /// A run with failed evaluations does not replace results that have none.
    has_earlier_success: bool,
    /// How the names of this run's experiments end.
    experiments: RefCell<BTreeSet<String>>,
}

/// A folder that is locked, and in which nothing has changed yet.
pub struct Reserved {
    path: PathBuf,
    files: OutputFolder,
    earlier: Option<Value>,
}

impl Reserved {
    /// Refuses a folder in which the user's files are in the way.
    pub fn open(named: &Path) -> Result<Self> {
        let mut files = OutputFolder::open(named, "exploration")?;
        let path = named.canonicalize().map_err(OutputError::io("write to", named))?;
        if path.to_str().is_none() {
            let named = named.display();
            return Err(ExploreError::Input(format!(
                "cannot write to {named}: its path is not UTF-8"
            )));
        }
        let earlier = earlier_results(&path);
        if earlier.is_some() && !files.has_record() {
            let is_ours = |name: &&str| match *name {
                RESULTS_CSV => {
                    let head = head_of(&path.join(name));
                    head.starts_with("arch,") && head.contains(",status,pareto,area_mm2,")
                }
                REPORT => is_page(&path.join(name)),
                _ => true,
            };
            files.adopt(FILES.into_iter().filter(is_ours), RESULTS_JSON);
        }
        files.reserve(FILES)?;
        Ok(Self { path, files, earlier })
    }

    /// Call this once all inputs have been read.
    pub fn begin(self) -> Result<Folder> {
        let has_succeeded = |results: Value| {
            let mut points = results["points"].as_array().into_iter().flatten();
            results["is_complete"] == true && points.all(|point| point["status"] != "failed")
        };
        let has_results = self.path.join(RESULTS_JSON).is_file();
        Ok(Folder {
            run: RunFolder::begin(self.files, has_results, &FILES.map(String::from))?,
            path: self.path,
            has_earlier_success: self.earlier.is_some_and(has_succeeded),
            experiments: RefCell::default(),
        })
    }
}

impl Folder {
    /// For assignments, logs and failures.
    pub fn scratch(&self) -> PathBuf {
        self.path.join(SCRATCH)
    }

    pub fn empty_scratch(&self) -> Result<()> {
        let scratch = self.scratch();
        self.remove_scratch()?;
        Ok(fs::create_dir_all(&scratch).map_err(OutputError::io("create", &scratch))?)
    }

    /// Folders stay if the user has files in them.
    fn remove_scratch(&self) -> Result<()> {
        for name in files_in(&self.scratch()).iter().filter(|name| is_workers_file(name)) {
            let path = self.scratch().join(name);
            fs::remove_file(&path).map_err(ToolError::io("remove", &path))?;
            let _ = path.parent().map(fs::remove_dir);
        }
        let _ = fs::remove_dir(self.scratch());
        Ok(())
    }

    /// For the results of a design's experiment, whose task has this key.
    pub fn experiment_of(&self, arch: &str, key: &str) -> PathBuf {
        let safe = |it: char| if it.is_ascii_alphanumeric() { it } else { '-' };
        let name: String =
            arch.rsplit('/').next().unwrap_or(arch).chars().take(60).map(safe).collect();
        self.experiments.borrow_mut().insert(key[..KEY_DIGITS].to_owned());
        self.new_experiments().join(format!("{name}-{}", &key[..KEY_DIGITS]))
    }

    /// Results replace earlier ones only if the run came to its end.
    pub fn write(mut self, space: &Space, designs: &[Design], results: &Results) -> Result<()> {
        let files = self.run.files();
        files.write(RESULTS_JSON, results.to_json() + "\n")?;
        files.write(RESULTS_CSV, report::csv(results).map_err(ExploreError::failed)?)?;
        files
            .write(REPORT, report::html(space, designs, results).map_err(ExploreError::failed)?)?;
        files.update()?;
        let has_failures = !results.failures().is_empty();
        if !results.is_complete || has_failures && self.has_earlier_success {
            return Ok(());
        }
        if !has_failures {
            self.remove_scratch()?;
        }
        self.settle_experiments()?;
        Ok(self.run.finish()?)
    }

    fn new_experiments(&self) -> PathBuf {
        let aside = if self.run.is_rerun() { RunFolder::UNFINISHED } else { "" };
        self.path.join(aside).join(EXPERIMENTS)
    }

    /// Leaves the experiments that these results rest on, whichever run did them, and no others.
    fn settle_experiments(&self) -> Result<()> {
        let settled = self.path.join(EXPERIMENTS);
        for parent in [settled.clone(), self.path.join(RunFolder::UNFINISHED).join(EXPERIMENTS)] {
            for entry in fs::read_dir(&parent).into_iter().flatten().flatten() {
                let name = entry.file_name().to_string_lossy().into_owned();
                let key =
                    name.rsplit_once('-').map(|(_, key)| key).filter(|it| is_hex(it, KEY_DIGITS));
                let Some(key) = key.filter(|_| entry.file_type().is_ok_and(|it| it.is_dir()))
                else {
                    continue;
                };
                if !self.experiments.borrow().contains(key) {
                    open_results_folder(&entry.path())?.discard()?;
                } else if parent != settled {
                    let new = open_results_folder(&entry.path())?;
                    open_results_folder(&settled.join(name))?.replace_with(new)?;
                }
            }
            let _ = fs::remove_dir(parent);
        }
        Ok(())
    }
}

fn earlier_results(folder: &Path) -> Option<Value> {
    let path = Some(folder.join(RESULTS_JSON)).filter(|path| path.is_file())?;
    let results: Value = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
    kugel_formats::EXPLORATION.is_claimed_by(&results).then_some(results)
}

/// Workers on other machines write these, so no record can list them. Their names tell.
fn is_workers_file(name: &str) -> bool {
    let is_number = |text: &str| text.parse::<usize>().is_ok();
    let Some((stem, extension)) = name.rsplit_once('.') else { return false };
    match (stem.strip_prefix("array-").and_then(|rest| rest.split_once('/')), extension) {
        (Some((array, "job")), "sh") => is_number(array),
        (Some((array, job)), "json" | "log") => is_number(array) && is_number(job),
        (None, "json" | "log" | "failure") => is_hex(stem, 32),
        _ => false,
    }
}

fn is_hex(text: &str, digits: usize) -> bool {
    text.len() == digits && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}

#[test]
fn the_workers_files_are_told_from_the_users() {
    let failure = format!("{}.failure", "0f".repeat(16));
    let ours = [&*failure, "array-1/job.sh", "array-12/0.json", "array-1/7.log"];
    let theirs = ["notes.txt", "run.log", "7.json", "array-1/notes.log", "array-x/job.sh", "job"];
    assert!(ours.into_iter().all(is_workers_file) && !theirs.into_iter().any(is_workers_file));
}
