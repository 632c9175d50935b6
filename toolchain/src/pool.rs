//! Independent jobs on a few threads.

use crate::{ToolError, interrupt};
use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// How many cores this process may use.
pub fn cores() -> NonZeroUsize {
    std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
}

/// Lets a long job give up early.
#[derive(Debug)]
pub struct Cancellation<'a> {
    has_failure: &'a AtomicBool,
    was_seen: AtomicBool,
}

impl Cancellation<'_> {
    /// Whether another job has failed, or the user has interrupted. Once a job has been told so,
    /// its own error counts as a consequence, and is not reported.
    pub fn is_requested(&self) -> bool {
        let is_requested = self.has_failure.load(Ordering::Relaxed) || interrupt::requested();
        self.was_seen.fetch_or(is_requested, Ordering::Relaxed);
        is_requested
    }
}

/// Does `work` for every job on up to `threads` threads. Jobs start in the order given, and their
/// results come in that order.
///
/// After a failure or an [`interrupt`] no more jobs start, and those that run are awaited. The
/// error is then [`ToolError::Interrupted`], or else that of the first failed job in the order.
pub fn run<J: Sync, T: Send, E: Send + From<ToolError>>(
    jobs: &[J],
    threads: NonZeroUsize,
    work: impl Fn(&J, &Cancellation) -> Result<T, E> + Sync,
) -> Result<Vec<T>, E> {
    let (next, has_failure) = (AtomicUsize::new(0), AtomicBool::new(false));
    let results = Mutex::new(Vec::with_capacity(jobs.len()));
    let worker = || {
        let cancellation = Cancellation { has_failure: &has_failure, was_seen: false.into() };
        while !cancellation.is_requested()
            && let index = next.fetch_add(1, Ordering::Relaxed)
            && let Some(job) = jobs.get(index)
        {
            let result = work(job, &cancellation);
            has_failure.fetch_or(result.is_err(), Ordering::Relaxed);
            if !cancellation.was_seen.load(Ordering::Relaxed) {
                results.lock().expect("no thread panics with the lock").push((index, result));
            }
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..threads.get().min(jobs.len()) {
            scope.spawn(worker);
        }
    });
    interrupt::check()?;
    let mut results = results.into_inner().expect("no thread panics with the lock");
    results.sort_unstable_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
