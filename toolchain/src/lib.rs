//! Finding, running and stopping outside programs, and caching what they produce.

mod cache;
mod error;
mod executable;
pub mod interrupt;
mod output;
mod process;
mod text;
mod tool;

pub use cache::{Cache, CacheKey};
pub use error::ToolError;
pub use executable::build_digest;
pub use output::{lock_folder, write_atomically};
pub use process::{Process, log_tail, run_logged};
pub use text::read_text;
pub use tool::Tool;
