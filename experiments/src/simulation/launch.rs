//! Starts a point's processes, and brings the links to them up.

use super::inputs::Inputs;
use super::links::LinkEnds;
use super::network::Network;
use super::peers::{Child, EarlyEnd, Peers};
use crate::error::ExperimentError;
use crate::guests::{Machine, find_program, log_folder, qemu};
use crate::manifest::{Host, Topology};
use crate::settings::{External, LinkSettings, Socket, fill};
use kugel_simbricks_adapter::protocol::ethernet::Ethernet;
use kugel_simbricks_adapter::protocol::pcie::Device;
use kugel_simbricks_adapter::protocol::{Time, Timing, link_pair};
use kugel_simbricks_adapter::{
    Address, Endpoint, Fault, Medium, Opening, PendingLink, SocketFolder, Standing, WireEnd,
    await_socket_file, open_all,
};
use kugel_toolchain::{Process, ToolError};
use std::collections::BTreeMap;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::Command;

/// An external simulator that is yet to start.
struct ExternalSimulator<'a> {
    /// For the names of files.
    stem: String,
    settings: &'a External,
    is_listener: bool,
    sockets: Vec<Socket>,
}

/// A host of ours that is yet to start.
enum Attachment {
    Socket(Endpoint),
    /// gem5 connects by itself.
    Path(PathBuf),
}

pub struct Launch<'a> {
    inputs: &'a Inputs<'a>,
    folder: &'a SocketFolder,
    socket_count: usize,
    /// By the name that messages give them.
    externals: BTreeMap<String, ExternalSimulator<'a>>,
    hosts: Vec<(&'a String, Attachment)>,
    /// Sockets on which one external simulator listens for another, after the listener's name.
    direct: Vec<(String, PathBuf)>,
    pcie: BTreeMap<String, Opening<Device>>,
    ethernet: Vec<((String, String), Opening<Ethernet>)>,
    /// By link and end.
    ready: BTreeMap<(String, String), Medium>,
}

fn host_name(name: &str) -> String {
    format!("host `{name}`")
}

/// Of whatever holds a part's Ethernet ports.
fn device_name(topology: &Topology, name: &str) -> String {
    match (topology.hosts.contains_key(name), topology.switches.contains_key(name)) {
        (true, _) => format!("the NIC of `{name}`"),
        (_, true) => format!("switch `{name}`"),
        _ if topology.generators.contains_key(name) => format!("generator `{name}`"),
        _ => format!("load `{name}`"),
    }
}

impl<'a> Launch<'a> {
    pub fn new(inputs: &'a Inputs<'a>, folder: &'a SocketFolder) -> Self {
        let (externals, hosts, direct, pcie, ethernet, ready) = Default::default();
        Self { inputs, folder, socket_count: 0, externals, hosts, direct, pcie, ethernet, ready }
    }

    pub fn run(&mut self, peers: &mut Peers) -> Result<Network, EarlyEnd> {
        let topology = self.inputs.topology;
        topology.links.iter().try_for_each(|(name, link)| self.create_link(name, link))?;
        topology.hosts.iter().try_for_each(|(name, host)| self.create_pcie(name, host))?;

        // SimBricks' simulators do not wait for a socket to appear.
        self.start_externals(true, peers)?;
        for (name, path) in &self.direct {
            await_socket_file(path, name, &mut |standing| {
                self.inputs.check_peers(peers, standing)
            })?;
        }
        self.start_externals(false, peers)?;
        for (name, attachment) in std::mem::take(&mut self.hosts) {
            self.start_host(name, attachment, peers)?;
        }
        let pcie = self.pcie.values_mut().map(|it| it as &mut dyn PendingLink);
        let ethernet = self.ethernet.iter_mut().map(|(_, it)| it as &mut dyn PendingLink);
        let mut pending: Vec<_> = pcie.chain(ethernet).collect();
        open_all(&mut pending, &mut |standing| self.inputs.check_peers(peers, standing))?;

        let mut ethernet = std::mem::take(&mut self.ready);
        ethernet.extend(
            self.ethernet
                .drain(..)
                .map(|(key, it)| (key, Medium::SimBricks(it.into_link().0.into()))),
        );
        let pcie = std::mem::take(&mut self.pcie).into_iter();
        let pcie = pcie.map(|(name, opening)| (name, opening.into_link().0)).collect();
        Ok(Network::new(self.inputs, LinkEnds { pcie, ethernet })?)
    }

    fn create_link(&mut self, name: &str, link: &LinkSettings) -> Result<(), Fault> {
        let topology = self.inputs.topology;
        let ends = [&link.ends[0], &link.ends[1]];
        let externals = ends.map(|end| topology.device(end).and_then(|it| it.external.as_ref()));
        let key = |side: usize| (name.to_owned(), ends[side].clone());
        let peer = |side: usize| device_name(topology, ends[side]);
        let mut latency = link.latency.time();
        match externals {
            [None, None] if self.inputs.takes_wires() => {
                let ends = WireEnd::pair(self.ready.len(), latency).map(Medium::Wire);
                self.ready.extend([key(0), key(1)].into_iter().zip(ends));
            }
            [None, None] => {
                let pair = link_pair(&Ethernet, &Ethernet, Timing::synchronized(latency));
                let (one, other) = pair.map_err(|cause| Fault::Link { peer: peer(1), cause })?;
                self.ready.insert(key(0), Medium::SimBricks(one.with_peer(peer(1)).into()));
                self.ready.insert(key(1), Medium::SimBricks(other.with_peer(peer(0)).into()));
            }
            // We relay the frames, to give the link its rate, its queues and its capture.
            [Some(_), Some(_)] => latency = Time::from_ns(latency.as_ns() / 2),
            _ => {}
        }
        for (side, external) in externals.into_iter().enumerate() {
            let Some(external) = external else { continue };
            let is_nic = topology.hosts.contains_key(ends[side]);
            let (stem, label) = if is_nic { ("nic", "ethernet") } else { ("switch", name) };
            let socket = self.socket(label, external.listens.unwrap_or(is_nic), latency);
            let timing = Timing::synchronized(latency);
            let opening = Opening::new(peer(side), endpoint_facing(&socket)?, Ethernet, timing);
            self.ethernet.push((key(1 - side), opening));
            self.assign_socket(peer(side), format!("{}.{stem}", ends[side]), external, socket);
        }
        Ok(())
    }

