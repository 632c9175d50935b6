use crate::Gem5;
use kugel_simbricks_adapter::Fault;
use kugel_toolchain::ToolError;
use std::path::PathBuf;

#[derive(Debug, thiserror::Error)]
pub enum HostError {
    #[error(transparent)]
    Tool(#[from] ToolError),
    #[error(
        "cannot fetch the guest's kernel: {0}\n\
         To do without a download, set KUGEL_KERNEL_DEB to a linux-image-*-cloud-amd64 package file."
    )]
    KernelUnavailable(String),
    #[error(
        "the kernel package has no {0}; Kugel needs Debian 12's or 13's linux-image-*-cloud-amd64"
    )]
    KernelLacks(String),
    #[error("{} cannot run in the guest: {cause}", program.display())]
    Program { program: PathBuf, cause: String },
    #[error("the kernel package has no module `{0}`; the `amd64` kernel has more drivers")]
    NoModule(String),
    #[error("the guest cannot have a file at `{path}`: {cause}")]
    Place { path: String, cause: &'static str },
    #[error("the guest's files take {0} MiB, and so need {1} MiB of memory or more")]
    TooLarge(u64, u64),
    #[error("no gem5 is at hand: {0}\n{advice}", advice = Gem5::ADVICE)]
    NoGem5(String),
    #[error("the guest did not boot: {0}")]
    Boot(String),
    #[error(transparent)]
    Link(#[from] Fault),
}

impl HostError {
    /// Whether what the user asked for is at fault, and not a tool.
    pub fn is_bad_input(&self) -> bool {
        matches!(
            self,
            Self::Program { .. } | Self::NoModule(_) | Self::Place { .. } | Self::TooLarge(..)
        )
    }
}
