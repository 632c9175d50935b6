//! What a point's simulation is given.

use super::peers::{EarlyEnd, Peers};
use crate::error::ExperimentError;
use crate::guests::Machine;
use crate::hardware::Models;
use crate::manifest::Topology;
use kugel_simbricks_adapter::Standing;
use kugel_simbricks_adapter::protocol::Time;
use kugel_toolchain::Cache;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

#[derive(Clone, Copy, Debug)]
pub enum PointState {
    Booting,
    /// With the time since the first load started.
    Load(Time),
    /// With the time on the links.
    Commands(Time),
    /// With the time since the generators started.
    Generating(Time),
    /// With the trials that are done.
    Searching {
        trials: usize,
    },
}

#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub topology: &'a Topology,
    /// By host, for those that are not external.
    pub machines: &'a BTreeMap<String, Machine>,
    pub models: &'a Models,
    pub cache: &'a Cache,
    /// The manifest's.
    pub folder: &'a Path,
    pub logs: &'a Path,
    /// The run ends early if one of these generators, by their places among the names, loses a frame.
    pub ends_at_loss_of: &'a [usize],
    /// May stop the run.
    pub watcher: &'a dyn Fn(PointState) -> ControlFlow<()>,
}

impl Inputs<'_> {
    /// Whether only one of the point's simulators runs at a time.
    pub(super) fn is_serial(&self) -> bool {
        self.models.takes_shortcuts
            && self.topology.hosts.len() == 1
            && self.machines.values().any(|machine| matches!(machine, Machine::Qemu(..)))
            && self.topology.devices().all(|(_, device)| device.external.is_none())
    }

    /// Whether Kugel's own parts are joined by wires. SimBricks links, which `--no-shortcuts` takes
    /// where it can, carry neither a generator's tags nor jumbo frames.
    pub(super) fn takes_wires(&self) -> bool {
        let has_mtu = self.topology.devices().any(|(_, device)| device.mtu.is_some());
        self.models.takes_shortcuts || has_mtu || !self.topology.generators.is_empty()
    }

    /// While the links come up.
    pub(super) fn check_peers(
        &self,
        peers: &mut Peers,
        standing: Standing,
    ) -> Result<(), EarlyEnd> {
        self.report(PointState::Booting)?;
        peers.check(standing, false)
    }

    pub fn report(&self, state: PointState) -> Result<(), ExperimentError> {
        (self.watcher)(state).continue_value().ok_or(ExperimentError::Interrupted)
    }
}
