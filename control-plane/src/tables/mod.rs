//! Where an entry goes in each kind of table.

mod hashed;
mod plain;
mod ternary;

use crate::change::{Entry, Verb};
use crate::error::Fault;
use crate::memories::Memories;
use hashed::Hashed;
use kugel_ir::schema::{Object, ObjectKind};
use plain::Plain;
use ternary::Ternary;

#[derive(Clone)]
pub enum Table {
    Plain(Plain),
    Hashed(Hashed),
    Ternary(Ternary),
}

impl Table {
    /// `None` for an array, and for a table that has only a default.
    pub fn of(object: &Object) -> Option<Self> {
        Some(match &object.kind {
            ObjectKind::Array { .. } => return None,
            ObjectKind::MatchTable(table) if table.key.is_empty() => return None,
            ObjectKind::Table { .. } => Self::Plain(Plain::default()),
            ObjectKind::MatchTable(table) if table.is_hashed() => {
                Self::Hashed(Hashed::new(object, table))
            }
            ObjectKind::MatchTable(table) => Self::Ternary(Ternary::new(object, table)),
        })
    }

    /// `is_shared` says that packets may have changed the table, so that nobody can know whether
    /// it has the key.
    pub fn apply(
        &mut self,
        object: &Object,
        entry: &Entry,
        is_shared: bool,
        memories: &mut impl Memories,
    ) -> Result<(), Fault> {
        let check = |is_present| match (entry.verb, is_present) {
            _ if is_shared => Ok(()),
            (Verb::Add, true) => Err(Fault::Present(object.name.clone())),
            (Verb::Change | Verb::Delete, false) => Err(Fault::Absent(object.name.clone())),
            _ => Ok(()),
        };
        match self {
            Self::Plain(table) => table.apply(object, entry, check, memories),
            Self::Hashed(table) => table.apply(object, entry, check, memories),
            Self::Ternary(table) => table.apply(object, entry, check, memories),
        }
    }

    /// Must follow the changes that are made before the first frame.
    pub fn finish_loading(
        &mut self,
        object: &Object,
        memories: &mut impl Memories,
    ) -> Result<(), Fault> {
        match self {
            Self::Ternary(table) => table.lay_out(object, memories),
            Self::Plain(_) | Self::Hashed(_) => Ok(()),
        }
    }
}

fn full(object: &Object) -> Fault {
    Fault::Full { name: object.name.clone(), capacity: object.capacity }
}
