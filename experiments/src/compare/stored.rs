//! The part of a stored `results.json` that a comparison needs.

use crate::ExperimentError;
use crate::results::plain;

use kugel_toolchain::quantity;
use serde::Deserialize;
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::Path;

/// These change how well a load is measured, and not what it is.
const METHOD_SETTINGS: [&str; 6] = ["warm_up", "duration", "timeout", "seed", "address", "server"];

#[derive(Debug, Deserialize)]
pub struct Run {
    pub title: String,
    pub testbed: Option<String>,
    pub swept: Vec<String>,
    pub points: Vec<Point>,
}

#[derive(Debug, Deserialize)]
pub struct Point {
    pub label: String,
    pub variant: String,
    pub swept: BTreeMap<String, Value>,
    pub throughput_ops: Option<f64>,
    pub latency_ns: Option<Latency>,
    pub client: Option<Client>,
    pub warnings: Vec<String>,
    pub faults: Vec<String>,
    settings: Value,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Latency {
    pub p50: f64,
    pub p99: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Client {
    pub is_bottleneck: bool,
}

impl Run {
    /// `path` is a `results.json`, or the folder that holds one.
    pub fn read(path: &Path) -> Result<Self, ExperimentError> {
        let path = if path.is_dir() { path.join("results.json") } else { path.to_owned() };
        let refuse = |cause: &dyn std::fmt::Display| {
            ExperimentError::Input(format!("cannot read results from {}: {cause}", path.display()))
        };
        let text = kugel_toolchain::read_text(&path).map_err(|it| refuse(&it))?;
        kugel_formats::RESULTS.read(&text).map_err(|it| refuse(&it))
    }

    pub fn origin(&self) -> String {
        self.testbed.as_ref().map_or("simulated".to_owned(), |it| format!("testbed at {it}"))
    }
}

impl Point {
    pub fn is_partner_of(&self, other: &Self) -> bool {
        let has = |(key, value)| other.swept.get(key).is_some_and(|it| is_same(it, value));
        self.variant == other.variant
            && self.swept.len() == other.swept.len()
            && self.swept.iter().all(has)
    }

    /// A setting by which the two points had different loads.
    pub fn load_difference<'a>(&'a self, other: &'a Self) -> Option<&'a str> {
        let (ours, theirs) = (self.loads(), other.loads());
        if ours.len() != theirs.len() {
            return Some("loads");
        }
        ours.into_iter().zip(theirs).find_map(|(ours, theirs)| {
            let keys =
                [ours, theirs].into_iter().filter_map(Value::as_object).flat_map(|it| it.keys());
            keys.map(String::as_str)
                .find(|key| !METHOD_SETTINGS.contains(key) && !is_same(&ours[key], &theirs[key]))
        })
    }

    fn loads(&self) -> Vec<&Value> {
        let named = self.settings["loads"].as_object().into_iter().flat_map(|it| it.values());
        named.chain(self.settings.get("load")).collect()
    }
}

/// `1` and `1.0` are one number, and `"1 ms"` and `"1000us"` one time.
fn is_same(a: &Value, b: &Value) -> bool {
    a == b
        || a.as_f64().is_some_and(|a| Some(a) == b.as_f64())
        || (a.is_string() || b.is_string()) && quantity::are_same(&plain(a), &plain(b))
}
