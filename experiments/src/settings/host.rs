//! A host: `[host]`, or a table of `[hosts]`.

use super::external::External;
use super::limits::{InvalidSetting, Limits, number_within, quantity_within, require, without_nul};
use super::quantity::{Bytes, Hertz, Quantity, Seconds};
use crate::figures::{self, FigureSettings};
use kugel_control_plane::parse_mac;
use kugel_host_images::{Cidr, Guest, Ipv6Interface, Kernel};
use kugel_toml::fields;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::path::PathBuf;

/// The least instructions a nanosecond, and the most.
pub const SPEEDS: (f64, f64) = (0.1, 100.0);
const DEFAULT_INSTRUCTIONS_PER_NS: f64 = 3.0;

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
    #[serde(deserialize_with = "fields::count", skip_serializing_if = "is_one")]
    pub cores: u32,
    pub memory: Quantity<Bytes>,
    /// More arguments for the program that serves a load. The released key names the first of those.
    #[serde(rename = "memcached_args")]
    pub server_args: Vec<String>,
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
    /// By default it follows from the address.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mac: Option<String>,
    pub gateway: Option<Ipv4Addr>,
    /// Without it, the guest has IPv6 turned off.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub address6: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gateway6: Option<Ipv6Addr>,
    /// Addresses that need no ARP, each with the host or load that has its frames.
    pub neighbours: BTreeMap<Ipv4Addr, String>,
    pub programs: Vec<String>,
    /// Paths on this machine, by their paths in the guest.
    pub files: BTreeMap<String, PathBuf>,
    pub set_up: Vec<String>,
    pub commands: Vec<String>,
    /// What to take from the commands' output, by name.
    pub figures: BTreeMap<String, FigureSettings>,
    pub external: Option<External>,
}

fn is_one(count: &u32) -> bool {
    *count == 1
}

impl Default for HostSettings {
    fn default() -> Self {
        Self {
            simulator: HostSimulator::Qemu,
            instructions_per_ns: None,
            cores: 1,
            memory: Quantity::of("256 MiB"),
            server_args: Vec::new(),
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
            mac: None,
            gateway: None,
            address6: None,
            gateway6: None,
            neighbours: BTreeMap::new(),
            programs: Vec::new(),
            files: BTreeMap::new(),
            set_up: Vec::new(),
            commands: Vec::new(),
            figures: BTreeMap::new(),
            external: None,
        }
    }
}

impl HostSettings {
    pub const SERVER_ARGS_KEY: &str = "memcached_args";
    pub const GEM5_KEYS: [&str; 6] =
        ["gem5", "cpu", "clock", "l1_cache", "l2_cache", "memory_latency"];

    pub fn cidr(&self) -> Option<Cidr> {
        self.address.as_deref()?.parse().ok()
    }

    pub fn ipv6(&self) -> Option<Ipv6Interface> {
        Ipv6Interface::at(self.address6.as_deref()?, self.gateway6)
    }

    /// `None` unless one is given that an interface can have.
    pub fn own_mac(&self) -> Option<[u8; 6]> {
        parse_mac(self.mac.as_deref()?).filter(|mac| mac[0] & 1 == 0 && *mac != [0; 6])
    }

    pub fn has_commands(&self) -> bool {
        !self.set_up.is_empty() || !self.commands.is_empty()
    }

    /// Hosts with commands were released with a default of their own.
    pub fn speed(&self) -> f64 {
        let default = if self.has_commands() { 1.0 } else { DEFAULT_INSTRUCTIONS_PER_NS };
        self.instructions_per_ns.unwrap_or(default)
    }
}

impl Limits for HostSettings {
    fn check(&self) -> Result<(), InvalidSetting> {
        number_within("instructions_per_ns", self.speed(), SPEEDS.0, SPEEDS.1)?;
        number_within("cores", self.cores, 1, Guest::MAX_CORES.into())?;
        quantity_within("memory", &self.memory, "128 MiB", "64 GiB")?;
        quantity_within("patience", &self.patience, "1 s", "86400 s")?;
        quantity_within("clock", &self.clock, "100 MHz", "20 GHz")?;
        quantity_within("memory_latency", &self.memory_latency, "1 ns", "10 us")?;
        for (key, size) in [("l1_cache", &self.l1_cache), ("l2_cache", &self.l2_cache)] {
            quantity_within(key, size, "4 KiB", "1 GiB")?;
            require(key, (size.value() as u64).is_power_of_two(), "must be a power of two")?;
        }
        let is_known = self.kernel.as_deref().is_none_or(|it| Kernel::FLAVOURS.contains(&it));
        require("kernel", is_known, format!("must be one of {:?}", Kernel::FLAVOURS))?;
        if let Some(Err(cause)) = self.address.as_deref().map(Cidr::parse) {
            return Err(InvalidSetting::new("address", format!("is wrong: {cause}")));
        }
        let complaint = "must be a unicast IPv6 address, such as fd00::1 or fd00::1/48";
        require("address6", self.address6.is_some() == self.ipv6().is_some(), complaint)?;
        if let Some(gateway) = self.gateway6 {
            require("gateway6", self.address6.is_some(), "needs an `address6`")?;
            require("gateway6", Ipv6Interface::is_station(gateway), "must be a unicast address")?;
        }
        let is_unicast = self.mac.is_some() == self.own_mac().is_some();
        require("mac", is_unicast, "must be a unicast address, such as 02:00:00:00:00:01")?;
        without_nul(Self::SERVER_ARGS_KEY, &self.server_args)?;
        without_nul("set_up", &self.set_up)?;
        without_nul("commands", &self.commands)?;
        figures::check(self)?;
        let has_guest = self.has_commands() || !self.programs.is_empty() || !self.files.is_empty();
        let complaint = "brings its own guest, so it takes no programs, files or commands";
        require("external", !has_guest || self.external.is_none(), complaint)?;
        self.external.as_ref().map_or(Ok(()), External::check)
    }
}
