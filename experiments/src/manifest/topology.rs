//! The parts of a simulated network, by name, and how they are joined.

use crate::generators::GeneratorSettings;
use crate::load::{Client, Load, Server};
use crate::settings::{DeviceSettings, HostSettings, LinkSettings, RunSettings, Station};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::sync::Arc;

pub const SHORT_FORM_CLIENT: &str = "client";

/// The sections without names, but for those of the loads.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, expecting = "a table")]
pub struct UnnamedSections {
    pub host: HostSettings,
    pub nic: DeviceSettings,
    pub link: LinkSettings,
    pub run: RunSettings,
    /// The one that a client would have. Results give a seed even for a point without a load.
    #[serde(skip)]
    pub seed: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Topology {
    /// Whether the manifest names no part, and so means one load on a link to one host.
    #[serde(skip)]
    pub is_short: bool,
    pub hosts: BTreeMap<String, Host>,
    pub switches: BTreeMap<String, DeviceSettings>,
    /// One of each kind that has clients.
    #[serde(skip)]
    pub loads: Vec<PointLoad>,
    pub generators: BTreeMap<String, GeneratorSettings>,
    pub links: BTreeMap<String, LinkSettings>,
    pub run: RunSettings,
}

#[derive(Clone, Debug, Serialize)]
pub struct Host {
    #[serde(flatten)]
    pub settings: HostSettings,
    pub nic: DeviceSettings,
}

/// A load, with its place in the manifest and in the network.
#[derive(Clone, Debug)]
pub struct PointLoad {
    pub section: &'static str,
    pub defaults: &'static str,
    /// With the addresses and the servers that follow from other parts.
    pub clients: BTreeMap<String, Client>,
    /// The clients' tables, by name.
    pub settings: serde_json::Value,
    pub load: Arc<dyn Load>,
}

impl Topology {
    pub(super) fn short(unnamed: &UnnamedSections, mut load: PointLoad) -> Self {
        let UnnamedSections { mut host, nic, mut link, run, .. } = unnamed.clone();
        host.address.get_or_insert(Station::DEFAULT_SERVER.ip.to_string());
        for client in load.clients.values_mut() {
            client.address.get_or_insert(Station::DEFAULT_CLIENT.ip);
        }
        link.ends = vec![SHORT_FORM_CLIENT.to_owned(), "server".to_owned()];
        Self {
            is_short: true,
            hosts: [("server".to_owned(), Host { settings: host, nic })].into(),
            switches: BTreeMap::new(),
            loads: vec![load],
            generators: BTreeMap::new(),
            links: [("link".to_owned(), link)].into(),
            run,
        }
    }

    /// NICs go by the names of their hosts.
    pub fn devices(&self) -> impl Iterator<Item = (&String, &DeviceSettings)> {
        self.hosts.iter().map(|(name, host)| (name, &host.nic)).chain(&self.switches)
    }

    pub(super) fn devices_mut(&mut self) -> impl Iterator<Item = &mut DeviceSettings> {
        self.hosts.values_mut().map(|host| &mut host.nic).chain(self.switches.values_mut())
    }

    pub fn device(&self, name: &str) -> Option<&DeviceSettings> {
        self.hosts.get(name).map(|host| &host.nic).or(self.switches.get(name))
    }

    pub fn is_external(&self, part: &str) -> bool {
        self.device(part).is_some_and(|device| device.external.is_some())
    }

    /// Those that set a host up count too.
    pub fn has_commands(&self) -> bool {
        self.hosts.values().any(|host| host.settings.has_commands())
    }

    pub fn senders(&self) -> impl Iterator<Item = (&String, &GeneratorSettings)> {
        self.generators.iter().filter(|(_, generator)| generator.sends())
    }

    pub fn has_senders(&self) -> bool {
        self.senders().next().is_some()
    }

    /// Those of all loads.
    pub fn clients(&self) -> impl Iterator<Item = (&String, &Client)> {
        self.loads.iter().flat_map(|load| &load.clients)
    }

    /// Of a host, a client or a generator.
    pub fn station(&self, name: &str) -> Option<Station> {
        let host = self.hosts.get(name).and_then(|host| Some(host.settings.cidr()?.ip));
        let client = || self.loads.iter().find_map(|load| load.clients.get(name)?.address);
        let station =
            Station::at(host.or_else(client).or_else(|| self.generators.get(name)?.address)?);
        let mac = self.hosts.get(name).and_then(|host| host.settings.own_mac());
        Some(Station { mac: mac.unwrap_or(station.mac), ..station })
    }

    pub fn servers(&self) -> impl Iterator<Item = &dyn Server> {
        self.loads.iter().filter_map(|it| it.load.server())
    }

    /// Those that the host runs, each with the names of its clients there.
    pub fn servers_on(&self, host: &str) -> impl Iterator<Item = (&dyn Server, Vec<&str>)> {
        self.loads.iter().filter_map(move |PointLoad { load, clients, .. }| {
            let clients = clients.iter().filter(|(_, it)| it.server.as_deref() == Some(host));
            let names: Vec<_> = clients.map(|(name, _)| name.as_str()).collect();
            Some((load.server().filter(|_| !names.is_empty())?, names))
        })
    }

    /// In the order of its ports.
    pub fn links_of(&self, part: &str) -> Vec<String> {
        match self.switches.get(part) {
            Some(switch) if !switch.ports.is_empty() => switch.ports.clone(),
            _ => self.links_that_reach(part),
        }
    }

    pub(super) fn links_that_reach(&self, part: &str) -> Vec<String> {
        let links = self.links.iter().filter(|(_, link)| link.ends.iter().any(|end| end == part));
        links.map(|(name, _)| name.clone()).collect()
    }

    pub fn names(&self) -> Vec<&str> {
        let names = self
            .hosts
            .keys()
            .chain(self.switches.keys())
            .chain(self.generators.keys())
            .chain(self.clients().map(|(name, _)| name));
        names.map(String::as_str).collect()
    }
}
