//! Assignment.

use super::naming::name_of_new_value;
use crate::builder::{EventKind, Variable};
use crate::eval::error::{Eval, explain_at, fail};
use crate::eval::evaluator::Evaluator;
use crate::eval::scope::Binding;
use crate::eval::selection::Selector;
use crate::eval::value::{Operand, StateObject, Value};
use crate::syntax::ast::{Expr, ExprKind, Infix};
use kugel_ir::program;

enum Root {
    Variable(Variable),
    Entry(StateObject, program::Value),
}

/// An assignment's target, with its indices evaluated once.
struct Place {
    root: Root,
    selectors: Vec<Selector>,
}

impl Evaluator {
    pub(super) fn assign(
        &mut self,
        target: &Expr,
        operator: Option<Infix>,
        value: &Expr,
    ) -> Eval<()> {
        let place = self.place(target)?;
        let mut enclosing = Vec::new();
        let new = self.defining(&name_of_new_value(target), target.span, |this| {
            let mut new = this.operand(value)?;
            let root = match &place.root {
                Root::Variable(variable) => this.logic.variable(*variable).clone(),
                Root::Entry(state, index) => this.read_array(state, *index, target.span)?,
            };
            let mut old = root.at(target.span);
            for selector in &place.selectors {
                let part = this.select_part(&old, selector)?.at(target.span);
                enclosing.push((std::mem::replace(&mut old, part), selector));
            }
            if let Some(operator) = operator {
                new.value = this.infix(operator, &old, &new)?;
            }
            if let Value::Signal(signal) = old.value {
                new.value = this.typed(&new, signal.ty)?;
            }
            Ok(new.value)
        })?;
        let mut new = new.at(value.span);
        for (whole, selector) in enclosing.iter().rev() {
            new.value = self.replace_part(whole, selector, &new)?;
        }
        match place.root {
            Root::Variable(variable) => self.logic.assign(variable, new.value),
            Root::Entry(state, index) => {
                let wire = self.coerce(&new, &state.entry)?;
                let written = self.logic.write_array(state.id, index, wire, target.span);
                written.map_err(explain_at(target.span))?;
                self.note_access(&state, EventKind::Write, [index, wire]);
            }
        }
        Ok(())
    }

    fn place(&mut self, target: &Expr) -> Eval<Place> {
        let whole = |root| Ok(Place { root, selectors: Vec::new() });
        match &target.kind {
            ExprKind::Name(name) => match self.look_up(name)? {
                Binding::Variable(variable) => whole(Root::Variable(variable)),
                Binding::Scalar(state) => whole(Root::Entry(state, self.logic.graph.number(1, 0))),
                Binding::Fixed(Value::State(_)) => {
                    let help = "write one entry: `array[i] = x` or `table.insert(key, hint)`";
                    fail(name.span, "state cannot be assigned as a whole", help)
                }
                Binding::Fixed(Value::MatchTable(..)) => fail(
                    name.span,
                    "a match table cannot be assigned to",
                    "use `table.insert(key, value)`",
                ),
                Binding::Fixed(_) => {
                    let message = format!("`{}` cannot be changed", name.text);
                    fail(name.span, message, "declare it, or a copy of it, with `var`")
                }
            },
            ExprKind::Field(base, name) => {
                let mut place = self.place(base)?;
                place.selectors.push(Selector::Field(name.clone()));
                Ok(place)
            }
            ExprKind::Index(base, index) => {
                let index: Operand = self.operand(index)?;
                if let ExprKind::Name(name) = &base.kind
                    && let Binding::Fixed(Value::State(state)) = self.look_up(name)?
                {
                    let index = self.array_index(&state, &index)?;
                    return whole(Root::Entry(state, index));
                }
                let mut place = self.place(base)?;
                place.selectors.push(Selector::Index(index));
                Ok(place)
            }
            _ => fail(
                target.span,
                "this cannot be assigned to",
                "assign to a `var`, the packet or state",
            ),
        }
    }
}
