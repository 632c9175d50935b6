//! Compares and chooses a RAM's entries whole, where there are units as wide as they are.

use super::Lowering;
use crate::dataflow::{Bit, OperationId};
use kugel_ir::hardware::ElementId;
use kugel_ir::interface::Pin;
use kugel_ir::op::{BinaryOp, Op};
use kugel_ir::program::{NodeKind, Value};
use std::collections::BTreeMap;

impl Lowering<'_> {
    /// The entry that a bit is of, its place there, and the entry's unit for `op`.
    fn in_entry(&self, bit: Bit, op: Op) -> Option<(OperationId, usize, ElementId)> {
        let Bit::Of { operation, bit, .. } = bit else { return None };
        self.units.as_ref()?.entries.get(&operation)?;
        let width = self.sources[operation.index()].outputs[0].len();
        let (unit, _) = self.special_unit(op, width).filter(|it| it.1 == width)?;
        Some((operation, bit.into(), unit))
    }

    fn whole(&self, entry: OperationId) -> Value {
        self.sources[entry.index()].node.output(0)
    }

    /// Makes both arms alike wherever they are the same bit of two entries of one layout: a choice
    /// between the entries themselves takes their place.
    pub(super) fn choose_entries(&mut self, condition: Bit, arms: [&mut [Bit]; 2]) {
        let [then, otherwise] = arms;
        for (a, b) in then.iter_mut().zip(otherwise).filter(|(a, b)| a != b) {
            let found = self.in_entry(*a, Op::Select).zip(self.in_entry(*b, Op::Select));
            let (Some(((one, at, _), (other, other_at, _))), Some(units)) = (found, &self.units)
            else {
                continue;
            };
            let layout = units.entries[&one];
            if at != other_at || layout != units.entries[&other] {
                continue;
            }
            let inputs = vec![self.flag(condition), self.whole(one), self.whole(other)];
            let known = self.sources[one.index()].outputs[0].clone();
            let depth = self.depth(&[condition, *a, *b]);
            let chosen = self
                .emit_whole(NodeKind::Conditional, inputs, depth, |at| known[at] == Bit::ZERO)[at];
            self.units
                .iter_mut()
                .for_each(|it| it.entries.extend(chosen.operation().map(|id| (id, layout))));
            (*a, *b) = (chosen, chosen);
        }
    }

    /// Whether some bits of entries are those of a key. `None` if the operands are of another kind.
    pub(super) fn entries_match(&mut self, stored: &[Bit], key: &[Bit]) -> Option<Bit> {
        let equal = Op::Binary(BinaryOp::Eq);
        if key.iter().all(|bit| bit.operation().is_none())
            || key.iter().any(|&bit| self.in_entry(bit, equal).is_some())
        {
            return None;
        }
        let mut wanted = BTreeMap::<_, Vec<(usize, Bit)>>::new();
        for (&bit, &own) in stored.iter().zip(key) {
            let (entry, at, unit) = self.in_entry(bit, equal)?;
            let pairs = wanted.entry((entry, unit)).or_default();
            pairs.iter().all(|it| it.0 != at).then(|| pairs.push((at, own)))?;
        }
        let answers = wanted.into_iter().map(|((entry, unit), pairs)| {
            let width = self.sources[entry.index()].outputs[0].len();
            let (mut mask, mut key) = (vec![Bit::ZERO; width], vec![Bit::ZERO; width]);
            pairs.into_iter().for_each(|(at, bit)| (mask[at], key[at]) = (Bit::ONE, bit));
            let depth = self.sources[entry.index()].depth;
            let inputs = vec![self.whole(entry), self.wire(&mask)];
            let masked = self.emit_whole(NodeKind::Binary(BinaryOp::And), inputs, depth, |_| false);
            let inputs = vec![self.wire(&masked), self.unit_operand(self.pin(unit, Pin::B), &key)];
            self.emit_whole(
                NodeKind::Binary(BinaryOp::Eq),
                inputs,
                depth.max(self.depth(&key)),
                |_| false,
            )
        });
        let answers = answers.collect();
        Some(self.combine(BinaryOp::And, answers)[0])
    }
}
