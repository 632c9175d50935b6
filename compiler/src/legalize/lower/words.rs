//! Single ALU operations, and what is known of their results.

use super::Lowering;
use super::choices::Choice;
use crate::algebra::Laws;
use crate::dataflow::{Bit, OperationId, Wiring, constant_value, constant_wiring};
use crate::fabric::SourceKind;
use kugel_ir::Bits;
use kugel_ir::hardware::Port;
use kugel_ir::op::{BinaryOp, Op};
use kugel_ir::program::{NodeId, NodeKind, Value};

/// A value that can be an ALU's operand as it is.
#[derive(Clone)]
pub struct Word {
    pub value: Value,
    /// With the bits that are known to be zero as constants.
    pub bits: Wiring,
    /// The longest chain of units before it.
    pub depth: u32,
}

/// The packet, or a unit's result.
pub struct Source {
    pub node: NodeId,
    /// `None` for a unit that has no outputs.
    pub kind: Option<SourceKind>,
    /// With the bits that are known to be zero as constants.
    pub outputs: Vec<Wiring>,
    pub depth: u32,
    pub comparison: Option<(BinaryOp, Word, Word)>,
    /// Only where choices are folded.
    pub choice: Option<Choice>,
}

pub fn is_zero(bits: &[Bit]) -> bool {
    bits.iter().all(|&bit| bit == Bit::ZERO)
}

/// The bits up to the highest that may be set.
pub fn significant(bits: &[Bit]) -> usize {
    bits.iter().rposition(|&bit| bit != Bit::ZERO).map_or(0, |top| top + 1)
}

