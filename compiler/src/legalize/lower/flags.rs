//! Logic on single bits, for an architecture that has one-bit ALUs beside those of its words.

use super::Lowering;
use crate::dataflow::Bit;
use kugel_ir::op::BinaryOp;
use kugel_ir::program::{NodeKind, Value};

impl Lowering<'_> {
    pub(super) fn has_flags(&self) -> bool {
        self.units.as_ref().is_some_and(|units| units.has_flags)
    }

    /// Whether the bit is a result of its own, and so is in no word.
    pub(super) fn is_flag(&self, bit: Bit) -> bool {
        let Bit::Of { operation, output, .. } = bit else { return false };
        self.has_flags() && self.sources[operation.index()].outputs[usize::from(output)].len() == 1
    }

    /// The bit as a one-bit operand.
    pub(super) fn flag(&mut self, bit: Bit) -> Value {
        if self.has_flags() {
            return self.wire(&[bit]);
        }
        let word = self.word(&[bit]);
        self.graph.slice(word.value, 0, 1)
    }

    pub(super) fn gate(&mut self, op: BinaryOp, a: Bit, b: Bit) -> Bit {
        self.emit_gate(NodeKind::Binary(op), &[a.min(b), a.max(b)])
    }

    pub(super) fn select_flag(&mut self, condition: Bit, then: Bit, otherwise: Bit) -> Bit {
        match (then, otherwise) {
            _ if then == otherwise => then,
            (Bit::ONE, Bit::ZERO) => condition,
            _ => self.emit_gate(NodeKind::Conditional, &[condition, then, otherwise]),
        }
    }

    fn emit_gate(&mut self, kind: NodeKind, bits: &[Bit]) -> Bit {
        let inputs = bits.iter().map(|&bit| self.flag(bit)).collect();
        self.emit_whole(kind, inputs, self.depth(bits), |_| false)[0]
    }
}
