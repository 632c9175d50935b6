//! Where workers leave what they found. Files are all that they share with the run.

use super::{Answer, Task};
use crate::error::{EvaluationFailure, Result};
use kugel_toolchain::{ToolError, read_checksummed, write_atomically, write_checksummed};
use serde::{Deserialize, Serialize};
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Store {
    /// The cache's root. Answers stay there.
    pub cache: PathBuf,
    /// This run's own folder. Failures go there, so that the next run tries again.
    pub scratch: PathBuf,
}

impl Store {
    pub fn open(cache: &Path, scratch: PathBuf) -> Result<Self> {
        let store = Self { cache: cache.to_owned(), scratch };
        let folder = store.answers();
        fs::create_dir_all(&folder).map_err(ToolError::io("create the cache folder", &folder))?;
        Ok(store)
    }

    /// A damaged entry counts as none.
    pub fn answer(&self, task: &Task) -> Option<Answer> {
        read_checksummed(&self.answer_file(task)).filter(|answer| task.is_answered_by(answer))
    }

    pub fn outcome(&self, task: &Task) -> Option<Result<Answer, EvaluationFailure>> {
        let failure = || {
            let message = fs::read_to_string(self.file(task, "failure")).ok()?;
            Some(Err(EvaluationFailure { message }))
        };
        self.answer(task).map(Ok).or_else(failure)
    }

    /// Opening a folder makes NFS ask its server whether the folder has changed.
    pub fn refresh(&self) {
        for folder in [&self.answers(), &self.scratch] {
            let _ = fs::read_dir(folder);
        }
    }

    pub fn keep(&self, task: &Task, answer: Answer) -> Result<()> {
        let path = self.answer_file(task);
        Ok(write_checksummed(&path, &answer).map_err(ToolError::io("write", &path))?)
    }

    pub fn fail(&self, task: &Task, message: &str) -> Result<()> {
        let path = self.file(task, "failure");
        Ok(write_atomically(&path, message.as_bytes()).map_err(ToolError::io("write", &path))?)
    }

    pub fn file(&self, task: &Task, extension: &str) -> PathBuf {
        self.scratch.join(format!("{}.{extension}", task.key))
    }

    fn answers(&self) -> PathBuf {
        self.cache.join("evaluations")
    }

    fn answer_file(&self, task: &Task) -> PathBuf {
        self.answers().join(format!("{}.json", task.key))
    }
}
