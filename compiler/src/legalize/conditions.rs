//! Takes out of each condition the tests that its other side has already made.
//!
//! `if a { drop; } if b { drop; }` drops on `a | (!a & b)`, which is `a | b` in whichever order the
//! two statements stand.

use super::simplify::{rewrite, with_states_of};
use crate::graph::Graph;
use kugel_ir::op::{BinaryOp, UnaryOp};
use kugel_ir::program::{NodeKind, Program, Value};
use rustc_hash::FxHashMap;

/// The gates that may be gone through for each gate of the program.
const EFFORT: u32 = 2000;

pub fn with_plain_conditions(program: &Program) -> Program {
    rewrite(program, with_states_of(program), |graph, kind, inputs| match *kind {
        NodeKind::Binary(op @ (BinaryOp::And | BinaryOp::Or)) if graph.width(inputs[0]) == 1 => {
            Some(vec![Gates { graph, effort: EFFORT }.join(op, inputs[0], inputs[1])])
        }
        _ => None,
    })
}

struct Gates<'a> {
    graph: &'a mut Graph,
    effort: u32,
}

impl Gates<'_> {
    /// Each side matters only where the other does not decide the result alone.
    fn join(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        let neutral = op == BinaryOp::And;
        let right = self.assuming(right, left, neutral);
        let left = self.assuming(left, right, neutral);
        self.graph.binary(op, left, right)
    }

    /// What `value` comes to where `fact` is `truth`.
    fn assuming(&mut self, value: Value, fact: Value, truth: bool) -> Value {
        let node = self.graph.node(fact);
        match node.kind {
            NodeKind::Unary(UnaryOp::Not) => self.assuming(value, node.inputs[0], !truth),
            NodeKind::Constant(_) => value,
            _ => {
                let mut known = FxHashMap::from_iter([(fact, self.graph.number(1, truth.into()))]);
                self.substitute(value, fact, &mut known)
            }
        }
    }

    fn substitute(
        &mut self,
        value: Value,
        fact: Value,
        known: &mut FxHashMap<Value, Value>,
    ) -> Value {
        if let Some(&done) = known.get(&value) {
            return done;
        }
        // A node comes after all that it depends on.
        if value < fact || self.effort == 0 || !self.graph.is_gate(value) {
            return value;
        }
        self.effort -= 1;
        let node = self.graph.node(value).clone();
        let inputs: Vec<Value> =
            node.inputs.iter().map(|&input| self.substitute(input, fact, known)).collect();
        let result = match node.kind {
            _ if inputs == node.inputs => value,
            NodeKind::Binary(op) => self.join(op, inputs[0], inputs[1]),
            NodeKind::Conditional => self.graph.select(inputs[0], inputs[1], inputs[2]),
            NodeKind::Unary(UnaryOp::Not) => self.graph.not(inputs[0]),
            other => unreachable!("{other:?} is no gate"),
        };
        known.insert(value, result);
        result
    }
}
