use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use std::time::Duration;

#[derive(Debug, thiserror::Error)]
pub enum ToolError {
    #[error(
        "`{program}` is not installed; Kugel needs it for {purpose}. {}",
        crate::Distribution::here().advice(&[package])
    )]
    Missing { program: &'static str, purpose: &'static str, package: &'static str },
    #[error("{name} failed ({status}); its log is {} and ends:\n{tail}", log.display())]
    Failed { name: String, status: ExitStatus, log: PathBuf, tail: String },
    #[error("{name} did not finish in {} s; its log is {}", limit.as_secs(), log.display())]
    TimedOut { name: String, limit: Duration, log: PathBuf },
    #[error("interrupted")]
    Interrupted,
    #[error("no cache folder is known; set KUGEL_CACHE or HOME")]
    NoCacheFolder,
    #[error("cannot {action} {}: {}", path.display(), crate::disk::describe(cause))]
    Io { action: &'static str, path: PathBuf, cause: std::io::Error },
}

impl ToolError {
    /// For `map_err`: says which action on which path failed.
    pub fn io(action: &'static str, path: &Path) -> impl FnOnce(std::io::Error) -> Self + use<> {
        let path = path.to_owned();
        move |cause| Self::Io { action, path, cause }
    }
}
