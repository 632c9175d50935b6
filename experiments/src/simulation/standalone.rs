//! One part by itself, on SimBricks URLs, inside someone else's simulation.

use super::watchdog::{UNCONNECTED, Watchdog};
use super::{nic, switch};
use crate::error::ExperimentError;
use crate::guests;
use crate::hardware::{Hardware, Models, NIC_PORTS};
use crate::results::{CommandResult, Hop, NicResult, PipelineResult};
use crate::settings::{DeviceSettings, HostSettings, Limits, LinkSettings, Quantity, Seconds};
use kugel_host_images::{Guest, Qemu};
use kugel_simbricks_adapter::protocol::ethernet::Ethernet;
use kugel_simbricks_adapter::protocol::pcie::virtio;
use kugel_simbricks_adapter::protocol::{Link, LinkError, Time};
use kugel_simbricks_adapter::{
    Address, Endpoint, Fault, Opening, PendingLink, Pipeline, Port, Scheduler, Simulator, Standing,
    Url, VirtioSettings, e1000e_device, open_all,
};
use kugel_toolchain::{Cache, OutputFolder, RunFolder, head_of, interrupt, progress};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::path::Path;

const VIRTIO_ONLY: &str =
    "an e1000e takes none of virtio's settings for queues, the MTU, offloads or moderation";
const UNBOUND: &str = "no virtio driver took the NIC. SimBricks' own hosts lack the PCI subsystem ID \
    that it needs; with those, use --device e1000e";

/// Settings are JSON objects with the keys of a manifest's section. Paths start at the working folder.
pub struct Standalone<'a> {
    /// Wall time for the peers to connect.
    patience: Quantity<Seconds>,
    announce: &'a (dyn Fn(&str) + Sync),
}

/// What the NIC is to its host's driver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NicDevice {
    #[default]
    Virtio,
    E1000e,
    /// Virtio for Kugel's host or with any of virtio's settings, and otherwise an e1000e.
    SuitsHost,
}

#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct NicOptions {
    pub mac: [u8; 6],
    pub device: NicDevice,
    /// The simulated time at which its clock starts.
    pub start: Time,
}

/// What a part did until a peer closed its link, a signal came, or its commands were over.
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct PartResult {
    /// A host does not know it.
    pub simulated_s: Option<f64>,
    pub hops: Vec<Hop>,
    pub pipeline: Option<PipelineResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nic: Option<NicResult>,
    pub commands: Vec<CommandResult>,
    /// Whether a signal ended it, as at the end of SimBricks' runs.
    pub was_interrupted: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

enum End {
    PeerClosed,
    Interrupted,
    Error(ExperimentError),
}

impl From<Fault> for End {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Link { cause: LinkError::Closed, .. } => Self::PeerClosed,
            // SimBricks signals all its simulators at once, and not all of them say goodbye.
            Fault::Link { cause: LinkError::Died, .. } if is_interrupted_soon() => {
                Self::Interrupted
            }
            _ => Self::Error(fault.into()),
        }
    }
}

impl<'a> Standalone<'a> {
    pub fn new(
        patience: &str,
        announce: &'a (dyn Fn(&str) + Sync),
    ) -> Result<Self, ExperimentError> {
        Ok(Self { patience: Quantity::parse(patience).map_err(ExperimentError::input)?, announce })
    }

    pub fn nic(
        &self,
        links: [&Url; 2],
        mac: [u8; 6],
        nic: Value,
        link: Value,
    ) -> Result<PartResult, ExperimentError> {
        self.nic_with(links, NicOptions { mac, ..NicOptions::default() }, nic, link)
    }

