use kugel_simbricks_protocol::Time;

const PS_PER_MS: u128 = 1_000_000_000;

/// QEMU's virtual clock. It ticks once an instruction, and skips ahead while the CPU is halted.
pub type Ticks = i64;

/// Maps QEMU's clock to the link's.
#[derive(Debug)]
pub struct Clock {
    instructions_per_ms: u128,
    /// One moment on both clocks.
    anchor: (Ticks, Time),
}

impl Clock {
    /// The link's time starts at `origin`.
    pub fn new(instructions_per_ms: u64, origin: Ticks) -> Self {
        Self { instructions_per_ms: instructions_per_ms.into(), anchor: (origin, Time::ZERO) }
    }

    pub fn time_at(&self, ticks: Ticks) -> Time {
        let elapsed = (ticks - self.anchor.0).max(0) as u128 * PS_PER_MS / self.instructions_per_ms;
        self.anchor.1 + Time::from_ps(elapsed.try_into().unwrap_or(u64::MAX))
    }

    /// The first tick that is not before `time`.
    pub fn ticks_at(&self, time: Time) -> Ticks {
        let elapsed = u128::from((time - self.anchor.1).as_ps()) * self.instructions_per_ms;
        self.anchor.0.saturating_add(elapsed.div_ceil(PS_PER_MS).try_into().unwrap_or(Ticks::MAX))
    }

    /// When a timer that is set for `time` fires.
    pub fn round_up(&self, time: Time) -> Time {
        self.time_at(self.ticks_at(time))
    }

    /// The instruction at `ticks` took until `time`, waiting for the device.
    pub fn stall(&mut self, ticks: Ticks, time: Time) {
        self.anchor = (ticks, time);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timer_never_fires_before_its_message() {
        let clock = Clock::new(3_600_000, 77);
        for ps in 1..3_000 {
            let (time, ticks) = (Time::from_ps(ps), clock.ticks_at(Time::from_ps(ps)));
            assert!(clock.time_at(ticks - 1) < time && time <= clock.time_at(ticks));
        }
    }

    #[test]
    fn a_stall_delays_every_later_instruction() {
        let mut clock = Clock::new(2_000_000, 0);
        clock.stall(100, clock.time_at(100) + Time::from_us(1));
        assert_eq!(clock.time_at(200), Time::from_ns(1_100));
    }
}
