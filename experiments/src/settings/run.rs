//! When a point ends: `[run]`.

use super::limits::{InvalidSetting, Limits, quantity_within};
use super::quantity::{Quantity, Seconds};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct RunSettings {
    pub at_least: Quantity<Seconds>,
    /// For commands.
    pub time_limit: Quantity<Seconds>,
}

impl Default for RunSettings {
    fn default() -> Self {
        Self { at_least: Quantity::of("0 s"), time_limit: Quantity::of("10 s") }
    }
}

impl Limits for RunSettings {
    fn check(&self) -> Result<(), InvalidSetting> {
        quantity_within("at_least", &self.at_least, "0 s", "10000 s")?;
        quantity_within("time_limit", &self.time_limit, "1 ms", "10000 s")
    }
}
