//! The figures of a simulation that are not a load's.

use crate::folder::LOGS;
use crate::manifest::Topology;
use crate::results::{CommandResult, LinkResult, Part, PointResult, Queue};
use crate::settings::HostSimulator;
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::{NicCounters, QueueCounters};
use std::collections::BTreeMap;
use std::ops::Range;

const OUTPUT_LINES_IN_FAULT: usize = 10;

pub fn command_faults(commands: &[CommandResult], topology: &Topology) -> Vec<String> {
    let has_any_failed = commands.iter().any(CommandResult::has_failed);
    let mut faults = Vec::new();
    for (index, result @ CommandResult { host, command, .. }) in commands.iter().enumerate() {
        let is_held_up = commands[..index].iter().any(|it| it.host == *host && it.status.is_none());
        let complaint = match result.status {
            Some(status @ 1..) => {
                format!("failed with status {status}{}", result.output_tail(OUTPUT_LINES_IN_FAULT))
            }
            None if !has_any_failed && !is_held_up => {
                format!("did not end within {} (`run.time_limit`)", topology.run.time_limit)
            }
            _ => continue,
        };
        faults.push(format!("on host `{host}`, `{}` {complaint}", command.trim()));
    }
    faults
}

/// `window` is what the run reached of it.
pub fn add_window(window: Option<Range<Time>>, end: Time, result: &mut PointResult) {
    match window {
        Some(window) if window.is_empty() => result.warnings.push(format!(
            "the run ended at {end}, before its window, so the queues' figures cover the whole run"
        )),
        _ => result.window_s = window.map(|it| [it.start, it.end].map(Time::as_seconds)),
    }
}

pub fn judge_pipelines(result: &mut PointResult) {
    let mut faults = Vec::new();
    for (name, pipeline) in &result.pipelines {
        let count = pipeline.pending_changes;
        result.warnings.extend((count > 0).then(|| {
            format!(
                "the run ended before the time of {count} of the changes to the entries of `{name}`"
            )
        }));
        let mismatch = pipeline.mismatch.as_ref();
        faults
            .extend(mismatch.map(|it| {
                format!("the pipeline of `{name}` differs from the interpreter in {it}")
            }));
    }
    result.add_faults(faults);
}

pub fn queues(nic: NicCounters) -> BTreeMap<&'static str, Queue> {
    let queue = |QueueCounters { accepted, dropped, peak_bytes, .. }| Queue {
        accepted,
        dropped,
        peak_bytes,
    };
    BTreeMap::from([
        ("from_wire", queue(nic.from_wire)),
        ("to_host", queue(nic.to_host)),
        ("from_host", queue(nic.from_host)),
        ("to_wire", queue(nic.to_wire)),
    ])
}

pub fn parts(topology: &Topology) -> Vec<Part> {
    let part = |name: &String, kind, details| Part { name: name.clone(), kind, details };
    let device = |name: &str, kind: &str| {
        let device = topology.device(name).expect("hosts and switches are devices");
        match (&device.program, &device.external) {
            (Some(program), _) => format!("{kind}: {program}"),
            (_, Some(_)) => format!("external {kind}"),
            _ => format!("plain {kind}"),
        }
    };
    let loads = topology.clients().map(|(name, client)| {
        let address = client.address.map(|ip| format!(", {ip}")).unwrap_or_default();
        part(name, "load", vec![format!("load{address}")])
    });
    let generators = topology.generators.iter().map(|(name, generator)| {
        let role = if generator.sends() { "generator" } else { "receiver" };
        let address = generator.address.map(|ip| format!(", {ip}")).unwrap_or_default();
        part(name, role, vec![format!("{role}{address}")])
    });
    let hosts = topology.hosts.iter().map(|(name, host)| {
        let simulator = match (&host.settings.external, host.settings.simulator) {
            (Some(_), _) => "external host",
            (_, HostSimulator::Qemu) => "QEMU",
            (_, HostSimulator::Gem5) => "gem5",
        };
        let address = host.settings.cidr().map(|it| format!(", {}", it.ip)).unwrap_or_default();
        part(name, "host", vec![format!("{simulator}{address}"), device(name, "NIC")])
    });
    let switches =
        topology.switches.keys().map(|it| part(it, "switch", vec![device(it, "switch")]));
    loads.chain(generators).chain(hosts).chain(switches).collect()
}

pub fn links(topology: &Topology, id: &str) -> Vec<LinkResult> {
    let links = topology.links.iter().map(|(name, link)| LinkResult {
        name: name.clone(),
        ends: link.ends.clone(),
        rate: link.rate.to_string(),
        latency: link.latency.to_string(),
        capture: link.capture.then(|| format!("{LOGS}/{id}/{name}.pcap")),
    });
    links.collect()
}
