//! Checks that a topology's parts fit together.

use super::topology::{Host, PointLoad, Topology};
use crate::generators;
use crate::load::Client;
use crate::settings::{DeviceSettings, External, InvalidSetting, Socket, Window, fill, require};
use kugel_diagnostics::suggest;
use kugel_ir::metadata::MAX_PORTS;
use std::collections::BTreeMap;

/// An invalid setting, after the path of its section.
type Checked<T = ()> = Result<T, (String, InvalidSetting)>;

impl Topology {
    /// Fills in what follows from other parts, and checks that they all fit together.
    pub(super) fn joined(mut self) -> Checked<Self> {
        if let [only] = &self.hosts.keys().collect::<Vec<_>>()[..] {
            let served = self.loads.iter_mut().filter(|it| it.load.server().is_some());
            for client in served.flat_map(|load| load.clients.values_mut()) {
                client.server.get_or_insert((*only).clone());
            }
        }
        self.check_links()?;
        for load in &self.loads {
            for name in load.clients.keys() {
                self.check_client(name, load).map_err(self.at(
                    load.defaults,
                    load.section,
                    name,
                ))?;
            }
        }
        for (name, host) in &self.hosts {
            self.check_host(name, host).map_err(self.at("host", "hosts", name))?;
            let path = if self.is_short { "nic".to_owned() } else { format!("hosts.{name}.nic") };
            check_external(&host.nic.external, &["pcie", "ethernet"]).map_err(|it| (path, it))?;
        }
        for name in self.generators.keys() {
            let checked = self.check_station(name, true);
            let checked = checked.and_then(|()| generators::check_in_topology(&self, name));
            checked.map_err(self.at("generator", "generators", name))?;
        }
        for (name, switch) in &self.switches {
            self.check_switch(name, switch).map_err(|it| (format!("switches.{name}"), it))?;
        }
        self.check_run().map_err(|invalid| ("run".to_owned(), invalid))?;
        let has_parts = !self.links.is_empty();
        require("", has_parts, "must hold a link")
            .map_err(|invalid| ("links".to_owned(), invalid))?;
        Ok(self)
    }

    fn check_run(&self) -> Result<(), InvalidSetting> {
        let has_commands = self.hosts.values().any(|host| !host.settings.commands.is_empty());
        let has_traffic = !self.loads.is_empty() || self.has_senders();
        let complaint = "is needed where there is no load, no generator with a `rate` or a `capture`, \
                         and no host has `commands`";
        require(
            "at_least",
            has_commands || has_traffic || self.run.at_least.value() > 0.0,
            complaint,
        )?;
        let is_known = has_traffic || !matches!(self.run.window, Some(Window::Measured));
        require(
            "window",
            is_known,
            "can be \"measured\" only with a load or a generator; give two times",
        )
    }

    fn at(
        &self,
        unnamed: &str,
        section: &str,
        name: &str,
    ) -> impl FnOnce(InvalidSetting) -> (String, InvalidSetting) {
        let path = if self.is_short { unnamed.to_owned() } else { format!("{section}.{name}") };
        |invalid| (path, invalid)
    }

    fn check_links(&self) -> Checked {
        let names = self.names();
        // Each plain switch, with a number that it shares with those that it floods.
        let plain =
            self.switches.iter().filter(|(_, it)| it.program.is_none() && it.external.is_none());
        let mut domains: BTreeMap<_, _> = plain.map(|(name, _)| name).zip(0..).collect();
        for (name, link) in &self.links {
            let fail = |complaint: String| {
                Err(self.at("link", "links", name)(InvalidSetting::new("ends", complaint)))
            };
            let [one, other] = &link.ends[..] else {
                return fail("must name two hosts, switches, loads or generators".to_owned());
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

    /// What hosts, clients and generators have in common.
    fn check_station(&self, name: &str, needs_address: bool) -> Result<(), InvalidSetting> {
        let links = self.links_that_reach(name).len();
        require("", links == 1, format!("must be on one link, but is on {links}"))?;
        let Some(station) = self.station(name) else {
            return require("address", !needs_address, "is missing");
        };
        for other in self.names().into_iter().filter(|it| *it != name) {
            let twin = self.station(other);
            require(
                "address",
                twin.is_none_or(|it| it.ip != station.ip),
                format!("is that of `{other}` too"),
            )?;
            let has_own = self.hosts.get(name).is_some_and(|host| host.settings.mac.is_some());
            require(
                "mac",
                !has_own || twin.is_none_or(|it| it.mac != station.mac),
                format!("is that of `{other}` too"),
            )?;
        }
        Ok(())
    }

    fn check_client(
        &self,
        name: &str,
        PointLoad { load, clients, .. }: &PointLoad,
    ) -> Result<(), InvalidSetting> {
        self.check_station(name, load.server().is_some())?;
        load.server().map_or(Ok(()), |_| self.check_server_of(&clients[name]))?;
        load.check_client(name)
    }

    fn check_server_of(&self, client: &Client) -> Result<(), InvalidSetting> {
        let server =
            client.server.as_deref().ok_or_else(|| InvalidSetting::new("server", "is missing"))?;
        let Some(host) = self.hosts.get(server) else {
            let hint =
                suggest(server, "hosts", &Vec::from_iter(self.hosts.keys().map(String::as_str)));
            return Err(InvalidSetting::new("server", format!("names no host; {hint}")));
        };
        let complaint = "is an external host, which Kugel cannot give the load's keys";
        require("server", host.settings.external.is_none(), complaint)
    }

    fn check_host(
        &self,
        name: &str,
        Host { settings: host, nic }: &Host,
    ) -> Result<(), InvalidSetting> {
        self.check_station(name, host.external.is_none())?;
        crate::figures::check_names(name, &self.hosts)?;
        for neighbour in host.neighbours.values() {
            let complaint =
                format!("names `{neighbour}`, which is no host, load or generator with an address");
            require("neighbours", self.station(neighbour).is_some(), complaint)?;
        }
        self.servers_on(name)
            .try_for_each(|(server, clients)| server.check_host(&clients, host))?;
        if let (Some(host), Some(nic)) = (&host.external, &nic.external) {
            let are_opposite = host.listens.unwrap_or(false) != nic.listens.unwrap_or(true);
            require("external.listens", are_opposite, "must be the opposite of its NIC's")?;
        }
        check_external(&host.external, &["pcie"])
    }

    fn check_switch(&self, name: &str, switch: &DeviceSettings) -> Result<(), InvalidSetting> {
        let (links, mut ports) = (self.links_that_reach(name), self.links_of(name));
        require("", !links.is_empty(), "is on no link")?;
        ports.sort();
        require("ports", ports == links, format!("must list each of {links:?} once"))?;
        let fits = switch.program.is_none() || links.len() <= MAX_PORTS.into();
        require("ports", fits, format!("can be at most {MAX_PORTS} for a pipeline"))?;
        check_external(&switch.external, &links.iter().map(String::as_str).collect::<Vec<_>>())
    }
}

fn check_external(external: &Option<External>, links: &[&str]) -> Result<(), InvalidSetting> {
    let Some(external) = external else { return Ok(()) };
    let sockets: Vec<_> = links.iter().map(|link| Socket::example(link)).collect();
    let filled = fill(&external.command, &sockets, "".as_ref());
    filled.map(drop).map_err(|complaint| InvalidSetting::new("external.command", complaint))
}
