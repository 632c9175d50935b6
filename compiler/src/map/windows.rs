//! The cycles in which each operation can start, were units never scarce.

use super::slots::{Link, Slots};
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
    pub fn open(slots: &Slots) -> Self {
        let count = slots.pool_of.len();
        Self { earliest: vec![0; count], latest: vec![Cycles::MAX; count], ready: vec![0; count] }
    }

    /// The whole pipeline for every operation, whatever it depends on.
    pub fn anywhere(slots: &Slots, depth: Cycles) -> Self {
        let last_start = |pool: &usize| slots.pools[*pool].last_until(depth, Cycles::MAX);
        let latest = slots.pool_of.iter().map(|pool| last_start(pool).unwrap_or(0)).collect();
        Self { latest, ..Self::open(slots) }
    }

    pub fn pin(&mut self, operation: OperationId, start: Cycles) {
        (self.earliest[operation.index()], self.latest[operation.index()]) = (start, start);
    }

    /// Narrows the windows until they agree with the dependencies and `links`. The error is an
    /// operation whose window has closed.
    pub fn tighten<'a>(
        &mut self,
        slots: &Slots,
        links: impl IntoIterator<Item = &'a Link> + Clone,
    ) -> Result<(), OperationId> {
        loop {
            self.push_forward(slots)?;
            self.pull_back(slots)?;
            let mut has_changed = false;
            for link in links.clone() {
                has_changed |= self.follow(link)?;
            }
            if !has_changed {
                return Ok(());
            }
        }
    }

    fn push_forward(&mut self, slots: &Slots) -> Result<(), OperationId> {
        for (index, producers) in slots.producers.iter().enumerate() {
            let id = OperationId::new(index);
            let from = producers
                .iter()
                .map(|it| self.ready[it.index()])
                .fold(self.earliest[index], Cycles::max);
            let first =
                slots.pool(id).first_from(from).filter(|(start, _)| *start <= self.latest[index]);
            (self.earliest[index], self.ready[index]) = first.ok_or(id)?;
        }
        Ok(())
    }

    fn pull_back(&mut self, slots: &Slots) -> Result<(), OperationId> {
        for (index, consumers) in slots.consumers.iter().enumerate().rev() {
            let id = OperationId::new(index);
            let needed =
                consumers.iter().map(|it| self.latest[it.index()]).min().unwrap_or(Cycles::MAX);
            let last = slots.pool(id).last_until(self.latest[index], needed);
            self.latest[index] = last.filter(|&start| start >= self.earliest[index]).ok_or(id)?;
        }
        Ok(())
    }

    /// Whether it narrowed a window.
    fn follow(&mut self, link: &Link) -> Result<bool, OperationId> {
        let (read, write) = (link.read.index(), link.write.index());
        let before = [read, write].map(|at| (self.earliest[at], self.latest[at]));
        let is_within =
            |start: Cycles, (first, last): (Cycles, Cycles)| (first..=last).contains(&start);
        let mut after = [(Cycles::MAX, 0); 2];
        for &(a, b) in
            link.starts.iter().filter(|(a, b)| is_within(*a, before[0]) && is_within(*b, before[1]))
        {
            after =
                [(after[0].0.min(a), after[0].1.max(a)), (after[1].0.min(b), after[1].1.max(b))];
        }
        if after[0].0 == Cycles::MAX {
            return Err(link.write);
        }
        (self.earliest[read], self.latest[read]) = after[0];
        (self.earliest[write], self.latest[write]) = after[1];
        Ok(after != before)
    }
}
