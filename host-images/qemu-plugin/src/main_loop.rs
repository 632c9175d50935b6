//! Keeps QEMU's main thread asleep while the CPU is busy.
//!
//! Every stop of the CPU wakes that thread, which then finds nothing to do, and the context switches
//! cost more than the guest's instructions. Only a halted CPU needs it, to skip the clock ahead.

use crate::qemu::{Qemu, Timer, TimerCallback};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// A halt has to wait for the nap's end. A stop takes far longer than this, so a CPU that halts
/// often loses little.
const NAP_PER_STOP: Duration = Duration::from_micros(2);
const SHORTEST_NAP: Duration = Duration::from_millis(1);
const LONGEST_NAP: Duration = Duration::from_millis(20);
/// These take longer than the shortest nap.
const STOPS_BEFORE_NAP: u64 = 64;

pub struct MainLoop {
    qemu: &'static Qemu,
    timer: Timer,
    /// Since the CPU last halted.
    stops: AtomicU64,
}

impl MainLoop {
    /// `on_nap` must call [`MainLoop::nap`].
    pub fn new(qemu: &'static Qemu, on_nap: TimerCallback) -> Self {
        Self { qemu, timer: qemu.new_main_loop_timer(on_nap), stops: AtomicU64::new(0) }
    }

    /// On the CPU's thread.
    pub fn count_stop(&self) {
        if self.qemu.is_halted() {
            self.stops.store(0, Relaxed);
        } else if self.stops.fetch_add(1, Relaxed) == STOPS_BEFORE_NAP {
            self.qemu.call_soon(self.timer);
        }
    }

    /// On the main thread, which looks for signals between two naps.
    pub fn nap(&self) {
        let before = self.stops.load(Relaxed);
        let nap = NAP_PER_STOP.saturating_mul(before.try_into().unwrap_or(u32::MAX));
        let has_slept = self.qemu.sleep_unlocked(nap.clamp(SHORTEST_NAP, LONGEST_NAP));
        if has_slept && self.stops.load(Relaxed) > before && !self.qemu.is_halted() {
            self.qemu.call_soon(self.timer);
        } else {
            self.stops.store(0, Relaxed);
        }
    }
}
