//! When each group of cells runs. Every change keeps the dependencies and the memories' timing.

use super::Design;
use super::choices::Row;
use super::netlist::CellId;
use crate::dataflow::Action;
use kugel_ir::hardware::Cycles;
use rand::Rng;
use rand::rngs::SmallRng;
use smallvec::SmallVec;

/// How many groups a shift may move: mostly, and now and then. Large moves are seldom accepted.
const MOST_MOVED: (usize, usize) = (8, 64);

pub struct RowSchedule<'a> {
    design: Design<'a>,
    /// For each group.
    rows: Vec<usize>,
    /// The groups that the current shift has moved, and the rows that they had.
    moved: Vec<(usize, usize)>,
    most_moved: usize,
}

impl<'a> RowSchedule<'a> {
    /// Has each cell at its start in the draft, or else as little earlier as it can. `None` if some
    /// state has no memory for that.
    pub fn drafted(design: Design<'a>) -> Option<Self> {
        let mut this = Self { design, rows: Vec::new(), moved: Vec::new(), most_moved: usize::MAX };
        for (at, group) in design.groups.all.iter().enumerate() {
            let is_early = |row: &Row| {
                group.cells.iter().zip(&row.times).all(|(&id, it)| it.0 <= design.netlist[id].start)
            };
            this.rows.push(
                group.rows.iter().rposition(|row| is_early(row) && this.is_in_windows(at, row))?,
            );
        }
        for id in design.netlist.cell_ids().rev() {
            this.advance_producers(id)?;
            this.moved.clear();
        }
        Some(this)
    }

    pub fn row(&self, group: usize) -> usize {
        self.rows[group]
    }

    pub fn restore(&mut self, group: usize, row: usize) {
        self.rows[group] = row;
    }

    /// Moves a cell by a few cycles, and what it drags along, or else nothing. Gives its steps.
    pub fn shift(&mut self, cell: CellId, rng: &mut SmallRng) -> u64 {
        self.most_moved = if rng.random_ratio(1, 16) { MOST_MOVED.1 } else { MOST_MOVED.0 };
        let range = if rng.random_ratio(1, 4) { 8 } else { 1 };
        let (start, distance) = (self.times(cell).0, rng.random_range(1..=range));
        let shifted = match rng.random() {
            true => self.delay(cell, start + distance),
            false => {
                (start.checked_sub(distance)).and_then(|it| self.advance(cell, it, Cycles::MAX))
            }
        };
        let steps = 4 * (1 + self.moved.len() as u64);
        if shifted.is_none() {
            self.moved.drain(..).for_each(|(group, row)| self.rows[group] = row);
        }
        steps
    }

    /// The groups that the last shift moved, and their new rows.
    pub fn take_changes(&mut self) -> SmallVec<[(usize, usize); 8]> {
        self.moved.drain(..).map(|(group, _)| (group, self.rows[group])).collect()
    }

    fn times(&self, cell: CellId) -> (Cycles, Cycles) {
        let (group, place) = self.design.groups.of_cell[cell.index()];
        self.design.groups.all[group].rows[self.rows[group]].times[place]
    }

    fn is_in_windows(&self, group: usize, row: &Row) -> bool {
        let windows = self.design.windows;
        self.design.groups.all[group].cells.iter().zip(&row.times).all(|(&id, &(start, _))| {
            let cell = &self.design.netlist[id];
            // A copy can come after the latest start of its operation.
            let is_computed = matches!(cell.action, Action::Compute(_));
            start >= windows.earliest[cell.operation.index()]
                && (is_computed || start <= windows.latest[cell.operation.index()])
        })
    }

    fn set(&mut self, group: usize, row: usize) -> Option<()> {
        let old = std::mem::replace(&mut self.rows[group], row);
        if self.moved.iter().all(|it| it.0 != group) {
            self.moved.push((group, old));
        }
        let row = &self.design.groups.all[group].rows[row];
        (self.moved.len() <= self.most_moved && self.is_in_windows(group, row)).then_some(())
    }

    fn delay(&mut self, cell: CellId, from: Cycles) -> Option<()> {
        if self.times(cell).0 >= from {
            return Some(());
        }
        let (at, place) = self.design.groups.of_cell[cell.index()];
        let (group, now) = (&self.design.groups.all[at], self.rows[at]);
        let is_later = |row: &Row| {
            row.times[place].0 >= from
                && row.times.iter().zip(&group.rows[now].times).all(|(new, old)| new.0 >= old.0)
        };
        self.set(at, now + group.rows[now..].iter().position(is_later)?)?;
        group.cells.iter().try_for_each(|&id| {
            let mut consumers = self.design.netlist[id].consumers.iter();
            consumers.try_for_each(|&it| self.delay(it, self.times(id).1))
        })
    }

    /// Makes a cell start by `until`, and have its result by `needed`.
    fn advance(&mut self, cell: CellId, until: Cycles, needed: Cycles) -> Option<()> {
        let is_in_time = |(start, ready): (Cycles, Cycles)| start <= until && ready <= needed;
        if is_in_time(self.times(cell)) {
            return Some(());
        }
        let (at, place) = self.design.groups.of_cell[cell.index()];
        let (group, now) = (&self.design.groups.all[at], self.rows[at]);
        let is_earlier = |row: &Row| {
            is_in_time(row.times[place])
                && row.times.iter().zip(&group.rows[now].times).all(|(new, old)| new.1 <= old.1)
        };
        self.set(at, group.rows[..now].iter().rposition(is_earlier)?)?;
        group.cells.iter().try_for_each(|&id| self.advance_producers(id))
    }

    fn advance_producers(&mut self, cell: CellId) -> Option<()> {
        let mut producers = self.design.netlist[cell].producers.iter();
        producers.try_for_each(|&it| self.advance(it, Cycles::MAX, self.times(cell).0))
    }
}
