//! The settings that only a NIC has, for its side towards the host.

use super::device::DeviceSettings;
use super::limits::{InvalidSetting, Limits, number_within, quantity_within, require};
use super::quantity::{Quantity, Seconds};
use kugel_simbricks_adapter::protocol::pcie::Device;
use kugel_simbricks_adapter::{self as adapter, Moderation, VirtioSettings};
use kugel_toml::fields;
use serde::{Deserialize, Serialize};

/// For a packet's payload, and for a read request.
const PCIE_SIZES: [usize; 6] = [128, 256, 512, 1024, 2048, 4096];
/// What tags of 10 bits allow.
const MAX_OUTSTANDING_READS: usize = 768;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Virtio {
    Legacy,
    Modern,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table with `delay` and `frames`")]
pub struct ModerationSettings {
    delay: Quantity<Seconds>,
    #[serde(deserialize_with = "fields::count")]
    frames: u32,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table with `generation` and `lanes`")]
pub struct PcieSettings {
    #[serde(deserialize_with = "fields::count")]
    generation: u8,
    #[serde(deserialize_with = "fields::count")]
    lanes: usize,
    #[serde(deserialize_with = "fields::bytes")]
    max_payload: usize,
    #[serde(deserialize_with = "fields::bytes")]
    max_read_request: usize,
    #[serde(deserialize_with = "fields::count")]
    outstanding_reads: usize,
}

impl Default for ModerationSettings {
    fn default() -> Self {
        Self { delay: Quantity::of("20 us"), frames: 64 }
    }
}

impl Default for PcieSettings {
    fn default() -> Self {
        Self {
            generation: 4,
            lanes: 16,
            max_payload: 256,
            max_read_request: 512,
            outstanding_reads: 256,
        }
    }
}

impl DeviceSettings {
    pub fn virtio_settings(&self) -> VirtioSettings {
        let moderation =
            |it: &ModerationSettings| Moderation { delay: it.delay.time(), frames: it.frames };
        VirtioSettings {
            is_modern: self.virtio == Some(Virtio::Modern),
            queue_pairs: self.queue_pairs.unwrap_or(1),
            mtu: self.mtu,
            offloads_checksums: self.checksum_offload.unwrap_or(false),
            moderation: self.moderation.as_ref().map(moderation).unwrap_or_default(),
        }
    }

    pub fn pcie_settings(&self) -> Option<adapter::PcieSettings> {
        self.pcie.as_ref().map(|it| adapter::PcieSettings {
            generation: it.generation,
            lanes: it.lanes,
            max_payload_bytes: it.max_payload,
            max_read_request_bytes: it.max_read_request,
            outstanding_reads: it.outstanding_reads,
        })
    }

    /// What Kugel's NIC says about itself to its host.
    pub fn pcie_device(&self) -> Device {
        self.virtio_settings().pcie_device()
    }

    pub(super) fn check_nic_keys(&self) -> Result<(), InvalidSetting> {
        let given = [
            ("virtio", self.virtio.is_some()),
            ("queue_pairs", self.queue_pairs.is_some()),
            ("checksum_offload", self.checksum_offload.is_some()),
            ("backpressure", self.backpressure.is_some()),
            ("moderation", self.moderation.is_some()),
            ("pcie", self.pcie.is_some()),
        ];
        for (key, is_given) in given {
            let complaint = "cannot be set for an `external` device";
            require(key, !is_given || self.external.is_none(), complaint)?;
        }
        let virtio = self.virtio_settings();
        number_within("queue_pairs", virtio.queue_pairs, 1, VirtioSettings::MAX_QUEUE_PAIRS)?;
        let least = virtio.least_queue_bytes();
        let complaint = format!("must be {least} bytes or more for an `mtu` of {}", virtio.mtu());
        require("queue", self.queue.value() as usize >= least, complaint)?;
        self.moderation.as_ref().map_or(Ok(()), Limits::check)?;
        self.pcie.as_ref().map_or(Ok(()), Limits::check)
    }
}

impl Limits for ModerationSettings {
    fn check(&self) -> Result<(), InvalidSetting> {
        quantity_within("moderation.delay", &self.delay, "0 us", "10 ms")?;
        let is_whole = self.delay.time().as_ps().is_multiple_of(1_000_000);
        require("moderation.delay", is_whole, "must be whole microseconds, as virtio counts it")?;
        number_within("moderation.frames", self.frames, 1, 256)
    }
}

impl Limits for PcieSettings {
    fn check(&self) -> Result<(), InvalidSetting> {
        number_within("pcie.generation", self.generation, 1, 5)?;
        one_of("pcie.lanes", self.lanes, &[1, 2, 4, 8, 16])?;
        one_of("pcie.max_payload", self.max_payload, &PCIE_SIZES)?;
        one_of("pcie.max_read_request", self.max_read_request, &PCIE_SIZES)?;
        number_within("pcie.outstanding_reads", self.outstanding_reads, 1, MAX_OUTSTANDING_READS)
    }
}

fn one_of(key: &'static str, value: usize, allowed: &[usize]) -> Result<(), InvalidSetting> {
    require(key, allowed.contains(&value), format!("is {value}, but must be one of {allowed:?}"))
}
