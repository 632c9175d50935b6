//! Conditions and branches, with what the path so far says of them.

use super::value::{Scalar, Value, Wire};
use super::{Eval, Evaluator};
use kugel_builder::builder::FrontEnd;
use kugel_diagnostics::Span;
use kugel_ir::Bits;
use kugel_ir::program::NodeKind;

impl Evaluator<'_> {
    pub fn truth(&mut self, holds: bool) -> Wire {
        self.graph().number(1, holds.into())
    }

    pub fn not(&mut self, condition: Wire) -> Wire {
        self.graph().not(condition)
    }

    pub fn and(&mut self, left: Wire, right: Wire) -> Wire {
        let both = self.graph().and(left, right);
        self.simplest(both)
    }

    pub fn and_not(&mut self, left: Wire, right: Wire) -> Wire {
        let inverse = self.not(right);
        self.and(left, inverse)
    }

    pub fn or(&mut self, left: Wire, right: Wire) -> Wire {
        let either = self.graph().or(left, right);
        self.simplest(either)
    }

    /// As a balanced tree, which takes fewer stages than a chain.
    pub fn all(&mut self, conditions: &[Wire]) -> Wire {
        self.tree(conditions, true)
    }

    pub fn any(&mut self, conditions: &[Wire]) -> Wire {
        self.tree(conditions, false)
    }

    fn tree(&mut self, conditions: &[Wire], is_and: bool) -> Wire {
        match conditions {
            [] => self.truth(is_and),
            [only] => *only,
            _ => {
                let (first, second) = conditions.split_at(conditions.len().next_power_of_two() / 2);
                let [first, second] = [first, second].map(|half| self.tree(half, is_and));
                if is_and { self.and(first, second) } else { self.or(first, second) }
            }
        }
    }

    pub fn simplest(&mut self, condition: Wire) -> Wire {
        self.analysis.simplest(&mut self.logic.graph, condition)
    }

    pub fn is_equal(&mut self, wire: Wire, number: u32) -> Wire {
        let graph = self.graph();
        if u32::BITS - number.leading_zeros() > graph.width(wire) {
            return graph.number(1, 0);
        }
        let number = graph.number(graph.width(wire), number);
        graph.equal(wire, number)
    }

    pub fn is_zero(&self, wire: Wire) -> bool {
        self.logic.graph.as_constant(wire).is_some_and(Bits::is_zero)
    }

    /// Holds for the packets that get to the current point.
    pub(super) fn guard(&mut self) -> Wire {
        let (guards, always) = (self.logic.guards().collect::<Vec<_>>(), self.truth(true));
        guards.into_iter().fold(always, |all, own| self.and(all, own))
    }

    /// Whether `condition` can have this `value` for a packet that gets here and meets `given`.
    pub(super) fn can_be(&mut self, given: Option<Wire>, condition: Wire, value: bool) -> bool {
        match self.logic.graph.as_constant(condition) {
            Some(known) if known.is_zero() == value => false,
            Some(_) if given.is_none() => true,
            _ => self.analysis.can_be(
                &self.logic.graph,
                self.logic.guards().chain(given),
                condition,
                value,
            ),
        }
    }

    pub fn can_hold(&mut self, condition: Wire) -> bool {
        self.can_be(None, condition, true)
    }

    /// What `condition` is for all packets that get here and meet `given`, if they agree.
    pub(super) fn decide(&mut self, given: Option<Wire>, condition: Wire) -> Option<bool> {
        [false, true].into_iter().find(|value| !self.can_be(given, condition, !value))
    }

    /// A scalar's bits, for the packets that get here.
    pub fn wire(&mut self, scalar: &Scalar) -> Wire {
        self.wire_given(None, scalar)
    }

    pub(super) fn wire_given(
        &mut self,
        given: Option<Wire>,
        Scalar { wire, is_set, .. }: &Scalar,
    ) -> Wire {
        let wire = self.settle(given, *wire);
        let Some(is_set) = *is_set else { return wire };
        let width = self.graph().width(wire);
        let zero = self.graph().number(width, 0);
        match self.decide(given, is_set) {
            Some(is_set) => {
                if is_set {
                    wire
                } else {
                    zero
                }
            }
            None => self.graph().select(is_set, wire, zero),
        }
    }

    /// Leaves out the outermost multiplexers, as far as their conditions are decided.
    pub(super) fn settle(&mut self, given: Option<Wire>, mut wire: Wire) -> Wire {
        while let Some([condition, then, otherwise]) = self.as_multiplexer(wire) {
            let Some(holds) = self.decide(given, condition) else {
                return self.only_arm(wire).filter(|_| given.is_none()).unwrap_or(wire);
            };
            wire = if holds { then } else { otherwise };
        }
        wire
    }

    /// Paths through a parser that meet at one offset have often given a variable the same value.
    fn only_arm(&mut self, mut wire: Wire) -> Option<Wire> {
        self.cursor.as_ref()?;
        let (mut is_open, mut only) = (self.truth(true), None);
        while let Some([condition, then, otherwise]) = self.as_multiplexer(wire) {
            if self.can_be(Some(is_open), condition, true) {
                if *only.get_or_insert(then) != then {
                    return None;
                }
                if !self.can_be(Some(is_open), condition, false) {
                    return only;
                }
                is_open = self.and_not(is_open, condition);
            }
            wire = otherwise;
        }
        only.filter(|it| *it == wire)
    }

    pub fn as_multiplexer(&self, wire: Wire) -> Option<[Wire; 3]> {
        let node = self.logic.graph.node(wire);
        node.inputs[..].try_into().ok().filter(|_| node.kind == NodeKind::Conditional)
    }

    /// A branch of the program's. A side that no packet takes is still checked, and still has its tables.
    pub fn split(
        &mut self,
        condition: Wire,
        span: Span,
        mut side: impl FnMut(&mut Self, bool) -> Eval<Value>,
    ) -> Eval<Value> {
        let Some(holds) = self.decide(None, condition) else {
            self.spend(self.logic.variable_count() + self.logic.pending_write_count(), span)?;
            return self.branch(condition, span, side);
        };
        let cursor = self.cursor.as_mut().map(|it| std::mem::replace(&mut it.is_discarded, true));
        let emitted = self.emitted.as_ref().map(|it| it.headers.len());
        self.discard(|this| side(this, !holds))?;
        self.cursor.iter_mut().zip(cursor).for_each(|(it, before)| it.is_discarded = before);
        self.emitted.iter_mut().zip(emitted).for_each(|(it, before)| it.headers.truncate(before));
        side(self, holds)
    }

    /// Runs `body` for the packets that meet `condition`, and not at all if none does.
    pub fn when(
        &mut self,
        condition: Wire,
        span: Span,
        body: impl FnOnce(&mut Self) -> Eval,
    ) -> Eval {
        match self.decide(None, condition) {
            Some(false) => Ok(()),
            Some(true) => body(self),
            None => {
                self.spend(self.logic.variable_count() + self.logic.pending_write_count(), span)?;
                let mut body = Some(body);
                let side = |this: &mut Self, is_taken| {
                    body.take_if(|_| is_taken)
                        .map_or(Ok(()), |body| body(this))
                        .map(|()| Value::Void)
                };
                self.branch(condition, span, side).map(drop)
            }
        }
    }
}
