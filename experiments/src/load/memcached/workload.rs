//! Which requests are made, and when.

use super::items::Rank;
use super::settings::Settings;
use kugel_simbricks_adapter::protocol::Time;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, Zipf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    Get(Rank),
    Set(Rank),
}

#[derive(Debug)]
pub struct Workload {
    /// Apart from `gaps`, so that every variant and every rate gets the same run of requests.
    choices: ChaCha8Rng,
    gaps: ChaCha8Rng,
    get_ranks: Zipf<f64>,
    set_ranks: Zipf<f64>,
    set_share: f64,
    keys: u32,
}

impl Workload {
    pub fn new(settings: &Settings) -> Self {
        let choices = ChaCha8Rng::seed_from_u64(
            settings.seed.wrapping_add(settings.index.unwrap_or(0).into()),
        );
        let mut gaps = choices.clone();
        gaps.set_stream(1);
        let zipf = |skew| Zipf::new(settings.keys.into(), skew).expect("the manifest was checked");
        Self {
            choices,
            gaps,
            get_ranks: zipf(settings.skew),
            set_ranks: zipf(settings.set_skew.unwrap_or(settings.skew)),
            set_share: settings.set_share,
            keys: settings.keys,
        }
    }

    pub fn next_request(&mut self) -> Request {
        let is_set = self.choices.random_bool(self.set_share);
        let place = self.choices.sample(if is_set { self.set_ranks } else { self.get_ranks });
        let rank = (place as Rank).clamp(1, self.keys) - 1;
        if is_set { Request::Set(rank) } else { Request::Get(rank) }
    }

    /// The time to the next arrival of a Poisson process.
    pub fn next_gap(&mut self, per_second: f64) -> Time {
        Time::from_seconds(self.gaps.sample::<f64, _>(Exp1) / per_second)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_follow_their_distributions() {
        const DRAWS: u32 = 200_000;
        for skew in [0.0, 0.5, 1.0, 1.6] {
            let (keys, set_share, set_skew) = (10, 0.25, Some(0.0));
            let settings = Settings { keys, skew, set_share, set_skew, ..Default::default() };
            let mut workload = Workload::new(&settings);
            let requests: Vec<_> = (0..DRAWS).map(|_| workload.next_request()).collect();
            let share =
                |of| requests.iter().filter(|&&it| it == of).count() as f64 / f64::from(DRAWS);
            let weight = |rank: Rank| f64::from(rank + 1).powf(-skew);
            for rank in 0..keys {
                let expected = 0.75 * weight(rank) / (0..keys).map(weight).sum::<f64>();
                assert!((share(Request::Get(rank)) - expected).abs() < 0.004, "{skew} {rank}");
                assert!((share(Request::Set(rank)) - 0.025).abs() < 0.002, "{skew} {rank}");
            }
        }
    }
}
