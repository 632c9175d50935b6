//! Lowers a loop through state for atoms that are wider than a word: one operation for each of its own.
//!
//! Such an atom gives out only the old entry. What else the program wants of the loop is computed again.

use super::Lowering;
use super::words::significant;
use crate::dataflow::{Action, Bit, Dataflow, OperationId, Wiring};
use kugel_ir::op::{BinaryOp, Op, UnaryOp};
use kugel_ir::program::{NodeKind, Value};
use kugel_ir::schema::WAYS;

pub struct Loop<'l> {
    pub dataflow: &'l Dataflow<'l>,
    /// In order.
    pub members: &'l [OperationId],
    /// The lowered outputs of the operations so far.
    pub outputs: &'l [Vec<Wiring>],
}

impl Loop<'_> {
    fn has(&self, bits: &[Bit]) -> bool {
        bits.iter()
            .filter_map(|bit| bit.operation())
            .any(|it| self.members.binary_search(&it).is_ok())
    }

    fn lowered(&self, bits: &[Bit]) -> Vec<Bit> {
        bits.iter().map(|bit| super::lowered(self.outputs, *bit)).collect()
    }

    /// The operation whose result the bits are, from one of its bits up and under zeros.
    fn run_of(&self, bits: &[Bit]) -> Option<(OperationId, usize)> {
        let Bit::Of { operation, bit, .. } = bits[0] else { return None };
        let is_run = bits[..significant(bits)].is_sorted_by(|a, b| a.is_followed_by(*b));
        is_run.then_some((operation, bit.into()))
    }

    /// Whether it is the insertion into a hashed table, whose ways decide together.
    fn is_insertion(&self) -> bool {
        let writes =
            self.members.iter().filter(|&&it| matches!(self.dataflow[it].action, Action::Write(_)));
        writes.count() >= WAYS
    }
}

