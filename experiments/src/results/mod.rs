//! What an experiment found: the contents of `results.json`. `docs/experiments.md` explains it.

mod earlier;
mod files;
mod judge;
mod logs;
mod measured;
mod network;
mod summarize;
mod table;

pub use earlier::open_results_folder;
pub(crate) use files::Folder;
pub use network::{CommandResult, Hop, LinkResult, Part, PipelineResult};

use hdrhistogram::Histogram;
use serde::Serialize;
use serde_json::Value;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Results {
    pub format: &'static str,
    pub version: u32,
    pub title: String,
    /// More than `points` holds, if the run ended early.
    pub planned_points: usize,
    /// The keys of the swept settings.
    pub swept: Vec<String>,
    /// The server's address, if the figures were measured over real sockets.
    pub testbed: Option<String>,
    /// Versions, by program.
    pub tools: BTreeMap<String, String>,
    /// In the manifest's order.
    pub points: Vec<PointResult>,
    pub manifest: String,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PointResult {
    /// Names the point's histogram and its folder of logs.
    pub id: String,
    pub label: String,
    pub variant: String,
    /// Of the first load. Without a load this and `hit_rate` are NaN, which JSON has as `null`.
    pub skew: f64,
    pub seed: u64,
    pub swept: BTreeMap<String, Value>,
    /// `None` unless the rate was sustained, with every reply right.
    pub throughput_ops: Option<f64>,
    pub reply_rate_ops: f64,
    /// Of the answered GETs; NaN if there were none.
    pub hit_rate: f64,
    pub latency_ns: Option<Latency>,
    pub nic_latency_ns: Option<Latency>,
    pub host_latency_ns: Option<Latency>,
    pub replies: u64,
    pub lost: u64,
    pub wrong_replies: u64,
    pub is_steady: bool,
    /// `None` on a testbed or with an external NIC, where nothing shows what it gave to its host.
    pub gets: Option<ServerCheck>,
    pub sets: Option<ServerCheck>,
    /// Only on a testbed.
    pub client: Option<ClientLoad>,
    pub queues: BTreeMap<&'static str, Queue>,
    pub unsendable_frames: u64,
    /// The figures above are of all of these together.
    pub loads: BTreeMap<String, LoadResult>,
    pub commands: Vec<CommandResult>,
    pub pipelines: BTreeMap<String, PipelineResult>,
    pub parts: Vec<Part>,
    pub links: Vec<LinkResult>,
    pub hops: Vec<Hop>,
    /// Reasons to read the figures with care.
    pub warnings: Vec<String>,
    /// Reasons not to use the figures at all.
    pub faults: Vec<String>,
    pub simulated_s: f64,
    pub wall_s: f64,
    pub boot_wall_s: f64,
    pub settings: Value,
    pub timeline: Vec<Slice>,
    #[serde(skip)]
    pub(crate) histogram: Histogram<u64>,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Latency {
    pub min: u64,
    pub mean: u64,
    pub p50: u64,
    pub p99: u64,
    pub p999: u64,
    pub max: u64,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct LoadResult {
    pub replies: u64,
    pub lost: u64,
    pub wrong_replies: u64,
    pub latency_ns: Option<Latency>,
}

/// Three counts of the requests that the NIC did not answer, over the whole run.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ServerCheck {
    pub delivered_to_host: u64,
    pub counted_by_memcached: u64,
    pub answered_by_host: u64,
}

/// How hard a testbed's client worked in the measured time.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct ClientLoad {
    /// The share of the time in which it was not waiting for the server.
    pub busy_share: f64,
    /// From when a request was due until the kernel had it.
    pub mean_send_lag_ns: u64,
    /// Replies for which its sockets had no room, over the whole run.
    pub dropped_replies: u64,
    pub is_bottleneck: bool,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Queue {
    pub accepted: u64,
    pub dropped: u64,
    pub peak_bytes: usize,
}

#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Slice {
    /// Since the warm-up started.
    pub end_s: f64,
    pub reply_rate_ops: f64,
    pub hit_rate: Option<f64>,
}

impl Results {
    pub(crate) fn new(manifest: &crate::Manifest, tools: BTreeMap<String, String>) -> Self {
        Self {
            format: kugel_formats::RESULTS.name(),
            version: kugel_formats::RESULTS.version(),
            title: manifest.title().to_owned(),
            planned_points: manifest.points().len(),
            swept: manifest.swept.clone(),
            testbed: None,
            tools,
            points: Vec::new(),
            manifest: manifest.text.clone(),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string")
    }
}
