//! A number that a space must give as more than zero.

use serde::{Deserialize, Serialize};

/// Above zero, and small enough to be a number of seconds.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(try_from = "f64")]
pub struct Positive(pub f64);

impl TryFrom<f64> for Positive {
    type Error = &'static str;

    fn try_from(number: f64) -> Result<Self, Self::Error> {
        let is_valid = number > 0.0 && number <= 1e12;
        is_valid.then_some(Self(number)).ok_or("it must be above 0, and at most 1e12")
    }
}
