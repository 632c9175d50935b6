//! A NIC or a switch: `[nic]`, a host's `nic`, or a table of `[switches]`.

use super::external::External;
use super::limits::{InvalidSetting, Limits, number_within, quantity_within, require};
use super::nic::{ModerationSettings, PcieSettings, Virtio};
use super::output::OutputSettings;
use super::quantity::{Bytes, Hertz, Quantity, Seconds};
use kugel_control_plane::{EntriesError, EntriesFile};
use kugel_toml::fields::{self, Scalar};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct DeviceSettings {
    /// A device without one has no pipeline.
    pub program: Option<String>,
    pub arch: String,
    pub clock: Clock,
    pub queue: Quantity<Bytes>,
    pub pcie_latency: Quantity<Seconds>,
    #[serde(deserialize_with = "fields::bytes", skip_serializing_if = "Option::is_none")]
    pub mtu: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub virtio: Option<Virtio>,
    #[serde(deserialize_with = "fields::count", skip_serializing_if = "Option::is_none")]
    pub queue_pairs: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub checksum_offload: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backpressure: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub moderation: Option<ModerationSettings>,
    /// Without it, the link has no limit on its bandwidth.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pcie: Option<PcieSettings>,
    /// A switch's output queues.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<OutputSettings>,
    /// A switch's links, by port.
    pub ports: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub entries: Option<Entries>,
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
            mtu: None,
            virtio: None,
            queue_pairs: None,
            checksum_offload: None,
            backpressure: None,
            moderation: None,
            pcie: None,
            output: None,
            ports: Vec::new(),
            entries: None,
            state: Vec::new(),
            read_state: Vec::new(),
            external: None,
        }
    }
}

impl DeviceSettings {
    /// Those that a switch does not take.
    pub const NIC_KEYS: &[&str] = &[
        "pcie_latency",
        "virtio",
        "queue_pairs",
        "checksum_offload",
        "backpressure",
        "moderation",
        "pcie",
    ];
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(untagged, expecting = "the name of an entries file, or a list of its lines")]
pub enum Entries {
    /// From the manifest's folder.
    File(PathBuf),
    Lines(Vec<String>),
}

impl Entries {
    pub fn read(&self, folder: &Path) -> Result<EntriesFile, EntriesError> {
        match self {
            Self::File(path) => EntriesFile::read(&folder.join(path)),
            Self::Lines(lines) => Ok(EntriesFile::new("entries", &lines.join("\n"))),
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

impl Limits for DeviceSettings {
    fn check(&self) -> Result<(), InvalidSetting> {
        self.clock
            .frequency()
            .map_or(Ok(()), |it| quantity_within("clock", it, "1 MHz", "10 GHz"))?;
        quantity_within("queue", &self.queue, "2 KiB", "1 GiB")?;
        quantity_within("pcie_latency", &self.pcie_latency, "10 ns", "100 us")?;
        self.mtu.map_or(Ok(()), |mtu| number_within("mtu", mtu, 576, 9000))?;
        self.check_nic_keys()?;
        self.output.as_ref().map_or(Ok(()), OutputSettings::check)?;
        let has_pipeline = self.program.is_some();
        require("entries", has_pipeline || self.entries.is_none(), "needs a `program`")?;
        require("state", has_pipeline || self.state.is_empty(), "needs a `program`")?;
        require("read_state", has_pipeline || self.read_state.is_empty(), "needs a `program`")?;
        let has_clock = self.clock.frequency().is_some() || self.external.is_some();
        require(
            "clock",
            has_pipeline || has_clock,
            "can come from synthesis only with a `program`",
        )?;
        let complaint = "replaces the whole device, so it takes no `program`";
        require("external", !has_pipeline || self.external.is_none(), complaint)?;
        for (key, is_given) in [("mtu", self.mtu.is_some()), ("output", self.output.is_some())] {
            let complaint = "cannot be set for an `external` device";
            require(key, !is_given || self.external.is_none(), complaint)?;
        }
        self.external.as_ref().map_or(Ok(()), External::check)
    }
}
