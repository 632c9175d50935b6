//! One of the simulations that a manifest describes.

use super::record::recorded_settings;
use super::topology::{Topology, UnnamedSections};
use crate::results::{PointResult, plain};
use kugel_simbricks_adapter::protocol::Time;

/// One simulation: a variant, with one value for each swept setting.
#[derive(Clone, Debug)]
pub struct Point {
    pub(crate) variant: String,
    pub(crate) swept: Vec<(String, serde_json::Value)>,
    pub(crate) unnamed: UnnamedSections,
    pub(crate) topology: Topology,
}

impl Point {
    /// As in `cache, load.skew = 1.2`.
    pub fn label(&self) -> String {
        let swept = self.swept.iter().map(|(key, value)| format!(", {key} = {}", plain(value)));
        self.variant.clone() + &swept.collect::<String>()
    }

    /// Sorts in the manifest's order, and is safe as a file name.
    pub(crate) fn id(&self, index: usize) -> String {
        let safe = |it: char| if it.is_ascii_alphanumeric() { it } else { '-' };
        format!("{index:03}-{}", self.variant.chars().take(40).map(safe).collect::<String>())
    }

    /// For how long its loads send, or else its generators. A capture that runs to its end has `NEVER`.
    pub(crate) fn sending_time(&self) -> Time {
        let loads = self.topology.clients().map(|(_, it)| it.sending_time).max();
        let generators = self.topology.senders().map(|(_, it)| it.schedule(Time::ZERO).stop);
        loads.or_else(|| generators.max()).unwrap_or(Time::ZERO)
    }

    fn seed(&self) -> u64 {
        let load = self.topology.clients().next().map(|(_, it)| it.seed);
        let generator = self.topology.senders().next().map(|(_, it)| it.seed());
        load.or(generator).unwrap_or(self.unnamed.seed)
    }

    pub(crate) fn recorded_settings(&self) -> serde_json::Value {
        recorded_settings(&self.unnamed, &self.topology)
    }

    /// Its result before anything has been measured.
    pub(crate) fn blank_result(&self, index: usize) -> PointResult {
        PointResult {
            id: self.id(index),
            label: self.label(),
            variant: self.variant.clone(),
            seed: self.seed(),
            swept: self.swept.iter().cloned().collect(),
            settings: self.recorded_settings(),
            ..PointResult::blank()
        }
    }
}
