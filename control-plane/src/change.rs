//! What one line of an entries file asks for, once it is known to suit the program.

use kugel_ir::Bits;
use kugel_ir::state::TernaryRow;
use kugel_ir::traffic_manager::Member;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verb {
    Add,
    Change,
    Delete,
}

/// What one field of a key must be.
#[derive(Clone, Debug)]
pub enum Pattern {
    Masked(TernaryRow),
    /// Both ends are included.
    Range(Bits, Bits),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub verb: Verb,
    pub key: Vec<Pattern>,
    pub priority: u32,
    /// The place that the line gives to a plain table's key.
    pub index: Option<u32>,
    /// The number that the line gives to an entry of a table with a direct counter or meter.
    pub number: Option<u32>,
    pub data: Bits,
}

/// Objects are numbered as in the schema.
#[derive(Clone, Debug)]
pub enum Change {
    Entry { object: usize, entry: Entry },
    Default { object: usize, data: Bits },
    Set { object: usize, index: u32, value: Bits },
    Group { number: u16, members: Vec<Member> },
}

impl Entry {
    /// For a table whose fields are all exact.
    pub fn exact_key(&self) -> Bits {
        Bits::merge(self.key.iter().map(|pattern| match pattern {
            Pattern::Masked(TernaryRow { value, .. }) | Pattern::Range(value, _) => value,
        }))
    }
}
