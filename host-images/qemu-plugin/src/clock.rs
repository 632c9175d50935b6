//! The guest's time, and the order in which its cores run.
//!
//! Time passes in *rounds*. Each core that is awake when a round starts has one *turn* in it. A round
//! lasts as long as its longest turn would on a core of its own, and the turns share that time. So
//! every core has its full speed, and no instruction is earlier than one that has already run.

use kugel_simbricks_protocol::Time;

const PS_PER_MS: u128 = 1_000_000_000;
/// The speed until the link starts. It is the same for all hosts, so that they can share a boot.
const BOOT_INSTRUCTIONS_PER_MS: u64 = 1_000_000;
/// With several cores, the most instructions in a turn. Cores are in step to within this many.
const TURN: u64 = 1_000;
/// QEMU counts a run's instructions in 32 bits.
const LONGEST_RUN: u64 = 1 << 30;

/// A bit for each core.
pub type CoreSet = u64;

#[derive(Debug, PartialEq, Eq)]
pub enum Step {
    /// The core may run this many instructions, which is at least one.
    Run { core: usize, most: u64 },
    /// No core runs, and the clock has moved on.
    Skipped,
}

#[derive(Debug)]
pub struct Clock {
    /// Of the rounds that have not started.
    instructions_per_ms: u64,
    longest_turn: u64,
    /// Only counts between rounds, and while a round waits for its end.
    now: Time,
    round: Round,
    is_round_cut: bool,
}

#[derive(Debug, Default)]
struct Round {
    /// A stall moves it.
    start: Time,
    instructions_per_ms: u64,
    cores: u64,
    /// The cores whose turns are not over. The lowest has the turn.
    waiting: CoreSet,
    instructions: u64,
    in_turn: u64,
    in_longest_turn: u64,
}

impl Round {
    fn time_after(&self, instructions: u64, cores: u64) -> Time {
        let rate = u128::from(self.instructions_per_ms * cores).max(1);
        self.start + Time::from_ps((u128::from(instructions) * PS_PER_MS / rate) as u64)
    }

    /// How many more instructions it takes to reach `time`.
    fn instructions_until(&self, time: Time) -> u64 {
        let rate = u128::from(self.instructions_per_ms * self.cores);
        let all = (u128::from((time - self.start).as_ps()) * rate).div_ceil(PS_PER_MS);
        u64::try_from(all).unwrap_or(u64::MAX).saturating_sub(self.instructions)
    }

    fn end(&self) -> Time {
        self.time_after(self.in_longest_turn, 1)
    }
}

impl Clock {
    pub fn new(cores: usize, now: Time) -> Self {
        Self {
            instructions_per_ms: BOOT_INSTRUCTIONS_PER_MS,
            longest_turn: if cores == 1 { u64::MAX } else { TURN },
            now,
            round: Round::default(),
            is_round_cut: false,
        }
    }

    /// The time when the core that has the turn has run `more` instructions than were counted.
    pub fn time_after(&self, more: u64) -> Time {
        match self.round.waiting {
            0 => self.now,
            _ => self.round.time_after(self.round.instructions + more, self.round.cores),
        }
    }

    pub fn is_between_rounds(&self) -> bool {
        self.round.waiting == 0 && self.now >= self.round.end()
    }

    /// What to do next, if something is due at `until`, which is in the future. `awake` only counts
    /// between rounds. How often the caller stops has no effect on any instruction's time.
    pub fn step(&mut self, until: Time, awake: CoreSet) -> Step {
        if self.is_between_rounds() {
            if awake == 0 {
                self.now = until;
                return Step::Skipped;
            }
            self.round = Round {
                start: self.now,
                instructions_per_ms: self.instructions_per_ms,
                cores: awake.count_ones().into(),
                waiting: awake,
                ..Round::default()
            };
        } else if self.round.waiting == 0 {
            self.now = until.min(self.round.end());
            return Step::Skipped;
        }
        let left = (self.longest_turn - self.round.in_turn).min(LONGEST_RUN);
        let core = self.round.waiting.trailing_zeros() as usize;
        Step::Run { core, most: self.round.instructions_until(until).min(left) }
    }

