//! The paper's two methods of shrinking a formula. Both can hide a mapping.

use kugel_ir::hardware::ElementId;
use rand::{RngCore, SeedableRng, rngs::SmallRng};

/// Leaves each router about `degree` of its inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limiter {
    pub degree: usize,
    /// With a seed the inputs are drawn at random. Without, they are evenly spaced.
    pub seed: Option<u64>,
}

impl Limiter {
    pub fn keeps(self, router: ElementId, input: usize, inputs: usize) -> bool {
        let draw = |salt: u64| {
            SmallRng::seed_from_u64(salt ^ ((router.index() as u64) << 32)).next_u32() as usize
        };
        match self.seed {
            _ if inputs <= self.degree => true,
            Some(seed) => draw(seed.rotate_right(8) ^ input as u64) % inputs < self.degree,
            None => (input + draw(0)) % inputs * self.degree % inputs < self.degree,
        }
    }

    /// The next to try, or `None` once it would limit nothing.
    pub fn widened(self, widest_router: usize) -> Option<Self> {
        let degree = self.degree.saturating_mul(2).max(1);
        (degree < widest_router)
            .then(|| Self { degree, seed: self.seed.map(|seed| seed.wrapping_add(1)) })
    }
}
