//! A hash table of rows' indices, with linear probing.
//!
//! Unlike `hashbrown`'s, it lets a batch of searches fetch their first slots before any of them
//! branches on one. Their cache misses then overlap, which a table of a million routes depends on.

/// A hash, and the index of a row that has it.
pub type Slot = (u64, u32);

const NO_ROW: u32 = u32::MAX;
const EMPTY: Slot = (0, NO_ROW);

#[derive(Clone)]
pub struct Slots {
    /// A power of two, of which at most half are used.
    slots: Vec<Slot>,
    used: usize,
}

impl Slots {
    pub fn new() -> Self {
        Self { slots: vec![EMPTY; 8], used: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.used == 0
    }

    /// False if no row can have this hash.
    #[inline]
    pub fn may_hold(&self, hash: u64) -> bool {
        self.slots[self.place(hash as usize)].1 != NO_ROW
    }

    #[inline]
    pub fn rows_with(&self, hash: u64) -> impl Iterator<Item = u32> {
        let run = self.run_from(hash as usize).map(|at| self.slots[at]);
        run.filter(move |slot| slot.0 == hash).map(|slot| slot.1)
    }

    pub fn insert(&mut self, slot: Slot) {
        self.used += 1;
        if 2 * self.used > self.slots.len() {
            let larger = vec![EMPTY; 2 * self.slots.len()];
            let earlier = std::mem::replace(&mut self.slots, larger);
            earlier.into_iter().filter(|it| *it != EMPTY).for_each(|it| self.put(it));
        }
        self.put(slot);
    }

    pub fn remove(&mut self, slot: Slot) {
        let found = self.run_from(slot.0 as usize).find(|&at| self.slots[at] == slot);
        let at = found.expect("the row was inserted");
        (self.slots[at], self.used) = (EMPTY, self.used - 1);
        // The gap would end the search for those after it.
        for at in Vec::from_iter(self.run_from(at + 1)) {
            let moved = std::mem::replace(&mut self.slots[at], EMPTY);
            self.put(moved);
        }
    }

    fn put(&mut self, slot: Slot) {
        let home = self.place(slot.0 as usize);
        let at = self.place(home + self.run_from(home).count());
        self.slots[at] = slot;
    }

    /// The used places from `start` to the next free one.
    fn run_from(&self, start: usize) -> impl Iterator<Item = usize> {
        (self.place(start)..).map(|at| self.place(at)).take_while(|&at| self.slots[at].1 != NO_ROW)
    }

    fn place(&self, at: usize) -> usize {
        at & (self.slots.len() - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::{Rng, SeedableRng};

    #[test]
    fn it_holds_what_a_list_would_even_where_hashes_collide_and_runs_wrap_round() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let hashes =
            Vec::from_iter((0..20).map(|it: u64| (it % 10).wrapping_sub(5) ^ (it / 10) << 40));
        let (mut slots, mut list) = (Slots::new(), Vec::<Slot>::new());
        for row in 0..2000 {
            if rng.random_range(0..60) < list.len() {
                slots.remove(list.remove(rng.random_range(0..list.len())));
            } else {
                list.push((hashes[rng.random_range(0..hashes.len())], row));
                slots.insert(list[list.len() - 1]);
            }
            for &hash in &hashes {
                let mut found = Vec::from_iter(slots.rows_with(hash));
                found.sort_unstable();
                assert_eq!(
                    found,
                    Vec::from_iter(list.iter().filter(|it| it.0 == hash).map(|it| it.1))
                );
                assert!(found.is_empty() || slots.may_hold(hash));
            }
            assert_eq!(slots.is_empty(), list.is_empty());
        }
    }
}
