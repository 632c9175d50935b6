//! When a generator's frames are due.

use crate::random::{Seed, Stream};
use kugel_simbricks_adapter::protocol::Time;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

const PS_A_SECOND: f64 = 1e12;

#[derive(Clone, Copy, Debug)]
pub enum Rate {
    /// On the wire.
    BitsPerSecond(f64),
    FramesPerSecond(f64),
}

#[derive(Clone, Copy, Debug)]
pub enum Arrivals {
    Constant,
    Poisson,
    /// So many frames back to back, and then a pause.
    Bursts(u32),
}

/// Its times are picoseconds, with their fractions, so that rounding does not change the rate.
pub struct Pacer {
    arrivals: Arrivals,
    /// A frame's share of time is the first, and the second for each of its bytes on the wire.
    per_frame: f64,
    per_byte: f64,
    mean_gap: f64,
    line_per_byte: f64,
    random: ChaCha8Rng,
    due: f64,
    /// When the next frame would be due at a constant rate.
    evenly_due: f64,
    sent_in_burst: u32,
}

impl Pacer {
    pub fn new(
        rate: Rate,
        arrivals: Arrivals,
        mean_wire_bytes: f64,
        line_bits_per_second: f64,
        seed: Seed,
    ) -> Self {
        let (per_frame, per_byte) = match rate {
            Rate::BitsPerSecond(rate) => (0.0, 8.0 * PS_A_SECOND / rate),
            Rate::FramesPerSecond(rate) => (PS_A_SECOND / rate, 0.0),
        };
        Self {
            arrivals,
            per_frame,
            per_byte,
            mean_gap: per_frame + per_byte * mean_wire_bytes,
            line_per_byte: 8.0 * PS_A_SECOND / line_bits_per_second,
            random: seed.random(Stream::Gaps),
            due: 0.0,
            evenly_due: 0.0,
            sent_in_burst: 0,
        }
    }

    /// For the next frame, since the first.
    #[inline(always)]
    pub fn next_due(&mut self, wire_bytes: usize) -> Time {
        let (due, bytes) = (self.due, wire_bytes as f64);
        self.evenly_due += self.per_frame + self.per_byte * bytes;
        self.due = match self.arrivals {
            Arrivals::Constant => self.evenly_due,
            Arrivals::Poisson => due + self.mean_gap * self.random.sample::<f64, _>(Exp1),
            Arrivals::Bursts(frames) => {
                self.sent_in_burst = (self.sent_in_burst + 1) % frames;
                let back_to_back = due + self.line_per_byte * bytes;
                if self.sent_in_burst == 0 {
                    self.evenly_due.max(back_to_back)
                } else {
                    back_to_back
                }
            }
        };
        Time::from_ps((due + 0.5) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In nanoseconds, on a line that takes one for a byte.
    fn times(rate: Rate, arrivals: Arrivals, sizes: [usize; 5]) -> [u64; 5] {
        let mut pacer = Pacer::new(rate, arrivals, 100.0, 8e9, Seed::new(1, "a"));
        sizes.map(|bytes| pacer.next_due(bytes).as_ns())
    }

    #[test]
    fn a_bit_rate_spaces_frames_by_their_sizes_and_bursts_keep_the_mean_rate() {
        let (half, sizes) = (Rate::BitsPerSecond(4e9), [100, 200, 100, 100, 100]);
        assert_eq!(times(half, Arrivals::Constant, sizes), [0, 200, 600, 800, 1000]);
        assert_eq!(times(half, Arrivals::Bursts(2), sizes), [0, 100, 600, 700, 1000]);
        let frames = Rate::FramesPerSecond(1e6);
        assert_eq!(times(frames, Arrivals::Constant, sizes), [0, 1000, 2000, 3000, 4000]);
    }
}
