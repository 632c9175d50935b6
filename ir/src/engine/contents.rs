//! The entries of a program's state objects, kept so that a lookup takes constant time.

use super::ternary::TernaryIndex;
use crate::Bits;
use crate::MAX_WIDTH;
use crate::program::{StateId, StateView};
use crate::state::{Shape, StateKind, TernaryRow};
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::hash::BuildHasher;

type Words = SmallVec<[u64; 4]>;

const PAGE_ENTRIES: usize = 1 << 12;
static ZEROS: [u64; MAX_WIDTH as usize / 64] = [0; MAX_WIDTH as usize / 64];

/// Entries of some words each. A page takes memory only once it is written.
#[derive(Clone)]
pub(super) struct Rows {
    words: usize,
    page_entries: usize,
    pages: Vec<Box<[u64]>>,
}

impl Rows {
    fn new(words: usize, capacity: u32) -> Self {
        let pages = vec![Box::default(); (capacity as usize).div_ceil(PAGE_ENTRIES)];
        Self { words, page_entries: PAGE_ENTRIES.min(capacity as usize), pages }
    }

    #[inline]
    pub fn get(&self, index: u32) -> &[u64] {
        let (page, start) =
            (index as usize / PAGE_ENTRIES, index as usize % PAGE_ENTRIES * self.words);
        let entry = self.pages.get(page).and_then(|page| page.get(start..start + self.words));
        entry.unwrap_or(&ZEROS[..self.words])
    }

    fn get_mut(&mut self, index: u32) -> &mut [u64] {
        let page = &mut self.pages[index as usize / PAGE_ENTRIES];
        if page.is_empty() {
            *page = vec![0; self.page_entries * self.words].into();
        }
        &mut page[index as usize % PAGE_ENTRIES * self.words..][..self.words]
    }
}

#[derive(Clone)]
enum Index {
    None,
    /// The indices that have a key, hashed by that key.
    Exact(HashTable<u32>),
    Ternary(TernaryIndex),
}

#[derive(Clone)]
struct Memory {
    shape: Shape,
    /// A ternary row is the words of its value, and then those of its mask.
    rows: Rows,
    is_present: Vec<bool>,
    index: Index,
}

#[derive(Clone)]
pub struct Contents {
    memories: Vec<Memory>,
    ids: FxHashMap<String, StateId>,
}

impl Contents {
    /// Empty state objects, numbered in this order.
    pub fn new(states: impl Iterator<Item = (String, Shape)>) -> Self {
        let mut this = Self { memories: Vec::new(), ids: FxHashMap::default() };
        for (name, shape) in states {
            let words = shape.width.div_ceil(64) as usize;
            let (words, index) = match shape.kind {
                StateKind::Array => (words, Index::None),
                StateKind::Table => (words, Index::Exact(HashTable::new())),
                StateKind::Ternary => (2 * words, Index::Ternary(TernaryIndex::default())),
            };
            let is_present =
                vec![false; if shape.kind.is_searched() { shape.capacity as usize } else { 0 }];
            this.ids.insert(name, StateId::new(this.memories.len()));
            this.memories.push(Memory {
                shape,
                rows: Rows::new(words, shape.capacity),
                is_present,
                index,
            });
        }
        this
    }

    pub fn id_of(&self, name: &str) -> Option<StateId> {
        self.ids.get(name).copied()
    }

    /// An array's value, or a table's key or stored row. `None` is an empty place in a table.
    pub fn entry(&self, state: StateId, index: u32) -> Option<Bits> {
        let Memory { shape, rows, is_present, .. } = &self.memories[state.index()];
        let bits = |words: &[u64]| Bits::from_long_words(shape.width, words.iter().copied());
        let words = rows.get(index);
        match shape.kind {
            StateKind::Array => Some(bits(words)),
            _ if is_present.get(index as usize) != Some(&true) => None,
            StateKind::Table => Some(bits(words)),
            StateKind::Ternary => {
                let (value, mask) = words.split_at(words.len() / 2);
                Some(TernaryRow { value: bits(value), mask: bits(mask) }.to_stored())
            }
        }
    }

