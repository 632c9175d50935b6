//! Calls: of functions, which are inlined, of built-ins, and of headers and tables.

use super::path::{Guard, Path};
use super::scope::Binding;
use super::selection::Selector;
use super::value::{Header, Operand, StateObject, Type, Value};
use super::{Eval, Evaluator, NAMES_PER_STEP, Stop, fail};
use crate::source::Span;
use crate::syntax::ast::{Argument, Expr, ExprKind, Function, Name};
use kugel_diagnostics::suggest;
use kugel_ir::StateKind;
use std::rc::Rc;

/// A return copies the path once, which is less work than a branch does with it.
const COPIES_PER_STEP: usize = 16;

/// A function call in progress.
pub struct Call {
    pub caller_guard: Guard,
    pub returns: Vec<(Path, Value)>,
    /// How many variables outlive the call.
    outer_variables: usize,
}

/// A call's arguments, in the order of the parameters.
pub struct Arguments {
    values: Vec<Option<Operand>>,
    pub span: Span,
}

impl Arguments {
    pub fn optional(&self, position: usize) -> Option<&Operand> {
        self.values[position].as_ref()
    }
}

impl std::ops::Index<usize> for Arguments {
    type Output = Operand;

    fn index(&self, position: usize) -> &Operand {
        self.optional(position).expect("required arguments were checked")
    }
}

impl Evaluator {
    pub(super) fn call(&mut self, callee: &Expr, given: &[Argument], span: Span) -> Eval<Value> {
        let callee = match &callee.kind {
            ExprKind::Field(base, name) => match self.operand(base)? {
                Operand { value: Value::State(state), .. } => {
                    return self.call_method(&state, name, given, span);
                }
                base => self.select_part(&base, &Selector::Field(name.clone()))?.at(callee.span),
            },
            _ => self.operand(callee)?,
        };
        match &callee.value {
            Value::Builtin(builtin) => {
                let arguments =
                    self.arguments(builtin.parameters, builtin.required, given, span)?;
                (builtin.run)(self, &arguments)
            }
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
    fn arguments(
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
            (StateKind::Table, other) => {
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
        Ok(Value::signal(self.graph.merge(&wires), Type::Header(header.clone())))
    }

    fn inline(&mut self, function: &Function, arguments: &Arguments) -> Eval<Value> {
        // The body's guards start afresh, so that its results do not depend on where it is called.
        let (caller_guard, exits_before) = (self.path.guard.take(), self.packet.exit_count());
        let (outer_variables, mark) = (self.path.variables.len(), self.reachability_mark());
        self.calls.push(Call { caller_guard, returns: Vec::new(), outer_variables });
        let own_locals = self.scopes.local_count();
        let callers_locals = std::mem::replace(&mut self.scopes.visible_from, own_locals);
        let ended = self.in_block(|this| {
            for (position, (name, ty)) in function.parameters.iter().enumerate() {
                let value = this.annotated(arguments[position].clone(), ty.as_ref())?;
                this.bind(name, Binding::Fixed(value))?;
            }
            this.run_statements(&function.body)?;
            this.return_value(Value::Nothing, arguments.span)
        });
        self.scopes.visible_from = callers_locals;
        let mut returns = self.calls.pop().expect("it was pushed above").returns;
        if let Err(error @ Stop::Error(_)) = ended {
            return Err(error);
        }
        let mut joined = returns.pop().ok_or(Stop::PathEnded)?;
        self.note_return(mark);
        for earlier in returns.into_iter().rev() {
            let taken = self.guard_wire(earlier.0.guard);
            joined = self.join(taken, earlier, joined, arguments.span)?;
        }
        self.path = joined.0;
        let survivors = self.path.guard.filter(|_| self.packet.exit_count() > exits_before);
        self.path.guard = self.both_guards(caller_guard, survivors);
        Ok(joined.1)
    }

    pub(super) fn return_value(&mut self, value: Value, span: Span) -> Eval<()> {
        self.spend(self.path.size() / COPIES_PER_STEP, span)?;
        let Some(call) = self.calls.last_mut() else {
            return fail(
                span,
                "`return` is outside any function",
                "use `forward(port);` or `drop;`",
            );
        };
        let mut path = self.path.clone();
        path.variables.truncate(call.outer_variables);
        call.returns.push((path, value));
        Err(Stop::PathEnded)
    }
}
