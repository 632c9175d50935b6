//! Holds `--timeout` over the whole command, also while it reads files or a solver is slow to stop.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// Longer than the compiler takes to give up by itself, and short of a second.
const GRACE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
pub struct TimeLimit {
    pub end: Instant,
}

impl TimeLimit {
    pub fn after(timeout: Duration) -> Self {
        Self { end: Instant::now() + timeout }
    }

    pub fn left(self) -> Duration {
        self.end.saturating_duration_since(Instant::now())
    }

    /// `None` if the time runs out. The work is then left to end with the process.
    pub fn run<T: Send + 'static>(self, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        let (sender, receiver) = mpsc::channel();
        let thread = std::thread::spawn(move || _ = sender.send(work()));
        match receiver.recv_timeout((self.end + GRACE).saturating_duration_since(Instant::now())) {
            Ok(result) => Some(result),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(thread.join().expect_err("it would have sent a result"))
            }
        }
    }
}
