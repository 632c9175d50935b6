//! A table in a TCAM. Its rows are kept without gaps, with the one that must win first. A range takes
//! a row for each of its aligned blocks.

use crate::change::{Entry, Pattern, Verb};
use crate::error::Fault;
use crate::file::prefix_mask;
use crate::memories::Memories;
use kugel_ir::Bits;
use kugel_ir::schema::{MatchTable, Object};
use kugel_ir::state::TernaryRow;
use num_bigint::BigUint;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::cmp::Reverse;
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::ops::Range;

/// The lower wins: the priority or the prefix's length, and then the order of adding. Rows of one
/// rank never overlap, so their order is free.
type Rank = (Reverse<u32>, u32);

/// Nearly always a list of one, and then a million routes need not allocate a million of each.
type Few<T> = SmallVec<[T; 1]>;

#[derive(Clone, Copy)]
struct Place {
    rank: Rank,
    /// The entry that the row belongs to.
    id: u32,
}

#[derive(Clone)]
pub struct Ternary {
    data_name: Option<String>,
    has_priorities: bool,
    /// By priority and key.
    ids: FxHashMap<SmallVec<[u32; 4]>, u32>,
    /// By id, one of the entry's rows. Its others lie beside that one.
    a_row_of: Vec<u32>,
    rows: Vec<Place>,
    /// Before the first frame, entries wait here by id with their rows and data, and are sorted once.
    waiting: Option<Vec<(Rank, Few<Bits>, Bits)>>,
    used: u64,
}

impl Ternary {
    pub fn new(object: &Object, table: &MatchTable) -> Self {
        Self {
            data_name: (table.data_width() > 0).then(|| MatchTable::data_name(&object.name)),
            has_priorities: table.has_priorities(),
            ids: FxHashMap::default(),
            a_row_of: Vec::new(),
            rows: Vec::new(),
            waiting: Some(Vec::new()),
            used: 0,
        }
    }

    pub fn apply(
        &mut self,
        object: &Object,
        entry: &Entry,
        check: impl Fn(bool) -> Result<(), Fault>,
        memories: &mut impl Memories,
    ) -> Result<(), Fault> {
        let blocks: Few<Few<TernaryRow>> = entry.key.iter().map(blocks_of).collect();
        let ends =
            blocks.iter().flat_map(|it| [&it[0], &it[it.len() - 1]].into_iter().take(it.len()));
        let mut identity: SmallVec<_> = smallvec![entry.priority];
        blocks.iter().for_each(|it| identity.push(it.len() as u32));
        ends.for_each(|it| {
            it.value.words().chain(it.mask.words()).for_each(|it| identity.push(it))
        });
        let known = self.ids.entry(identity);
        check(matches!(known, Occupied(_)))?;
        let rows = blocks.iter().fold(1, |count: u64, it| count.saturating_mul(it.len() as u64));
        match (entry.verb, known) {
            (Verb::Delete, Vacant(_)) => Ok(()),
            (Verb::Delete, Occupied(known)) => {
                let id = known.remove();
                self.used -= rows;
                self.delete(object, id, memories)
            }
            (Verb::Add | Verb::Change, Occupied(known)) => {
                let id = *known.get();
                self.change(id, &entry.data, memories)
            }
            (Verb::Add | Verb::Change, Vacant(place)) => {
                let (capacity, free) = (object.capacity, u64::from(object.capacity) - self.used);
                match rows {
                    _ if rows <= free => self.used += rows,
                    1 => return Err(super::full(object)),
                    _ => {
                        return Err(Fault::TooManyRows {
                            name: object.name.clone(),
                            rows,
                            free,
                            capacity,
                        });
                    }
                }
                place.insert(self.a_row_of.len() as u32);
                self.add(object, entry, &blocks, memories)
            }
        }
    }