    fn create_pcie(&mut self, name: &'a String, host: &'a Host) -> Result<(), Fault> {
        let (latency, nic_name) =
            (host.nic.pcie_latency.time(), device_name(self.inputs.topology, name));
        let endpoint = match (&host.settings.external, &host.nic.external) {
            (their_host, Some(nic)) => {
                let socket = self.socket("pcie", nic.listens.unwrap_or(true), latency);
                if let Some(their_host) = their_host {
                    let listener =
                        if socket.is_listener { nic_name.clone() } else { host_name(name) };
                    self.direct.push((listener, socket.path.clone()));
                    let other_end = Socket { is_listener: !socket.is_listener, ..socket.clone() };
                    self.assign_socket(
                        host_name(name),
                        format!("{name}.host"),
                        their_host,
                        other_end,
                    );
                } else {
                    self.hosts.push((name, Attachment::Socket(endpoint_facing(&socket)?)));
                }
                self.assign_socket(nic_name, format!("{name}.nic"), nic, socket);
                return Ok(());
            }
            (Some(their_host), None) => {
                let socket = self.socket("pcie", their_host.listens.unwrap_or(false), latency);
                let endpoint = endpoint_facing(&socket)?;
                self.assign_socket(host_name(name), format!("{name}.host"), their_host, socket);
                endpoint
            }
            (None, None) if matches!(self.inputs.machines[name], Machine::Gem5(..)) => {
                let socket = self.socket("pcie", false, latency);
                self.hosts.push((name, Attachment::Path(socket.path.clone())));
                endpoint_facing(&socket)?
            }
            (None, None) => {
                let pair = UnixStream::pair().map_err(|cause| Fault::Other(cause.to_string()))?;
                self.hosts.push((name, Attachment::Socket(Endpoint::Connected(pair.1))));
                Endpoint::Accepted(pair.0)
            }
        };
        let timing = Timing::synchronized(latency);
        self.pcie.insert(
            name.clone(),
            Opening::new(host_name(name), endpoint, host.nic.pcie_device(), timing),
        );
        Ok(())
    }

    fn socket(&mut self, link: &str, is_listener: bool, latency: Time) -> Socket {
        self.socket_count += 1;
        let path = self.folder.path(&self.socket_count.to_string());
        Socket { link: link.to_owned(), path, is_listener, latency }
    }

    fn assign_socket(
        &mut self,
        name: String,
        stem: String,
        settings: &'a External,
        socket: Socket,
    ) {
        let external = ExternalSimulator {
            stem,
            settings,
            is_listener: socket.is_listener,
            sockets: Vec::new(),
        };
        self.externals.entry(name).or_insert(external).sockets.push(socket);
    }

    fn start_externals(&self, listeners: bool, peers: &mut Peers) -> Result<(), ExperimentError> {
        let Inputs { folder, logs, .. } = self.inputs;
        let whole =
            std::path::absolute(folder.join(".")).map_err(ToolError::io("resolve", folder))?;
        for (name, external) in self.externals.iter().filter(|(_, it)| it.is_listener == listeners)
        {
            let ExternalSimulator { stem, settings, sockets, .. } = external;
            let words = fill(&settings.command, sockets, &whole).map_err(ExperimentError::input)?;
            let mut command = Command::new(find_program(&settings.command[0], folder)?);
            let log = logs.join(format!("{stem}.log"));
            let process = Process::spawn(name, command.args(&words[1..]).current_dir(logs), &log)?;
            peers.add(name.clone(), Child::External(process, log), &settings.patience);
        }
        Ok(())
    }

    fn start_host(
        &self,
        name: &str,
        attachment: Attachment,
        peers: &mut Peers,
    ) -> Result<(), EarlyEnd> {
        let Inputs { topology, machines, cache, logs, .. } = self.inputs;
        let Host { settings, nic } = &topology.hosts[name];
        let logs = log_folder(topology, name, logs)?;
        let timing = Timing::synchronized(nic.pcie_latency.time());
        let process = match (&machines[name], attachment) {
            (Machine::Qemu(image, start), Attachment::Socket(endpoint)) => {
                let qemu = qemu(settings, timing, endpoint.is_listener());
                let mut watch = |standing: Standing| self.inputs.check_peers(peers, standing);
                let socket = endpoint.into_socket(&device_name(topology, name), &mut watch)?;
                qemu.start_with(start.clone(), image, socket, (cache, &logs))
            }
            (Machine::Gem5(gem5, settings, checkpoint), Attachment::Path(socket)) => {
                gem5.restore(checkpoint, settings, (&socket, timing), &logs)
            }
            _ => unreachable!("only gem5 is given a path, and never an external NIC"),
        };
        let child = Child::Host(name.to_owned(), process.map_err(ExperimentError::from)?);
        peers.add(host_name(name), child, &settings.patience);
        Ok(())
    }
}

/// Our end of an external simulator's socket.
fn endpoint_facing(socket: &Socket) -> Result<Endpoint, Fault> {
    let address = if socket.is_listener { Address::Connect } else { Address::Listen };
    Endpoint::at(&address(socket.path.clone()))
}