    /// Follows each [`Step::Run`].
    pub fn count(&mut self, instructions: u64) {
        self.now = self.time_after(instructions);
        let round = &mut self.round;
        round.instructions += instructions;
        round.in_turn += instructions;
        round.in_longest_turn = round.in_longest_turn.max(round.in_turn);
    }

    /// Follows each count. Says whether the core's turn is over.
    pub fn end_run(&mut self, has_halted: bool) -> bool {
        let round = &mut self.round;
        if std::mem::take(&mut self.is_round_cut) {
            *round = Round::default();
        } else if has_halted || round.in_turn >= self.longest_turn {
            (round.waiting, round.in_turn) = (round.waiting & (round.waiting - 1), 0);
        } else {
            return false;
        }
        true
    }

    /// The running instruction waits this long for the device, and all cores with it.
    pub fn stall(&mut self, time: Time) {
        self.round.start = self.round.start + time;
    }

    /// Ends the round with the present run. The time is then all that there is to save of the clock.
    pub fn cut_round(&mut self) {
        self.is_round_cut = true;
    }

    pub fn set_speed(&mut self, instructions_per_ms: u64) {
        self.instructions_per_ms = instructions_per_ms;
        self.cut_round();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// When each core ends its job, if the job comes at a time in ns, at 2.37 instructions a ns.
    fn ends(jobs: &[(u64, u64)], stops_every_ps: u64) -> Vec<Time> {
        let mut clock = Clock::new(jobs.len(), Time::ZERO);
        clock.instructions_per_ms = 2_370_000;
        let mut left: Vec<_> = jobs.iter().map(|job| job.1).collect();
        let mut ends = vec![Time::ZERO; jobs.len()];
        while left.iter().any(|&it| it > 0) {
            let now = clock.time_after(0);
            let arrivals = jobs.iter().map(|job| Time::from_ns(job.0));
            let stop = now + Time::from_ps(stops_every_ps);
            let until = arrivals.filter(|&it| it > now).fold(stop, Time::min);
            let is_awake = |&core: &usize| left[core] > 0 && Time::from_ns(jobs[core].0) <= now;
            let awake = (0..jobs.len()).filter(is_awake).map(|core| 1 << core).sum();
            if let Step::Run { core, most } = clock.step(until, awake) {
                let run = most.min(left[core]);
                left[core] -= run;
                clock.count(run);
                clock.end_run(left[core] == 0);
                ends[core] = clock.time_after(0);
            }
            assert!(clock.time_after(0) >= now);
        }
        ends
    }

    #[test]
    fn each_core_has_its_full_speed_whatever_the_others_do() {
        let jobs = [(0, 237_000), (50, 10), (20_000, 47_400), (0, 237_000), (900_000, 2_370)];
        for (end, (start, instructions)) in ends(&jobs, 500_000).into_iter().zip(jobs) {
            let alone = start as f64 + instructions as f64 / 2.37;
            // It may wait for a round to start, and then for its turn.
            assert!(
                (end.as_ns() as f64 - alone).abs() <= 2.0 * TURN as f64 / 2.37,
                "{end} for {alone}"
            );
        }
        assert_eq!(ends(&[(7, 237_000)], 500_000), [Time::from_ns(100_007)]);
    }

    #[test]
    fn stops_move_no_instruction() {
        for jobs in [&[(3, 9_999)][..], &[(0, 5_432), (700, 1_000), (1_234, 321), (9_000, 5)]] {
            for period in [1, 333, 77_777] {
                assert_eq!(ends(jobs, period), ends(jobs, 1 << 40));
            }
        }
    }

    #[test]
    fn a_stall_and_a_new_speed_apply_to_later_instructions_only() {
        let mut clock = Clock::new(1, Time::from_us(5));
        clock.step(Time::NEVER, 1);
        clock.set_speed(2_000_000);
        clock.stall(Time::from_us(1));
        clock.count(100);
        clock.end_run(false);
        assert_eq!(clock.step(Time::from_ns(6_150), 1), Step::Run { core: 0, most: 100 });
        assert_eq!(clock.time_after(100), Time::from_ns(6_150));
    }
}
