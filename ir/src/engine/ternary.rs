//! Finds the first matching row of a ternary table by tuple space search (Srinivasan, Suri and
//! Varghese): the rows of each mask are in a hash table of their own.

use super::contents::Rows;
use hashbrown::HashTable;

#[derive(Clone)]
struct Tuple {
    mask: Box<[u64]>,
    /// None of its rows comes before this one.
    earliest: u32,
    /// The hash of each row's masked value, and the row's index.
    rows: HashTable<(u64, u32)>,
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
    pub fn find(&self, key: &[u64], rows: &Rows) -> Option<u32> {
        let mut best = u32::MAX;
        for Tuple { mask, earliest, rows: own } in &self.tuples {
            if *earliest > best {
                break;
            }
            let wanted = hash(key, mask);
            let is_equal = |row| {
                let mut words = key.iter().zip(rows.get(row)).zip(mask);
                words.all(|((key, value), mask)| (key ^ value) & mask == 0)
            };
            for &(found, row) in own.iter_hash(wanted) {
                if found == wanted && (key.len() == 1 || is_equal(row)) {
                    best = best.min(row);
                }
            }
        }
        (best != u32::MAX).then_some(best)
    }

    pub fn insert(&mut self, row: u32, words: &[u64]) {
        let (value, mask) = words.split_at(words.len() / 2);
        let at = self.position(mask).unwrap_or_else(|| {
            self.tuples.push(Tuple {
                mask: mask.into(),
                earliest: u32::MAX,
                rows: HashTable::new(),
            });
            self.tuples.len() - 1
        });
        let (tuple, hash) = (&mut self.tuples[at], hash(value, mask));
        tuple.rows.insert_unique(hash, (hash, row), |it| it.0);
        tuple.earliest = tuple.earliest.min(row);
        let earliest = tuple.earliest;
        self.last_used = self.tuples[..at].partition_point(|it| it.earliest <= earliest);
        self.tuples[self.last_used..=at].rotate_right(1);
    }

    pub fn remove(&mut self, row: u32, words: &[u64]) {
        let (value, mask) = words.split_at(words.len() / 2);
        let at = self.position(mask).expect("the row was inserted");
        _ = self.tuples[at]
            .rows
            .find_entry(hash(value, mask), |it| it.1 == row)
            .map(|it| it.remove());
        if self.tuples[at].rows.is_empty() {
            self.tuples.remove(at);
        }
    }

    fn position(&self, mask: &[u64]) -> Option<usize> {
        let has_mask = |&at: &usize| self.tuples.get(at).is_some_and(|it| *it.mask == *mask);
        [self.last_used].into_iter().chain(0..self.tuples.len()).find(has_mask)
    }
}
