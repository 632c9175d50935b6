//! A table that gives an index to each key.

use crate::change::{Entry, Verb};
use crate::error::Fault;
use crate::memories::Memories;
use kugel_ir::schema::Object;

#[derive(Clone, Default)]
pub struct Plain {
    /// Where the search for a free index goes on.
    next: u32,
}

impl Plain {
    pub fn apply(
        &mut self,
        object: &Object,
        entry: &Entry,
        check: impl Fn(bool) -> Result<(), Fault>,
        memories: &mut impl Memories,
    ) -> Result<(), Fault> {
        let (name, key) = (&object.name, entry.exact_key());
        let found = memories.find(name, &key)?;
        check(found.is_some())?;
        if let Some(index) = found {
            memories.write(name, index, None)?;
        }
        if entry.verb == Verb::Delete {
            return Ok(());
        }
        if let Some(index) = entry.index.or(found) {
            // Only what packets have stored may be evicted.
            if memories.read(name, index)?.is_some() && check(true).is_err() {
                return Err(Fault::Taken { name: name.clone(), index });
            }
            return Ok(memories.write(name, index, Some(&key))?);
        }
        for index in (self.next..object.capacity).chain(0..self.next) {
            if memories.read(name, index)?.is_none() {
                self.next = index + 1;
                return Ok(memories.write(name, index, Some(&key))?);
            }
        }
        Err(super::full(object))
    }
}
