//! Finding, running and stopping outside programs, caching what they produce, and writing results
//! without harm to the user's files.

mod cache;
mod contents;
pub mod disk;
mod distribution;
mod error;
mod executable;
pub mod inputs;
pub mod interrupt;
mod output;
pub mod pool;
mod process;
pub mod progress;
pub mod quantity;
mod text;
mod tool;

pub use cache::{Cache, CacheKey, read_checksummed, write_checksummed};
pub use contents::{files_in, head_of};
pub use distribution::Distribution;
pub use error::ToolError;
pub use executable::build_digest;
pub use output::{
    OutputError, OutputFolder, RunFolder, check_outputs, is_standard_output, lock_folder,
    write_atomically,
};
pub use process::{Process, log_tail, run_logged};
pub use text::{read_text, read_text_within};
pub use tool::Tool;