impl Lowering<'_> {
    /// Replaces the enable and the data of a write, where an atom could compute them.
    pub(super) fn update_in_atom(
        &mut self,
        within: &Loop,
        write: OperationId,
        operands: &mut [Vec<Bit>],
    ) {
        let Some(width) = self.atom_width() else { return };
        let (enable, data) =
            (within.dataflow[write].operands[0][0], &within.dataflow[write].operands[2]);
        if let Some(enable) =
            self.atom_condition(within, width, enable).filter(|_| within.has(&[enable]))
        {
            operands[0] = self.own_bits(enable);
        }
        let used = significant(data);
        if within.has(data)
            && (used..=data.len()).contains(&width)
            && let Some(mut value) = self.atom_value(within, width, &data[..used])
        {
            if used < width {
                let mask =
                    self.wire(&[vec![Bit::ONE; used], vec![Bit::ZERO; width - used]].concat());
                value = self.in_atom(NodeKind::Binary(BinaryOp::And), vec![value, mask]);
            }
            operands[2] = [self.own_bits(value), vec![Bit::ZERO; data.len() - width]].concat();
        }
    }

    fn atom_width(&self) -> Option<usize> {
        let subtractors = self.units.as_ref()?.with(self.fabric, Op::Binary(BinaryOp::Sub));
        let in_atoms = subtractors.filter(|&it| !self.fabric.is_pipelined(it));
        in_atoms
            .map(|it| self.fabric.operand_width(it) as usize)
            .max()
            .filter(|&it| it > self.width)
    }

    fn in_atom(&mut self, kind: NodeKind, inputs: Vec<Value>) -> Value {
        let bits = self.emit_whole(kind, inputs, self.greatest_depth, |_| false);
        self.wire(&bits)
    }

    /// The low bits of the entry that a read gives.
    fn old_entry(&mut self, within: &Loop, read: OperationId, width: usize) -> Option<Value> {
        let entry =
            self.sources[within.outputs[read.index()][0][0].operation()?.index()].node.output(0);
        let is_read = matches!(self.graph.node(entry).kind, NodeKind::ArrayRead(_));
        (is_read && self.graph.width(entry) as usize >= width)
            .then(|| self.graph.slice(entry, 0, width as u32))
    }

    /// A value of the atom's width that starts with the bits. Those above them may be anything.
    fn atom_value(&mut self, within: &Loop, width: usize, bits: &[Bit]) -> Option<Value> {
        use BinaryOp::*;
        if !within.has(bits) {
            return Some(self.words_side_by_side(&within.lowered(bits), width, Bit::Any));
        }
        let (id, 0) = within.run_of(bits).filter(|_| significant(bits) == bits.len())? else {
            return None;
        };
        let operands = &within.dataflow[id].operands;
        let arms = |this: &mut Self| -> Option<[Value; 2]> {
            let mut arm = |at: usize| this.atom_value(within, width, &operands[at][..bits.len()]);
            Some([arm(0)?, arm(1)?])
        };
        match within.dataflow[id].action {
            Action::Read(_) => self.old_entry(within, id, width),
            Action::Compute(Op::Binary(op @ (Add | Sub | And | Or | Xor))) => {
                let inputs = arms(self)?.to_vec();
                Some(self.in_atom(NodeKind::Binary(op), inputs))
            }
            Action::Compute(Op::Select) => {
                let ([then, otherwise], condition) =
                    (arms(self)?, self.atom_condition(within, width, operands[2][0])?);
                let inputs = match self.graph.inverse_of(condition) {
                    Some(inverse) => vec![inverse, otherwise, then],
                    None => vec![condition, then, otherwise],
                };
                Some(self.in_atom(NodeKind::Conditional, inputs))
            }
            _ => None,
        }
    }

    fn atom_condition(&mut self, within: &Loop, width: usize, bit: Bit) -> Option<Value> {
        if !within.has(&[bit]) {
            return Some(self.flag(within.lowered(&[bit])[0]));
        }
        let operation = &within.dataflow[bit.operation()?];
        let kind = match operation.action {
            Action::Read(_) if within.is_insertion() => {
                return Some(self.wire(&within.lowered(&[bit])));
            }
            Action::Read(_) => {
                return self.atom_test(within, width, BinaryOp::Ne, [&[bit], &[Bit::ZERO]]);
            }
            Action::Compute(Op::Binary(op)) if op.is_comparison() => {
                return self.atom_test(
                    within,
                    width,
                    op,
                    [0, 1].map(|at| &operation.operands[at][..]),
                );
            }
            Action::Compute(_) if operation.output_widths == [1] => {
                &within.dataflow.program.node_at(operation.node).kind
            }
            _ => return None,
        };
        let inputs =
            operation.operands.iter().map(|bits| self.atom_condition(within, width, bits[0]));
        let mut inputs: Vec<Value> = inputs.collect::<Option<_>>()?;
        inputs.rotate_right(usize::from(*kind == NodeKind::Conditional));
        Some(match kind {
            NodeKind::Unary(UnaryOp::Not) => self.inverse_in_atom(inputs[0]),
            _ => self.in_atom(kind.clone(), inputs),
        })
    }

    fn inverse_in_atom(&mut self, value: Value) -> Value {
        let known = self.graph.inverse_of(value);
        known.unwrap_or_else(|| self.in_atom(NodeKind::Unary(UnaryOp::Not), vec![value]))
    }

    /// Compares a field of the old entry, where it lies, with a value from outside the loop.
    fn atom_test(
        &mut self,
        within: &Loop,
        width: usize,
        op: BinaryOp,
        [left, right]: [&[Bit]; 2],
    ) -> Option<Value> {
        use BinaryOp::*;
        if within.has(right) {
            let swapped = match op {
                Eq | Ne => op,
                Ult => Ule,
                Ule => Ult,
                _ => return None,
            };
            let test = (!within.has(left))
                .then(|| self.atom_test(within, width, swapped, [right, left]))??;
            return Some(if op == swapped { test } else { self.inverse_in_atom(test) });
        }
        let (read, offset) = within
            .run_of(left)
            .filter(|it| matches!(within.dataflow[it.0].action, Action::Read(_)))?;
        let (field, other) = (offset..offset + significant(left), within.lowered(right));
        if op == Eq
            && within.is_insertion()
            && let Some(answer) = self.entries_match(&within.lowered(left), &other)
        {
            return Some(self.wire(&[answer]));
        }
        let other = [&vec![Bit::ZERO; offset], &other[..significant(&other)]].concat();
        if field.end.max(other.len()) > width || matches!(op, Slt | Sle) {
            return None;
        }
        let (mut old, stored) =
            (self.old_entry(within, read, width)?, &within.outputs[read.index()][0]);
        if field != (0..significant(stored)) {
            let mask =
                self.wire(&Vec::from_iter((0..width).map(|at| Bit::Constant(field.contains(&at)))));
            old = self.in_atom(NodeKind::Binary(And), vec![old, mask]);
        }
        let other = self.words_side_by_side(&other, width, Bit::ZERO);
        Some(self.in_atom(NodeKind::Binary(op), vec![old, other]))
    }
}
