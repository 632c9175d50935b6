//! A whole run: from a space to the files of its results.

use crate::elaborate::elaborate;
use crate::error::Result;
use crate::evaluation::Store;
use crate::executor::{Execute, Executor, Local, Slurm, available_bytes};
use crate::folder::Reserved;
use crate::progress::Progress;
use crate::results::{Evaluations, Results};
use crate::space::Space;
use crate::study::{Digests, Study};
use crate::{grid, search};
use kugel_toolchain::{Cache, pool};
use std::num::NonZeroUsize;
use std::path::PathBuf;

const SLURM_MEMORY_BYTES: u64 = 4 << 30;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results.
    pub out: PathBuf,
    /// The `kugel` executable, which must be the one that is running.
    pub worker: PathBuf,
    pub method: Method,
    pub executor: Executor,
    /// Cores on this machine, by default all; on Slurm, jobs that run at once, by default any.
    pub jobs: Option<NonZeroUsize>,
    /// For all evaluations on this machine together; on Slurm, for each job.
    pub memory_bytes: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    Grid,
    /// Without a budget, a tenth of the grid's compilations.
    Search {
        budget: Option<NonZeroUsize>,
    },
}

impl RunOptions {
    pub fn new(out: PathBuf, worker: PathBuf) -> Self {
        let (method, executor) = (Method::Grid, Executor::Local);
        Self { out, worker, method, executor, jobs: None, memory_bytes: None }
    }
}

/// A design whose evaluation fails is no error here: see [`Results::failures`]. After an error
/// the folder has the results so far, in a subfolder if it has earlier results too: see
/// [`kugel_toolchain::RunFolder::latest`].
pub fn run(
    space: &Space,
    options: &RunOptions,
    progress: &(dyn Fn(Progress) + Sync),
) -> Result<Results> {
    let cores = pool::cores();
    let (jobs, total) = (options.jobs.unwrap_or(cores), space.design_count());
    let on_built = |done| progress(Progress::Working { activity: "Building", done, total });
    let cache = Cache::open()?;
    let folder = Reserved::open(&options.out)?;
    let warnings = space.warnings();
    warnings.iter().for_each(|warning| progress(Progress::Warning(warning)));
    let designs = elaborate(space, Some(&cache), jobs.min(cores), &on_built)?;
    let digests = Digests::of(space, progress)?;
    let folder = folder.begin()?;
    let store = Store::open(cache.root(), folder.scratch())?;
    let note = |text: &str| progress(Progress::Note(text));
    let local = |jobs, default_bytes| Local {
        store: store.clone(),
        worker: options.worker.clone(),
        jobs,
        memory_bytes: options.memory_bytes.unwrap_or(default_bytes),
    };
    let executor: Box<dyn Execute> = match options.executor {
        Executor::Local => Box::new(local(jobs, available_bytes() / 10 * 9)),
        Executor::Slurm => {
            let within_job = local(space.slurm.cpus, SLURM_MEMORY_BYTES);
            Box::new(Slurm::open(within_job, &space.slurm, options.jobs, &note)?)
        }
    };
    folder.empty_scratch()?;

    let evaluations = Evaluations::default();
    let mut study =
        Study { space, designs, evaluations, digests, store, folder: &folder, executor, progress };
    let (ended, search) = match options.method {
        Method::Grid => (grid::run(&mut study), None),
        Method::Search { budget } => {
            let budget = budget.map_or_else(|| search::default_budget(space), usize::from);
            (search::run(&mut study, budget), Some(search::outcome(space, &study.designs, budget)))
        }
    };
    let (designs, evaluations) = study.finish();
    let mut results = Results::new(space, &designs, evaluations, search, ended.is_ok());
    results.warnings.splice(..0, warnings);
    let written = folder.write(space, &designs, &results);
    ended.and(written).map(|()| results)
}
