//! What became of a generator's frames. `docs/generators.md` explains the fields.

use super::point::Latency;
use hdrhistogram::Histogram;
use serde::Serialize;
use std::collections::BTreeMap;
use std::fmt;

/// Of the frames that were due in its measured time. The four counts after `sent` add up to it.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct GeneratorResult {
    pub sent: u64,
    pub delivered: u64,
    /// Dropped, though no program asked for it.
    pub lost: u64,
    pub dropped_by_program: u64,
    pub in_flight: u64,
    /// Made by switches, beyond the first of each frame.
    pub copies: u64,
    pub reordered: u64,
    /// The frames that came to it, whoever sent them, over the whole run.
    pub received: u64,
    pub line_mpps: Option<f64>,
    pub offered_mpps: Option<f64>,
    pub offered_gbps: Option<f64>,
    pub delivered_mpps: Option<f64>,
    pub delivered_gbps: Option<f64>,
    pub zero_loss_mpps: Option<f64>,
    pub zero_loss_gbps: Option<f64>,
    pub latency_ns: Option<Latency>,
    /// The rise of the least latency on the worst path, as a share of the time that passed.
    pub backlog_growth: Option<f64>,
    /// Copies, by the part that took them.
    pub delivered_to: BTreeMap<String, u64>,
    pub drops: Vec<DropResult>,
    /// Only for a search.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub trials: Vec<Trial>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub load_steps: Vec<LoadStep>,
    #[serde(skip)]
    pub(crate) histogram: Option<Histogram<u64>>,
}

/// The copies that were dropped at one place, for one cause.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DropResult {
    /// The switch, or the NIC's host.
    pub at: String,
    pub place: String,
    pub cause: &'static str,
    pub frames: u64,
}

#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trial {
    pub share_of_line: f64,
    /// `None` if it passed.
    pub failure: Option<String>,
}

/// A run at a share of the line's rate.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct LoadStep {
    pub share_of_line: f64,
    pub delivered_mpps: Option<f64>,
    pub lost_share: Option<f64>,
    pub latency_ns: Option<Latency>,
}

impl GeneratorResult {
    /// Whether it had a rate or a capture.
    pub fn is_sender(&self) -> bool {
        self.line_mpps.is_some()
    }
}

impl DropResult {
    pub(crate) const PROGRAM: &str = "program";
    pub(crate) const OVERLOAD: &str = "overload";

    /// Whether it would happen at any rate, though no program asked for it.
    pub(crate) fn is_misconfiguration(&self) -> bool {
        ![Self::PROGRAM, Self::OVERLOAD].contains(&self.cause)
    }
}

impl fmt::Display for DropResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { at, place, cause, frames } = self;
        write!(f, "`{at}` dropped {frames} of the frames in its {place} ({cause})")
    }
}

impl LoadStep {
    pub(crate) fn new(share_of_line: f64, run: &GeneratorResult) -> Self {
        let GeneratorResult { sent, lost, delivered_mpps, latency_ns, .. } = *run;
        let lost_share = (sent > 0).then(|| lost as f64 / sent as f64);
        Self { share_of_line, delivered_mpps, lost_share, latency_ns }
    }
}
