//! The parts of a simulated network, by name, and how they are joined.

use super::limits::{Breach, breach, require};
use super::placeholders::{Socket, fill};
use super::{
    DeviceSettings, External, HostSettings, LinkSettings, LoadSettings, RunSettings, Settings,
};
use crate::load::{CLIENT, SERVER, Station};
use kugel_diagnostics::suggest;
use kugel_host_images::Cidr;
use kugel_simbricks_adapter::Pipeline;
use serde::Serialize;
use std::collections::BTreeMap;

/// What the kernel, the programs and the socket buffers need.
const GUEST_BASE_BYTES: f64 = (128 << 20) as f64;

#[derive(Clone, Debug, Serialize)]
pub struct Topology {
    /// Whether the manifest names no part, and so means one load on a link to one host.
    #[serde(skip)]
    pub is_short: bool,
    pub hosts: BTreeMap<String, Host>,
    pub switches: BTreeMap<String, DeviceSettings>,
    pub loads: BTreeMap<String, LoadSettings>,
    pub links: BTreeMap<String, LinkSettings>,
    pub run: RunSettings,
}

#[derive(Clone, Debug, Serialize)]
pub struct Host {
    #[serde(flatten)]
    pub settings: HostSettings,
    pub nic: DeviceSettings,
}

/// A breach, after the path of its section.
type Checked<T = ()> = Result<T, (String, Breach)>;

impl HostSettings {
    pub fn cidr(&self) -> Option<Cidr> {
        self.address.as_deref()?.parse().ok()
    }
}

