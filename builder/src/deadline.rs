//! When a search has to stop.
//!
//! A search that can go on with something else asks [`has_passed`]. Work that is of no use unless
//! it ends, such as legalizing, calls [`checkpoint`] in its loops and is abandoned by [`within`].

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

/// About 30 years. An `Instant` cannot hold every `Duration`.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(1_000_000_000);
const CHECKPOINTS_PER_CLOCK_READ: u32 = 64;

thread_local! {
    static LIMIT: Cell<Option<Instant>> = const { Cell::new(None) };
    static CHECKPOINTS: Cell<u32> = const { Cell::new(0) };
}

/// What a checkpoint unwinds with. It is no panic, so nothing is printed.
struct Expired;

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

/// `None` if `work` meets a checkpoint after `limit`. What it was changing is then left half done.
pub fn within<T>(limit: Instant, work: impl FnOnce() -> T) -> Option<T> {
    let outer = LIMIT.get();
    LIMIT.set(Some(outer.map_or(limit, |outer| outer.min(limit))));
    let result = catch_unwind(AssertUnwindSafe(work));
    LIMIT.set(outer);
    match result {
        Ok(done) => Some(done),
        Err(payload) if payload.is::<Expired>() => None,
        Err(panic) => resume_unwind(panic),
    }
}

/// Does nothing outside [`within`].
#[inline]
pub fn checkpoint() {
    let count = CHECKPOINTS.replace(CHECKPOINTS.get().wrapping_add(1));
    if count.is_multiple_of(CHECKPOINTS_PER_CLOCK_READ) {
        check_now();
    }
}

/// A [`checkpoint`] for a loop whose steps are long.
pub fn check_now() {
    if LIMIT.get().is_some_and(has_passed) {
        resume_unwind(Box::new(Expired));
    }
}

/// Makes `work` keep this thread's limit on another thread.
pub fn inherited<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    let limit = LIMIT.get();
    move || {
        LIMIT.set(limit);
        work()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stack::with_deep_stack;

    #[test]
    fn endless_work_is_abandoned_on_any_thread_and_only_within_a_limit() {
        let endless = || -> u8 {
            loop {
                checkpoint();
            }
        };
        assert_eq!(within(Instant::now(), endless), None);
        assert_eq!(within(Instant::now(), || with_deep_stack(endless)), None);
        let brief = || (0..1000).inspect(|_| checkpoint()).count();
        assert_eq!((brief(), within(after(Duration::MAX), brief)), (1000, Some(1000)));
    }
}
