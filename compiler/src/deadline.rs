//! When a search has to stop.

use std::time::{Duration, Instant};

/// About 30 years. An `Instant` cannot hold every `Duration`.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1_000_000_000);

pub fn after(timeout: Duration) -> Instant {
    Instant::now() + timeout.min(LONGEST_TIMEOUT)
}

/// The end of one of `parts` equal parts of the time that is left.
pub fn share(deadline: Instant, parts: u32) -> Instant {
    let now = Instant::now();
    now + deadline.saturating_duration_since(now) / parts
}

/// An interruption counts as the deadline.
pub fn has_passed(deadline: Instant) -> bool {
    Instant::now() >= deadline || kugel_toolchain::interrupt::requested()
}
