//! From one simulation's counts to its figures.

use super::measured::miscounts;
use super::{
    CommandResult, Latency, LoadResult, PointResult, Queue, ServerCheck, Slice, judge, network,
};
use crate::Point;
use crate::load::{Findings, HostTraffic, Record};
use crate::manifest::{HostSimulator, Topology};
use crate::simulation::Outcome;
use hdrhistogram::Histogram;
use kugel_simbricks_adapter::QueueCounters;
use kugel_simbricks_adapter::protocol::Time;
use std::collections::BTreeMap;

const OUTPUT_LINES_IN_FAULT: usize = 10;

impl PointResult {
    pub(crate) fn new(id: String, point: &Point, outcome: Outcome) -> Self {
        let topology = &point.topology;
        let faults = command_faults(&outcome.commands, topology);
        let mut result = Self::of_loads(id, point, &outcome.loads, faults);
        result.warnings.extend(clock_warnings(topology));
        let queues = outcome.nic.into_iter().flat_map(|nic| {
            [
                ("from_wire", nic.from_wire),
                ("to_host", nic.to_host),
                ("from_host", nic.from_host),
                ("to_wire", nic.to_wire),
            ]
        });
        Self {
            queues: queues.map(|(name, counters)| (name, queue(counters))).collect(),
            unsendable_frames: outcome.unsendable_frames,
            loads: outcome
                .loads
                .iter()
                .map(|(name, it)| (name.clone(), load(&it.record)))
                .collect(),
            commands: outcome.commands,
            pipelines: outcome.pipelines,
            parts: network::parts(topology),
            links: network::links(topology, &result.id),
            hops: outcome.hops,
            simulated_s: outcome.simulated.as_seconds(),
            wall_s: outcome.wall.as_secs_f64(),
            boot_wall_s: outcome.boot_wall.as_secs_f64(),
            ..result
        }
    }

    fn of_loads(
        id: String,
        point: &Point,
        loads: &BTreeMap<String, Findings>,
        mut faults: Vec<String>,
    ) -> Self {
        let mut records = loads.values().map(|findings| &findings.record);
        let Some(mut record) = records.next().cloned() else {
            let nothing = Record::new(Time::ZERO, Time::ZERO, Time::ZERO);
            let (skew, hit_rate, warnings, timeline) = (f64::NAN, f64::NAN, Vec::new(), Vec::new());
            return Self {
                skew,
                hit_rate,
                warnings,
                timeline,
                ..Self::from_record(id, point, &nothing, faults)
            };
        };
        records.for_each(|other| record.absorb(other));
        let topology = &point.topology;
        let [gets, sets] = counted_by_servers(topology, loads);
        let is_unseen = |name: &String| topology.hosts[name].nic.external.is_some();
        if topology.loads.values().filter_map(|load| load.server.as_ref()).any(is_unseen) {
            faults.extend(
                judge::wrong_replies(&record).into_iter().chain(miscounts(&record, gets, sets)),
            );
            let mut result = Self::from_record(id, point, &record, faults);
            result.estimate_hits(record.slices.iter().map(|tally| tally.gets).sum(), gets);
            let warning = "the hit rate includes the warm-up, since an external NIC shows no hits";
            result.warnings.extend((result.hit_rate > 0.0).then(|| warning.to_owned()));
            return result;
        }
        let (gets, sets) =
            (server_check(record.host_gets, gets), server_check(record.host_sets, sets));
        faults.extend(judge::faults(&record, gets, sets));
        Self { gets: Some(gets), sets: Some(sets), ..Self::from_record(id, point, &record, faults) }
    }

    /// For when the client cannot tell who answered a request.
    pub(super) fn estimate_hits(&mut self, answered_gets: u64, counted_by_memcached: u64) {
        self.hit_rate = hit_rate(answered_gets.saturating_sub(counted_by_memcached), answered_gets);
        (self.nic_latency_ns, self.host_latency_ns) = (None, None);
        self.timeline.iter_mut().for_each(|slice| slice.hit_rate = None);
    }

