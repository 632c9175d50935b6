//! Writing results, without harm to a command's inputs, to the user's files or to earlier results.

mod error;
mod file;
mod folder;
mod record;
mod rerun;

pub use error::OutputError;
pub use file::{check_outputs, is_standard_output, write_atomically};
pub use folder::{OutputFolder, lock_folder};
pub use rerun::RunFolder;
