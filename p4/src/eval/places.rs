//! What can be assigned to: a variable, or a part of one.

use super::convert::field_position;
use super::scope::Binding;
use super::types::Type;
use super::value::{Value, Wire};
use super::{Eval, Evaluator, fail};
use crate::syntax::tree::{Expression, ExpressionKind as E, RecordKind};
use kugel_builder::builder::Variable;
use kugel_diagnostics::Span;
use kugel_ir::Bits;
use kugel_ir::op::BinaryOp;
use num_traits::ToPrimitive;
use std::rc::Rc;

#[derive(Clone)]
pub struct Place {
    variable: Variable,
    steps: Vec<Step>,
    pub is_read_only: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    /// A field or an item.
    Part(usize),
    /// An item that is found at run time. Past the end it reads as zero, and is not written.
    Item(Wire),
    Slice {
        offset: u32,
        width: u32,
    },
    MovingSlice {
        offset: Wire,
        width: u32,
    },
}

impl Place {
    #[must_use]
    pub fn then(&self, step: Step) -> Self {
        Self { steps: [&self.steps[..], &[step]].concat(), ..*self }
    }

    #[must_use]
    pub fn part(&self, at: usize) -> Self {
        self.then(Step::Part(at))
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let may_be_same = |pair| !matches!(pair, (&Step::Part(a), &Step::Part(b)) if a != b);
        self.variable == other.variable && self.steps.iter().zip(&other.steps).all(may_be_same)
    }

    /// The places round this one, the innermost first.
    pub fn outer(&self) -> impl Iterator<Item = Self> {
        (0..self.steps.len())
            .rev()
            .map(|count| Self { steps: self.steps[..count].to_vec(), ..*self })
    }
}

