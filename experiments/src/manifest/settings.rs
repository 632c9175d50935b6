//! Everything that one point depends on. `docs/experiments.md` and `docs/networks.md` explain it.

use super::quantity::{BitsPerSecond, Bytes, Hertz, OpsPerSecond, Quantity, Seconds};
use kugel_simbricks_adapter::BitRate;
use kugel_simbricks_adapter::protocol::Time;
use kugel_toml::fields::{self, Scalar};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::num::NonZeroU64;
use std::path::PathBuf;

const DEFAULT_OUTSTANDING: u32 = 64;
const DEFAULT_INSTRUCTIONS_PER_NS: f64 = 3.0;

/// The sections without names: the parts of the short form, and the defaults of named parts.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Settings {
    pub host: HostSettings,
    pub nic: DeviceSettings,
    pub link: LinkSettings,
    pub load: LoadSettings,
    pub run: RunSettings,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum HostSimulator {
    Qemu,
    Gem5,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Cpu {
    Timing,
    O3,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct HostSettings {
    pub simulator: HostSimulator,
    #[serde(deserialize_with = "fields::ratio")]
    pub instructions_per_ns: Option<f64>,
    pub memory: Quantity<Bytes>,
    pub memcached_args: Vec<String>,
    /// Wall time, unlike most times here.
    pub patience: Quantity<Seconds>,
    pub gem5: Option<PathBuf>,
    pub cpu: Cpu,
    pub clock: Quantity<Hertz>,
    pub l1_cache: Quantity<Bytes>,
    pub l2_cache: Quantity<Bytes>,
    pub memory_latency: Quantity<Seconds>,
    pub kernel: Option<String>,
    pub driver: Option<Vec<String>>,
    pub address: Option<String>,
    pub gateway: Option<Ipv4Addr>,
    /// Addresses that need no ARP, each with the host or load that has its frames.
    pub neighbours: BTreeMap<Ipv4Addr, String>,
    pub programs: Vec<String>,
    /// Paths on this machine, by their paths in the guest.
    pub files: BTreeMap<String, PathBuf>,
    pub set_up: Vec<String>,
    pub commands: Vec<String>,
    pub external: Option<External>,
}

impl Default for HostSettings {
    fn default() -> Self {
        Self {
            simulator: HostSimulator::Qemu,
            instructions_per_ns: None,
            memory: Quantity::of("256 MiB"),
            memcached_args: Vec::new(),
            patience: Quantity::of("120 s"),
            gem5: None,
            cpu: Cpu::Timing,
            clock: Quantity::of("3 GHz"),
            l1_cache: Quantity::of("32 KiB"),
            l2_cache: Quantity::of("2 MiB"),
            memory_latency: Quantity::of("50 ns"),
            kernel: None,
            driver: None,
            address: None,
            gateway: None,
            neighbours: BTreeMap::new(),
            programs: Vec::new(),
            files: BTreeMap::new(),
            set_up: Vec::new(),
            commands: Vec::new(),
            external: None,
        }
    }
}

impl HostSettings {
    pub const GEM5_KEYS: [&str; 6] =
        ["gem5", "cpu", "clock", "l1_cache", "l2_cache", "memory_latency"];

    pub fn has_commands(&self) -> bool {
        !self.set_up.is_empty() || !self.commands.is_empty()
    }

    /// A QEMU guest's clock is right only at 1, and commands may measure with it.
    pub fn speed(&self) -> f64 {
        let default = if self.has_commands() { 1.0 } else { DEFAULT_INSTRUCTIONS_PER_NS };
        self.instructions_per_ns.unwrap_or(default)
    }
}

/// A NIC or a switch.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct DeviceSettings {
    /// A device without one has no pipeline.
    pub program: Option<String>,
    pub arch: String,
    pub clock: Clock,
    pub queue: Quantity<Bytes>,
    pub pcie_latency: Quantity<Seconds>,
    /// A switch's links, by port.
    pub ports: Vec<String>,
    pub state: Vec<StateEntry>,
    pub read_state: Vec<String>,
    pub external: Option<External>,
}

impl Default for DeviceSettings {
    fn default() -> Self {
        Self {
            program: None,
            arch: "fixed".to_owned(),
            clock: Clock::Given(Quantity::of("250 MHz")),
            queue: Quantity::of("64 KiB"),
            pcie_latency: Quantity::of("500 ns"),
            ports: Vec::new(),
            state: Vec::new(),
            read_state: Vec::new(),
            external: None,
        }
    }
}

/// As in a `kugel-state` file.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields, expecting = "a table with `state`, `index` and `value`")]
pub struct StateEntry {
    pub state: String,
    #[serde(deserialize_with = "fields::count")]
    pub index: u32,
    pub value: String,
}

#[derive(Clone, Debug)]
pub enum Clock {
    Given(Quantity<Hertz>),
    /// The highest that synthesis finds for the architecture.
    Synthesis,
    /// By a caller of the library, with where it is from.
    Supplied(Quantity<Hertz>, String),
}

impl Clock {
    const SYNTHESIS: &str = "synthesis";

    pub fn frequency(&self) -> Option<&Quantity<Hertz>> {
        match self {
            Self::Given(frequency) | Self::Supplied(frequency, _) => Some(frequency),
            Self::Synthesis => None,
        }
    }
}

impl Serialize for Clock {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer
            .serialize_str(&self.frequency().map_or(Self::SYNTHESIS.into(), |it| it.to_string()))
    }
}

impl<'de> Deserialize<'de> for Clock {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Scalar::deserialize(deserializer)?.to_string();
        if text.trim().eq_ignore_ascii_case(Self::SYNTHESIS) {
            return Ok(Self::Synthesis);
        }
        let refuse = |cause| Error::custom(format!("{cause}; \"synthesis\" is a clock too"));
        Quantity::parse(&text).map(Self::Given).map_err(refuse)
    }
}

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

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct LoadSettings {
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
    /// Its place among several loads, which gives it keys and requests of its own.
    #[serde(skip)]
    pub place: Option<u8>,
}

impl Default for LoadSettings {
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
            place: None,
        }
    }
}

impl LoadSettings {
    pub(crate) fn total_time(&self) -> Time {
        self.warm_up.time() + self.duration.time()
    }

    /// Spells out the defaults that depend on other settings, so that results record them.
    pub(super) fn complete(&mut self) {
        self.set_skew.get_or_insert(self.skew);
        if self.rate.is_none() {
            self.outstanding.get_or_insert(DEFAULT_OUTSTANDING);
        }
    }
}