    pub fn nic_with(
        &self,
        [pcie, ethernet]: [&Url; 2],
        options: NicOptions,
        nic: Value,
        link: Value,
    ) -> Result<PartResult, ExperimentError> {
        let (device, link): (DeviceSettings, _) = (settings("nic", nic)?, settings("link", link)?);
        let needs_virtio =
            device.virtio.is_some() || device.virtio_settings() != VirtioSettings::default();
        let first = match options.device {
            NicDevice::E1000e if needs_virtio => return Err(ExperimentError::input(VIRTIO_ONLY)),
            NicDevice::E1000e => e1000e_device(),
            _ => device.pcie_device(),
        };
        let mut host = Opening::at(peer("the host", pcie), pcie, first)?;
        if options.device == NicDevice::SuitsHost && !needs_virtio {
            host.show_to_other_hosts(e1000e_device());
        }
        let mut wire = Opening::at(peer("the network", ethernet), ethernet, Ethernet)?;
        let models = self.models(&device, NIC_PORTS)?;
        open_all(&mut [&mut host, &mut wire], &mut self.connection_watch())?;
        let is_e1000e = *host.device() == e1000e_device();
        let links = (host.into_link().0, port(wire.into_link().0, &device, &link));
        let is_known_host = virtio::is_known_to_host(&links.0);
        let mut nic = nic::nic(&device, options.mac, &models, links, is_e1000e)?;
        nic.start_at(options.start);
        let end = run(&mut nic)?;
        let is_unbound = !is_known_host && !is_e1000e && nic.virtio_counters().features.is_empty();
        let warnings = Vec::from_iter(is_unbound.then(|| UNBOUND.to_owned()));
        let mut hops = Hop::inside_nic("nic", nic.counters(), end).to_vec();
        hops.push(Hop::on_link("ethernet", "nic", "network", nic.wire.counters(), end));
        let result = device_result(end, hops, &device, &models, Some(&mut nic.pipeline))?;
        Ok(PartResult { nic: Some(NicResult::of(&nic, end)), warnings, ..result })
    }

    pub fn switch(
        &self,
        ports: &[Url],
        switch: Value,
        link: Value,
    ) -> Result<PartResult, ExperimentError> {
        let (device, link): (DeviceSettings, _) =
            (settings("switch", switch)?, settings("link", link)?);
        if ports.is_empty() {
            return Err(ExperimentError::input("a switch needs a port"));
        }
        let open = |(number, url)| {
            Opening::at(peer(&format!("the peer of port {number}"), url), url, Ethernet)
        };
        let mut openings = ports.iter().enumerate().map(open).collect::<Result<Vec<_>, _>>()?;
        let models = self.models(&device, ports.len())?;
        let mut pending: Vec<_> =
            openings.iter_mut().map(|it| it as &mut dyn PendingLink).collect();
        open_all(&mut pending, &mut self.connection_watch())?;
        let ports = openings.into_iter().map(|it| port(it.into_link().0, &device, &link)).collect();
        let mut switch = switch::switch(&device, &models, ports)?;
        let end = run(&mut switch)?;
        let hop = |(number, port): (usize, &Port)| {
            let name = format!("port {number}");
            Hop::on_link(&name, "switch", &name, port.counters(), end)
        };
        let hops = switch.ports.iter().enumerate().map(hop).collect();
        device_result(end, hops, &device, &models, switch.pipeline())
    }

    /// QEMU. It stops after its last command or, if it has none, when the device leaves.
    pub fn host(
        &self,
        pcie: &Url,
        host: Value,
        logs: &Path,
    ) -> Result<PartResult, ExperimentError> {
        let host: HostSettings = settings("host", host)?;
        let mut guest = guests::application(&host, Path::new(""))?;
        if !host.commands.is_empty() {
            guest.run.clear();
        }
        guest.awaits_carrier = host.driver.is_some();
        let (mut folder, names) = (OutputFolder::open(logs, "host")?, Qemu::LOGS.map(String::from));
        let has_logs = names.iter().all(|name| logs.join(name).is_file());
        // The first release kept no record, and always wrote both.
        let output = head_of(&logs.join(Qemu::LOGS[0]));
        let is_qemus =
            output.is_empty() || output.starts_with("kugel") || output.starts_with("qemu");
        if has_logs && is_qemus && !folder.has_record() {
            folder.adopt(&names, Qemu::LOGS[1]);
        }
        let mut run = RunFolder::begin(folder, has_logs, &names)?;
        run.files().announce(&names)?;
        let result = self.run_host(pcie, (&host, &guest), run.path());
        let recorded = run.files().record_in_place(&names);
        let result = result?;
        recorded?;
        let is_cut_short = result.commands.iter().any(|it| it.status.is_none());
        if !result.commands.iter().any(CommandResult::has_failed) && !is_cut_short {
            run.finish()?;
        }
        Ok(result)
    }

