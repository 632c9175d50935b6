//! What is known of a program's conditions: which can hold together, and which are the same.
//!
//! It tells that a header is valid wherever its fields are read, and where in a frame each header can
//! be. A bit that is too hard becomes a free variable, so what is ruled out can never happen.

mod bdd;
#[cfg(test)]
mod tests;

use bdd::{ALWAYS, Diagrams, Function, NEVER};
use kugel_builder::graph::Graph;
use kugel_ir::op::{BinaryOp, UnaryOp};
use kugel_ir::program::{NodeKind, Value as Wire};
use kugel_ir::{MAX_WIDTH, index_width};
use rustc_hash::FxHashMap;

/// The steps that one gate or one question may take, and those of one sum or comparison.
const GATE_STEPS: usize = 30_000;
const WORD_STEPS: usize = 8_000;
const WIDEST_WORD: u32 = 128;
/// A sum or a comparison is tried only if one operand has no more unknown bits.
const FEW_BITS: usize = 12;

/// The order of variables is that of the frame's bits, then all others, and then the frame's length.
#[derive(Default)]
pub struct Analysis {
    diagrams: Diagrams,
    bits: FxHashMap<(Wire, u32), Function>,
    /// The first condition that was seen to have each function.
    first: FxHashMap<Function, Wire>,
    free_variables: u32,
}

impl Analysis {
    /// Whether `condition` can have this `value` while all of `given` hold.
    pub fn can_be(
        &mut self,
        graph: &Graph,
        given: impl Iterator<Item = Wire>,
        condition: Wire,
        value: bool,
    ) -> bool {
        let mut all = ALWAYS;
        for own in given {
            let own = self.bit(graph, own, 0);
            self.diagrams.allowance = GATE_STEPS;
            all = self.diagrams.and(all, own).unwrap_or(own);
        }
        let function = self.bit(graph, condition, 0);
        self.diagrams.allowance = GATE_STEPS;
        self.diagrams.can_be(all, function, value)
    }

    /// A constant or an earlier condition that always equals this one, or else this one.
    pub fn simplest(&mut self, graph: &mut Graph, condition: Wire) -> Wire {
        if graph.is_gate(condition) {
            for input in graph.node(condition).inputs.clone() {
                let function = self.bit(graph, input, 0);
                self.first.entry(function).or_insert(input);
            }
        }
        match self.bit(graph, condition, 0) {
            NEVER => graph.number(1, 0),
            ALWAYS => graph.number(1, 1),
            function => *self.first.entry(function).or_insert(condition),
        }
    }

    fn bit(&mut self, graph: &Graph, wire: Wire, at: u32) -> Function {
        if let Some(constant) = graph.as_constant(wire) {
            return if constant.bit(at) { ALWAYS } else { NEVER };
        }
        if let Some(known) = self.bits.get(&(wire, at)) {
            return *known;
        }
        let function = self.define(graph, wire, at).unwrap_or_else(|| self.free());
        self.bits.insert((wire, at), function);
        function
    }

    fn free(&mut self) -> Function {
        self.free_variables += 1;
        self.diagrams.variable(MAX_WIDTH + self.free_variables)
    }

    /// The least significant comes first.
    fn word(&mut self, graph: &Graph, wire: Wire) -> Vec<Function> {
        let mut bits: Vec<_> =
            (0..graph.width(wire)).rev().map(|at| self.bit(graph, wire, at)).collect();
        bits.reverse();
        bits
    }