impl Evaluator<'_> {
    pub fn new_place(&mut self, value: Value) -> Place {
        Place {
            variable: self.logic.declare_variable(value),
            steps: Vec::new(),
            is_read_only: false,
        }
    }

    pub(super) fn place(&mut self, expression: &Expression) -> Eval<Place> {
        let span = expression.span;
        let refuse = |cause: &str| {
            fail(span, format!("this cannot be changed: {cause}"), "copy it to a variable first")
        };
        let whole = match &expression.kind {
            E::Name { name, is_global } => {
                return match self.look_up(name, *is_global)? {
                    Binding::Variable(place) if !place.is_read_only => Ok(place),
                    Binding::Variable(_) => refuse("it is an `in` parameter"),
                    _ => {
                        refuse("it is a constant, or a parameter that is neither `out` nor `inout`")
                    }
                };
            }
            E::Member(whole, _) | E::Index(whole, _) => whole,
            E::Slice(operands) | E::SliceFrom(operands) => &operands[0],
            _ => return refuse("it is not a variable"),
        };
        let place = self.nested(span, |this| this.place(whole))?;
        let step = match (&expression.kind, self.read(&place, span)?) {
            (E::Member(_, name), Value::Record(it)) => Step::Part(field_position(&it.ty, name)?),
            (E::Member(_, name), Value::Stack(it)) if name.is("next") || name.is("last") => {
                Step::Part(self.stack_position(&it, name)?)
            }
            (E::Member(..), whole) => {
                return refuse(&format!("{} has no such field", whole.describe()));
            }
            (_, whole) => self.step(&whole, expression)?,
        };
        Ok(place.then(step))
    }

    /// From `whole` to the item or the slice that `part` names.
    pub(super) fn step(&mut self, whole: &Value, part: &Expression) -> Eval<Step> {
        let (span, is_number) =
            (part.span, matches!(whole.ty().underlying(), Type::Bits { .. } | Type::Integer));
        let (offset, width) = match (&part.kind, whole) {
            (E::Index(_, index), Value::Stack(_) | Value::List(_)) => {
                return self.item(whole, index);
            }
            (E::Slice(operands), _) if is_number => {
                let (high, low) = (self.count(&operands[1])?, self.count(&operands[2])?);
                if high < low {
                    return fail(
                        span,
                        "this slice ends below its start",
                        format!("write `[{low}:{high}]`"),
                    );
                }
                (low, (high - low).saturating_add(1))
            }
            (E::SliceFrom(operands), _) if is_number => {
                let (offset, width) = (self.value(&operands[1])?, self.count(&operands[2])?);
                match (self.as_known(&offset), whole) {
                    (None, Value::Scalar(it)) if (1..=it.width()).contains(&width) => {
                        return Ok(Step::MovingSlice { offset: self.bits(&offset, span)?, width });
                    }
                    _ => (self.known_count(&offset, span)?, width),
                }
            }
            _ => {
                return fail(
                    span,
                    format!("{} has no such part", whole.describe()),
                    "a stack has items, as in `s[0]`, and a number has slices, as in `x[3:0]`",
                );
            }
        };
        let most = whole.ty().width().unwrap_or(kugel_ir::MAX_WIDTH);
        if offset.saturating_add(width) > most || width == 0 {
            return fail(
                span,
                format!("this slice is not within {most} bits"),
                "bits count from 0",
            );
        }
        Ok(Step::Slice { offset, width })
    }

    fn item(&mut self, whole: &Value, index: &Expression) -> Eval<Step> {
        let (span, value, count) = (index.span, self.value(index)?, whole.parts().len());
        let known = self.as_known(&value).map(|it| it.to_usize().filter(|at| *at < count));
        match (known, whole, &value) {
            (Some(Some(at)), ..) => Ok(Step::Part(at)),
            (_, Value::Stack(_), Value::Scalar(it))
                if matches!(it.ty.underlying(), Type::Bits { .. }) =>
            {
                // A negative index must be past the end, however narrow it is.
                let wire = self.wire(it);
                let width = if it.ty.is_signed() { it.width().max(32) } else { it.width() };
                Ok(Step::Item(self.resize(wire, it.ty.is_signed(), width)))
            }
            _ => fail(
                span,
                format!("this is no index of {count} items"),
                "use a number from 0 on, below their count",
            ),
        }
    }

    pub fn read(&mut self, place: &Place, span: Span) -> Eval<Value> {
        let whole = self.logic.variable(place.variable).clone();
        place.steps.iter().try_fold(whole, |whole, step| self.part(&whole, step, span))
    }

    pub(super) fn part(&mut self, whole: &Value, step: &Step, span: Span) -> Eval<Value> {
        let (wire, offset, width) = match (*step, whole) {
            (Step::Part(at), _) => return Ok(whole.parts()[at].clone()),
            (Step::Item(index), Value::Stack(stack)) => {
                let mut found = self.zero(&stack.item_type, span)?;
                for (item, at) in stack.items.iter().zip(0..) {
                    let is_named = self.is_equal(index, at);
                    found = self.choose(is_named, item, &found, span)?;
                }
                return Ok(found);
            }
            (Step::Item(_), _) => unreachable!("`item` has checked"),
            (Step::Slice { offset, width }, Value::Integer(number)) => {
                return Ok(self.constant(&Type::unsigned(width), &(number >> offset)));
            }
            (Step::Slice { offset, width }, _) => (self.bits(whole, span)?, offset, width),
            (Step::MovingSlice { offset, width }, _) => {
                let wire = self.bits(whole, span)?;
                (self.shift_by(BinaryOp::Lshr, wire, offset), 0, width)
            }
        };
        Ok(Value::scalar(Type::unsigned(width), self.graph().slice(wire, offset, width)))
    }

    /// `value` has the place's type.
    pub fn write(&mut self, place: &Place, value: Value, span: Span) -> Eval {
        let whole = self.logic.variable(place.variable).clone();
        let whole = self.replaced(whole, &place.steps, value, span)?;
        self.logic.assign(place.variable, whole);
        Ok(())
    }

    fn replaced(
        &mut self,
        mut whole: Value,
        steps: &[Step],
        value: Value,
        span: Span,
    ) -> Eval<Value> {
        let Some((step, rest)) = steps.split_first() else { return Ok(value) };
        self.spend(whole.parts().len() / 8, span)?;
        if let Step::Item(index) = *step {
            for (item, at) in whole.parts_mut().iter_mut().zip(0..) {
                let (is_named, changed) = (
                    self.is_equal(index, at),
                    self.replaced(item.clone(), rest, value.clone(), span)?,
                );
                *item = self.choose(is_named, &changed, item, span)?;
            }
            return Ok(whole);
        }
        let old = self.part(&whole, step, span)?;
        let new = self.replaced(old.clone(), rest, value, span)?;
        let (all, own) = match *step {
            Step::Part(at) => {
                if whole.ty().is_record(RecordKind::Union) && new.validity() != old.validity() {
                    self.invalidate_members(&mut whole, &new);
                }
                whole.parts_mut()[at] = new;
                return Ok(whole);
            }
            _ => (self.bits(&whole, span)?, self.bits(&new, span)?),
        };
        let wire = match *step {
            Step::MovingSlice { offset, width } => {
                let (whole_width, graph) = (self.logic.graph.width(all), self.graph());
                let placed = [
                    graph.constant(Bits::ones(width).extend(whole_width, false)),
                    graph.resize(own, whole_width),
                ];
                let [mask, own] = placed.map(|it| self.shift_by(BinaryOp::Shl, it, offset));
                let graph = self.graph();
                let others = graph.not(mask);
                let kept = graph.and(all, others);
                graph.or(kept, own)
            }
            Step::Slice { offset, .. } => self.graph().replace(all, offset, own),
            Step::Part(_) | Step::Item(_) => unreachable!("they have returned"),
        };
        Ok(Value::scalar(whole.ty(), wire))
    }

    /// A union has at most one valid member, which is about to be `winner` if that is valid.
    fn invalidate_members(&mut self, union: &mut Value, winner: &Value) {
        for member in union.parts_mut() {
            if let (Value::Record(header), Some(wins)) = (member, winner.validity()) {
                Rc::make_mut(header).is_valid = header.is_valid.map(|it| self.and_not(it, wins));
            }
        }
    }
}
