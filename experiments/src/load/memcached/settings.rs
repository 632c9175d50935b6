//! One client's table in a manifest, which `docs/experiments.md` explains.

use crate::settings::{
    InvalidSetting, Limits, OpsPerSecond, Quantity, Seconds, number_within, quantity_within,
    require,
};
use kugel_toml::fields;
use serde::{Deserialize, Serialize};
use std::net::Ipv4Addr;

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Settings {
    #[serde(deserialize_with = "fields::count")]
    pub keys: u32,
    #[serde(deserialize_with = "fields::bytes")]
    pub key_bytes: u32,
    #[serde(deserialize_with = "fields::bytes")]
    pub value_bytes: u32,
    #[serde(deserialize_with = "fields::ratio")]
    pub skew: f64,
    #[serde(deserialize_with = "fields::ratio")]
    pub set_share: f64,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "fields::ratio")]
    pub set_skew: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "fields::count")]
    pub outstanding: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rate: Option<Quantity<OpsPerSecond>>,
    pub timeout: Quantity<Seconds>,
    pub warm_up: Quantity<Seconds>,
    pub duration: Quantity<Seconds>,
    #[serde(deserialize_with = "fields::count")]
    pub seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address: Option<Ipv4Addr>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<String>,
    /// Its number among several clients, which gives it keys and requests of its own.
    #[serde(skip)]
    pub index: Option<u8>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            keys: 10_000,
            key_bytes: 16,
            value_bytes: 16,
            skew: 0.99,
            set_share: 0.0,
            set_skew: None,
            outstanding: None,
            rate: None,
            timeout: Quantity::of("50 ms"),
            warm_up: Quantity::of("20 ms"),
            duration: Quantity::of("20 ms"),
            seed: 1,
            address: None,
            server: None,
            index: None,
        }
    }
}

impl Limits for Settings {
    fn check(&self) -> Result<(), InvalidSetting> {
        number_within("keys", self.keys, 1, 10_000_000)?;
        number_within("key_bytes", self.key_bytes, 8, 250)?;
        number_within("value_bytes", self.value_bytes, 8, 1000)?;
        number_within("skew", self.skew, 0.0, 10.0)?;
        number_within("set_share", self.set_share, 0.0, 1.0)?;
        number_within("set_skew", self.set_skew.unwrap_or_default(), 0.0, 10.0)?;
        number_within("outstanding", self.outstanding.unwrap_or(1), 1, 4096)?;
        quantity_within("timeout", &self.timeout, "1 us", "10 s")?;
        quantity_within("warm_up", &self.warm_up, "0 s", "100 s")?;
        quantity_within("duration", &self.duration, "10 us", "100 s")?;
        let Some(rate) = &self.rate else { return Ok(()) };
        quantity_within("rate", rate, "1 Op/s", "1000 MOp/s")?;
        let complaint = "makes the load open-loop, and `outstanding` closed-loop; keep one";
        require("rate", self.outstanding.is_none(), complaint)
    }
}
