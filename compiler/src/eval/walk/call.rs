//! Calls: of functions, which are inlined, of built-ins, and of headers and tables.

use crate::builder::{FrontEnd, Stop};
use crate::eval::builtins::{self, Arguments};
use crate::eval::error::{Eval, fail};
use crate::eval::evaluator::{Evaluator, NAMES_PER_STEP};
use crate::eval::scope::Binding;
use crate::eval::selection::Selector;
use crate::eval::types::{Header, Type};
use crate::eval::value::{Operand, StateObject, Value};
use crate::source::Span;
use crate::syntax::ast::{Argument, Expr, ExprKind, Function, Name};
use kugel_diagnostics::suggest;
use kugel_ir::state::StateKind;
use std::rc::Rc;

/// A return copies the path once, which is less work than a branch does with it.
const COPIES_PER_STEP: usize = 16;

impl Evaluator {
    pub(super) fn evaluate_call(
        &mut self,
        callee: &Expr,
        given: &[Argument],
        span: Span,
    ) -> Eval<Value> {
        let callee = match &callee.kind {
            ExprKind::Field(base, name) => match self.operand(base)? {
                Operand { value: Value::State(state), .. } => {
                    return self.call_method(&state, name, given, span);
                }
                Operand { value: Value::MatchTable(kind, storage), .. } => {
                    return self.call_match_method(&kind, &storage, name, given, span);
                }
                base => self.select_part(&base, &Selector::Field(name.clone()))?.at(callee.span),
            },
            _ => self.operand(callee)?,
        };
        match &callee.value {
            Value::Builtin(id) => {
                let builtin = builtins::get(*id);
                let arguments =
                    self.arguments(builtin.parameters, builtin.required, given, span)?;
                (builtin.run)(self, &arguments)
            }
            Value::MatchTableConstructor => self.match_table_type(given, span),
            Value::Function(function) => {
                let names: Vec<&str> = function.parameters.iter().map(|it| &*it.0.text).collect();
                let arguments = self.arguments(&names, names.len(), given, span)?;
                self.inline(function, &arguments).map_err(|stop| match stop {
                    Stop::Error(error) => error.note(span, "in this call").into(),
                    ended => ended,
                })
            }
            Value::Type(Type::Header(header)) => self.construct(header, given, span),
            Value::Type(ty) => {
                fail(span, format!("`{ty}` is no function"), format!("convert with `x as {ty}`"))
            }
            _ => Err(callee.is_not("a function", "rename the value if it hides a function").into()),
        }
    }

    /// Matches positional and named arguments to `parameters`, whose first `required` need one.
    pub(super) fn arguments(
        &mut self,
        parameters: &[&str],
        required: usize,
        given: &[Argument],
        span: Span,
    ) -> Eval<Arguments> {
        let usage = || format!("it takes ({})", parameters.join(", "));
        self.spend(parameters.len() * given.len() / NAMES_PER_STEP, span)?;
        let mut values = vec![None; parameters.len()];
        for (place, Argument { name, value }) in given.iter().enumerate() {
            let position = match name {
                None if place < parameters.len() => place,
                None => return fail(value.span, "this argument is one too many", usage()),
                Some(Name { text, span }) => {
                    match parameters.iter().position(|it| *it == &**text) {
                        Some(position) => position,
                        None => {
                            let help = suggest(text, "names", parameters);
                            return fail(*span, format!("this call takes no `{text}`"), help);
                        }
                    }
                }
            };
            if values[position].replace(self.operand(value)?).is_some() {
                return fail(
                    value.span,
                    format!("`{}` is given twice", parameters[position]),
                    usage(),
                );
            }
        }
        match values[..required].iter().position(Option::is_none) {
            Some(missing) => {
                fail(span, format!("this call lacks `{}`", parameters[missing]), usage())
            }
            None => Ok(Arguments { values, span }),
        }
    }

    fn call_method(
        &mut self,
        state: &StateObject,
        name: &Name,
        given: &[Argument],
        span: Span,
    ) -> Eval<Value> {
        match (state.kind, &*name.text) {
            (StateKind::Table, "lookup") => {
                let arguments = self.arguments(&["key"], 1, given, span)?;
                self.look_up_key(state, &arguments[0])
            }
            (StateKind::Table, "insert") => {
                let arguments = self.arguments(&["key", "hint"], 2, given, span)?;
                self.insert_key(state, &arguments[0], &arguments[1])
            }
            (StateKind::Table | StateKind::Ternary, other) => {
                let help = suggest(other, "methods", &["lookup", "insert"]);
                fail(name.span, format!("a table has no method `{other}`"), help)
            }
            (StateKind::Array, _) => {
                fail(name.span, "an array has no methods", "index it, as in `a[i]`")
            }
        }
    }

    fn construct(&mut self, header: &Rc<Header>, given: &[Argument], span: Span) -> Eval<Value> {
        let names: Vec<&str> = header.fields.iter().map(|(name, _)| &**name).collect();
        let arguments = self.arguments(&names, names.len(), given, span)?;
        let fields = header.fields.iter().enumerate();
        let wires = fields.map(|(position, (_, ty))| self.coerce(&arguments[position], ty));
        let wires = wires.collect::<Eval<Vec<_>>>()?;
        Ok(Value::signal(self.logic.graph.merge(&wires), Type::Header(header.clone())))
    }

    pub(super) fn inline(&mut self, function: &Function, arguments: &Arguments) -> Eval<Value> {
        let mark = self.reachability.mark();
        let body = |this: &mut Self| {
            this.scopes.hide_locals();
            for (position, (name, ty)) in function.parameters.iter().enumerate() {
                let value = this.annotated(arguments[position].clone(), ty.as_ref())?;
                this.scopes.bind(name, Binding::Fixed(value))?;
            }
            this.run_statements(&function.body)?;
            this.spend_on_return(arguments.span).map(|()| Value::Nothing)
        };
        let value = self.call(arguments.span, |this| this.in_block(body))?;
        self.reachability.note_return(mark);
        Ok(value)
    }

    pub(super) fn spend_on_return(&mut self, span: Span) -> Eval<()> {
        self.spend(self.path_size() / COPIES_PER_STEP, span)
    }
}
