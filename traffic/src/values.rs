//! The values that a header field takes, frame after frame.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::Zipf;

#[derive(Clone, Debug)]
pub struct Values {
    pub set: Set,
    pub order: Order,
}

/// It is never empty.
#[derive(Clone, Debug)]
pub enum Set {
    Range { first: u128, step: u128, count: u64 },
    List(Vec<u128>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Counted,
    Uniform,
    /// With its exponent. The first value is the most frequent.
    Zipf(f64),
}

impl Set {
    pub fn count(&self) -> u64 {
        match self {
            Self::Range { count, .. } => *count,
            Self::List(values) => values.len() as u64,
        }
    }

    fn get(&self, index: u64) -> u128 {
        match self {
            Self::Range { first, step, .. } => first + step * u128::from(index),
            Self::List(values) => values[index as usize],
        }
    }
}

enum Choice {
    Counted { next: u64 },
    Uniform,
    Zipf(Zipf<f64>),
}

pub struct Sampler {
    set: Set,
    choice: Choice,
    random: ChaCha8Rng,
}

impl Sampler {
    pub fn new(Values { set, order }: Values, random: ChaCha8Rng) -> Self {
        let choice = match order {
            Order::Counted => Choice::Counted { next: 0 },
            Order::Uniform => Choice::Uniform,
            Order::Zipf(skew) => {
                Choice::Zipf(Zipf::new(set.count() as f64, skew).expect("callers check the skew"))
            }
        };
        Self { set, choice, random }
    }

    pub fn is_constant(&self) -> bool {
        self.set.count() == 1
    }

    pub fn draw(&mut self) -> u128 {
        let count = self.set.count();
        self.set.get(match &mut self.choice {
            Choice::Counted { next } => std::mem::replace(next, (*next + 1) % count),
            Choice::Uniform => self.random.random_range(0..count),
            Choice::Zipf(ranks) => (self.random.sample(*ranks) as u64).clamp(1, count) - 1,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Seed, Stream};

    fn sampler(order: Order) -> Sampler {
        let set = Set::Range { first: 100, step: 10, count: 4 };
        Sampler::new(Values { set, order }, Seed::new(1, "a").random(Stream::Flows))
    }

    #[test]
    fn counted_values_go_round() {
        let mut counted = sampler(Order::Counted);
        assert_eq!([(); 6].map(|()| counted.draw()), [100, 110, 120, 130, 100, 110]);
    }

    #[test]
    fn random_values_have_their_distributions() {
        for (order, shares) in
            [(Order::Uniform, [0.25; 4]), (Order::Zipf(1.0), [0.48, 0.24, 0.16, 0.12])]
        {
            let (mut sampler, mut seen) = (sampler(order), [0.0; 4]);
            (0..100_000).for_each(|_| seen[(sampler.draw() as usize - 100) / 10] += 1e-5);
            assert!(seen.iter().zip(shares).all(|(a, b): (&f64, f64)| (a - b).abs() < 0.01));
        }
    }
}
