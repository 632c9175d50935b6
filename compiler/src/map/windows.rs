//! The cycles in which each operation can start if units are never scarce: from as soon as possible
//! to as late as possible.

use super::timing::{Recurrence, TimingGraph};
use crate::dataflow::OperationId;
use kugel_ir::hardware::Cycles;

#[derive(Clone)]
pub struct Windows {
    pub earliest: Vec<Cycles>,
    pub latest: Vec<Cycles>,
    /// The first cycle that can have each operation's result.
    pub ready: Vec<Cycles>,
}

impl Windows {
    /// `None` if some operation has no time at which it can run.
    pub fn of(timing: &TimingGraph) -> Option<Self> {
        let mut this = Self::unconstrained(timing);
        this.tighten(timing, &timing.recurrences).is_ok().then_some(this)
    }

    pub fn unconstrained(timing: &TimingGraph) -> Self {
        let count = timing.pool_of.len();
        Self { earliest: vec![0; count], latest: vec![Cycles::MAX; count], ready: vec![0; count] }
    }

    /// The whole pipeline for every operation, whatever it depends on.
    pub fn anywhere(timing: &TimingGraph, depth: Cycles) -> Self {
        let last_start = |pool: &usize| timing.pools[*pool].last_until(depth, Cycles::MAX);
        let latest = timing.pool_of.iter().map(|pool| last_start(pool).unwrap_or(0)).collect();
        Self { latest, ..Self::unconstrained(timing) }
    }

    pub fn pin(&mut self, operation: OperationId, start: Cycles) {
        (self.earliest[operation.index()], self.latest[operation.index()]) = (start, start);
    }

    /// Narrows the windows until they agree with the dependencies and `recurrences`. The error is
    /// an operation whose window has closed.
    pub fn tighten<'a>(
        &mut self,
        timing: &TimingGraph,
        recurrences: impl IntoIterator<Item = &'a Recurrence> + Clone,
    ) -> Result<(), OperationId> {
        loop {
            self.propagate_forward(timing)?;
            self.propagate_backward(timing)?;
            let mut has_changed = false;
            for recurrence in recurrences.clone() {
                has_changed |= self.apply_recurrence(recurrence)?;
            }
            if !has_changed {
                return Ok(());
            }
        }
    }

    fn propagate_forward(&mut self, timing: &TimingGraph) -> Result<(), OperationId> {
        for (index, producers) in timing.producers.iter().enumerate() {
            let id = OperationId::new(index);
            let arrival = |&it: &OperationId| match timing.needs_register(it, id) {
                true => timing.pool(it).first_registered_from(self.earliest[it.index()]),
                false => self.ready[it.index()],
            };
            let from = producers.iter().map(arrival).fold(self.earliest[index], Cycles::max);
            let first =
                timing.pool(id).first_from(from).filter(|(start, _)| *start <= self.latest[index]);
            (self.earliest[index], self.ready[index]) = first.ok_or(id)?;
        }
        Ok(())
    }

    fn propagate_backward(&mut self, timing: &TimingGraph) -> Result<(), OperationId> {
        for (index, consumers) in timing.consumers.iter().enumerate().rev() {
            let id = OperationId::new(index);
            let needed =
                consumers.iter().map(|it| self.latest[it.index()]).min().unwrap_or(Cycles::MAX);
            let mut registered = consumers.iter().filter(|&&it| timing.needs_register(id, it));
            let before = |until: Cycles, it: &OperationId| {
                Some(until.min(self.latest[it.index()].checked_sub(1)?))
            };
            let until = registered.try_fold(self.latest[index], before).ok_or(id)?;
            let last = timing.pool(id).last_until(until, needed);
            self.latest[index] = last.filter(|&start| start >= self.earliest[index]).ok_or(id)?;
        }
        Ok(())
    }

    /// Whether it narrowed a window.
    fn apply_recurrence(&mut self, recurrence: &Recurrence) -> Result<bool, OperationId> {
        let (read, write) = (recurrence.read.index(), recurrence.write.index());
        let before = [read, write].map(|at| (self.earliest[at], self.latest[at]));
        let is_within =
            |start: Cycles, (first, last): (Cycles, Cycles)| (first..=last).contains(&start);
        let mut after = [(Cycles::MAX, 0); 2];
        for &(a, b) in recurrence
            .starts
            .iter()
            .filter(|(a, b)| is_within(*a, before[0]) && is_within(*b, before[1]))
        {
            after =
                [(after[0].0.min(a), after[0].1.max(a)), (after[1].0.min(b), after[1].1.max(b))];
        }
        if after[0].0 == Cycles::MAX {
            return Err(recurrence.write);
        }
        (self.earliest[read], self.latest[read]) = after[0];
        (self.earliest[write], self.latest[write]) = after[1];
        Ok(after != before)
    }
}
