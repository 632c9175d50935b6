//! Where evaluations run. Each has a process of its own, so a crash or a limit ends only it.

mod local;
mod memory;
mod slurm;

pub(crate) use local::Local;
pub(crate) use memory::available_bytes;
pub(crate) use slurm::Slurm;

use crate::error::{ExploreError, Result};
use crate::evaluation::{Store, Task, perform};
use kugel_toolchain::{ToolError, disk, interrupt};
use serde::{Deserialize, Serialize};
use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;

/// The subcommand that must hand its one argument to [`work`].
pub const WORKER_COMMAND: &str = "explore-worker";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Executor {
    #[default]
    Local,
    Slurm,
}

pub(crate) trait Execute {
    /// Leaves an outcome in the store for every task. `on_done` gets how many have one.
    fn execute(&mut self, tasks: &[Task], on_done: &dyn Fn(usize)) -> Result<()>;
}

/// What a worker process is to do.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum Assignment {
    /// In this process.
    Perform { store: Store, task: Box<Task>, threads: NonZeroUsize },
    /// Each in a further process, as a Slurm job does.
    Supervise { local: Local, tasks: Vec<Task> },
}

impl Assignment {
    fn write(&self, path: &Path) -> Result<()> {
        let bytes = serde_json::to_vec(self).map_err(ExploreError::failed)?;
        Ok(fs::write(path, bytes).map_err(ToolError::io("write", path))?)
    }
}

/// Does what an executor wrote to `file`.
pub fn work(file: &Path) -> Result<()> {
    let refuse = |cause: &dyn std::error::Error| {
        ExploreError::Input(format!("cannot read the assignment {}: {cause}", file.display()))
    };
    let bytes = fs::read(file).map_err(|cause| refuse(&cause))?;
    match serde_json::from_slice(&bytes).map_err(|cause| refuse(&cause))? {
        Assignment::Perform { store, task, threads } => match perform(&task, threads) {
            Ok(answer) => store.keep(&task, answer),
            Err(cause) => {
                // The signal may have reached an outside program first, which then "failed".
                interrupt::check()?;
                store.fail(&task, &disk::explain(&cause.to_string()))
            }
        },
        Assignment::Supervise { mut local, mut tasks } => {
            tasks.retain(|task| local.store.answer(task).is_none());
            local.execute(&tasks, &|_| ())
        }
    }
}