    fn define(&mut self, graph: &Graph, wire: Wire, at: u32) -> Option<Function> {
        use BinaryOp::*;
        let (node, width) = (graph.node(wire), graph.width(wire));
        let inputs = &node.inputs;
        let (condition, then, otherwise) = match node.kind {
            NodeKind::PacketIn { prefix_bytes, .. } => {
                return match wire.output {
                    0 => Some(self.diagrams.variable(width - 1 - at)),
                    1 if at >= index_width(prefix_bytes + 1) => Some(NEVER),
                    1 => Some(self.diagrams.variable(u32::MAX - 1 - at)),
                    _ => None,
                };
            }
            NodeKind::Slice { offset, .. } => return Some(self.bit(graph, inputs[0], offset + at)),
            NodeKind::Merge => {
                let mut bottom = width;
                let part = inputs.iter().find(|it| {
                    bottom -= graph.width(**it);
                    bottom <= at
                });
                return Some(self.bit(graph, *part?, at - bottom));
            }
            NodeKind::Extend { signed: true, .. } => {
                return Some(self.bit(graph, inputs[0], at.min(graph.width(inputs[0]) - 1)));
            }
            NodeKind::Unary(UnaryOp::Not) => (self.bit(graph, inputs[0], at), NEVER, ALWAYS),
            NodeKind::Conditional => (
                self.bit(graph, inputs[0], 0),
                self.bit(graph, inputs[1], at),
                self.bit(graph, inputs[2], at),
            ),
            NodeKind::Binary(op @ (And | Or | Xor)) => {
                let [left, right] = [inputs[0], inputs[1]].map(|it| self.bit(graph, it, at));
                self.diagrams.allowance = GATE_STEPS;
                return match op {
                    And => self.diagrams.and(left, right),
                    Or => self.diagrams.or(left, right),
                    _ => self.diagrams.xor(left, right),
                };
            }
            NodeKind::Binary(op @ (Eq | Ne | Ult | Ule | Add | Sub | Mul))
                if graph.width(inputs[0]) <= WIDEST_WORD =>
            {
                let bits = self.compute(graph, op, [inputs[0], inputs[1]]);
                let mut bits = bits.unwrap_or_default();
                bits.resize_with(width as usize, || self.free());
                self.bits.extend((0..).map(|at| (wire, at)).zip(bits.iter().copied()));
                return Some(bits[at as usize]);
            }
            _ => return None,
        };
        self.diagrams.allowance = if width == 1 { GATE_STEPS } else { WORD_STEPS };
        self.diagrams.choose(condition, then, otherwise)
    }

    fn compute(
        &mut self,
        graph: &Graph,
        op: BinaryOp,
        operands: [Wire; 2],
    ) -> Option<Vec<Function>> {
        let [left, right] = operands.map(|it| self.word(graph, it));
        let unknown =
            |bits: &[Function]| bits.iter().filter(|it| ![NEVER, ALWAYS].contains(it)).count();
        if unknown(&left).min(unknown(&right)) > if op == BinaryOp::Mul { 0 } else { FEW_BITS } {
            return None;
        }
        let diagrams = &mut self.diagrams;
        diagrams.allowance = WORD_STEPS;
        let mut pairs = left.iter().copied().zip(right.iter().copied());
        Some(match op {
            BinaryOp::Eq | BinaryOp::Ne => {
                let differs = pairs.try_fold(NEVER, |rest, (a, b)| {
                    let own = diagrams.xor(a, b)?;
                    diagrams.or(own, rest)
                })?;
                vec![if op == BinaryOp::Ne { differs } else { diagrams.not(differs)? }]
            }
            BinaryOp::Ult | BinaryOp::Ule => {
                vec![pairs.try_fold(
                    if op == BinaryOp::Ule { ALWAYS } else { NEVER },
                    |lower, (a, b)| {
                        let differs = diagrams.xor(a, b)?;
                        diagrams.choose(differs, b, lower)
                    },
                )?]
            }
            BinaryOp::Add => add(diagrams, &left, &right, NEVER)?,
            BinaryOp::Sub => {
                let inverse: Vec<_> =
                    right.iter().map(|it| diagrams.not(*it)).collect::<Option<_>>()?;
                add(diagrams, &left, &inverse, ALWAYS)?
            }
            _ => {
                let (factor, constant) =
                    if unknown(&right) == 0 { (left, right) } else { (right, left) };
                let mut set = (0..constant.len()).filter(|at| constant[*at] == ALWAYS);
                set.try_fold(vec![NEVER; factor.len()], |sum, at| {
                    add(diagrams, &sum, &[&vec![NEVER; at], &factor[..]].concat(), NEVER)
                })?
            }
        })
    }
}

/// As wide as `left`.
fn add(
    diagrams: &mut Diagrams,
    left: &[Function],
    right: &[Function],
    mut carry: Function,
) -> Option<Vec<Function>> {
    let digit = |(&a, &b)| {
        let differs = diagrams.xor(a, b)?;
        let sum = diagrams.xor(differs, carry)?;
        carry = diagrams.choose(differs, carry, a)?;
        Some(sum)
    };
    left.iter().zip(right).map(digit).collect()
}
