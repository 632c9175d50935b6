//! An Ethernet link: `[link]`, or a table of `[links]`.

use super::limits::{InvalidSetting, Limits, quantity_within};
use super::quantity::{BitsPerSecond, Bytes, Quantity, Seconds};
use kugel_simbricks_adapter::BitRate;
use serde::{Deserialize, Serialize};
use std::num::NonZeroU64;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct LinkSettings {
    pub rate: Quantity<BitsPerSecond>,
    pub latency: Quantity<Seconds>,
    /// At each end. Without it, each end's own setting holds.
    pub queue: Option<Quantity<Bytes>>,
    pub capture: bool,
    pub ends: Vec<String>,
}

impl Default for LinkSettings {
    fn default() -> Self {
        let (rate, latency) = (Quantity::of("100 Gbps"), Quantity::of("1 us"));
        Self { rate, latency, queue: None, capture: false, ends: Vec::new() }
    }
}

impl LinkSettings {
    pub fn bit_rate(&self) -> BitRate {
        let rate = NonZeroU64::new(self.rate.value().round() as u64);
        BitRate::from_bits_per_second(rate.expect("the limits were checked"))
    }
}

impl Limits for LinkSettings {
    fn check(&self) -> Result<(), InvalidSetting> {
        quantity_within("rate", &self.rate, "1 Mbps", "10000 Gbps")?;
        quantity_within("latency", &self.latency, "10 ns", "100 ms")?;
        self.queue
            .as_ref()
            .map_or(Ok(()), |queue| quantity_within("queue", queue, "2 KiB", "1 GiB"))
    }
}
