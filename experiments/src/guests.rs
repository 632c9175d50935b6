//! From a host's settings to what its simulator boots.

use crate::error::ExperimentError;
use crate::manifest::Manifest;
use crate::manifest::{Host, Topology};
use crate::settings::{Cpu, HostSettings, HostSimulator};
use crate::simulation::nic::{check_host, prepare_guest};
use crate::snapshots::Snapshots;
use kugel_host_images::{
    Checkpoint, Gem5, Gem5Settings, Guest, HostError, Image, Interface, Kernel, Module, Qemu,
    Snapshot, Start,
};
use kugel_simbricks_adapter::Scheduler;
use kugel_simbricks_adapter::protocol::{Time, Timing};
use kugel_toolchain::{Cache, Tool, ToolError, inputs};
use std::collections::BTreeMap;
use std::num::NonZeroU8;
use std::ops::ControlFlow;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A guest stops when its script ends.
const STAY_UP: &str = "while :; do sleep 3600; done";

pub enum Machine {
    Qemu(Image, Start),
    Gem5(Box<Gem5>, Gem5Settings, Checkpoint),
}

/// What all points' guests are made from.
pub struct Guests<'a> {
    folder: &'a Path,
    cache: &'a Cache,
    /// By how the manifest names them.
    gem5s: BTreeMap<Option<PathBuf>, Gem5>,
    takes_shortcuts: bool,
    /// `None` if every point boots by itself.
    snapshots: Option<Snapshots>,
    pub versions: BTreeMap<String, String>,
}

/// The hosts whose guests are ours.
fn hosts(manifest: &Manifest) -> impl Iterator<Item = &Host> {
    let hosts = manifest.points().iter().flat_map(|point| point.topology.hosts.values());
    hosts.filter(|host| host.settings.external.is_none())
}

/// Looks for the programs and files that the manifest names.
pub fn check(manifest: &Manifest) -> Result<(), ExperimentError> {
    for Host { settings, nic } in hosts(manifest) {
        application(settings, &manifest.folder)?;
        check_host(settings, nic)?;
        if settings.simulator == HostSimulator::Gem5 && nic.external.is_some() {
            let cause = "a gem5 host boots before its NIC starts, so the NIC cannot be external";
            return Err(ExperimentError::Input(cause.to_owned()));
        }
    }
    for topology in manifest.points().iter().map(|point| &point.topology) {
        let hosts = topology.hosts.values().map(|host| &host.settings.external);
        for external in hosts.chain(topology.devices().map(|(_, it)| &it.external)).flatten() {
            find_program(&external.command[0], &manifest.folder)?;
        }
    }
    Ok(())
}

impl<'a> Guests<'a> {
    /// Finds the simulators, so that a missing one is known before anything is built.
    pub fn new(
        manifest: &'a Manifest,
        cache: &'a Cache,
        takes_shortcuts: bool,
    ) -> Result<Self, ExperimentError> {
        let (gem5s, versions) = Default::default();
        let snapshots = (takes_shortcuts && manifest.points().len() > 1).then(Snapshots::default);
        let folder = &manifest.folder;
        let mut guests = Self { folder, cache, gem5s, takes_shortcuts, snapshots, versions };
        for Host { settings: host, .. } in hosts(manifest) {
            if host.simulator == HostSimulator::Qemu {
                guests.note_version(Tool::QEMU)?;
            } else if !guests.gem5s.contains_key(&host.gem5) {
                let gem5 =
                    Gem5::find(host.gem5.as_ref().map(|it| guests.folder.join(it)).as_deref())?;
                guests.versions.insert("gem5".to_owned(), gem5.version().to_owned());
                guests.gem5s.insert(host.gem5.clone(), gem5);
            }
        }
        for server in manifest.points().iter().flat_map(|point| point.topology.servers()) {
            guests.note_version(server.tool())?;
        }
        Ok(guests)
    }

    pub fn fetch_kernels(&mut self, manifest: &Manifest) -> Result<(), ExperimentError> {
        let mut seen = Vec::new();
        for Host { settings: host, .. } in hosts(manifest) {
            if !seen.contains(&(&host.kernel, &host.driver)) {
                seen.push((&host.kernel, &host.driver));
                let name =
                    host.kernel.as_ref().map_or("kernel".into(), |it| format!("kernel {it}"));
                self.versions.insert(name, kernel(host, self.folder, self.cache)?.version()?);
            }
        }
        Ok(())
    }

