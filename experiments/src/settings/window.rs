//! The time that the queues' and links' figures cover: `run.window`.

use super::quantity::{Quantity, Seconds};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

const WHOLE: &str = "whole";
const MEASURED: &str = "measured";

#[derive(Clone, Debug)]
pub enum Window {
    Whole,
    /// That of the loads, or else of the generators.
    Measured,
    /// In simulated time, with the start first.
    Between([Quantity<Seconds>; 2]),
}

impl Serialize for Window {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Whole => WHOLE.serialize(serializer),
            Self::Measured => MEASURED.serialize(serializer),
            Self::Between(times) => times.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Window {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            name if name == WHOLE => Ok(Self::Whole),
            name if name == MEASURED => Ok(Self::Measured),
            Value::Array(times) if times.len() == 2 => {
                Deserialize::deserialize(Value::Array(times))
                    .map(Self::Between)
                    .map_err(Error::custom)
            }
            _ => Err(Error::custom(format!(
                "a window is \"{WHOLE}\", \"{MEASURED}\", or two times such as [\"10 ms\", \"30 ms\"]"
            ))),
        }
    }
}
