//! The simulators that run in processes of their own.

use super::watchdog::{SILENT, UNCONNECTED, Watchdog};
use crate::error::ExperimentError;
use crate::manifest::Topology;
use crate::results::CommandResult;
use crate::settings::{HostSettings, Quantity, Seconds};
use kugel_host_images::{HostProcess, await_exit, describe_log};
use kugel_simbricks_adapter::{Fault, Standing};
use kugel_toolchain::Process;
use std::path::PathBuf;

/// Why a simulation ended early.
#[derive(Debug)]
pub enum EarlyEnd {
    PeerEnded,
    Fault(Fault),
    Error(ExperimentError),
}

impl From<Fault> for EarlyEnd {
    fn from(cause: Fault) -> Self {
        Self::Fault(cause)
    }
}

impl From<ExperimentError> for EarlyEnd {
    fn from(cause: ExperimentError) -> Self {
        Self::Error(cause)
    }
}

pub enum Child {
    /// With the host's name.
    Host(String, HostProcess),
    /// With its log.
    External(Process, PathBuf),
}

struct Peer {
    /// As the links to it name it.
    name: String,
    child: Child,
    patience: Quantity<Seconds>,
}

/// Dropping this ends them all.
pub struct Peers {
    all: Vec<Peer>,
    /// Any peer may be waiting for a host that boots.
    running_patience: Quantity<Seconds>,
    watchdog: Watchdog,
}

impl Peers {
    pub fn new(topology: &Topology) -> Self {
        let hosts = topology.hosts.values().map(|host| &host.settings.patience);
        let longest = hosts.max_by(|a, b| a.value().total_cmp(&b.value())).cloned();
        let running_patience = longest.unwrap_or(HostSettings::default().patience);
        Self { all: Vec::new(), running_patience, watchdog: Watchdog::default() }
    }

    pub fn add(&mut self, name: String, child: Child, patience: &Quantity<Seconds>) {
        self.all.push(Peer { name, child, patience: patience.clone() });
    }

    /// Fails if a peer has ended, or has held the others up for too long.
    pub fn check(&mut self, standing: Standing, are_links_up: bool) -> Result<(), EarlyEnd> {
        if self.all.iter_mut().any(|peer| peer.cause_of_exit().is_some()) {
            return Err(EarlyEnd::PeerEnded);
        }
        let awaited = self.all.iter().find(|peer| Some(&*peer.name) == standing.awaited);
        let (patience, silence) = match awaited {
            Some(peer) if !are_links_up => (&peer.patience, UNCONNECTED),
            _ => (&self.running_patience, SILENT),
        };
        Ok(self.watchdog.check(standing, patience, silence)?)
    }

    /// Every command of the topology's hosts, as far as it has got.
    pub fn commands(&mut self, topology: &Topology) -> Vec<CommandResult> {
        let mut results = Vec::new();
        for peer in &mut self.all {
            if let Child::Host(name, process) = &mut peer.child {
                let host = &topology.hosts[name].settings;
                results.extend(CommandResult::all_of(name, host, process.console()));
            }
        }
        results
    }

    /// Lets a peer that has closed its link finish, so that its log and its status are there.
    pub fn await_exit(&mut self, fault: &Fault) {
        let Fault::Link { peer: name, cause } = fault else { return };
        match self.all.iter_mut().find(|peer| peer.name == *name && cause.is_departure()) {
            Some(Peer { child: Child::Host(_, process), .. }) => process.await_exit(),
            Some(Peer { child: Child::External(process, _), .. }) => await_exit(process),
            None => {}
        }
    }

    /// Who is to blame for the end of the run, with the ends of their logs.
    pub fn explain(&mut self, fault: Option<Fault>) -> String {
        let (blamed, is_departure) = match &fault {
            Some(Fault::Link { peer, cause }) => (Some(peer.as_str()), cause.is_departure()),
            _ => (None, false),
        };
        let (mut causes, mut logs) = (Vec::new(), Vec::new());
        for peer in &mut self.all {
            let exit = peer.cause_of_exit();
            let is_suspect = exit.is_some() || blamed.is_none_or(|name| name == peer.name);
            logs.extend(is_suspect.then(|| peer.describe_logs()));
            causes.extend(exit);
        }
        // An exit says more than the closed link that comes with it.
        if let Some(fault) = fault.as_ref().filter(|_| causes.is_empty() || !is_departure) {
            causes.insert(0, fault.to_string());
        }
        [vec![causes.join("; ")], logs].concat().join("\n")
    }
}

impl Peer {
    fn cause_of_exit(&mut self) -> Option<String> {
        let name = &self.name;
        match &mut self.child {
            Child::Host(_, process) => Some(format!("on {name}, {}", process.cause_of_exit()?)),
            Child::External(process, _) => {
                let status = process.exit_status()?;
                let disk = process.full_disk().filter(|_| !status.success());
                let cause = disk.map(|disk| format!(" because {disk}")).unwrap_or_default();
                Some(format!("{name} ended ({status}){cause}"))
            }
        }
    }

    fn describe_logs(&self) -> String {
        match &self.child {
            Child::Host(_, process) => process.describe_logs(),
            Child::External(_, log) => describe_log(&format!("The log of {}", self.name), log),
        }
    }
}