impl Lowering<'_> {
    /// Makes a node's outputs a source of bits. `is_zero` takes an output and a bit.
    pub(super) fn record(
        &mut self,
        node: NodeId,
        depth: u32,
        is_zero: impl Fn(u8, usize) -> bool,
    ) -> OperationId {
        let operation =
            *self.source_ids.entry(node).or_insert(OperationId::new(self.sources.len()));
        if operation.index() == self.sources.len() {
            let count = self.graph.node(node.output(0)).kind.interface().pins.outputs.len() as u8;
            let bits = |output| {
                let bit = |bit| {
                    if is_zero(output, usize::from(bit)) {
                        Bit::ZERO
                    } else {
                        Bit::Of { operation, output, bit }
                    }
                };
                (0..self.graph.width(node.output(output)) as u16).map(bit).collect()
            };
            let outputs = (0..count).map(bits).collect();
            let width = if count > 0 { self.graph.width(node.output(0)) } else { 0 };
            let kind = SourceKind::of(&self.graph.node(node.output(0)).kind, width);
            self.greatest_depth = self.greatest_depth.max(depth);
            self.sources.push(Source {
                node,
                kind,
                outputs,
                depth,
                comparison: None,
                choice: None,
            });
        }
        operation
    }

    /// One word of a source's output, with zeros past its end.
    pub(super) fn source_word_bits(
        &self,
        source: OperationId,
        output: u8,
        offset: usize,
    ) -> Vec<Bit> {
        let own =
            self.sources[source.index()].outputs[usize::from(output)][offset..].iter().copied();
        own.chain(std::iter::repeat(Bit::ZERO)).take(self.width).collect()
    }

    pub(super) fn source_word(&mut self, source: OperationId, output: u8, offset: usize) -> Word {
        let Source { node, depth, .. } = self.sources[source.index()];
        let count = (self.graph.width(node.output(output)) - offset as u32).min(self.width as u32);
        let part = self.graph.slice(node.output(output), offset as u32, count);
        let value = self.graph.resize(part, self.width as u32);
        Word { value, bits: self.source_word_bits(source, output, offset).into(), depth }
    }

    /// The bits as slices, constants and merges alone. Free bits are zero.
    pub(super) fn wire(&mut self, bits: &[Bit]) -> Value {
        let part = |run: &[Bit]| match run[0] {
            Bit::Of { operation, output, bit } => {
                let whole = self.sources[operation.index()].node.output(output);
                self.graph.slice(whole, bit.into(), run.len() as u32)
            }
            _ => self.graph.constant(constant_value(run)),
        };
        let parts: Vec<Value> =
            bits.chunk_by(|a, b| a.shares_run_with(*b)).rev().map(part).collect();
        self.graph.merge(&parts)
    }

    /// For bits that the architecture's converters can put together.
    pub(super) fn wired_word(&mut self, bits: &[Bit]) -> Word {
        let known = bits.iter().map(|&bit| if bit == Bit::Any { Bit::ZERO } else { bit });
        let bits: Wiring = known.chain(std::iter::repeat(Bit::ZERO)).take(self.width).collect();
        Word { value: self.wire(&bits), depth: self.depth(&bits), bits }
    }

    pub(super) fn number(&mut self, number: usize) -> Word {
        self.constant_word(&Bits::new(self.width as u32, number))
    }

    fn constant_word(&mut self, value: &Bits) -> Word {
        self.wired_word(&constant_wiring(value))
    }

    pub(super) fn depth(&self, bits: &[Bit]) -> u32 {
        bits.iter()
            .filter_map(|bit| bit.operation())
            .map(|it| self.sources[it.index()].depth)
            .max()
            .unwrap_or(0)
    }

    pub(super) fn reaches(&mut self, ports: &[Port], offset: usize, bits: &[Bit]) -> bool {
        let source_kind =
            |source: OperationId| self.sources[source.index()].kind.expect("it has these bits");
        self.probe.reaches(ports.iter().rev().copied(), offset as u32, bits, source_kind)
    }

    pub(super) fn reaches_operand(&mut self, bits: &[Bit]) -> bool {
        self.reaches(&self.operand_ports.clone(), 0, bits)
    }

    /// An operation that no ALU has is left for the mapper to report, unless it is a comparison
    /// that another can replace.
    pub(super) fn alu(&mut self, op: BinaryOp, left: &Word, right: &Word) -> Word {
        use BinaryOp::*;
        let swap = op.is_commutative()
            && (is_zero(&left.bits), left.value) > (is_zero(&right.bits), right.value);
        let (left, right) = if swap { (right, left) } else { (left, right) };
        match (op, Laws::of(Op::Binary(op)).opposite) {
            (Add | Sub | Or | Xor | Shl | Lshr | Ashr, _) if is_zero(&right.bits) => left.clone(),
            (_, Some((other, swapped)))
                if !self.has(Op::Binary(op)) && self.has(Op::Binary(other)) =>
            {
                let contrary = if swapped {
                    self.alu(other, right, left)
                } else {
                    self.alu(other, left, right)
                };
                let one = self.number(1);
                self.alu(Xor, &contrary, &one)
            }
            (Slt | Sle, _) if !self.has(Op::Binary(op)) && self.has(Op::Binary(Xor)) => {
                let sign =
                    self.wired_word(&[vec![Bit::ZERO; self.width - 1], vec![Bit::ONE]].concat());
                let [left, right] = [left, right].map(|word| self.alu(Xor, word, &sign));
                self.alu(if op == Slt { Ult } else { Ule }, &left, &right)
            }
            _ => self.emit_binary(op, left, right),
        }
    }

    fn emit_binary(&mut self, op: BinaryOp, left: &Word, right: &Word) -> Word {
        use BinaryOp::*;
        let distance = self.graph.as_constant(right.value).map(|it| it.saturating_u32() as usize);
        let (a, b) = (significant(&left.bits), significant(&right.bits));
        let zero = |word: &Word, at: Option<usize>| {
            at.and_then(|at| word.bits.get(at)).is_none_or(|&bit| bit == Bit::ZERO)
        };
        let is_zero = |at: usize| match (op, distance) {
            (And, _) => zero(left, Some(at)) || zero(right, Some(at)),
            (Or | Xor, _) => zero(left, Some(at)) && zero(right, Some(at)),
            (Add, _) => at > a.max(b),
            (Mul, _) => at >= a + b || a.min(b) == 0,
            (Shl, Some(distance)) => zero(left, at.checked_sub(distance)),
            (Lshr, Some(distance)) => zero(left, at.checked_add(distance)),
            (Lshr, None) => at >= a,
            _ => false,
        };
        let word = self.emit(
            NodeKind::Binary(op),
            vec![left.value, right.value],
            left.depth.max(right.depth),
            is_zero,
        );
        if let Some(source) = word.bits[0].operation().filter(|_| op.is_comparison()) {
            self.sources[source.index()].comparison = Some((op, left.clone(), right.clone()));
        }
        word
    }

    pub(super) fn emit(
        &mut self,
        kind: NodeKind,
        inputs: Vec<Value>,
        depth: u32,
        is_zero: impl Fn(usize) -> bool,
    ) -> Word {
        let value = self.graph.add(kind, inputs);
        if let Some(folded) = self.graph.as_constant(value).cloned() {
            return self.constant_word(&folded);
        }
        if (0..self.width).all(&is_zero) {
            return self.number(0);
        }
        let source = self.record(value.node, depth + 1, |_, at| is_zero(at));
        self.source_word(source, 0, 0)
    }

    pub(super) fn choose(&mut self, condition: Bit, then: &Word, otherwise: &Word) -> Word {
        use BinaryOp::*;
        if let Bit::Constant(holds) = condition {
            return if holds { then } else { otherwise }.clone();
        }
        if !self.has(Op::Select) && [Sub, And, Xor].into_iter().all(|op| self.has(Op::Binary(op))) {
            let (zero, flag) = (self.number(0), self.clean_word(&[condition]));
            let (mask, difference) = (self.alu(Sub, &zero, &flag), self.alu(Xor, then, otherwise));
            let change = self.alu(And, &mask, &difference);
            return self.alu(Xor, otherwise, &change);
        }
        if self.folds_choices && then.value == otherwise.value {
            return then.clone();
        }
        if let Some(merged) = self.merged_choice(condition, [then, otherwise]) {
            return merged;
        }
        let inputs = vec![self.flag(condition), then.value, otherwise.value];
        let is_zero = |at: usize| is_zero(&[then.bits[at], otherwise.bits[at]]);
        let depth = match self.has_flags() {
            true => self.depth(&[condition]),
            false => self.word(&[condition]).depth,
        };
        let depth = depth.max(then.depth).max(otherwise.depth);
        let word = self.emit(NodeKind::Conditional, inputs, depth, is_zero);
        if let Some(source) = self.source_ids.get(&word.value.node).filter(|_| self.folds_choices) {
            let arms = [then.clone(), otherwise.clone()];
            self.sources[source.index()].choice = Some(Choice { condition, arms });
        }
        word
    }
}
