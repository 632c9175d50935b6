//! From a NIC's settings to its simulator, and to what its host's guest does to use it.

use crate::error::ExperimentError;
use crate::hardware::{Models, NIC_PORTS};
use crate::manifest::Topology;
use crate::results::{NicResult, PointResult};
use crate::settings::{DeviceSettings, HostSettings, HostSimulator};
use kugel_host_images::Guest;
use kugel_simbricks_adapter::protocol::pcie::Device;
use kugel_simbricks_adapter::protocol::{Link, Time};
use kugel_simbricks_adapter::{Crossover, DEFAULT_RSS_KEY, Moderation, Nic, NicSettings, Port};
use kugel_toolchain::{Tool, ToolError};
use std::collections::BTreeMap;
use std::ops::Range;

const LEAST_IPV6_MTU: usize = 1280;

/// By host, how long each way of its PCIe link had been busy at the start and at the end of the
/// point's window.
#[derive(Default)]
pub struct PcieWindows(BTreeMap<String, [[Time; 2]; 2]>);

pub fn nic(
    device: &DeviceSettings,
    mac: [u8; 6],
    models: &Models,
    (pcie, wire): (Link<Device>, Port),
    is_e1000e: bool,
) -> Result<Nic, ExperimentError> {
    let mut shell = NicSettings::default();
    (shell.mac, shell.queue_bytes) = (mac, device.queue.value() as usize);
    (shell.virtio, shell.pcie) = (device.virtio_settings(), device.pcie_settings());
    shell.is_e1000e = is_e1000e;
    shell.has_backpressure = device.backpressure.unwrap_or(shell.virtio.is_modern || is_e1000e);
    let mut nic = Nic::new(&shell, Box::new(Crossover), pcie, wire);
    nic.check_peers()?;
    nic.pipeline = models.pipeline(device, NIC_PORTS)?;
    Ok(nic)
}

/// Whether a host of ours can use the NIC, as far as that is known before anything is built.
pub fn check_host(host: &HostSettings, nic: &DeviceSettings) -> Result<(), ExperimentError> {
    if host.simulator == HostSimulator::Gem5 && nic.virtio_settings().is_modern {
        return Err(ExperimentError::input(
            "gem5 cannot give a modern virtio device its PCI capabilities; \
            set the NIC's `virtio` to \"legacy\", which takes the other settings too",
        ));
    }
    if host.address6.is_some() && nic.virtio_settings().mtu() < LEAST_IPV6_MTU {
        let cause = format!("a host with an `address6` needs an `mtu` of {LEAST_IPV6_MTU} or more");
        return Err(ExperimentError::Input(cause));
    }
    Ok(prepare_guest(nic, &mut Guest::default())?)
}

/// Linux uses no more queue pairs than it has cores, and no moderation, until it is told to.
pub fn prepare_guest(nic: &DeviceSettings, guest: &mut Guest) -> Result<(), ToolError> {
    let virtio = nic.virtio_settings();
    let (pairs, Moderation { delay, frames }) = (virtio.queue_pairs, virtio.moderation);
    let mut options = Vec::new();
    options.extend((pairs > 1).then(|| format!("--set-channels eth0 combined {pairs}")));
    if virtio.is_modern {
        // Linux's own key is random.
        let key = DEFAULT_RSS_KEY.map(|byte| format!("{byte:02x}")).join(":");
        options.extend((pairs > 1).then(|| format!("--rxfh eth0 hkey {key} equal {pairs}")));
        let [receive, transmit] = ["rx", "tx"]
            .map(|way| format!("{way}-usecs {} {way}-frames {frames}", delay.as_ns() / 1000));
        options
            .extend((delay > Time::ZERO).then(|| format!("--coalesce eth0 {receive} {transmit}")));
    }
    if !options.is_empty() {
        guest.programs.push(Tool::ETHTOOL.find()?);
    }
    guest.interface_set_up.extend(options.iter().map(|it| format!("ethtool {it}")));
    Ok(())
}

impl PcieWindows {
    /// Call this whenever the monitor has sampled, with its window so far.
    pub fn sample(&mut self, nics: &BTreeMap<String, Nic>, window: Option<Range<Time>>, now: Time) {
        let Some(Range { start, end }) = window else { return };
        for (name, nic) in nics {
            let Some(pcie) = nic.pcie_counters(now) else { continue };
            let edges = self.0.entry(name.clone()).or_default().iter_mut().zip([start, end]);
            for (busy, _) in edges.filter(|(_, time)| *time == now) {
                *busy = [pcie.to_host.busy, pcie.from_host.busy];
            }
        }
    }

    /// Adds the NICs' figures to `result`.
    pub fn report(
        &mut self,
        (nics, topology): (&BTreeMap<String, Nic>, &Topology),
        (window, end): (Option<Range<Time>>, Time),
        result: &mut PointResult,
    ) {
        self.sample(nics, window.clone(), end);
        let window = window.filter(|it| !it.is_empty());
        for (name, nic) in nics {
            let mut figures = NicResult::of(nic, end);
            if let (Some(pcie), Some(window)) = (&mut figures.pcie, &window) {
                let ([before, after], time) = (self.0[name], window.end - window.start);
                [pcie.to_host.busy_share, pcie.from_host.busy_share] =
                    [0, 1].map(|way| (after[way] - before[way]).as_seconds() / time.as_seconds());
            }
            if let count @ 1.. = figures.too_long {
                let mtu = topology.hosts[name].nic.virtio_settings().mtu();
                result.warnings.push(format!(
                    "the NIC of `{name}` dropped frames that were too long for its `mtu` of {mtu}: {count}"
                ));
            }
            result.nics.insert(name.clone(), figures);
        }
    }
}