    /// The figures that the client alone knows.
    pub(super) fn from_record(
        id: String,
        point: &Point,
        record: &Record,
        faults: Vec<String>,
    ) -> Self {
        let load = &point.settings.load;
        let [first, second] = record.halves;
        let replies = first.replies + second.replies;
        let reply_rate_ops = (replies as f64 / load.duration.value()).round();
        let is_open_loop = point.topology.loads.values().any(|load| load.rate.is_some());
        let unsustained = judge::why_unsustained(record, is_open_loop);
        let unsteady = judge::why_unsteady(record);
        let histogram = record.latency();
        Self {
            id,
            label: point.label(),
            variant: point.variant.clone(),
            skew: load.skew,
            seed: load.seed,
            swept: point.swept.iter().cloned().collect(),
            throughput_ops: (faults.is_empty() && unsustained.is_none()).then_some(reply_rate_ops),
            reply_rate_ops,
            hit_rate: hit_rate(first.hits + second.hits, first.gets + second.gets),
            latency_ns: latency(&histogram),
            nic_latency_ns: latency(&record.nic_latency),
            host_latency_ns: latency(&record.host_latency),
            replies,
            lost: record.lost,
            wrong_replies: record.wrong_replies,
            is_steady: unsteady.is_none(),
            gets: None,
            sets: None,
            client: None,
            queues: Default::default(),
            unsendable_frames: 0,
            loads: BTreeMap::new(),
            commands: Vec::new(),
            pipelines: BTreeMap::new(),
            parts: Vec::new(),
            links: Vec::new(),
            hops: Vec::new(),
            warnings: unsustained.into_iter().chain(unsteady).collect(),
            faults,
            simulated_s: 0.0,
            wall_s: 0.0,
            boot_wall_s: 0.0,
            settings: point.recorded_settings(),
            timeline: timeline(record),
            histogram,
        }
    }
}

/// NaN if no GET was answered.
fn hit_rate(hits: u64, gets: u64) -> f64 {
    if gets == 0 { f64::NAN } else { share(hits, gets) }
}

pub(super) fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

/// GETs and SETs. A server's first count came before all of its loads, and its last after them all.
fn counted_by_servers(topology: &Topology, loads: &BTreeMap<String, Findings>) -> [u64; 2] {
    let rise = |count: fn(&Findings) -> [u64; 2]| {
        let of_server = |host: &String| {
            let counts = || topology.loads_on(host).map(|(name, _)| count(&loads[name]));
            let (first, last) = (counts().map(|it| it[0]).min()?, counts().map(|it| it[1]).max()?);
            Some(last.saturating_sub(first))
        };
        topology.hosts.keys().filter_map(of_server).sum()
    };
    [rise(|it| [it.before.gets, it.after.gets]), rise(|it| [it.before.sets, it.after.sets])]
}

fn command_faults(commands: &[CommandResult], topology: &Topology) -> Vec<String> {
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

fn clock_warnings(topology: &Topology) -> impl Iterator<Item = String> {
    topology.hosts.iter().filter_map(|(name, host)| {
        let (host, speed) = (&host.settings, host.settings.speed());
        (host.simulator == HostSimulator::Qemu && host.has_commands() && speed != 1.0).then(|| {
            format!("times and rates that `{name}` prints are off: its clock runs at {speed} times simulated time")
        })
    })
}

fn load(record: &Record) -> LoadResult {
    let Record { halves: [first, second], lost, wrong_replies, .. } = *record;
    let (replies, latency_ns) = (first.replies + second.replies, latency(&record.latency()));
    LoadResult { replies, lost, wrong_replies, latency_ns }
}

fn server_check(traffic: HostTraffic, counted_by_memcached: u64) -> ServerCheck {
    let HostTraffic { delivered: delivered_to_host, answered: answered_by_host } = traffic;
    ServerCheck { delivered_to_host, counted_by_memcached, answered_by_host }
}

fn queue(QueueCounters { accepted, dropped, peak_bytes, .. }: QueueCounters) -> Queue {
    Queue { accepted, dropped, peak_bytes }
}

fn latency(histogram: &Histogram<u64>) -> Option<Latency> {
    (!histogram.is_empty()).then(|| Latency {
        min: histogram.min(),
        mean: histogram.mean().round() as u64,
        p50: histogram.value_at_quantile(0.5),
        p99: histogram.value_at_quantile(0.99),
        p999: histogram.value_at_quantile(0.999),
        max: histogram.max(),
    })
}

fn timeline(record: &Record) -> Vec<Slice> {
    let length = (record.window.end - record.start).as_seconds() / record.slices.len() as f64;
    let slices = record.slices.iter().zip(1..).map(|(tally, number)| Slice {
        end_s: length * f64::from(number),
        reply_rate_ops: (tally.replies as f64 / length).round(),
        hit_rate: Some(share(tally.hits, tally.gets)),
    });
    slices.collect()
}
