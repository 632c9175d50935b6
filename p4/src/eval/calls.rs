//! Calls of functions, actions, controls and methods. All are inlined.

use super::arguments::{Bound, Given};
use super::places::Place;
use super::scope::{Binding, Closure, Instance, Scope};
use super::types::Type;
use super::value::Value;
use super::{Eval, Evaluator, Frame, fail};
use crate::syntax::tree::{
    Annotations, Argument, Block, Body, Call, Declaration, DeclarationKind as D, Expression,
    ExpressionKind as E, Function, Name, Parameter,
};
use kugel_builder::builder::FrontEnd;
use kugel_diagnostics::{Span, suggest};
use std::rc::Rc;

/// The one of several functions that these arguments suit, by their number and their names.
pub fn overload<'a, T>(
    candidates: impl Iterator<Item = &'a T>,
    declaration: impl Fn(&'a T) -> &'a Declaration,
    arguments: &[Argument],
    name: &str,
    span: Span,
) -> Eval<&'a T> {
    let suits = |candidate: &&&'a T| {
        let parameters = declaration(candidate).parameters();
        let needed = parameters
            .iter()
            .filter(|it| it.default.is_none() && it.annotations.get("optional").is_none());
        let mut names = arguments.iter().filter_map(|it| it.name.as_ref());
        (needed.count()..=parameters.len()).contains(&arguments.len())
            && names.all(|name| parameters.iter().any(|it| it.name.text == name.text))
    };
    let all: Vec<_> = candidates.collect();
    match (all.iter().find(suits), &all[..]) {
        (Some(found), _) | (None, [found]) => Ok(found),
        _ => fail(
            span,
            format!("no `{name}` takes these {} arguments", arguments.len()),
            "see its declaration",
        ),
    }
}