    fn run_host(
        &self,
        pcie: &Url,
        (host, guest): (&HostSettings, &Guest),
        logs: &Path,
    ) -> Result<PartResult, ExperimentError> {
        let (endpoint, cache) = (Endpoint::at(&pcie.address)?, Cache::open()?);
        (self.announce)("the guest");
        let image = guests::image(guest, host, Path::new(""), &cache)?;
        let (name, qemu) =
            (peer("the device", pcie), guests::qemu(host, pcie.timing, endpoint.is_listener()));
        let socket = endpoint.into_socket(&name, &mut self.connection_watch())?;
        let mut process = qemu.start(&image, socket, &cache, logs)?;
        let _phase = progress::phase("running the guest");
        while process.exit_status().is_none() && !interrupt::requested() {
            std::thread::sleep(Scheduler::PERIOD);
        }
        let commands = CommandResult::all_of("host", host, process.console());
        let has_ended_well = if host.commands.is_empty() {
            process.has_device_left()
        } else {
            commands.iter().all(|it| it.status.is_some())
        };
        if has_ended_well || commands.iter().any(CommandResult::has_failed) || is_interrupted_soon()
        {
            let was_interrupted = interrupt::requested();
            return Ok(PartResult { commands, was_interrupted, ..PartResult::default() });
        }
        let cause = process.cause_of_exit().unwrap_or_default();
        Err(ExperimentError::Failed(format!("with {name}, {cause}\n{}", process.describe_logs())))
    }

    fn models(&self, device: &DeviceSettings, ports: usize) -> Result<Models, ExperimentError> {
        let mut hardware = Hardware::default();
        hardware.add(device, ports, Path::new(""), Path::new(""))?;
        hardware.build(true, self.announce)
    }

    fn connection_watch(&self) -> impl FnMut(Standing) -> Result<(), ExperimentError> {
        let mut watchdog = Watchdog::default();
        let phase = progress::phase("waiting for the peers to connect");
        move |standing| {
            standing.awaited.iter().for_each(|peer| phase.rename(format!("waiting for {peer}")));
            interrupt::check()?;
            Ok(watchdog.check(standing, &self.patience, UNCONNECTED)?)
        }
    }
}

fn settings<T: DeserializeOwned + Limits>(
    section: &str,
    mut json: Value,
) -> Result<T, ExperimentError> {
    remove_nulls(&mut json);
    let settings: T = serde_json::from_value(json).map_err(ExperimentError::input)?;
    settings.check().map_err(|invalid| ExperimentError::Input(invalid.describe(section)))?;
    Ok(settings)
}

fn remove_nulls(json: &mut Value) {
    if let Some(table) = json.as_object_mut() {
        table.retain(|_, value| !value.is_null());
        table.values_mut().for_each(remove_nulls);
    }
}

fn peer(role: &str, url: &Url) -> String {
    let (Address::Connect(path) | Address::Listen(path)) = &url.address;
    format!("{role} at {}", path.display())
}

fn port(wire: Link<Ethernet>, device: &DeviceSettings, link: &LinkSettings) -> Port {
    Port::new(wire, link.bit_rate(), device.queue.value() as usize)
}

fn is_interrupted_soon() -> bool {
    std::thread::sleep(Scheduler::PERIOD);
    interrupt::requested()
}

/// Until a peer closes its link, or a signal comes. Silence is no fault here, since anything may lie behind a peer.
fn run(simulator: &mut dyn Simulator) -> Result<Time, ExperimentError> {
    let phase = progress::phase("simulating");
    let mut watch = |standing: Standing| {
        phase.rename(format!("simulating: {:.1} ms", standing.now.as_seconds() * 1e3));
        interrupt::check().map_err(|_| End::Interrupted)
    };
    match Scheduler::default().run_until(&mut [simulator], Time::NEVER, &mut watch) {
        Ok(()) | Err(End::PeerClosed | End::Interrupted) => Ok(simulator.now()),
        Err(End::Error(error)) => Err(error),
    }
}

fn device_result(
    end: Time,
    hops: Vec<Hop>,
    device: &DeviceSettings,
    models: &Models,
    pipeline: Option<&mut Pipeline>,
) -> Result<PartResult, ExperimentError> {
    let pipeline = pipeline.map(|it| models.read_out(device, it)).transpose()?.flatten();
    let (simulated_s, was_interrupted) = (Some(end.as_seconds()), interrupt::requested());
    Ok(PartResult { simulated_s, hops, pipeline, was_interrupted, ..PartResult::default() })
}
