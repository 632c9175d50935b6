//! For a benchmark whose tables have targets.

use crate::common::choice;
use std::process::ExitCode;

/// Its name, and what prints it and says whether its targets were met.
pub type Table = (&'static str, fn() -> bool);

/// Runs the one that the argument picks, or all.
pub fn run(tables: &[Table]) -> ExitCode {
    let picked = choice();
    let is_picked = |name: &str| picked.as_ref().is_none_or(|picked| picked == name);
    if !tables.iter().any(|(name, _)| is_picked(name)) {
        eprintln!("the tables are {:?}", Vec::from_iter(tables.iter().map(|(name, _)| name)));
        return ExitCode::FAILURE;
    }
    let missed = tables.iter().filter(|(name, table)| is_picked(name) && !table());
    let missed: Vec<_> = missed.map(|(name, _)| name).collect();
    if missed.is_empty() {
        return ExitCode::SUCCESS;
    }
    eprintln!("targets were missed in {missed:?}");
    ExitCode::FAILURE
}