impl Evaluator<'_> {
    pub(super) fn call_expression(&mut self, call: &Call, span: Span) -> Eval<Value> {
        let type_arguments = self.resolve_all(&call.type_arguments)?;
        let given = Given {
            type_arguments: &type_arguments,
            arguments: &call.arguments,
            data: Vec::new(),
            span,
        };
        if let E::Member(object, method) = &call.callee.kind {
            return self.call_method(object, method, given);
        }
        match self.value(&call.callee)? {
            Value::Callable(all) => {
                let closure = overload(
                    all.iter(),
                    |it| &it.declaration,
                    &call.arguments,
                    &all[0].declaration.name.text,
                    span,
                )?;
                self.call_function(closure, given)
            }
            Value::Type(_) => self.construct(call, &Annotations::default(), span),
            other => fail(
                call.callee.span,
                format!("{} cannot be called", other.describe()),
                "a table or a block is run with `.apply`",
            ),
        }
    }

    /// An instance with no name of its own.
    pub(super) fn construct(
        &mut self,
        call: &Call,
        annotations: &Annotations,
        span: Span,
    ) -> Eval<Value> {
        let Value::Type(Type::Object(name, known)) = self.value(&call.callee)? else {
            return fail(
                span,
                "this has no constructor",
                "only externs, parsers, controls and packages have instances",
            );
        };
        let own = self.unique_name(&name, annotations, call)?;
        let type_arguments =
            if known.is_empty() { self.resolve_all(&call.type_arguments)?.into() } else { known };
        self.instantiate(&Type::Object(name, type_arguments), &call.arguments, own, span)
    }

    /// What stands before a method's name. The type of a block stands for an instance of its own.
    pub(super) fn receiver(&mut self, object: &Expression) -> Eval<Value> {
        match self.value(object)? {
            Value::Type(ref ty @ Type::Object(ref name, _)) => {
                let own = self.unique_name(name, &Annotations::default(), object)?;
                self.instantiate(ty, &[], own, object.span)
            }
            other => Ok(other),
        }
    }

    fn call_method(&mut self, object: &Expression, method: &Name, given: Given) -> Eval<Value> {
        if let Some(result) = self.change_header(object, method, &given)? {
            return Ok(result);
        }
        let instance = match self.receiver(object)? {
            Value::Instance(instance) => instance,
            Value::PacketIn => return self.packet_in_method(method, given),
            Value::PacketOut => return self.packet_out_method(method, given),
            other => return self.built_in_method(&other, method, &given),
        };
        let Closure { declaration, scope } = &instance.closure;
        match &declaration.kind {
            D::Extern(methods) => {
                let named = methods.iter().filter(|it| {
                    it.name.text == method.text && it.name.text != declaration.name.text
                });
                if named.clone().next().is_none() {
                    let known: Vec<&str> = methods.iter().map(|it| &*it.name.text).collect();
                    let message =
                        format!("`{}` has no method `{}`", declaration.name.text, method.text);
                    return fail(method.span, message, suggest(&method.text, "methods", &known));
                }
                let declaration =
                    overload(named, |it| it, given.arguments, &method.text, given.span)?.clone();
                self.call_extern(
                    &Closure { declaration, scope: scope.clone() },
                    Some(&instance),
                    given,
                )
            }
            _ if !method.is("apply") => {
                fail(method.span, format!("`{}` has no such method", instance.name), "use `apply`")
            }
            _ if self.frame.is_function || self.cursor.is_some() => fail(
                given.span,
                format!("`{}` cannot be applied here", instance.name),
                "apply it in a control's `apply` block",
            ),
            D::Table(table) if given.arguments.is_empty() => {
                self.within(scope.clone(), |this| this.apply_table(&instance, table, given.span))
            }
            D::Block(block @ Block { body: Body::Apply(_), .. }) => {
                let (span, mut scope) = (given.span, scope.inner());
                let bound =
                    self.bind_values(&declaration.name.text, &block.parameters, &mut scope, given)?;
                self.run_control(block, scope, bound, span).map(|()| Value::Void)
            }
            _ => fail(
                given.span,
                format!("`{}` cannot be applied like this", instance.name),
                "a table takes no arguments, and only a parser applies a parser",
            ),
        }
    }

    /// For the architecture. `exit` ends only this control.
    pub fn apply_control(&mut self, control: &Instance, arguments: &[Binding]) -> Eval {
        let (span, Closure { declaration, scope }) = (control.span, &control.closure);
        let block = match &declaration.kind {
            D::Block(it @ Block { body: Body::Apply(_), .. })
                if it.parameters.len() == arguments.len() =>
            {
                it
            }
            _ => {
                let message = format!(
                    "`{}` must be a control with {} parameters here",
                    declaration.name.text,
                    arguments.len()
                );
                return fail(
                    span,
                    message,
                    "`V1Switch` takes a parser, and then the controls for verifying checksums, ingress, egress, computing checksums and deparsing",
                );
            }
        };
        let (mut scope, mut values, mut places) = (scope.inner(), Vec::new(), Vec::new());
        for (argument, parameter) in arguments.iter().zip(&block.parameters) {
            let (value, place) = match argument {
                Binding::Variable(place) => (self.read(place, span)?, Some(place.clone())),
                Binding::Constant(value) => (value.clone(), None),
                Binding::Template(_) => unreachable!("the architecture passes none"),
            };
            values.push((value, parameter.name.span));
            places.push(place.filter(|_| parameter.direction.is_copied_out()));
        }
        let bound = Bound { values: self.copy_in(&block.parameters, values, &mut scope)?, places };
        self.call(span, |this| this.run_control(block, scope, bound, span).map(|()| Value::Void))?;
        self.set_flag(self.jumps.exit, false);
        Ok(())
    }

    fn run_control(&mut self, block: &Block, scope: Scope, bound: Bound, span: Span) -> Eval {
        self.inline(&block.parameters, scope, bound, Frame::default(), span, |this| {
            block.locals.iter().try_for_each(|it| this.declare(it))?;
            let Body::Apply(statements) = &block.body else { unreachable!("callers check") };
            this.block(statements)
        })
    }

    pub(super) fn call_function(&mut self, closure: &Closure, given: Given) -> Eval<Value> {
        let (declaration, span) = (&closure.declaration, given.span);
        let (D::Function(function) | D::Action(function)) = &declaration.kind else {
            unreachable!("only those are callable")
        };
        let Function { result, parameters, body: Some(body) } = function else {
            return self.call_extern(closure, None, given);
        };
        if result.is_none() && (self.frame.is_function || self.cursor.is_some()) {
            return fail(
                span,
                "an action cannot be called here",
                "call it from a control or from another action",
            );
        }
        let mut scope = closure.scope.inner();
        let bound = self.bind(declaration, parameters, &mut scope, given)?;
        let ty = result
            .as_ref()
            .map_or(Ok(Type::Void), |it| self.within(scope.clone(), |this| this.resolve(it)))?;
        self.within(self.scope.clone(), |this| {
            // A result with no bits, such as an `int`, can only be the same for all packets.
            let initial = Value::zero(&ty, this.graph()).unwrap_or(Value::Integer(0.into()));
            let variable = this.logic.declare_variable(initial);
            let frame = Frame {
                result: (ty != Type::Void).then(|| (variable, ty.clone())),
                is_function: result.is_some(),
                loops: 0,
            };
            this.inline(parameters, scope, bound, frame, span, |this| {
                this.block(body)?;
                let message =
                    format!("`{}` can end without returning a `{ty}`", declaration.name.text);
                if ty == Type::Void {
                    Ok(())
                } else {
                    fail(declaration.name.span, message, "end it with a `return`")
                }
            })?;
            Ok(if ty == Type::Void { Value::Void } else { this.logic.variable(variable).clone() })
        })
    }

    /// Results are copied out after an `exit` too.
    fn inline(
        &mut self,
        parameters: &[Parameter],
        scope: Scope,
        mut bound: Bound,
        frame: Frame,
        span: Span,
        body: impl FnOnce(&mut Self) -> Eval,
    ) -> Eval {
        let (frame, cursor) = (std::mem::replace(&mut self.frame, frame), self.cursor.take());
        let result = self.within(scope, |this| {
            let mut own: Vec<Option<Place>> = Vec::new();
            for (parameter, value) in parameters.iter().zip(&bound.values) {
                let place =
                    parameter.direction.is_copied_out().then(|| this.new_place(value.clone()));
                this.scope.add(
                    &parameter.name,
                    place.clone().map_or(Binding::Constant(value.clone()), Binding::Variable),
                )?;
                own.push(place);
            }
            this.scope = this.scope.inner();
            this.call(span, |this| body(this).map(|()| Value::Void))?;
            for (value, place) in bound.values.iter_mut().zip(&own) {
                *value = place.as_ref().map_or(Ok(Value::Void), |it| this.read(it, span))?;
            }
            Ok(())
        });
        (self.frame, self.cursor) = (frame, cursor);
        result?;
        self.set_flag(self.jumps.return_from_loop, false);
        self.copy_out(bound, span)?;
        self.follow_jumps(&[self.jumps.exit], span)
    }

    fn call_extern(
        &mut self,
        closure: &Closure,
        object: Option<&Rc<Instance>>,
        given: Given,
    ) -> Eval<Value> {
        let (Closure { declaration, scope }, span) = (closure, given.span);
        let mut bound =
            self.bind(declaration, declaration.parameters(), &mut scope.inner(), given)?;
        let result = match (object, &*declaration.name.text, &mut bound.values[..]) {
            (Some(object), method, arguments) => {
                self.extern_method(object, method, arguments, span)?
            }
            (None, "verify", [holds, error]) => {
                self.verify(holds, error, span).map(|()| Value::Void)?
            }
            (None, "static_assert", [holds, message @ ..]) => {
                match (self.known(holds, span)? == 1.into(), message) {
                    (true, _) => holds.clone(),
                    (false, [Value::String(text)]) => {
                        return fail(
                            span,
                            format!("this assertion fails: {text}"),
                            "change what it tests",
                        );
                    }
                    (false, _) => {
                        return fail(span, "this assertion fails", "change what it tests");
                    }
                }
            }
            (None, name, arguments) => {
                self.extern_function(name, arguments, span).map(|()| Value::Void)?
            }
        };
        self.copy_out(bound, span).map(|()| result)
    }

    /// The action that a name, or a call, refers to.
    pub(super) fn action(&mut self, reference: &Expression) -> Eval<Closure> {
        let callee = if let E::Call(call) = &reference.kind { &call.callee } else { reference };
        match self.value(callee)? {
            Value::Callable(all) if matches!(all[0].declaration.kind, D::Action(_)) => {
                Ok(all[0].clone())
            }
            other => fail(
                callee.span,
                format!("expected an action, and found {}", other.describe()),
                "name an action",
            ),
        }
    }
}