    /// Boots the guest if other points can share that, and none has yet. `watch` gets the simulated
    /// time of a boot on gem5.
    pub fn machine(
        &self,
        topology: &Topology,
        name: &str,
        logs: &Path,
        watch: &dyn Fn(Option<Time>) -> ControlFlow<()>,
    ) -> Result<Machine, ExperimentError> {
        let Host { settings: host, nic } = &topology.hosts[name];
        let mut guest = guest(topology, name, self.folder)?;
        guest.asks_for_checkpoint = host.simulator == HostSimulator::Gem5;
        let image = image(&guest, host, self.folder, self.cache)?;
        if host.simulator == HostSimulator::Qemu {
            let start = match self.snapshots.as_ref().filter(|_| guest.marks_pause) {
                Some(snapshots) => {
                    let key = (image.clone(), host.memory.value() as u64, nic.pcie_device());
                    let take = || self.snapshot(topology, name, &image, logs, &|| watch(None));
                    Start::Resume(snapshots.get_or_take(key, take)?)
                }
                None if self.takes_shortcuts => Start::Boot,
                None => Start::BootWithoutShortcuts,
            };
            return Ok(Machine::Qemu(image, start));
        }
        let watch = &|done| watch(Some(done));
        let (gem5, settings) = (&self.gem5s[&host.gem5], gem5_settings(host));
        let checkpoint =
            gem5.checkpoint(&image, &settings, &nic.pcie_device(), self.cache, watch)?;
        Ok(Machine::Gem5(Box::new(gem5.clone()), settings, checkpoint))
    }

    fn snapshot(
        &self,
        topology: &Topology,
        name: &str,
        image: &Image,
        logs: &Path,
        watch: &dyn Fn() -> ControlFlow<()>,
    ) -> Result<Snapshot, ExperimentError> {
        let Host { settings: host, nic } = &topology.hosts[name];
        let (patience, mut waited) = (&host.patience, Duration::ZERO);
        let mut wait = || {
            waited += Scheduler::PERIOD;
            if waited.as_secs_f64() >= patience.value() {
                let silence = format!("QEMU was silent for {patience} (its `patience`)");
                return Err(HostError::Boot(silence));
            }
            watch().continue_value().ok_or(ToolError::Interrupted.into())
        };
        let qemu = qemu(host, Timing::synchronized(nic.pcie_latency.time()), false);
        let logs = log_folder(topology, name, logs)?;
        let taken = qemu.snapshot(image, &nic.pcie_device(), (self.cache, &logs), &mut wait);
        taken.map_err(|error| match error {
            HostError::Boot(cause) => ExperimentError::Failed(format!(
                "the server never came up: on host `{name}`, {cause}"
            )),
            other => other.into(),
        })
    }

    fn note_version(&mut self, tool: Tool) -> Result<(), ExperimentError> {
        if !self.versions.contains_key(tool.program) {
            self.versions.insert(tool.program.to_owned(), tool.version()?);
        }
        Ok(())
    }
}

/// Creates the host's place in the point's `logs`.
pub fn log_folder(
    topology: &Topology,
    host: &str,
    logs: &Path,
) -> Result<PathBuf, ExperimentError> {
    let folder = if topology.is_short { logs.to_owned() } else { logs.join(host) };
    std::fs::create_dir_all(&folder).map_err(ToolError::io("create", &folder))?;
    Ok(folder)
}

pub fn qemu(host: &HostSettings, timing: Timing, is_listener: bool) -> Qemu {
    let memory_bytes = host.memory.value() as u64;
    Qemu { instructions_per_ns: host.speed(), memory_bytes, timing, is_listener }
}

pub fn image(
    guest: &Guest,
    host: &HostSettings,
    folder: &Path,
    cache: &Cache,
) -> Result<Image, ExperimentError> {
    let image = Image::build(guest, &kernel(host, folder, cache)?, cache)?;
    image.require_room(host.memory.value() as u64)?;
    Ok(image)
}

