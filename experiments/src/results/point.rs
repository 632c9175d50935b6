//! The figures of a run and of its points.

use super::generator::GeneratorResult;
use super::network::{CommandResult, Hop, LinkResult, Part, PipelineResult};
use super::nic::NicResult;
use hdrhistogram::Histogram;
use serde::Serialize;
use serde_json::Value;
use std::collections::BTreeMap;
const SIGNIFICANT_DIGITS: u8 = 3;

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
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub generators: BTreeMap<String, GeneratorResult>,
    pub commands: Vec<CommandResult>,
    /// What the manifest takes from the commands' output, by the names that it gives.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub figures: BTreeMap<String, f64>,
    pub pipelines: BTreeMap<String, PipelineResult>,
    /// By host.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub nics: BTreeMap<String, NicResult>,
    pub parts: Vec<Part>,
    pub links: Vec<LinkResult>,
    pub hops: Vec<Hop>,
    /// Switches' shared buffers. Their frames are in `hops` too.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub buffers: Vec<Hop>,
    /// The simulated time that the hops' means and rates cover, unless that is the whole run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub window_s: Option<[f64; 2]>,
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
    /// `tools` are those beside Kugel itself.
    pub(crate) fn blank(mut tools: BTreeMap<String, String>) -> Self {
        tools.insert("kugel".to_owned(), env!("CARGO_PKG_VERSION").to_owned());
        Self {
            format: kugel_formats::RESULTS.name(),
            version: kugel_formats::RESULTS.version(),
            title: String::new(),
            planned_points: 0,
            swept: Vec::new(),
            testbed: None,
            tools,
            points: Vec::new(),
            manifest: String::new(),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string")
    }
}

impl PointResult {
    pub(crate) fn blank() -> Self {
        Self {
            id: String::new(),
            label: String::new(),
            variant: String::new(),
            skew: f64::NAN,
            seed: 0,
            swept: BTreeMap::new(),
            throughput_ops: None,
            reply_rate_ops: 0.0,
            hit_rate: f64::NAN,
            latency_ns: None,
            nic_latency_ns: None,
            host_latency_ns: None,
            replies: 0,
            lost: 0,
            wrong_replies: 0,
            is_steady: true,
            gets: None,
            sets: None,
            client: None,
            queues: BTreeMap::new(),
            unsendable_frames: 0,
            loads: BTreeMap::new(),
            generators: BTreeMap::new(),
            commands: Vec::new(),
            figures: BTreeMap::new(),
            pipelines: BTreeMap::new(),
            nics: BTreeMap::new(),
            parts: Vec::new(),
            links: Vec::new(),
            hops: Vec::new(),
            buffers: Vec::new(),
            window_s: None,
            warnings: Vec::new(),
            faults: Vec::new(),
            simulated_s: 0.0,
            wall_s: 0.0,
            boot_wall_s: 0.0,
            settings: Value::Null,
            timeline: Vec::new(),
            histogram: Latency::histogram(),
        }
    }

    /// Whether a load has given it replies, rates and a histogram.
    pub(crate) fn has_load(&self) -> bool {
        !self.loads.is_empty() || self.client.is_some()
    }

    /// A point with a fault has no throughput.
    pub(crate) fn add_faults(&mut self, faults: impl IntoIterator<Item = String>) {
        self.faults.extend(faults);
        self.throughput_ops.take_if(|_| !self.faults.is_empty());
    }
}

impl Latency {
    /// An empty one, for nanoseconds.
    pub(crate) fn histogram() -> Histogram<u64> {
        Histogram::new(SIGNIFICANT_DIGITS).expect("3 digits are supported")
    }

    pub(crate) fn of(histogram: &Histogram<u64>) -> Option<Self> {
        (!histogram.is_empty()).then(|| Self {
            min: histogram.min(),
            mean: histogram.mean().round() as u64,
            p50: histogram.value_at_quantile(0.5),
            p99: histogram.value_at_quantile(0.99),
            p999: histogram.value_at_quantile(0.999),
            max: histogram.max(),
        })
    }
}

/// A generator's setting without its section, for where room is short.
pub(crate) fn short_key(key: &str) -> &str {
    key.strip_prefix("generators.").unwrap_or(key)
}

/// A setting's value without the quotes of a string.
pub(crate) fn plain(value: &serde_json::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}
