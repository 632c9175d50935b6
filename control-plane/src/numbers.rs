//! The numbers of a table's entries, which index its direct counters and meters.

use crate::change::{Entry, Verb};
use kugel_ir::Bits;
use kugel_ir::schema::p4::ENTRY_NUMBER;
use kugel_ir::schema::{Object, ObjectKind};
use rustc_hash::{FxHashMap, FxHashSet};

/// Entries are numbered in the order in which they are added, and a number is used again only when
/// all have been.
#[derive(Clone)]
pub struct Numbers {
    width: u32,
    capacity: u32,
    next: u32,
    by_key: FxHashMap<String, u32>,
    used: FxHashSet<u32>,
}

impl Numbers {
    /// `None` unless its entries have numbers.
    pub fn of(object: &Object) -> Option<Self> {
        let ObjectKind::MatchTable(table) = &object.kind else { return None };
        let field =
            table.actions.first()?.parameters.last().filter(|it| it.name == ENTRY_NUMBER)?;
        let (by_key, used) = Default::default();
        Some(Self { width: field.width, capacity: object.capacity, next: 0, by_key, used })
    }

    /// The entry with its number in its data.
    pub fn assign(&mut self, entry: &Entry) -> Entry {
        let key = format!("{:?} {}", entry.key, entry.priority);
        let old = self.by_key.remove(&key).inspect(|it| _ = self.used.remove(it));
        if entry.verb == Verb::Delete {
            return entry.clone();
        }
        let number = entry.number.or(old).unwrap_or_else(|| {
            let mut all = (self.next..self.capacity).chain(0..self.next);
            let free = all.find(|it| !self.used.contains(it)).unwrap_or(0);
            self.next = free + 1;
            free
        });
        self.by_key.insert(key, number);
        self.used.insert(number);
        let rest = entry.data.slice(self.width, entry.data.width() - self.width);
        Entry { data: Bits::merge([&rest, &Bits::new(self.width, number)]), ..entry.clone() }
    }
}
