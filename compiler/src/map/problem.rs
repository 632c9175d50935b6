//! One form of a program on one architecture.

use super::atoms;
use super::encode::fits_no_atom;
use super::rules::Rules;
use super::timing::TimingGraph;
use super::windows::Windows;
use crate::dataflow::{Dataflow, OperationId};
use crate::fabric::Fabric;
use std::mem::swap;

pub struct Problem<'a> {
    pub rules: Rules<'a>,
    pub timing: TimingGraph,
    /// `None` if some operation has no time at which it can run.
    pub windows: Option<Windows>,
    /// As [`atoms::loops`] gives them.
    pub atom_loops: Vec<Vec<OperationId>>,
    /// Those of them that no atom can take.
    pub misfit_loops: Vec<Vec<OperationId>>,
    /// The timing if the loops have the atoms' ALUs to themselves, and its windows.
    reserving: Option<(TimingGraph, Option<Windows>)>,
}

impl<'a> Problem<'a> {
    pub fn new(dataflow: &'a Dataflow<'a>, fabric: &'a Fabric<'a>) -> Self {
        let mut rules = Rules::new(dataflow, fabric);
        let timing = TimingGraph::of(&rules);
        let windows = Windows::of(&timing);
        let atom_loops = if windows.is_some() { atoms::loops(&timing) } else { Vec::new() };
        let misfits = atom_loops.iter().filter(|it| fits_no_atom(&mut rules, &timing, it));
        let misfit_loops = misfits.cloned().collect();
        Self { rules, timing, windows, atom_loops, misfit_loops, reserving: None }
    }

    /// Stops searches from looking for a result before it can exist.
    pub fn prune_by_time(&mut self) {
        self.rules.graph.ready =
            self.windows.as_ref().map(|it| it.ready.clone()).unwrap_or_default();
    }

    pub fn stop_pruning(&mut self) {
        self.rules.graph.ready.clear();
    }

    /// Prepares [`Self::with_atoms_reserved`]. `false` if that would change nothing, or leave too few stages.
    pub fn reserve_atoms(&mut self) -> bool {
        let timing = self.timing.with_atoms_reserved(&self.rules, &self.atom_loops.concat());
        self.reserving = timing.and_then(|it| Windows::of(&it).map(|windows| (it, Some(windows))));
        self.reserving.is_some()
    }

    /// Lets `search` see the atoms' ALUs only for the loops that need them. Their routes are so few
    /// that a heuristic seldom gains by trying them for the rest. Such a search can refute nothing.
    pub fn with_atoms_reserved<T>(&mut self, search: impl FnOnce(&mut Self) -> T) -> T {
        // A deadline unwinds.
        struct Restorer<'r, 'a>(&'r mut Problem<'a>);
        impl Drop for Restorer<'_, '_> {
            fn drop(&mut self) {
                self.0.exchange_timing();
            }
        }
        self.exchange_timing();
        search(Restorer(self).0)
    }

    fn exchange_timing(&mut self) {
        let (timing, windows) = self.reserving.as_mut().expect("the atoms have been reserved");
        swap(&mut self.timing, timing);
        swap(&mut self.windows, windows);
    }
}
