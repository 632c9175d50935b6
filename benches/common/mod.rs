//! What all benchmarks need.

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

/// User and system time. Children count once they have ended.
pub fn cpu_seconds(who: UsageWho) -> f64 {
    let usage = getrusage(who).unwrap();
    (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
}

/// Starts a Markdown table. `columns` are parted by `|`.
pub fn head(columns: &str) {
    println!("\n| {columns} |\n|{}", " --- |".repeat(columns.split('|').count()));
}

/// The argument that picks a table. Cargo adds flags of its own.
pub fn choice() -> Option<String> {
    std::env::args().skip(1).find(|argument| !argument.starts_with('-'))
}
