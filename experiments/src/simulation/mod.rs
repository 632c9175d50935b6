//! Runs one point: hosts and external simulators in processes of their own, and the rest on this thread.

mod cores;
mod inputs;
mod launch;
mod network;
mod peers;
pub mod standalone;
mod summary;
mod watchdog;

pub use inputs::{Inputs, PointState};

use crate::error::ExperimentError;
use crate::results::{CommandResult, PointResult};
use cores::Cores;
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::{Scheduler, SocketFolder, Standing};
use launch::Launch;
use network::Network;
use peers::{EarlyEnd, Peers};
use std::time::Instant;

/// How often, in simulated time, to ask whether the run is over.
const LOAD_STEP: Time = Time::from_us(50);
const COMMAND_STEP: Time = Time::from_ms(1);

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

/// Adds the figures to `result`.
pub fn simulate(inputs: &Inputs, result: &mut PointResult) -> Result<(), ExperimentError> {
    let cores = inputs.is_serial().then(Cores::claim).flatten();
    let (began, sockets) = (Instant::now(), SocketFolder::new()?);
    let mut launch = Launch::new(inputs, &sockets);
    let peers = Peers::new(inputs.topology);
    let mut run = Run { peers, network: None, cores, inputs, now: Time::ZERO, start: None };
    let fault = match launch.run(&mut run.peers).and_then(|network| run.drive(network)) {
        Ok(()) => return run.report(began, result),
        Err(EarlyEnd::Error(error)) => return Err(error),
        Err(EarlyEnd::PeerEnded) => None,
        Err(EarlyEnd::Fault(fault)) => Some(fault),
    };
    fault.iter().for_each(|fault| run.peers.await_exit(fault));
    // A guest stops when a command fails, and that is a result.
    if run.peers.commands(inputs.topology).iter().any(CommandResult::has_failed) {
        return run.report(began, result);
    }
    let is_waiting = run.start.is_none() && inputs.topology.servers().next().is_some();
    let context = if is_waiting { "the server never came up: " } else { "" };
    Err(ExperimentError::Failed(format!("{context}{}", run.peers.explain(fault))))
}

impl Run<'_> {
    fn drive(&mut self, network: Network) -> Result<(), EarlyEnd> {
        let (topology, network) = (self.inputs.topology, self.network.insert(network));
        let has_commands = topology.hosts.values().any(|host| host.settings.has_commands());
        let step = if has_commands { COMMAND_STEP } else { LOAD_STEP };
        let mut scheduler = Scheduler::default();
        loop {
            let start = self.start.map(|(time, _)| time);
            let mut watch = |standing: Standing| {
                self.inputs.report(match start {
                    Some(start) if !topology.loads.is_empty() => {
                        PointState::Load(standing.now - start)
                    }
                    Some(_) => PointState::Commands(standing.now),
                    None => PointState::Booting,
                })?;
                self.peers.check(standing, true)
            };
            scheduler.run_until(&mut network.simulators(), self.now + step, &mut watch)?;
            self.now = self.now + step;
            let is_apart = self.cores.as_mut().is_some_and(Cores::is_apart);
            network.nics.values_mut().for_each(|nic| nic.set_spinning(is_apart));

            let first_request = network.loads.iter().filter_map(|load| load.started_at()).min();
            let start = first_request.or(topology.loads.is_empty().then_some(Time::ZERO));
            self.start = self.start.or_else(|| Some((start?, Instant::now())));
            let are_commands_over = !has_commands
                || self.now >= topology.run.time_limit.time()
                || self.peers.commands(topology).iter().all(|it| it.status.is_some());
            if network.loads.iter().all(|load| load.finished_at().is_some())
                && self.now >= topology.run.at_least.time()
                && are_commands_over
            {
                return Ok(());
            }
        }
    }

    fn report(&mut self, began: Instant, result: &mut PointResult) -> Result<(), ExperimentError> {
        let (topology, network) = (self.inputs.topology, self.network.get_or_insert_default());
        let (start, started) = self.start.unwrap_or((self.now, Instant::now()));
        result.wall_s = started.elapsed().as_secs_f64();
        result.boot_wall_s = (started - began).as_secs_f64();
        result.commands = self.peers.commands(topology);
        result.add_faults(summary::command_faults(&result.commands, topology));
        crate::figures::add(topology, result);

        // A command may have failed before the loads were done.
        let ends: Option<Vec<_>> = network.loads.iter().map(|load| load.finished_at()).collect();
        if ends.is_some() {
            network.loads.iter().for_each(|load| load.report(result));
        }
        let is_only_load = result.commands.is_empty() && topology.run.at_least.value() == 0.0;
        let loads_end = ends.into_iter().flatten().max().filter(|_| is_only_load);
        result.simulated_s = (loads_end.unwrap_or(self.now) - start).as_seconds();

        result.warnings.extend(summary::clock_warnings(topology));
        result.parts = summary::parts(topology);
        result.links = summary::links(topology, &result.id);
        result.hops = network.hops(topology, self.now)?;
        result.pipelines = network.pipelines(self.inputs)?;
        for (name, pipeline) in result.pipelines.iter().filter(|(_, it)| it.pending_changes > 0) {
            let count = pipeline.pending_changes;
            result.warnings.push(format!(
                "the run ended before the time of {count} of the changes to the entries of `{name}`"
            ));
        }
        result.unsendable_frames = network.unsendable_frames();
        if let [nic] = &network.nics.values().collect::<Vec<_>>()[..] {
            result.queues = summary::queues(nic.counters());
        }
        Ok(())
    }
}