impl Topology {
    pub(super) fn short(settings: &Settings) -> Self {
        let Settings { mut host, nic, mut link, mut load, run } = settings.clone();
        host.address.get_or_insert(SERVER.ip.to_string());
        load.address.get_or_insert(CLIENT.ip);
        link.ends = vec!["client".to_owned(), "server".to_owned()];
        Self {
            is_short: true,
            hosts: [("server".to_owned(), Host { settings: host, nic })].into(),
            switches: BTreeMap::new(),
            loads: [("client".to_owned(), load)].into(),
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

    /// Of a host or a load.
    pub fn station(&self, name: &str) -> Option<Station> {
        let host = self.hosts.get(name).and_then(|host| Some(host.settings.cidr()?.ip));
        host.or(self.loads.get(name).and_then(|load| load.address)).map(Station::at)
    }

    pub fn loads_on(&self, host: &str) -> impl Iterator<Item = (&String, &LoadSettings)> {
        self.loads.iter().filter(move |(_, load)| load.server.as_deref() == Some(host))
    }

    /// In the order of its ports.
    pub fn links_of(&self, part: &str) -> Vec<String> {
        match self.switches.get(part) {
            Some(switch) if !switch.ports.is_empty() => switch.ports.clone(),
            _ => self.links_that_reach(part),
        }
    }

    fn links_that_reach(&self, part: &str) -> Vec<String> {
        let links = self.links.iter().filter(|(_, link)| link.ends.iter().any(|end| end == part));
        links.map(|(name, _)| name.clone()).collect()
    }

    /// Fills in what follows from other parts, and checks that they all fit together.
    pub(super) fn joined(mut self) -> Checked<Self> {
        if let [only] = &self.hosts.keys().collect::<Vec<_>>()[..] {
            self.loads.values_mut().for_each(|it| _ = it.server.get_or_insert((*only).clone()));
        }
        self.check_links()?;
        for (name, load) in &self.loads {
            self.check_load(name, load).map_err(self.at("load", name))?;
        }
        for (name, host) in &self.hosts {
            self.check_host(name, host).map_err(self.at("host", name))?;
            let path = if self.is_short { "nic".to_owned() } else { format!("hosts.{name}.nic") };
            check_external(&host.nic.external, &["pcie", "ethernet"]).map_err(|it| (path, it))?;
        }
        for (name, switch) in &self.switches {
            self.check_switch(name, switch).map_err(|it| (format!("switches.{name}"), it))?;
        }
        let has_commands = self.hosts.values().any(|host| !host.settings.commands.is_empty());
        let has_end = has_commands || !self.loads.is_empty() || self.run.at_least.value() > 0.0;
        require("at_least", has_end, "is needed where there is no load and no host has `commands`")
            .map_err(|breach| ("run".to_owned(), breach))?;
        let has_parts = !self.links.is_empty();
        require("", has_parts, "must hold a link")
            .map_err(|breach| ("links".to_owned(), breach))?;
        Ok(self)
    }

    fn at(&self, section: &str, name: &str) -> impl FnOnce(Breach) -> (String, Breach) {
        let path = if self.is_short { section.to_owned() } else { format!("{section}s.{name}") };
        |breach| (path, breach)
    }

    fn names(&self) -> Vec<&str> {
        let names = self.hosts.keys().chain(self.switches.keys()).chain(self.loads.keys());
        names.map(String::as_str).collect()
    }

    fn check_links(&self) -> Checked {
        let names = self.names();
        // Each plain switch, with a number that it shares with those that it floods.
        let plain =
            self.switches.iter().filter(|(_, it)| it.program.is_none() && it.external.is_none());
        let mut domains: BTreeMap<_, _> = plain.map(|(name, _)| name).zip(0..).collect();
        for (name, link) in &self.links {
            let fail = |complaint: String| Err(self.at("link", name)(breach("ends", complaint)));
            let [one, other] = &link.ends[..] else {
                return fail("must name two hosts, switches or loads".to_owned());
            };
            for end in [one, other] {
                match names.iter().filter(|name| *name == end).count() {
                    0 => {
                        return fail(format!(
                            "names no part `{end}`; {}",
                            suggest(end, "parts", &names)
                        ));
                    }
                    1 if one != other => {}
                    1 => return fail(format!("joins `{end}` to itself")),
                    _ => return fail(format!("names `{end}`, which is the name of two parts")),
                }
            }
            if let (Some(&kept), Some(&merged)) = (domains.get(one), domains.get(other)) {
                if kept == merged {
                    return fail(
                        "closes a loop of plain switches, which would flood for ever".into(),
                    );
                }
                domains.values_mut().filter(|it| **it == merged).for_each(|it| *it = kept);
            }
        }
        Ok(())
    }

    /// What hosts and loads have in common.
    fn check_station(&self, name: &str, needs_address: bool) -> Result<(), Breach> {
        let links = self.links_that_reach(name).len();
        require("", links == 1, format!("must be on one link, but is on {links}"))?;
        let Some(station) = self.station(name) else {
            return require("address", !needs_address, "is missing");
        };
        let twin =
            self.names().into_iter().find(|it| *it != name && self.station(it) == Some(station));
        twin.map_or(Ok(()), |twin| Err(breach("address", format!("is that of `{twin}` too"))))
    }

    fn check_load(&self, name: &str, load: &LoadSettings) -> Result<(), Breach> {
        self.check_station(name, true)?;
        let server = load.server.as_deref().ok_or_else(|| breach("server", "is missing"))?;
        let Some(host) = self.hosts.get(server) else {
            let hint =
                suggest(server, "hosts", &Vec::from_iter(self.hosts.keys().map(String::as_str)));
            return Err(breach("server", format!("names no host; {hint}")));
        };
        let complaint = "is an external host, which Kugel cannot give the load's keys";
        require("server", host.settings.external.is_none(), complaint)?;
        let times = |load: &LoadSettings| (load.warm_up.time(), load.duration.time());
        let is_in_step = self.loads.values().all(|other| times(other) == times(load));
        require("duration", is_in_step, "and `warm_up` must be the same for all loads")
    }

    fn check_host(&self, name: &str, Host { settings: host, nic }: &Host) -> Result<(), Breach> {
        self.check_station(name, host.external.is_none())?;
        for neighbour in host.neighbours.values() {
            let complaint =
                format!("names `{neighbour}`, which is no host or load with an address");
            require("neighbours", self.station(neighbour).is_some(), complaint)?;
        }
        // Each item is in the guest's image, in its file system and in Memcached's half of the memory.
        let bytes = |load: &LoadSettings| {
            f64::from(load.keys) * f64::from(4 * (load.key_bytes + load.value_bytes) + 256)
        };
        let needed = GUEST_BASE_BYTES + self.loads_on(name).map(|(_, it)| bytes(it)).sum::<f64>();
        let mebibytes = (needed / f64::from(1 << 20)).ceil();
        let complaint = format!("must be {mebibytes} MiB or more for these keys");
        require("memory", host.memory.value() >= needed, complaint)?;
        if let (Some(host), Some(nic)) = (&host.external, &nic.external) {
            let are_opposite = host.listens.unwrap_or(false) != nic.listens.unwrap_or(true);
            require("external.listens", are_opposite, "must be the opposite of its NIC's")?;
        }
        check_external(&host.external, &["pcie"])
    }

    fn check_switch(&self, name: &str, switch: &DeviceSettings) -> Result<(), Breach> {
        let (links, mut ports) = (self.links_that_reach(name), self.links_of(name));
        require("", !links.is_empty(), "is on no link")?;
        ports.sort();
        require("ports", ports == links, format!("must list each of {links:?} once"))?;
        let fits = switch.program.is_none() || links.len() <= Pipeline::MAX_PORTS;
        require("ports", fits, format!("can be at most {} for a pipeline", Pipeline::MAX_PORTS))?;
        check_external(&switch.external, &links.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

fn check_external(external: &Option<External>, links: &[&str]) -> Result<(), Breach> {
    let Some(external) = external else { return Ok(()) };
    let sockets: Vec<_> = links.iter().map(|link| Socket::example(link)).collect();
    let filled = fill(&external.command, &sockets, "".as_ref());
    filled.map(drop).map_err(|complaint| breach("external.command", complaint))
}
