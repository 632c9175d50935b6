//! Conditions as clauses. Gates, wiring and unsigned comparisons are exact, and the result of
//! anything else is free. So what the formula rules out can never happen.

use crate::graph::Graph;
use crate::sat::{Formula, Literal};
use kugel_ir::op::{BinaryOp, UnaryOp};
use kugel_ir::program::{NodeKind, Value};
use rustc_hash::FxHashMap;

/// Past this size, further bits are left free.
const MOST_LITERALS: usize = 1_000_000;

pub struct Circuit<'a> {
    graph: &'a Graph,
    pub formula: Formula,
    one: Literal,
    bits: FxHashMap<(Value, u32), Literal>,
}

impl<'a> Circuit<'a> {
    pub fn of(graph: &'a Graph) -> Self {
        let mut formula = Formula::default();
        let one = formula.variable();
        formula.clause([one]);
        Self { graph, formula, one, bits: FxHashMap::default() }
    }

    pub fn bit(&mut self, value: Value, at: u32) -> Literal {
        if let Some(&known) = self.bits.get(&(value, at)) {
            return known;
        }
        let has_room = self.formula.literal_count() + self.bits.len() < MOST_LITERALS;
        let literal = has_room.then(|| self.define(value, at)).flatten();
        let literal = literal.unwrap_or_else(|| self.formula.variable());
        self.bits.insert((value, at), literal);
        literal
    }

    fn define(&mut self, value: Value, at: u32) -> Option<Literal> {
        use BinaryOp::*;
        let graph = self.graph;
        let (kind, inputs) = (&graph.node(value).kind, &graph.node(value).inputs);
        Some(match *kind {
            NodeKind::Constant(ref bits) => {
                if bits.bit(at) {
                    self.one
                } else {
                    !self.one
                }
            }
            NodeKind::Slice { offset, .. } => self.bit(inputs[0], offset + at),
            NodeKind::Merge => {
                let mut bottom = graph.width(value);
                let part = inputs.iter().find(|&&part| {
                    bottom -= graph.width(part);
                    bottom <= at
                });
                self.bit(*part?, at - bottom)
            }
            NodeKind::Unary(UnaryOp::Not) => !self.bit(inputs[0], at),
            NodeKind::Conditional => {
                let condition = self.bit(inputs[0], 0);
                let (then, otherwise) = (self.bit(inputs[1], at), self.bit(inputs[2], at));
                self.formula.choice(condition, then, otherwise)
            }
            NodeKind::Binary(op @ (And | Or | Xor)) => {
                let (a, b) = (self.bit(inputs[0], at), self.bit(inputs[1], at));
                match op {
                    And => self.formula.choice(a, b, a),
                    Or => self.formula.choice(a, a, b),
                    _ => self.formula.choice(a, !b, b),
                }
            }
            NodeKind::Binary(op @ (Eq | Ne | Ult | Ule)) => {
                self.comparison(op, inputs[0], inputs[1])
            }
            _ => return None,
        })
    }

    /// The highest bit that differs decides.
    fn comparison(&mut self, op: BinaryOp, left: Value, right: Value) -> Literal {
        let mut answer =
            if matches!(op, BinaryOp::Eq | BinaryOp::Ule) { self.one } else { !self.one };
        for at in 0..self.graph.width(left) {
            let (a, b) = (self.bit(left, at), self.bit(right, at));
            let decided = match op {
                BinaryOp::Eq => !self.one,
                BinaryOp::Ne => self.one,
                _ => b,
            };
            let differs = self.formula.choice(a, !b, b);
            answer = self.formula.choice(differs, decided, answer);
        }
        answer
    }
}
