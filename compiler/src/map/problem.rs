//! One form of a program on one architecture.

use super::rules::Rules;
use super::timing::TimingGraph;
use super::windows::Windows;
use crate::dataflow::Dataflow;
use crate::fabric::Fabric;

pub struct Problem<'a> {
    pub rules: Rules<'a>,
    pub timing: TimingGraph,
    /// `None` if some operation has no time at which it can run.
    pub windows: Option<Windows>,
}

impl<'a> Problem<'a> {
    pub fn new(dataflow: &'a Dataflow<'a>, fabric: &'a Fabric<'a>) -> Self {
        let rules = Rules::new(dataflow, fabric);
        let timing = TimingGraph::of(&rules);
        let mut windows = Windows::unconstrained(&timing);
        let windows = windows.tighten(&timing, &timing.recurrences).is_ok().then_some(windows);
        Self { rules, timing, windows }
    }

    /// Stops searches from looking for a result before it can exist.
    pub fn prune_by_time(&mut self) {
        self.rules.graph.ready =
            self.windows.as_ref().map(|it| it.ready.clone()).unwrap_or_default();
    }

    pub fn stop_pruning(&mut self) {
        self.rules.graph.ready.clear();
    }
}
