//! Finds the first matching row of a ternary table by tuple space search (Srinivasan, Suri and
//! Varghese): the rows of each mask are in a hash table of their own.

use super::contents::Rows;
use super::slots::Slots;

#[derive(Clone)]
struct Tuple {
    mask: Box<[u64]>,
    /// None of its rows comes before this one.
    earliest: u32,
    /// By the hash of their masked values.
    rows: Slots,
}

#[derive(Clone, Default)]
pub struct TernaryIndex {
    /// In the order of `earliest`, so that a search can stop at its first good match.
    tuples: Vec<Tuple>,
    /// Rows mostly come in runs of one mask.
    last_used: usize,
}

/// For one word it is a bijection, so equal hashes need no second look.
fn hash(words: &[u64], mask: &[u64]) -> u64 {
    words.iter().zip(mask).fold(0, |hash, (word, mask)| {
        let mixed = (hash ^ word & mask).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (mixed ^ mixed >> 32).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(26)
    })
}

impl TernaryIndex {
    pub fn find_each<const N: usize>(&self, keys: [&[u64]; N], rows: &Rows) -> [Option<u32>; N] {
        let mut best = [u32::MAX; N];
        // The keys that a later tuple could still give a better row, and then those with a row to look at.
        let (mut open, mut open_count) = (std::array::from_fn::<_, N, _>(|at| at), N);
        let mut candidates = [(0, 0); N];
        for Tuple { mask, earliest, rows: own } in &self.tuples {
            // The first three loops do not branch on what they load, so cache misses overlap.
            for place in 0..std::mem::take(&mut open_count) {
                let at = open[place];
                open[open_count] = at;
                open_count += usize::from(*earliest <= best[at]);
            }
            if open_count == 0 {
                break;
            }
            let mut hashes = [(0, false); N];
            for (found, &at) in hashes.iter_mut().zip(&open[..open_count]) {
                let wanted = hash(keys[at], mask);
                *found = (wanted, own.may_hold(wanted));
            }
            let mut count = 0;
            for (&(wanted, may_hold), &at) in hashes.iter().zip(&open[..open_count]) {
                candidates[count] = (at, wanted);
                count += usize::from(may_hold);
            }
            for &(at, wanted) in &candidates[..count] {
                let is_equal = |&row: &u32| {
                    let mut words = keys[at].iter().zip(rows.get(row)).zip(mask);
                    words.all(|((key, value), mask)| (key ^ value) & mask == 0)
                };
                let matches = own.rows_with(wanted).filter(|row| mask.len() == 1 || is_equal(row));
                best[at] = matches.fold(best[at], u32::min);
            }
        }
        best.map(|row| (row != u32::MAX).then_some(row))
    }

    pub fn insert(&mut self, row: u32, words: &[u64]) {
        let (value, mask) = words.split_at(words.len() / 2);
        let at = self.position(mask).unwrap_or_else(|| {
            self.tuples.push(Tuple { mask: mask.into(), earliest: u32::MAX, rows: Slots::new() });
            self.tuples.len() - 1
        });
        let (tuple, hash) = (&mut self.tuples[at], hash(value, mask));
        tuple.rows.insert((hash, row));
        tuple.earliest = tuple.earliest.min(row);
        let earliest = tuple.earliest;
        self.last_used = self.tuples[..at].partition_point(|it| it.earliest <= earliest);
        self.tuples[self.last_used..=at].rotate_right(1);
    }

    pub fn remove(&mut self, row: u32, words: &[u64]) {
        let (value, mask) = words.split_at(words.len() / 2);
        let at = self.position(mask).expect("the row was inserted");
        self.tuples[at].rows.remove((hash(value, mask), row));
        if self.tuples[at].rows.is_empty() {
            self.tuples.remove(at);
        }
    }

    fn position(&self, mask: &[u64]) -> Option<usize> {
        let has_mask = |&at: &usize| self.tuples.get(at).is_some_and(|it| *it.mask == *mask);
        [self.last_used].into_iter().chain(0..self.tuples.len()).find(has_mask)
    }
}
