//! A goal: these bits, at this port.

use crate::dataflow::{Bit, ENTRY, OperationId, Wiring};
use kugel_ir::hardware::Port;
use kugel_ir::typed_index;
use rustc_hash::FxHashMap;

typed_index!(pub PatternId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Goal {
    /// Never a register's or a fixed slice's: their goals are their drivers'.
    pub port: Port,
    /// The port's bit at which the pattern starts. Bits outside the pattern may be anything.
    pub offset: u32,
    pub pattern: PatternId,
}

/// What a goal takes a port up with. No port can meet two goals whose keys differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Key {
    Result(OperationId),
    Whole(PatternId),
    /// For a goal that leaves bits free: the packet's bit that it wants at bit 0. It differs in
    /// earnest only from a whole pattern that starts otherwise.
    Lowest(Bit),
}

pub struct Pattern {
    pub bits: Wiring,
    pub has_packet: bool,
    pub has_gaps: bool,
    /// The first result that it has bits of.
    pub result: Option<OperationId>,
    /// If all those bits are one output's, in order: the offset that leaves each in its position.
    pub home: Option<u32>,
}

impl Pattern {
    fn new(bits: &[Bit]) -> Self {
        let mut results = bits.iter().zip(0..).filter_map(|(bit, at)| match *bit {
            Bit::Of { operation, output, bit } if operation != ENTRY => {
                Some((operation, output, u32::from(bit).checked_sub(at)))
            }
            _ => None,
        });
        let first = results.next();
        Self {
            bits: bits.into(),
            has_packet: bits.iter().any(|bit| bit.operation() == Some(ENTRY)),
            has_gaps: bits.contains(&Bit::Any),
            result: first.map(|(operation, ..)| operation),
            home: first.filter(|&first| results.all(|other| other == first)).and_then(|it| it.2),
        }
    }

    pub fn is_constant(&self) -> bool {
        !self.has_packet && self.result.is_none()
    }
}

/// Interned runs of bits, so that goals are small and cheap to compare.
#[derive(Default)]
pub struct Patterns {
    all: Vec<Pattern>,
    ids: FxHashMap<Wiring, PatternId>,
}

impl Patterns {
    /// The bits without the free ones at both ends, and how many were cut at the start. `None`
    /// if all are free.
    pub fn intern(&mut self, bits: &[Bit]) -> Option<(u32, PatternId)> {
        let start = bits.iter().position(|&bit| bit != Bit::Any)?;
        let bits = &bits[start..=bits.iter().rposition(|&bit| bit != Bit::Any)?];
        let id = self.ids.get(bits).copied().unwrap_or_else(|| {
            let id = PatternId::new(self.all.len());
            self.all.push(Pattern::new(bits));
            self.ids.insert(self.all[id.index()].bits.clone(), id);
            id
        });
        Some((start as u32, id))
    }
}

impl std::ops::Index<PatternId> for Patterns {
    type Output = Pattern;

    fn index(&self, id: PatternId) -> &Pattern {
        &self.all[id.index()]
    }
}