    pub fn lay_out(&mut self, object: &Object, memories: &mut impl Memories) -> Result<(), Fault> {
        let entries = self.waiting.take().unwrap_or_default();
        let mut order: Vec<(Rank, u32)> = entries.iter().map(|it| it.0).zip(0..).collect();
        order.sort_unstable();
        for (rank, id) in order {
            let (_, rows, data) = &entries[id as usize];
            for row in rows {
                self.write(object, self.rows.len(), Some(row), Some(data), memories)?;
                self.a_row_of[id as usize] = self.rows.len() as u32;
                self.rows.push(Place { rank, id });
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        object: &Object,
        entry: &Entry,
        blocks: &[Few<TernaryRow>],
        memories: &mut impl Memories,
    ) -> Result<(), Fault> {
        let (id, rows) = (self.a_row_of.len() as u32, rows_of(blocks));
        self.a_row_of.push(0);
        let rank = match self.has_priorities {
            true => (Reverse(entry.priority), id),
            false => {
                (Reverse(blocks.iter().map(|it| it[0].mask.value().count_ones() as u32).sum()), 0)
            }
        };
        if let Some(waiting) = &mut self.waiting {
            waiting.push((rank, rows, entry.data.clone()));
            return Ok(());
        }
        for row in rows {
            // Each later rank gives its first row's place to the one before it.
            let mut gap = self.rows.len();
            self.rows.push(Place { rank, id });
            while let Some(later) =
                self.rows[..gap].last().map(|it| it.rank).filter(|it| *it > rank)
            {
                let first = self.rows[..gap].partition_point(|it| it.rank < later);
                gap = self.fill(object, gap, first, memories)?;
            }
            self.put(gap, Place { rank, id });
            self.write(object, gap, Some(&row), Some(&entry.data), memories)?;
        }
        Ok(())
    }

    fn change(&mut self, id: u32, data: &Bits, memories: &mut impl Memories) -> Result<(), Fault> {
        if let Some(waiting) = &mut self.waiting {
            waiting[id as usize].2 = data.clone();
            return Ok(());
        }
        for index in self.rows_of_entry(id).map(|it| it as u32) {
            self.data_name.iter().try_for_each(|name| memories.write(name, index, Some(data)))?;
        }
        Ok(())
    }

    fn delete(
        &mut self,
        object: &Object,
        id: u32,
        memories: &mut impl Memories,
    ) -> Result<(), Fault> {
        if let Some(waiting) = &mut self.waiting {
            waiting[id as usize].1.clear();
            return Ok(());
        }
        for mut gap in self.rows_of_entry(id).rev() {
            // Each later rank moves its last row to just before its first.
            while let Some(next) = self.rows.get(gap + 1).map(|it| it.rank) {
                let last = gap + self.rows[gap + 1..].partition_point(|it| it.rank == next);
                gap = self.fill(object, gap, last, memories)?;
            }
            self.rows.pop();
            self.write(object, gap, None, None, memories)?;
        }
        Ok(())
    }

    fn rows_of_entry(&self, id: u32) -> Range<usize> {
        let (known, is_own) = (self.a_row_of[id as usize] as usize, |it: &&Place| it.id == id);
        let before = self.rows[..known].iter().rev().take_while(is_own).count();
        known - before..known + self.rows[known..].iter().take_while(is_own).count()
    }

    fn put(&mut self, row: usize, place: Place) {
        (self.rows[row], self.a_row_of[place.id as usize]) = (place, row as u32);
    }

    /// Moves the row at `from` into the gap. Gives the new gap.
    fn fill(
        &mut self,
        object: &Object,
        gap: usize,
        from: usize,
        memories: &mut impl Memories,
    ) -> Result<usize, Fault> {
        let row = memories.read(&object.name, from as u32)?;
        let data =
            self.data_name.as_ref().map(|name| memories.read(name, from as u32)).transpose()?;
        self.write(object, gap, row.as_ref(), data.flatten().as_ref(), memories)?;
        self.put(gap, self.rows[from]);
        Ok(from)
    }

    fn write(
        &self,
        object: &Object,
        index: usize,
        row: Option<&Bits>,
        data: Option<&Bits>,
        memories: &mut impl Memories,
    ) -> Result<(), Fault> {
        memories.write(&object.name, index as u32, row)?;
        Ok(self
            .data_name
            .iter()
            .zip(data)
            .try_for_each(|(name, data)| memories.write(name, index as u32, Some(data)))?)
    }
}

/// The fewest values with masks that match just what the pattern does.
fn blocks_of(pattern: &Pattern) -> Few<TernaryRow> {
    let (low, high) = match pattern {
        Pattern::Masked(row) => return smallvec![row.clone()],
        Pattern::Range(low, high) => (low, high),
    };
    let (width, end, mut start, mut blocks) =
        (low.width(), high.value() + 1u8, low.value().clone(), Few::new());
    while start < end {
        let free =
            start.trailing_zeros().unwrap_or(u64::MAX).min((&end - &start).bits() - 1) as u32;
        blocks.push(TernaryRow {
            value: Bits::new(width, start.clone()),
            mask: prefix_mask(width, width - free),
        });
        start += BigUint::from(1u8) << free;
    }
    blocks
}

/// A stored row for each way to pick one block of each field.
fn rows_of(blocks: &[Few<TernaryRow>]) -> Few<Bits> {
    let joined = blocks[1..].iter().fold(blocks[0].clone(), |rows, field| {
        let join = |row: &TernaryRow, block: &TernaryRow| TernaryRow {
            value: Bits::merge([&row.value, &block.value]),
            mask: Bits::merge([&row.mask, &block.mask]),
        };
        rows.iter().flat_map(|row| field.iter().map(move |block| join(row, block))).collect()
    });
    joined.iter().map(TernaryRow::to_stored).collect()
}
