//! What can be learnt of a manifest without running it.

use crate::error::ExperimentError;
use crate::hardware::{self, Hardware};
use crate::manifest::Manifest;
use crate::{generators, guests};

impl Manifest {
    /// Compiles every program for its architecture, and looks for every file that the manifest
    /// names, without building or running anything.
    pub fn check(&self) -> Result<(), ExperimentError> {
        guests::check(self)?;
        generators::check_captures(self)?;
        Hardware::compile(self).map(drop)
    }

    /// What the compiler warns of in the programs, each once.
    pub fn program_warnings(&self) -> Vec<String> {
        let warnings = hardware::program_warnings(self).into_iter().map(|it| it.to_string());
        let mut warnings: Vec<String> = warnings.collect();
        warnings.dedup();
        warnings
    }
}
