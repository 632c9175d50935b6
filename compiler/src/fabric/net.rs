//! Nets, which are the bits to be routed, and sinks, which are the ports that must carry them.

use crate::dataflow::{Bit, ENTRY, OperationId, Wiring};
use kugel_ir::hardware::Port;
use kugel_ir::typed_index;
use rustc_hash::FxHashMap;

typed_index!(pub NetId);

/// A port that must carry a net. Routing it gives further sinks upstream, until each is a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sink {
    /// Never the output of a register or a fixed slice: the port that drives it stands for it.
    pub port: Port,
    /// The port's bit at which the net starts. Bits outside the net may be anything.
    pub offset: u32,
    pub net: NetId,
}

/// What a sink occupies its port with. A port cannot serve two sinks whose occupants differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Occupant {
    Result(OperationId),
    Net(NetId),
    /// For a sink that leaves bits free: the packet's bit that it wants at bit 0. It may share a
    /// port with a whole net that starts with the same bit.
    LowestBit(Bit),
}

/// A vector of bits, each a constant, a bit of the packet, a bit of a result, or free.
pub struct Net {
    pub bits: Wiring,
    pub has_packet: bool,
    pub has_gaps: bool,
    /// The first result that it has bits of.
    pub result: Option<OperationId>,
    /// If all those bits are one output's, in order: the offset that leaves each in its position.
    pub aligned_offset: Option<u32>,
}

impl Net {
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
            aligned_offset: first
                .filter(|&first| results.all(|other| other == first))
                .and_then(|it| it.2),
        }
    }

    pub fn is_constant(&self) -> bool {
        !self.has_packet && self.result.is_none()
    }
}

/// Interned nets, so that sinks are small and cheap to compare.
#[derive(Default)]
pub struct Nets {
    all: Vec<Net>,
    ids: FxHashMap<Wiring, NetId>,
}

impl Nets {
    /// The bits without the free ones at both ends, and how many were cut at the start. `None`
    /// if all are free.
    pub fn intern(&mut self, bits: &[Bit]) -> Option<(u32, NetId)> {
        let start = bits.iter().position(|&bit| bit != Bit::Any)?;
        let bits = &bits[start..=bits.iter().rposition(|&bit| bit != Bit::Any)?];
        let id = self.ids.get(bits).copied().unwrap_or_else(|| {
            let id = NetId::new(self.all.len());
            self.all.push(Net::new(bits));
            self.ids.insert(self.all[id.index()].bits.clone(), id);
            id
        });
        Some((start as u32, id))
    }
}

impl std::ops::Index<NetId> for Nets {
    type Output = Net;

    fn index(&self, id: NetId) -> &Net {
        &self.all[id.index()]
    }
}
