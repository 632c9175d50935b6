//! Expressions.

use crate::eval::error::Eval;
use crate::eval::evaluator::Evaluator;
use crate::eval::scope::Binding;
use crate::eval::selection::Selector;
use crate::eval::value::{Operand, Value};
use crate::syntax::ast::{Expr, ExprKind, Infix, Name};

impl Evaluator {
    pub(super) fn operand(&mut self, expression: &Expr) -> Eval<Operand> {
        Ok(self.evaluate(expression)?.at(expression.span))
    }

    pub(super) fn evaluate(&mut self, expression: &Expr) -> Eval<Value> {
        let value = self.deeper(expression.span, |this| this.evaluate_kind(expression))?;
        self.steps += value.bulk() as u64;
        Ok(value)
    }

    /// The operand's value, in the type that its declaration names, if it names one.
    pub(super) fn annotated(&mut self, operand: Operand, ty: Option<&Expr>) -> Eval<Value> {
        let Some(ty) = ty else { return Ok(operand.value) };
        let ty = self.operand(ty)?;
        self.typed(&operand, self.as_type(&ty)?)
    }

    fn evaluate_kind(&mut self, expression: &Expr) -> Eval<Value> {
        match &expression.kind {
            ExprKind::Int(int) => Ok(Value::int(int.clone())),
            ExprKind::Bool(known) => Ok(Value::Bool(*known)),
            ExprKind::Text(text) => Ok(Value::Text(text.clone())),
            ExprKind::Name(name) => Ok(match self.look_up(name)? {
                Binding::Fixed(value) => value,
                Binding::Variable(variable) => self.logic.variable(variable).clone(),
                Binding::Scalar(state) => {
                    let index = self.logic.graph.number(1, 0);
                    self.read_entry(&state, index, name.span)?
                }
            }),
            ExprKind::List(items) => {
                items.iter().map(|item| self.evaluate(item)).collect::<Eval<_>>().map(Value::list)
            }
            ExprKind::Comprehension { item, name, over, filter } => {
                self.comprehension(item, name, over, filter.as_deref())
            }
            ExprKind::Prefix(operator, operand) => {
                let operand = self.operand(operand)?;
                self.prefix(*operator, &operand)
            }
            ExprKind::Infix(operator @ (Infix::And | Infix::Or), left, right) => {
                self.short_circuit(*operator == Infix::Or, left, right)
            }
            ExprKind::Infix(operator, left, right) => {
                let (left, right) = (self.operand(left)?, self.operand(right)?);
                if matches!(operator, Infix::Equal | Infix::NotEqual | Infix::In) {
                    self.parameters.note_comparison(&left.value, &right.value);
                    self.parameters.note_comparison(&right.value, &left.value);
                }
                self.infix(*operator, &left, &right)
            }
            ExprKind::Choice { condition, then, otherwise } => {
                let condition = self.operand(condition)?;
                self.branch_on(&condition, expression.span, |this, taken| {
                    this.evaluate(if taken { then } else { otherwise })
                })
            }
            ExprKind::Field(base, name) => {
                let base = self.operand(base)?;
                self.select_part(&base, &Selector::Field(name.clone()))
            }
            ExprKind::Index(base, index) => {
                let (base, index) = (self.operand(base)?, self.operand(index)?);
                self.select_part(&base, &Selector::Index(index))
            }
            ExprKind::Call(callee, arguments) => {
                self.evaluate_call(callee, arguments, expression.span)
            }
        }
    }

    /// The right side has its effects only for packets whose left side is not `decisive`.
    fn short_circuit(&mut self, decisive: bool, left: &Expr, right: &Expr) -> Eval<Value> {
        let left = self.operand(left)?;
        self.branch_on(&left, right.span, |this, truth| {
            if truth == decisive {
                return Ok(Value::Bool(decisive));
            }
            let right = this.operand(right)?;
            this.known_truth(&right).map(|_| right.value)
        })
    }

    fn comprehension(
        &mut self,
        item: &Expr,
        name: &Name,
        over: &Expr,
        filter: Option<&Expr>,
    ) -> Eval<Value> {
        let mut items = Vec::new();
        self.for_each(name, over, |this| {
            let condition = filter.map(|filter| this.operand(filter)).transpose()?;
            if condition.map_or(Ok(true), |condition| this.as_truth(&condition))? {
                items.push(this.evaluate(item)?);
            }
            Ok(())
        })?;
        Ok(Value::list(items))
    }
}
