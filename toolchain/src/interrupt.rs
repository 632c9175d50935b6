//! Ctrl-C as a flag, so that long jobs can stop their children and keep their results.

use crate::ToolError;
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, SigmaskHow, Signal, sigaction};
use std::sync::atomic::{AtomicBool, Ordering};

const SIGNALS: [Signal; 3] = [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP];

static REQUESTED: AtomicBool = AtomicBool::new(false);

extern "C" fn on_signal(_: libc::c_int) {
    REQUESTED.store(true, Ordering::Relaxed);
}

/// Turns the first SIGINT, SIGTERM or SIGHUP into [`requested`]. A second one ends the process.
pub fn watch() {
    let flags = SaFlags::SA_RESTART | SaFlags::SA_RESETHAND;
    let action = SigAction::new(SigHandler::Handler(on_signal), flags, SigSet::empty());
    for signal in SIGNALS {
        // SAFETY: the handler only stores to an atomic, which is async-signal-safe.
        let previous = unsafe { sigaction(signal, &action) }.expect("these signals can be caught");
        if signal == Signal::SIGHUP && matches!(previous.handler(), SigHandler::SigIgn) {
            // SAFETY: this puts back "ignore", which `nohup` chose and which runs no code.
            unsafe { sigaction(signal, &previous) }.expect("SIGHUP can be ignored");
        }
    }
}

/// For a program that SimBricks runs, which asks for progress with SIGUSR1.
pub fn ignore_progress_requests() {
    let action = SigAction::new(SigHandler::SigIgn, SaFlags::empty(), SigSet::empty());
    // SAFETY: ignoring a signal runs no code.
    unsafe { sigaction(Signal::SIGUSR1, &action) }.expect("SIGUSR1 can be ignored");
}

pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

pub fn check() -> Result<(), ToolError> {
    if requested() { Err(ToolError::Interrupted) } else { Ok(()) }
}

/// Keeps those signals from this thread until `work` is done.
pub fn deferred<T>(work: impl FnOnce() -> T) -> T {
    let previous = SigSet::from_iter(SIGNALS).thread_swap_mask(SigmaskHow::SIG_BLOCK);
    let result = work();
    previous.and_then(|mask| mask.thread_set_mask()).expect("these signals can be blocked");
    result
}
