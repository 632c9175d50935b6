//! The files that a point's simulators write to its folder of logs.

use crate::manifest::Topology;
use crate::settings::HostSimulator;
use kugel_host_images::{Gem5, Qemu};
use kugel_toolchain::files_in;
use std::path::Path;

/// How the logs of external simulators end.
const EXTERNAL_LOGS: [&str; 3] = [".host.log", ".nic.log", ".switch.log"];

/// Those that are known beforehand, by their paths from that folder.
pub fn expected(topology: &Topology) -> Vec<String> {
    let mut names = Vec::new();
    for (name, host) in &topology.hosts {
        let place = if topology.is_short { String::new() } else { format!("{name}/") };
        let files = match host.settings.simulator {
            _ if host.settings.external.is_some() => &[][..],
            HostSimulator::Qemu => &Qemu::LOGS,
            HostSimulator::Gem5 => &Gem5::LOGS,
        };
        names.extend(files.iter().map(|file| format!("{place}{file}")));
        names.extend(host.settings.external.iter().map(|_| format!("{name}.host.log")));
        names.extend(host.nic.external.iter().map(|_| format!("{name}.nic.log")));
    }
    let switches = topology.switches.iter().filter(|(_, switch)| switch.external.is_some());
    names.extend(switches.map(|(name, _)| format!("{name}.switch.log")));
    let captured = topology.links.iter().filter(|(_, link)| link.capture);
    names.extend(captured.map(|(name, _)| format!("{name}.pcap")));
    names
}

/// Whether a simulator's log has such a path.
pub fn is_log(name: &str) -> bool {
    let mut own = Qemu::LOGS.iter().chain(&Gem5::LOGS);
    own.any(|log| Path::new(name).ends_with(log)) || is_external_log(name)
}

/// Whether a simulator that chooses its own files' names has run in the folder.
pub fn has_foreign_files(folder: &Path) -> bool {
    let is_sign = |name: &String| is_external_log(name) || name.ends_with(Gem5::LOGS[0]);
    files_in(folder).iter().any(is_sign)
}

fn is_external_log(name: &str) -> bool {
    EXTERNAL_LOGS.iter().any(|ending| name.ends_with(ending))
}
