//! A table in hashed RAM. A key whose slots are all taken moves others to their other slots, as in
//! cuckoo hashing. It keeps nothing itself, since packets may insert and remove too.

use crate::change::{Entry, Verb};
use crate::error::Fault;
use crate::memories::Memories;
use kugel_ir::Bits;
use kugel_ir::schema::{Hashing, MatchTable, Object, WAYS};

/// The breadth-first search for a free slot looks at no more slots than this.
const MOST_VISITS: usize = 2000;

#[derive(Clone)]
pub struct Hashed {
    ways: [String; WAYS],
    hashing: Hashing,
    key_width: u32,
    data_width: u32,
}

struct Visit {
    way: usize,
    index: u32,
    /// `None` if the slot is free.
    occupant: Option<Bits>,
    /// The visit whose occupant could move here.
    parent: Option<usize>,
}

impl Hashed {
    pub fn new(object: &Object, table: &MatchTable) -> Self {
        Self {
            ways: std::array::from_fn(|way| MatchTable::way_name(&object.name, way)),
            hashing: Hashing::of(object.capacity),
            key_width: table.key_width(),
            data_width: table.data_width(),
        }
    }

    pub fn apply(
        &self,
        object: &Object,
        entry: &Entry,
        check: impl Fn(bool) -> Result<(), Fault>,
        memories: &mut impl Memories,
    ) -> Result<(), Fault> {
        let (key, mut visits) = (entry.exact_key(), Vec::with_capacity(WAYS));
        self.visit_slots(&key, None, &mut visits, memories)?;
        let own = visits
            .iter()
            .position(|it| it.occupant.as_ref().is_some_and(|it| self.key_of(it) == key));
        check(own.is_some())?;
        let (mut at, slot) = match (entry.verb, own) {
            (Verb::Delete, None) => return Ok(()),
            (Verb::Delete, Some(own)) => (own, Bits::zero(1 + self.key_width + self.data_width)),
            (Verb::Add | Verb::Change, _) => {
                let at =
                    own.map_or_else(|| self.search(&mut visits, memories), |it| Ok(Some(it)))?;
                (
                    at.ok_or_else(|| super::full(object))?,
                    Bits::merge([&Bits::ones(1), &key, &entry.data]),
                )
            }
        };
        loop {
            let Visit { way, index, parent, .. } = visits[at];
            let moved = parent.and_then(|it| visits[it].occupant.as_ref());
            memories.write(&self.ways[way], index, moved.or(Some(&slot)))?;
            let Some(parent) = parent else { return Ok(()) };
            at = parent;
        }
    }

    fn key_of(&self, slot: &Bits) -> Bits {
        slot.slice(self.data_width, self.key_width)
    }

    /// The first free slot that moves can reach. The path to it is a shortest one, so it has no slot twice.
    fn search(
        &self,
        visits: &mut Vec<Visit>,
        memories: &mut impl Memories,
    ) -> Result<Option<usize>, Fault> {
        let mut unchecked = 0;
        for parent in 0.. {
            if let Some(free) = visits[unchecked..].iter().position(|it| it.occupant.is_none()) {
                return Ok(Some(unchecked + free));
            }
            unchecked = visits.len();
            let Some(occupant) =
                visits[parent].occupant.as_ref().filter(|_| unchecked < MOST_VISITS)
            else {
                break;
            };
            self.visit_slots(&self.key_of(occupant), Some(parent), visits, memories)?;
        }
        Ok(None)
    }

    fn visit_slots(
        &self,
        key: &Bits,
        parent: Option<usize>,
        visits: &mut Vec<Visit>,
        memories: &mut impl Memories,
    ) -> Result<(), Fault> {
        let own_way = parent.map(|it| visits[it].way);
        for (way, index) in
            self.hashing.slots(key).into_iter().enumerate().filter(|it| Some(it.0) != own_way)
        {
            let occupant = memories.read(&self.ways[way], index)?.filter(Bits::is_negative);
            visits.push(Visit { way, index, occupant, parent });
        }
        Ok(())
    }
}
