//! The `external` table of a host, a NIC or a switch.

use super::limits::{InvalidSetting, Limits, quantity_within, require, without_nul};
use super::quantity::{Quantity, Seconds};
use serde::{Deserialize, Serialize};

/// Someone else's prebuilt SimBricks simulator.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table with a `command`")]
pub struct External {
    pub command: Vec<String>,
    /// By SimBricks' custom NICs listen, and hosts and switches connect.
    pub listens: Option<bool>,
    /// Wall time, for its links to come up.
    #[serde(default = "External::default_patience")]
    pub patience: Quantity<Seconds>,
}

impl External {
    fn default_patience() -> Quantity<Seconds> {
        Quantity::of("10 s")
    }
}

impl Limits for External {
    fn check(&self) -> Result<(), InvalidSetting> {
        require("external.command", !self.command.is_empty(), "must name a program")?;
        without_nul("external.command", &self.command)?;
        quantity_within("external.patience", &self.patience, "1 s", "86400 s")
    }
}
