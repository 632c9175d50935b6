//! A point's generators while it is simulated.

use super::plan::Plan;
use crate::error::ExperimentError;
use crate::manifest::Topology;
use kugel_simbricks_adapter::protocol::Time;
use kugel_simbricks_adapter::{Fault, Port};
use kugel_traffic::{Generator, Ledger, Schedule};
use std::ops::Range;
use std::path::Path;

/// Beyond what the links take, for a frame to pass all pipelines.
const LEAST_PATIENCE: Time = Time::from_ms(1);
/// Of the longest frame that a switch forwards.
const JUMBO_BITS: f64 = 8.0 * 9042.0;

#[derive(Default)]
pub struct Generators {
    /// In the order of their names, as are the ledger's accounts.
    pub simulators: Vec<Generator>,
    pub ledger: Ledger,
    /// For each that sends, the frames a second that fill its line.
    pub(super) line_rates: Vec<Option<f64>>,
    /// When they were allowed to begin.
    pub origin: Option<Time>,
    /// For how long frames may stay in the network while none of them ends. They may be in a loop.
    patience: Time,
    /// The settled frames, and since when that number has stood.
    progress: (u64, Time),
}

impl Generators {
    /// `port` gives each its own, by name.
    pub fn new(
        topology: &Topology,
        folder: &Path,
        mut port: impl FnMut(&str) -> Result<Port, Fault>,
    ) -> Result<Self, ExperimentError> {
        let (mut simulators, mut line_rates) = (Vec::new(), Vec::new());
        for (number, (name, settings)) in (0..=u8::MAX).zip(&topology.generators) {
            let plan = settings.sends().then(|| Plan::new(topology, name, folder)).transpose()?;
            let source = plan.as_ref().map(|plan| plan.source(folder)).transpose()?;
            simulators.push(Generator::new(number, port(name)?, source));
            line_rates.push(plan.map(|plan| plan.line_frames_per_second()));
        }
        let links = topology.links.values();
        let on_links: f64 = links.map(|it| it.latency.value() + JUMBO_BITS / it.rate.value()).sum();
        let patience = LEAST_PATIENCE + Time::from_seconds(2.0 * on_links);
        let (ledger, progress) = (Ledger::new(simulators.len()), (0, Time::ZERO));
        Ok(Self { simulators, ledger, line_rates, origin: None, patience, progress })
    }

    pub fn start(&mut self, topology: &Topology, now: Time) -> Result<(), Fault> {
        self.origin = Some(now);
        for (number, settings) in topology.generators.values().enumerate().filter(|it| it.1.sends())
        {
            let schedule = settings.schedule(now);
            self.ledger.accounts[number].watch_backlog(schedule);
            self.simulators[number].start(schedule)?;
        }
        Ok(())
    }

    /// From the first measured frame of any to the last one's stop, if any has been started.
    pub fn measured_time(&self) -> Option<Range<Time>> {
        let from = self.schedules().map(|it| it.measured_from).min()?;
        Some(from..self.schedules().map(|it| it.stop).max()?)
    }

    /// Whether they have sent all, and each frame has ended or is not likely to.
    pub fn are_done(&mut self, now: Time) -> bool {
        let settled = self.ledger.accounts.iter().map(|it| it.settled).sum();
        let are_sending = self.origin.is_none() || self.simulators.iter().any(Generator::has_more);
        if are_sending || settled != self.progress.0 {
            self.progress = (settled, now);
        }
        let sent: u64 = self.simulators.iter().map(|it| it.sent.frames).sum();
        let has_time_left = self.schedules().any(|it| it.stop > now && it.stop < Time::NEVER);
        !are_sending
            && !has_time_left
            && (sent == settled || now >= self.progress.1 + self.patience)
    }

    /// Whether a copy of this generator's frames was lost.
    pub fn has_lost(&self, number: usize) -> bool {
        self.ledger.accounts[number].lost_copies() > 0
    }

    fn schedules(&self) -> impl Iterator<Item = Schedule> {
        self.simulators.iter().filter_map(Generator::schedule)
    }
}
