//! Declarations, and the making of instances.

use super::arguments::Given;
use super::scope::{Binding, Closure, Instance};
use super::types::{ERROR_WIDTH, EnumType, Type};
use super::value::Value;
use super::{Eval, Evaluator, fail};
use crate::syntax::tree::{
    Argument, Body, Declaration, DeclarationKind as D, Expression, File, Name, TypeSyntax,
};
use kugel_diagnostics::Span;
use kugel_ir::{Bits, index_width};
use std::rc::Rc;

impl Evaluator<'_> {
    pub fn declare_all(&mut self, file: &File) -> Eval {
        for declaration in &file.declarations {
            if let D::Variable(..) = declaration.kind {
                return fail(
                    declaration.name.span,
                    "a variable cannot be at the top level",
                    "make it `const`, or move it into a block",
                );
            }
            self.declare(declaration)?;
            self.globals = self.scope.clone();
        }
        Ok(())
    }

    pub(super) fn declare(&mut self, declaration: &Rc<Declaration>) -> Eval {
        let Declaration { annotations, name, type_parameters, kind } = &**declaration;
        let closure = Closure { declaration: declaration.clone(), scope: self.scope.clone() };
        let of_type = |ty| Binding::Constant(Value::Type(ty));
        let binding = match kind {
            D::Constant(ty, value) => {
                let (ty, span) = (self.resolve(ty)?, value.span);
                let value = self.value_as(value, &ty)?;
                for leaf in value.leaves().into_iter().filter(|it| matches!(it, Value::Scalar(_))) {
                    self.known(leaf, span)?;
                }
                Binding::Constant(value)
            }
            D::Variable(ty, value) => {
                let value = self.initial_value(ty, value.as_ref())?;
                Binding::Variable(self.new_place(value))
            }
            D::Instance(ty, arguments) => {
                let (own, ty) =
                    (self.unique_name(&name.text, annotations, &**declaration)?, self.resolve(ty)?);
                Binding::Constant(self.instantiate(&ty, arguments, own, name.span)?)
            }
            D::Typedef { ty, is_new: false } => of_type(self.resolve(ty)?),
            D::Typedef { ty: syntax, is_new: true } => match self.resolve(syntax)? {
                ty @ (Type::Bits { .. } | Type::Bool | Type::New(_)) => {
                    of_type(Type::New(Rc::new((name.text.clone(), ty))))
                }
                ty => {
                    return fail(
                        syntax.span,
                        format!("`type` cannot take `{ty}`"),
                        "use `typedef`",
                    );
                }
            },
            D::Record(..) if type_parameters.is_empty() => {
                of_type(self.record_type(declaration, Vec::new())?)
            }
            D::Record(..) | D::Extern(_) | D::Block(_) => Binding::Template(closure),
            D::Enum(underlying, members) => {
                of_type(self.enum_type(name, underlying.as_ref(), members)?)
            }
            D::Errors(names) => return names.iter().try_for_each(|it| self.declare_error(it)),
            D::MatchKinds(names) => {
                let kind = |name: &Name| Binding::Constant(Value::MatchKind(name.text.clone()));
                return names.iter().try_for_each(|name| self.scope.add(name, kind(name)));
            }
            D::Function(_) => match self.scope.get(&name.text) {
                Some(Binding::Constant(Value::Callable(others))) => {
                    let all = others.iter().cloned().chain([closure]).collect::<Vec<_>>();
                    self.spend(all.len(), name.span)?;
                    self.scope.replace(name, Binding::Constant(Value::Callable(all.into())));
                    return Ok(());
                }
                _ => Binding::Constant(Value::Callable(vec![closure].into())),
            },
            D::Action(_) => Binding::Constant(Value::Callable(vec![closure].into())),
            D::Table(_) | D::ValueSet(..) => {
                let own = self.unique_name(&name.text, annotations, &**declaration)?;
                let instance = Instance {
                    closure,
                    name: own,
                    type_arguments: Rc::new([]),
                    arguments: Vec::new(),
                    span: name.span,
                };
                self.declare_value_set(&instance)?;
                Binding::Constant(Value::Instance(instance.into()))
            }
        };
        self.scope.add(name, binding)
    }

    pub(super) fn initial_value(
        &mut self,
        syntax: &TypeSyntax,
        value: Option<&Expression>,
    ) -> Eval<Value> {
        let ty = self.resolve(syntax)?;
        let zero = self.zero(&ty, syntax.span)?;
        value.map_or(Ok(zero), |it| self.value_as(it, &ty))
    }

    fn declare_error(&mut self, name: &Name) -> Eval {
        if self.errors.contains(&name.text) {
            return fail(
                name.span,
                format!("the error `{}` is declared twice", name.text),
                "remove one",
            );
        }
        if self.errors.len() == 1 << ERROR_WIDTH {
            return fail(
                name.span,
                format!("there are more than {} errors", 1 << ERROR_WIDTH),
                "merge some",
            );
        }
        self.errors.push(name.text.clone());
        Ok(())
    }

    fn enum_type(
        &mut self,
        name: &Name,
        underlying: Option<&TypeSyntax>,
        syntax: &[(Name, Option<Expression>)],
    ) -> Eval<Type> {
        let underlying = underlying.map(|it| self.resolve(it)).transpose()?;
        if let Some(ty) = underlying.as_ref().filter(|it| !matches!(it, Type::Bits { .. })) {
            return fail(
                name.span,
                format!("an enum cannot be stored as `{ty}`"),
                "use `bit<N>` or `int<N>`",
            );
        }
        let mut members = Vec::new();
        self.within(self.scope.inner(), |this| {
            for (member, value) in syntax {
                let value = match underlying.as_ref().zip(value.as_ref()) {
                    Some((ty, value)) => this.value_as(value, ty)?,
                    None => this.constant(
                        &Type::unsigned(index_width(syntax.len() as u32)),
                        &members.len().into(),
                    ),
                };
                members.push((member.text.clone(), this.known_bits(&value, member.span)?));
                this.scope.add(member, Binding::Constant(value))?;
            }
            Ok(())
        })?;
        Ok(Type::Enum(Rc::new(EnumType { name: name.text.clone(), underlying, members })))
    }

    /// Of a value of fixed size.
    pub fn known_bits(&mut self, value: &Value, span: Span) -> Eval<Bits> {
        let wire = self.pack(value, span)?.unwrap_or_else(|| self.truth(false));
        let bits = self.logic.graph.as_constant(wire).cloned();
        bits.map_or_else(
            || fail(span, "this is not known at compile time", "use a literal or a `const`"),
            Ok,
        )
    }

    pub(super) fn instantiate(
        &mut self,
        ty: &Type,
        arguments: &[Argument],
        name: Rc<str>,
        span: Span,
    ) -> Eval<Value> {
        let (template, type_arguments) = match ty {
            Type::Object(name, type_arguments) => {
                (self.globals.get(name).cloned(), &type_arguments[..])
            }
            _ => (None, &[][..]),
        };
        let Some(Binding::Template(closure)) = template else {
            return fail(
                span,
                format!("`{ty}` has no constructor"),
                "only externs, parsers, controls and packages have instances",
            );
        };
        let declaration = closure.declaration.clone();
        let parameters = match &declaration.kind {
            D::Block(block) if !matches!(block.body, Body::Absent) => &block.constructor[..],
            D::Extern(methods) => {
                let constructors =
                    methods.iter().filter(|it| it.name.text == declaration.name.text);
                super::calls::overload(
                    constructors,
                    |it| it,
                    arguments,
                    &declaration.name.text,
                    span,
                )?
                .parameters()
            }
            _ => {
                return fail(
                    span,
                    format!("`{ty}` has no body"),
                    "make an instance of a parser or a control that has one",
                );
            }
        };
        let mut scope = closure.scope.inner();
        let given = Given { type_arguments, arguments, data: Vec::new(), span };
        let arguments = self.bind(&declaration, parameters, &mut scope, given)?.values;
        let type_arguments =
            declaration.type_parameters.iter().map(|it| match scope.get(&it.text) {
                Some(Binding::Constant(Value::Type(ty))) => ty.clone(),
                _ => Type::Unknown,
            });
        let type_arguments = type_arguments.collect();
        if let D::Block(_) = declaration.kind {
            for (parameter, value) in parameters.iter().zip(&arguments) {
                scope.add(&parameter.name, Binding::Constant(value.clone()))?;
            }
        }
        scope.block = name.clone();
        let instance = Instance {
            closure: Closure { declaration, scope },
            name,
            type_arguments,
            arguments,
            span,
        };
        if let D::Extern(_) = instance.closure.declaration.kind {
            self.declare_extern(&instance)?;
        }
        Ok(Value::Instance(instance.into()))
    }
}
