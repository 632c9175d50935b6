//! Runs one point: hosts and external simulators in processes of their own, and the rest on this thread.

mod cores;
mod launch;
mod network;
mod peers;
pub mod standalone;
mod watchdog;

use crate::ExperimentError;
use crate::guests::Machine;
use crate::hardware::Models;
use crate::load::Findings;
use crate::manifest::Topology;
use crate::results::{CommandResult, Hop, PipelineResult};
use cores::Cores;
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::{Fault, NicCounters, Scheduler, SocketFolder, Standing};
use kugel_toolchain::Cache;
use launch::Launch;
use network::Network;
use peers::Peers;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

/// How often, in simulated time, to ask whether the run is over.
const LOAD_STEP: Time = Time::from_us(50);
const COMMAND_STEP: Time = Time::from_ms(1);

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Booting,
    /// With the time since the first load started.
    Load(Time),
    /// With the time on the links.
    Commands(Time),
}

pub struct Inputs<'a> {
    pub topology: &'a Topology,
    /// By host, for those that are not external.
    pub machines: &'a BTreeMap<String, Machine>,
    pub models: &'a Models,
    pub cache: &'a Cache,
    /// The manifest's.
    pub folder: &'a Path,
    pub logs: &'a Path,
    /// May stop the run.
    pub watcher: &'a dyn Fn(Stage) -> ControlFlow<()>,
}

#[derive(Debug)]
pub struct Outcome {
    /// Empty if a command failed before the loads were done.
    pub loads: BTreeMap<String, Findings>,
    pub commands: Vec<CommandResult>,
    pub hops: Vec<Hop>,
    pub pipelines: BTreeMap<String, PipelineResult>,
    /// If there is just one.
    pub nic: Option<NicCounters>,
    pub unsendable_frames: u64,
    /// From the first request, or without one from the links' start, to the end, on both clocks.
    pub simulated: Time,
    pub wall: Duration,
    /// Before that.
    pub boot_wall: Duration,
}

/// Why a simulation ended early.
#[derive(Debug)]
enum Stop {
    PeerEnded,
    Fault(Fault),
    Error(ExperimentError),
}

impl From<Fault> for Stop {
    fn from(cause: Fault) -> Self {
        Self::Fault(cause)
    }
}

impl From<ExperimentError> for Stop {
    fn from(cause: ExperimentError) -> Self {
        Self::Error(cause)
    }
}

impl Inputs<'_> {
    /// Whether only one of the point's simulators runs at a time.
    fn is_serial(&self) -> bool {
        self.models.takes_shortcuts
            && self.topology.hosts.len() == 1
            && self.machines.values().any(|machine| matches!(machine, Machine::Qemu(..)))
            && self.topology.devices().all(|(_, device)| device.external.is_none())
    }

    /// While the links come up.
    fn look(&self, peers: &mut Peers, standing: Standing) -> Result<(), Stop> {
        self.report(Stage::Booting)?;
        peers.look(standing, false)
    }

    fn report(&self, stage: Stage) -> Result<(), ExperimentError> {
        (self.watcher)(stage).continue_value().ok_or(ExperimentError::Interrupted)
    }
}

/// Its parts are dropped in this order, so that no peer lives to complain of a closed link.
struct Run<'a> {
    peers: Peers,
    network: Option<Network>,
    cores: Option<Cores>,
    inputs: &'a Inputs<'a>,
    /// Everything before this time is done.
    now: Time,
    /// When the measured part began, on both clocks.
    start: Option<(Time, Instant)>,
}

pub fn simulate(inputs: &Inputs) -> Result<Outcome, ExperimentError> {
    let cores = inputs.is_serial().then(Cores::claim).flatten();
    let (began, sockets) = (Instant::now(), SocketFolder::new()?);
    let mut launch = Launch::new(inputs, &sockets);
    let peers = Peers::new(inputs.topology);
    let mut run = Run { peers, network: None, cores, inputs, now: Time::ZERO, start: None };
    let fault = match launch.run(&mut run.peers).and_then(|network| run.drive(network)) {
        Ok(()) => return run.outcome(began),
        Err(Stop::Error(error)) => return Err(error),
        Err(Stop::PeerEnded) => None,
        Err(Stop::Fault(fault)) => Some(fault),
    };
    fault.iter().for_each(|fault| run.peers.await_exit(fault));
    // A guest stops when a command fails, and that is a result.
    if run.peers.commands(inputs.topology).iter().any(CommandResult::has_failed) {
        return run.outcome(began);
    }
    let is_waiting = run.start.is_none() && !inputs.topology.loads.is_empty();
    let stage = if is_waiting { "the server never came up: " } else { "" };
    Err(ExperimentError::Failed(format!("{stage}{}", run.peers.explain(fault))))
}

impl Run<'_> {
    fn drive(&mut self, network: Network) -> Result<(), Stop> {
        let (topology, network) = (self.inputs.topology, self.network.insert(network));
        let has_commands = topology.hosts.values().any(|host| host.settings.has_commands());
        let step = if has_commands { COMMAND_STEP } else { LOAD_STEP };
        let mut scheduler = Scheduler::default();
        loop {
            let start = self.start.map(|(time, _)| time);
            let mut watch = |standing: Standing| {
                self.inputs.report(match start {
                    Some(start) if !topology.loads.is_empty() => Stage::Load(standing.now - start),
                    Some(_) => Stage::Commands(standing.now),
                    None => Stage::Booting,
                })?;
                self.peers.look(standing, true)
            };
            scheduler.run_until(&mut network.simulators(), self.now + step, &mut watch)?;
            self.now = self.now + step;
            let is_apart = self.cores.as_mut().is_some_and(Cores::is_apart);
            network.nics.values_mut().for_each(|nic| nic.set_spinning(is_apart));

            let clients = || network.clients.values();
            let first_request = clients().filter_map(|client| client.start()).min();
            let start = first_request.or(topology.loads.is_empty().then_some(Time::ZERO));
            self.start = self.start.or_else(|| Some((start?, Instant::now())));
            let are_commands_over = !has_commands
                || self.now >= topology.run.time_limit.time()
                || self.peers.commands(topology).iter().all(|it| it.status.is_some());
            if clients().all(|client| client.findings().is_some())
                && self.now >= topology.run.at_least.time()
                && are_commands_over
            {
                return Ok(());
            }
        }
    }

    fn outcome(&mut self, began: Instant) -> Result<Outcome, ExperimentError> {
        let topology = self.inputs.topology;
        let (start, started) = self.start.unwrap_or((self.now, Instant::now()));
        let (wall, network) = (started.elapsed(), self.network.get_or_insert_default());
        let findings =
            network.clients.iter().map(|(name, it)| Some((name.clone(), it.findings()?.clone())));
        let loads: BTreeMap<_, _> = findings.collect::<Option<_>>().unwrap_or_default();
        let commands = self.peers.commands(topology);
        let is_only_load = commands.is_empty() && topology.run.at_least.value() == 0.0;
        let last_reply = loads.values().map(|it| it.end).max().filter(|_| is_only_load);
        Ok(Outcome {
            simulated: last_reply.unwrap_or(self.now) - start,
            loads,
            commands,
            hops: network.hops(topology, self.now)?,
            pipelines: network.pipelines(self.inputs)?,
            nic: network
                .nics
                .values()
                .next()
                .filter(|_| network.nics.len() == 1)
                .map(|it| it.counters()),
            unsendable_frames: network.unsendable_frames(),
            wall,
            boot_wall: started - began,
        })
    }
}
