//! Loops, which are unrolled until no packet is left in them.

use super::scope::Binding;
use super::value::{Value, Wire};
use super::{Eval, Evaluator, fail};
use crate::limits;
use crate::syntax::tree::{Expression, ExpressionKind, Name, Statement, TypeSyntax};
use kugel_builder::builder::{FrontEnd, Variable};
use kugel_diagnostics::{Diagnostic, Span};
use kugel_ir::op::BinaryOp;
use kugel_ir::program::NodeKind;
use rustc_hash::FxHashSet;

impl Evaluator<'_> {
    pub(super) fn for_loop(
        &mut self,
        start: &[Statement],
        condition: &Expression,
        step: &[Statement],
        body: &Statement,
    ) -> Eval {
        self.within(self.scope.inner(), |this| {
            let first = this.logic.variable_count();
            start.iter().try_for_each(|it| this.statement(it))?;
            let (own, mut seen) = (first..this.logic.variable_count(), FxHashSet::default());
            this.unroll(condition.span, |this, _| {
                let goes_on = this.value(condition)?;
                this.leave_unless(&goes_on, condition.span)?;
                let values = own
                    .clone()
                    .map(|it| this.as_known(&this.logic.variable(Variable::new(it)).clone()));
                let values = values.collect::<Option<Vec<_>>>().filter(|it| !it.is_empty());
                if values.is_some_and(|it| !seen.insert(it)) {
                    return this.abandon(condition.span);
                }
                this.round(body)?;
                step.iter().try_for_each(|it| this.statement(it))
            })
        })
    }

    pub(super) fn for_in(
        &mut self,
        ty: &TypeSyntax,
        name: &Name,
        items: &Expression,
        body: &Statement,
    ) -> Eval {
        let (ty, span) = (self.resolve(ty)?, items.span);
        let round = |this: &mut Self, item: Value| {
            let mut scope = this.scope.inner();
            scope.replace(name, Binding::Constant(this.convert(item, &ty, span)?));
            this.within(scope, |this| this.round(body))
        };
        if let ExpressionKind::Binary("..", ends) = &items.kind {
            let (mut item, last) = (self.value_as(&ends[0], &ty)?, self.value_as(&ends[1], &ty)?);
            let mut goes_on = self.binary("<=", [item.clone(), last.clone()], span)?;
            return self.unroll(span, |this, _| {
                this.leave_unless(&goes_on, span)?;
                round(this, item.clone())?;
                goes_on = this.binary("!=", [item.clone(), last.clone()], span)?;
                item = this.binary("+", [item.clone(), Value::Integer(1.into())], span)?;
                Ok(())
            });
        }
        let items @ (Value::Stack(_) | Value::List(_)) = self.value(items)? else {
            return fail(
                span,
                "a loop cannot go over this",
                "give a range such as `0..7`, a list or a stack",
            );
        };
        self.unroll(span, |this, number| match items.parts().get(number) {
            Some(item) => round(this, item.clone()),
            None => this.jump(None, span),
        })
    }

    /// A packet leaves the loop by leaving the call that `round` is in.
    fn unroll(&mut self, span: Span, mut round: impl FnMut(&mut Self, usize) -> Eval) -> Eval {
        self.frame.loops += 1;
        let result = self.call(span, |this| {
            (0..=limits::LOOP_ROUNDS).try_for_each(|number| round(this, number))?;
            let message = format!("this loop can take more than {} rounds", limits::LOOP_ROUNDS);
            fail(
                span,
                message,
                "hardware has no loops, so bound it with a constant, as in `i < n && i < 8`",
            )
        });
        self.frame.loops -= 1;
        result?;
        self.set_flag(self.jumps.break_loop, false);
        self.follow_jumps(&[self.jumps.return_from_loop, self.jumps.exit], span)
    }

    /// The loop's own variables have come round to values that they had before.
    fn abandon(&mut self, span: Span) -> Eval {
        let message = "this loop's variables can come back to earlier values, so it may never end";
        self.warnings.push(Diagnostic::new(span, message, "a frame for which they do is dropped"));
        self.discard_frame(span)?;
        self.jump(None, span)
    }

    /// In a loop or a parser, the constants that are added to a value are added up first.
    pub(super) fn sum(&mut self, left: Wire, right: Wire) -> Wire {
        let is_known = |it| self.logic.graph.as_constant(it).is_some();
        let (left, right) = match self.terms(left) {
            Some([base, known]) if is_known(known) && is_known(right) => {
                (base, self.graph().binary(BinaryOp::Add, known, right))
            }
            _ => (left, right),
        };
        self.graph().binary(BinaryOp::Add, left, right)
    }

    /// In a loop, a choice between sums with a common term is a sum with a choice. An inner loop that
    /// counts then takes one adder for each round of the outer.
    pub(super) fn chosen_sum(
        &mut self,
        condition: Wire,
        then: Wire,
        otherwise: Wire,
    ) -> Option<Wire> {
        let [first, second] = self.terms(otherwise).filter(|_| self.cursor.is_none())?;
        let zero = self.logic.graph.number(self.logic.graph.width(then), 0);
        let own =
            self.terms(then).into_iter().flat_map(|[a, b]| [[a, b], [b, a]]).chain([[then, zero]]);
        let mut pairs = own.flat_map(|own| [(own, [first, second]), (own, [second, first])]);
        let ([base, a], [_, b]) = pairs.find(|(own, other)| {
            own[0] == other[0] && self.logic.graph.as_constant(own[0]).is_none()
        })?;
        let chosen = self.graph().select(condition, a, b);
        Some(self.graph().binary(BinaryOp::Add, base, chosen))
    }

    fn terms(&self, wire: Wire) -> Option<[Wire; 2]> {
        let (node, is_looping) =
            (self.logic.graph.node(wire), self.frame.loops > 0 || self.cursor.is_some());
        node.inputs[..]
            .try_into()
            .ok()
            .filter(|_| is_looping && node.kind == NodeKind::Binary(BinaryOp::Add))
    }

    fn leave_unless(&mut self, goes_on: &Value, span: Span) -> Eval {
        let goes_on = self.as_condition(goes_on, span)?;
        let ends = self.not(goes_on);
        self.when(ends, span, |this| this.jump(None, span))
    }

    fn round(&mut self, body: &Statement) -> Eval {
        self.call(body.span, |this| this.body(body))?;
        self.follow_jumps(
            &[self.jumps.break_loop, self.jumps.return_from_loop, self.jumps.exit],
            body.span,
        )
    }
}
