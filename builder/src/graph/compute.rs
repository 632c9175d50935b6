//! Operations, with the identities that keep predicated code small.

use super::Graph;
use kugel_ir::Bits;
use kugel_ir::op::{BinaryOp, UnaryOp};
use kugel_ir::program::{NodeKind, Value};
use kugel_ir::state::Shape;

impl Graph {
    pub fn unary(&mut self, op: UnaryOp, operand: Value) -> Value {
        match self.node(operand).kind {
            NodeKind::Unary(inner) if inner == op => self.node(operand).inputs[0],
            _ => self.add(NodeKind::Unary(op), vec![operand]),
        }
    }

    pub fn not(&mut self, operand: Value) -> Value {
        self.unary(UnaryOp::Not, operand)
    }

    pub fn and(&mut self, left: Value, right: Value) -> Value {
        self.binary(BinaryOp::And, left, right)
    }

    pub fn or(&mut self, left: Value, right: Value) -> Value {
        self.binary(BinaryOp::Or, left, right)
    }

    pub fn equal(&mut self, left: Value, right: Value) -> Value {
        self.binary(BinaryOp::Eq, left, right)
    }

    /// Whether a write, if enabled, lands at `index`: one past the capacity does not.
    pub fn lands(&mut self, shape: Shape, enable: Value, index: Value) -> Value {
        if shape.capacity == 1 << shape.index_width() {
            return enable;
        }
        let capacity = self.number(shape.index_width(), shape.capacity);
        let in_range = self.binary(BinaryOp::Ult, index, capacity);
        self.and(enable, in_range)
    }

    /// Whether a one-bit value is a Boolean function of other one-bit values.
    pub fn is_gate(&self, value: Value) -> bool {
        use BinaryOp::{And, Or};
        matches!(
            self.node(value).kind,
            NodeKind::Unary(UnaryOp::Not) | NodeKind::Binary(And | Or) | NodeKind::Conditional
        )
    }

    pub fn inverse_of(&self, value: Value) -> Option<Value> {
        let node = self.node(value);
        (node.kind == NodeKind::Unary(UnaryOp::Not)).then(|| node.inputs[0])
    }

    pub fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Value {
        use BinaryOp::*;
        let rank = |value| (self.as_constant(value).is_some(), value);
        let swap = op.is_commutative() && rank(left) > rank(right);
        let (left, right) = if swap { (right, left) } else { (left, right) };
        let width = self.width(left);
        let opposite = self.inverse_of(right) == Some(left);
        let (is_least, is_most) = (
            |value| self.as_constant(value).is_some_and(Bits::is_zero),
            |value| self.as_constant(value).is_some_and(Bits::is_ones),
        );
        match (op, self.as_constant(right).cloned()) {
            (Ult, _) if is_least(right) || is_most(left) => self.number(1, 0),
            (Ule, _) if is_least(left) || is_most(right) => self.number(1, 1),
            (And | Or, _) if left == right => left,
            (Xor | Sub, _) if left == right => self.number(width, 0),
            (Eq | Ule | Sle, _) if left == right => self.number(1, 1),
            (Ne | Ult | Slt, _) if left == right => self.number(1, 0),
            (And, _) if opposite => self.number(width, 0),
            (Or, _) if opposite => self.constant(Bits::ones(width)),
            (And | Mul, Some(k)) if k.is_zero() => right,
            (Add | Sub | Or | Xor | Shl | Lshr | Ashr, Some(k)) if k.is_zero() => left,
            (And, Some(k)) if k.is_ones() => left,
            (Or, Some(k)) if k.is_ones() => right,
            (Xor, Some(k)) if k.is_ones() => self.not(left),
            (Eq | Ne, Some(k)) if width == 1 && k.is_zero() == (op == Ne) => left,
            (Eq | Ne, Some(_)) if width == 1 => self.not(left),
            (Mul, Some(k)) if k.value().count_ones() == 1 => {
                self.shift(Shl, left, k.value().bits() as u32 - 1)
            }
            (Shl | Lshr | Ashr, Some(k)) => self.shift(op, left, k.saturating_u32()),
            _ => self.add(NodeKind::Binary(op), vec![left, right]),
        }
    }

    /// A shift by a known distance is only wiring.
    pub fn shift(&mut self, op: BinaryOp, value: Value, distance: u32) -> Value {
        let width = self.width(value);
        match op {
            _ if distance == 0 => value,
            BinaryOp::Ashr => {
                let distance = distance.min(width - 1);
                let kept = self.slice(value, distance, width - distance);
                self.sign_extend(kept, width)
            }
            _ if distance >= width => self.number(width, 0),
            BinaryOp::Shl => {
                let parts = [self.slice(value, 0, width - distance), self.number(distance, 0)];
                self.merge(&parts)
            }
            _ => {
                let kept = self.slice(value, distance, width - distance);
                self.resize(kept, width)
            }
        }
    }

    pub fn select(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        if let Some(known) = self.as_constant(condition) {
            return if known.is_zero() { otherwise } else { then };
        }
        if let Some(inverse) = self.inverse_of(condition) {
            return self.select(inverse, otherwise, then);
        }
        // Fields that both sides share need no multiplexer.
        let mut pieces = Vec::new();
        for (high, low) in self.runs(then, otherwise) {
            let (then, otherwise) =
                (self.slice(then, low, high - low), self.slice(otherwise, low, high - low));
            pieces.push(self.multiplex(condition, then, otherwise));
        }
        self.merge(&pieces)
    }

    /// Splits the width, from the top, into runs of bits where two values agree and differ.
    fn runs(&mut self, left: Value, right: Value) -> Vec<(u32, u32)> {
        let mut cuts = Vec::new();
        for value in [left, right] {
            let mut bottom = self.width(value);
            cuts.extend(self.parts(value).into_iter().map(|part| {
                bottom -= self.width(part);
                bottom
            }));
        }
        cuts.sort_unstable();
        cuts.dedup();
        let mut runs: Vec<(u32, u32)> = Vec::new();
        let (mut top, mut agreed) = (self.width(left), None);
        for bottom in cuts.into_iter().rev() {
            let agree =
                self.slice(left, bottom, top - bottom) == self.slice(right, bottom, top - bottom);
            match runs.last_mut() {
                Some(run) if agreed == Some(agree) => run.1 = bottom,
                _ => runs.push((top, bottom)),
            }
            (top, agreed) = (bottom, Some(agree));
        }
        runs
    }

    fn multiplex(&mut self, condition: Value, then: Value, otherwise: Value) -> Value {
        let decided = |value: Value, arm: usize| {
            let node = self.node(value);
            let repeats = node.kind == NodeKind::Conditional && node.inputs[0] == condition;
            if repeats { node.inputs[arm] } else { value }
        };
        let (then, otherwise) = (decided(then, 1), decided(otherwise, 2));
        let bit = |value| self.as_constant(value).filter(|it| it.width() == 1).map(Bits::is_ones);
        match (bit(then), bit(otherwise)) {
            _ if then == otherwise => then,
            (_, Some(false)) => self.and(condition, then),
            (Some(true), _) => self.or(condition, otherwise),
            (Some(false), _) => {
                let inverse = self.not(condition);
                self.and(inverse, otherwise)
            }
            (_, Some(true)) => {
                let inverse = self.not(condition);
                self.or(inverse, then)
            }
            _ => self.add(NodeKind::Conditional, vec![condition, then, otherwise]),
        }
    }
}