fn kernel(host: &HostSettings, folder: &Path, cache: &Cache) -> Result<Kernel, ExperimentError> {
    let named = |names: &Vec<String>| names.iter().map(|it| Module::named(it, folder)).collect();
    let driver: Vec<_> = host.driver.as_ref().map_or_else(Module::virtio, named);
    Ok(Kernel::obtain(host.kernel.as_deref().unwrap_or(Kernel::FLAVOURS[0]), &driver, cache)?)
}

fn guest(topology: &Topology, name: &str, folder: &Path) -> Result<Guest, ExperimentError> {
    let Host { settings: host, nic } = &topology.hosts[name];
    let mut guest = application(host, folder)?;
    prepare_guest(nic, &mut guest)?;
    let station = |name: &str| topology.station(name).expect("the manifest was checked");
    let mut names = Vec::new();
    for (server, clients) in topology.servers_on(name) {
        server.install(&clients, host, &mut guest)?;
        names.extend(clients);
        // A snapshot lacks the state of `rdrand`, which commands get, and knows only our NIC.
        guest.marks_pause = !host.has_commands() && nic.external.is_none();
    }
    if nic.external.is_some() {
        let greet = |name: &&str| format!("ping -q -c 1 -w 1 {} >/dev/null &\n", station(name).ip);
        guest.greeting = names.iter().map(greet).collect();
    }
    if let Some(interface) = &mut guest.interface {
        // Loads answer no ARP.
        let loads = names.into_iter().map(|name| (station(name).ip, name));
        let neighbours = loads.chain(host.neighbours.iter().map(|(ip, name)| (*ip, name.as_str())));
        interface.neighbours = neighbours.map(|(ip, name)| (ip, station(name).mac)).collect();
        interface.mac = nic.external.as_ref().map(|_| station(name).mac);
    }
    Ok(guest)
}

/// The guest as far as the host's own settings describe it.
pub fn application(host: &HostSettings, folder: &Path) -> Result<Guest, ExperimentError> {
    let mut guest = Guest::default();
    guest.cores = u8::try_from(host.cores).ok().and_then(NonZeroU8::new);
    let programs = host.programs.iter().map(|name| find_program(name, folder));
    guest.programs = programs.collect::<Result<_, _>>()?;
    guest.copies = host.files.iter().map(|(place, it)| (place.clone(), folder.join(it))).collect();
    let modules = host.driver.iter().flatten().filter_map(|it| match Module::named(it, folder) {
        Module::File(path) => Some(path),
        Module::Stock(_) => None,
    });
    for path in guest.copies.iter().map(|(_, source)| source.clone()).chain(modules) {
        let refuse =
            |cause| ExperimentError::Input(format!("cannot read {}: {cause}", path.display()));
        path.metadata().map_err(refuse)?;
        inputs::note(&path);
    }
    (guest.set_up_commands, guest.commands) = (host.set_up.clone(), host.commands.clone());
    let (gateway, neighbours) = (host.gateway, Vec::new());
    guest.interface =
        host.cidr().map(|address| Interface { address, gateway, mac: None, neighbours });
    guest.ipv6 = host.ipv6();
    guest.run = STAY_UP.to_owned();
    Ok(guest)
}

/// A path from `folder` if it has a slash, and otherwise a name on the `PATH`.
pub fn find_program(name: &str, folder: &Path) -> Result<PathBuf, ExperimentError> {
    let (folders, place): (Vec<_>, _) = match std::env::var_os("PATH") {
        Some(path) if !name.contains('/') => {
            (std::env::split_paths(&path).collect(), "on the PATH")
        }
        _ => (vec![folder.to_owned()], "at that path"),
    };
    let runs = |path: &PathBuf| {
        path.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0)
    };
    let found = folders.iter().map(|folder| folder.join(name)).find(runs);
    let found = found.and_then(|path| std::path::absolute(path).ok());
    found.iter().for_each(|path| inputs::note(path));
    found.ok_or_else(|| ExperimentError::Input(format!("there is no program `{name}` {place}")))
}

fn gem5_settings(host: &HostSettings) -> Gem5Settings {
    Gem5Settings {
        is_out_of_order: host.cpu == Cpu::O3,
        clock_period: Time::from_seconds(host.clock.value().recip()),
        memory_bytes: host.memory.value() as u64,
        memory_latency: host.memory_latency.time(),
        l1_bytes: host.l1_cache.value() as u64,
        l2_bytes: host.l2_cache.value() as u64,
    }
}