    /// The indices at which a table has an entry, or an array something other than zero.
    pub fn used(&self, state: StateId) -> impl Iterator<Item = u32> {
        let Memory { shape, rows, is_present, .. } = &self.memories[state.index()];
        (0..shape.capacity).filter(|&index| match shape.kind.is_searched() {
            true => is_present[index as usize],
            false => rows.get(index).iter().any(|&word| word != 0),
        })
    }

    /// As the control plane would. `entry` has the state's stored width, and a table's keys must differ.
    pub fn store(&mut self, state: StateId, index: u32, entry: Option<&Bits>) {
        let shape = self.memories[state.index()].shape;
        let words = entry.map(|entry| match shape.kind {
            StateKind::Array | StateKind::Table => entry.long_words().collect::<Words>(),
            StateKind::Ternary => {
                let TernaryRow { value, mask } = TernaryRow::from_stored(shape.width, entry);
                value.long_words().chain(mask.long_words()).collect()
            }
        });
        self.store_words(state, index, words.as_deref());
    }

    pub(super) fn rows(&self, array: StateId) -> &Rows {
        &self.memories[array.index()].rows
    }

    /// The index of each of `N` keys, whose words follow each other.
    pub(super) fn find_each<const N: usize>(
        &self,
        table: StateId,
        keys: &[u64],
    ) -> [Option<u32>; N] {
        let (Memory { rows, index, .. }, words) = (&self.memories[table.index()], keys.len() / N);
        let keys = std::array::from_fn(|at| &keys[at * words..][..words]);
        match index {
            Index::None => [None; N],
            Index::Exact(indices) => {
                keys.map(|key| indices.find(hash(key), |&at| are_equal(rows.get(at), key)).copied())
            }
            Index::Ternary(index) => index.find_each(keys, rows),
        }
    }

    /// Whether storing the entry would change nothing.
    #[inline]
    pub(super) fn holds(&self, state: StateId, at: u32, entry: &[u64]) -> bool {
        let Memory { rows, is_present, .. } = &self.memories[state.index()];
        is_present.get(at as usize) != Some(&false) && are_equal(rows.get(at), entry)
    }

    pub(super) fn store_words(&mut self, state: StateId, at: u32, entry: Option<&[u64]>) {
        let Memory { shape, rows, is_present, index } = &mut self.memories[state.index()];
        if at >= shape.capacity {
            return;
        }
        let was_present = is_present
            .get_mut(at as usize)
            .is_some_and(|it| std::mem::replace(it, entry.is_some()));
        match index {
            Index::Exact(indices) if was_present => {
                _ = indices.find_entry(hash(rows.get(at)), |&it| it == at).map(|it| it.remove());
            }
            Index::Ternary(index) if was_present => index.remove(at, rows.get(at)),
            Index::None | Index::Exact(_) | Index::Ternary(_) => {}
        }
        let Some(entry) = entry else { return rows.get_mut(at).fill(0) };
        rows.get_mut(at).copy_from_slice(entry);
        match index {
            Index::None => {}
            Index::Exact(indices) => {
                _ = indices.insert_unique(hash(entry), at, |&it| hash(rows.get(it)))
            }
            Index::Ternary(index) => index.insert(at, entry),
        }
    }
}

/// For a word or two, this is faster than the `memcmp` of `==`.
fn are_equal(left: &[u64], right: &[u64]) -> bool {
    left.iter().zip(right).all(|(left, right)| left == right)
}

fn hash(key: &[u64]) -> u64 {
    FxBuildHasher.hash_one(key)
}

impl StateView for Contents {
    fn read(&self, array: StateId, index: u32) -> Bits {
        self.entry(array, index).expect("an array has a value at every index")
    }

    fn find(&self, table: StateId, key: &Bits) -> Option<u32> {
        self.find_each::<1>(table, &key.long_words().collect::<Words>())[0]
    }
}
