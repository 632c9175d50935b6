//! A generator's `rate`.

use kugel_toml::fields::Scalar;
use kugel_toolchain::quantity::{Dimension, QuantityError};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;

const SEARCH: &str = "search";

/// Keeps the user's spelling, for reports.
#[derive(Clone, Debug)]
pub struct RateSetting {
    text: String,
    /// `None` asks for the search.
    pub amount: Option<Amount>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Amount {
    /// On the wire.
    BitsPerSecond(f64),
    FramesPerSecond(f64),
    ShareOfLine(f64),
}

impl Amount {
    pub fn share_of_line(self, line_bits_per_second: f64, mean_wire_bytes: f64) -> f64 {
        match self {
            Self::BitsPerSecond(rate) => rate / line_bits_per_second,
            Self::FramesPerSecond(rate) => rate * 8.0 * mean_wire_bytes / line_bits_per_second,
            Self::ShareOfLine(share) => share,
        }
    }
}

impl RateSetting {
    pub fn share_of_line(share: f64) -> Self {
        Self { text: format!("{}%", 100.0 * share), amount: Some(Amount::ShareOfLine(share)) }
    }

    fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let (bits, frames) =
            (Dimension::BitsPerSecond.parse(text), Dimension::PacketsPerSecond.parse(text));
        let amount = match (bits, frames) {
            _ if text.eq_ignore_ascii_case(SEARCH) => None,
            _ if text.ends_with('%') => Some(Amount::ShareOfLine(
                Dimension::Ratio.parse(text).map_err(|it| it.to_string())?,
            )),
            // `100G` is how people name a line's rate, but `50M` could be either.
            (Ok(bits), frames) if frames.is_err() || text.ends_with(['G', 'g']) => {
                Some(Amount::BitsPerSecond(bits))
            }
            (Err(QuantityError::Malformed { .. }), Ok(frames)) => {
                Some(Amount::FramesPerSecond(frames))
            }
            (Err(cause @ QuantityError::Ambiguous { .. }), _) => return Err(cause.to_string()),
            _ => {
                return Err(format!(
                    "{text:?} is not a rate like \"100 Gbps\", \"50 Mpps\", \"90%\" or \"{SEARCH}\""
                ));
            }
        };
        Ok(Self { text: text.to_owned(), amount })
    }
}

impl fmt::Display for RateSetting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Serialize for RateSetting {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

impl<'de> Deserialize<'de> for RateSetting {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(&Scalar::deserialize(deserializer)?.to_string()).map_err(Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::Amount::*;
    use super::*;

    #[test]
    fn a_rate_needs_a_unit_that_says_what_it_counts() {
        for (text, amount) in [
            ("100 Gb/s", Some(BitsPerSecond(1e11))),
            ("25G", Some(BitsPerSecond(25e9))),
            ("50 Mpps", Some(FramesPerSecond(5e7))),
            ("12.5 %", Some(ShareOfLine(0.125))),
            (" Search", None),
        ] {
            assert_eq!(RateSetting::parse(text).unwrap().amount, amount, "{text}");
        }
        for text in ["50M", "100", "1e9", "fast", ""] {
            assert!(RateSetting::parse(text).unwrap_err().contains("50 Mpps"), "{text}");
        }
    }
}
