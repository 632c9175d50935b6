//! Asks whether bits could be wired to a port at all, were there no other bits to route.

use super::{Fabric, Goal, Level, Need, Role, Way, Wires};
use crate::dataflow::{Bit, ENTRY, OperationId};
use crate::deadline::checkpoint;
use kugel_ir::hardware::{ElementKind, Port};
use kugel_ir::op::Op;
use kugel_ir::program::NodeKind;
use rustc_hash::FxHashMap;

/// The kind of unit that a result comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Giver {
    Packet,
    Alu {
        width: u32,
    },
    /// An ALU, with zeros above the answer.
    Comparison,
    Ram,
    Lookup,
    TableWrite,
}

impl Giver {
    pub fn of_op(op: Op, width: u32) -> Self {
        if op.is_comparison() { Self::Comparison } else { Self::Alu { width } }
    }

    pub fn of_access(kind: &NodeKind) -> Self {
        match kind {
            NodeKind::ArrayRead(_) => Self::Ram,
            NodeKind::TableLookup(_) => Self::Lookup,
            NodeKind::TableWrite(_) => Self::TableWrite,
            _ => Self::Packet,
        }
    }
}

pub struct Probe<'a> {
    wires: Wires<'a>,
    answers: FxHashMap<Goal, bool>,
    /// What the results in questions are renamed to, so that like questions share an answer: a
    /// kind of unit, and how many results came before in the question.
    names: Vec<(Giver, usize)>,
}

impl<'a> Probe<'a> {
    pub fn new(fabric: &'a Fabric<'a>, prefix_width: u32) -> Self {
        Self {
            wires: Wires::new(fabric, prefix_width),
            answers: FxHashMap::default(),
            names: vec![(Giver::Packet, 0)],
        }
    }

    /// Whether one of the ports can carry the bits, if any unit of its kind may give a result.
    pub fn reaches(
        &mut self,
        ports: impl IntoIterator<Item = Port>,
        offset: u32,
        bits: &[Bit],
        giver: impl Fn(OperationId) -> Giver,
    ) -> bool {
        checkpoint();
        let renamed = self.renamed(bits, giver);
        let Some((cut, pattern)) = self.wires.patterns.intern(&renamed) else { return true };
        ports.into_iter().any(|port| {
            match self.wires.need(Level::Classes, port, offset + cut, pattern) {
                Need::Never => false,
                Need::Met => true,
                Need::Goal(goal) => self.can_meet(goal),
            }
        })
    }

    fn renamed(&mut self, bits: &[Bit], giver: impl Fn(OperationId) -> Giver) -> Vec<Bit> {
        let mut seen = vec![(ENTRY, ENTRY)];
        let rename = |&bit: &Bit| {
            let Bit::Of { operation, output, bit } = bit else { return bit };
            let known = seen.iter().rev().find(|(known, _)| *known == operation).map(|it| it.1);
            let operation = known.unwrap_or_else(|| {
                let name = (giver(operation), seen.len());
                let number =
                    self.names.iter().position(|known| *known == name).unwrap_or(self.names.len());
                self.names.extend((number == self.names.len()).then_some(name));
                seen.push((operation, OperationId::new(number)));
                OperationId::new(number)
            });
            Bit::Of { operation, output, bit }
        };
        bits.iter().map(rename).collect()
    }

    fn can_meet(&mut self, goal: Goal) -> bool {
        if let Some(&known) = self.answers.get(&goal) {
            return known;
        }
        let ways = self.wires.ways(Level::Classes, goal);
        // Later elements are nearer, and so quicker to say yes.
        let answer = ways.iter().any(|way| way.needs.is_empty() && self.is_given(goal, way))
            || ways.iter().rev().any(|way| {
                !way.needs.is_empty() && way.needs.iter().all(|&need| self.can_meet(need))
            });
        self.answers.insert(goal, answer);
        answer
    }

    fn is_given(&self, goal: Goal, way: &Way) -> bool {
        let bits = &self.wires.patterns[goal.pattern].bits;
        let (Role::Result(name), Bit::Of { output, .. }) = (way.role, bits[0]) else { return true };
        let (fabric, has_zeros) = (self.wires.fabric, bits.contains(&Bit::ZERO));
        match (self.names[name.index()].0, fabric.kind(goal.port.element)) {
            (Giver::Comparison, ElementKind::Alu { ops, .. }) => {
                ops.iter().any(|op| op.is_comparison())
            }
            _ if has_zeros => false,
            (Giver::Alu { width }, ElementKind::Alu { .. }) => {
                fabric.architecture.width(goal.port) == width
            }
            (Giver::Ram, ElementKind::Ram(_)) => true,
            (Giver::Lookup, ElementKind::Cam(_)) => goal.port.output == output,
            (Giver::TableWrite, ElementKind::Cam(port)) => {
                goal.port.output == 1 && port.access.can_write()
            }
            _ => false,
        }
    }
}
