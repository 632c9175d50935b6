//! Runs the guest's cores in place of QEMU's own loop, and gives QEMU its virtual clock.
//!
//! QEMU's loop counts a nanosecond for each instruction of any core. This one follows a [`Clock`], so
//! every timer and counter of the machine shows simulated time.

use crate::bridge::Outcome;
use crate::clock::{Clock, CoreSet, Step};
use crate::qemu::{Core, Qemu};
use kugel_simbricks_protocol::Time;
use std::cell::Cell;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

/// The time of a `pause`, in instructions. Real cores take 65 to 140 cycles.
const PAUSE_INSTRUCTIONS: u64 = 100;
/// How often to look whether a machine that QEMU has stopped may run again.
const STOPPED_PERIOD: Duration = Duration::from_millis(1);
/// In nanoseconds: over 100 days.
const LAST_TIMER: i64 = 1 << 53;

thread_local! {
    /// While a core runs on this thread: that core, and QEMU's count of instructions at its start.
    static RUNNING: Cell<Option<(Core, i64)>> = const { Cell::new(None) };
    /// What the virtual clock shows while QEMU works out how far a core may run.
    static STAGED_NS: Cell<Option<i64>> = const { Cell::new(None) };
    /// The instructions' time for which the core that has the turn still waits in a `pause`.
    static PAUSING: Cell<u64> = const { Cell::new(0) };
}

pub struct Cores {
    qemu: &'static Qemu,
    count: usize,
    clock: Mutex<Clock>,
}

impl Cores {
    pub fn new(qemu: &'static Qemu, count: usize, now: Time) -> Self {
        Self { qemu, count, clock: Mutex::new(Clock::new(count, now)) }
    }

    /// Since the machine was switched on.
    pub fn now(&self) -> Time {
        let more = RUNNING.get().map_or(0, |(_, start)| self.qemu.instructions() - start);
        self.clock().time_after(more as u64)
    }

    pub fn virtual_ns(&self) -> i64 {
        STAGED_NS.get().unwrap_or_else(|| self.now().as_ns() as i64)
    }

    /// Changes the clock from within an instruction, which becomes the last of its run.
    pub fn adjust(&self, change: impl FnOnce(&mut Clock)) {
        change(&mut self.clock());
        RUNNING.get().iter().for_each(|(core, _)| self.qemu.end_run(*core));
    }

    /// QEMU ends a run at each `pause`, so spinning would be slow to simulate if it took no time.
    pub fn note_pause(&self) {
        PAUSING.set(PAUSE_INSTRUCTIONS - 1);
    }

    /// On the cores' thread, for good. `serve` does what is due at a time, learns whether the
    /// cores were idle until then, and says when it must next be called.
    pub fn run(&self, serve: impl Fn(Time, bool) -> Time) -> Outcome {
        let qemu = self.qemu;
        let cores: Vec<_> = (0..self.count).map(|index| qemu.core(index)).collect();
        // So that there is always a next timer, by which to limit a run.
        qemu.add_idle_timer(LAST_TIMER);
        let mut has_run = false;
        loop {
            if !cores.iter().all(|&core| qemu.may_run(core)) {
                qemu.unlocked(|| std::thread::sleep(STOPPED_PERIOD));
                cores.iter().for_each(|&core| qemu.do_queued_work(core));
                continue;
            }
            let mut timer_ns = qemu.next_timer_ns();
            let now = self.now();
            while timer_ns <= now.as_ns() as i64 {
                qemu.run_timers();
                timer_ns = qemu.next_timer_ns();
            }
            let until = serve(now, !has_run).min(Time::from_ns(timer_ns as u64));
            // QEMU's work may read the clock, so it must be free meanwhile.
            let awake = if self.clock().is_between_rounds() { self.awake(&cores) } else { 0 };
            if !cores.iter().all(|&core| qemu.may_run(core)) {
                continue;
            }
            let step = self.clock().step(until, awake);
            has_run = step != Step::Skipped;
            if let Step::Run { core, most } = step {
                let instructions = self.run_core(cores[core], most, timer_ns)?;
                self.clock().count(instructions);
                let has_halted = !self.is_awake(cores[core]);
                if self.clock().end_run(has_halted) {
                    PAUSING.set(0);
                }
            }
        }
    }

    /// Gives the time that it took, in instructions.
    fn run_core(&self, core: Core, most: u64, timer_ns: i64) -> Outcome<u64> {
        let (qemu, paused) = (self.qemu, PAUSING.get().min(most));
        if paused > 0 {
            PAUSING.set(PAUSING.get() - paused);
            return Ok(paused);
        }
        qemu.clear_exit_request(core);
        let start = qemu.instructions();
        qemu.unlocked(|| {
            // QEMU allows an instruction for each nanosecond until its next timer.
            STAGED_NS.set(Some(timer_ns - most as i64));
            qemu.prepare_run(core, most);
            STAGED_NS.set(None);
            RUNNING.set(Some((core, start)));
            qemu.run(core);
            RUNNING.set(None);
        });
        match (qemu.instructions() - start) as u64 {
            instructions if instructions <= most => Ok(instructions),
            _ => {
                Err("this QEMU ran a core for longer than it was told; Debian's 7.2 does not"
                    .into())
            }
        }
    }

    fn awake(&self, cores: &[Core]) -> CoreSet {
        cores.iter().rev().fold(0, |set, &core| set << 1 | CoreSet::from(self.is_awake(core)))
    }

    /// QEMU's other threads queue work at any time, and a core that has some would count as awake.
    fn is_awake(&self, core: Core) -> bool {
        self.qemu.do_queued_work(core);
        !self.qemu.is_idle(core)
    }

    fn clock(&self) -> MutexGuard<'_, Clock> {
        self.clock.lock().expect("a panic ends the process")
    }
}
