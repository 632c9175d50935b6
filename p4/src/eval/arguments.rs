//! Matches arguments to parameters, infers type arguments, and copies in and out.

use super::places::Place;
use super::scope::{Binding, Scope};
use super::types::Type;
use super::value::Value;
use super::{Eval, Evaluator, fail};
use crate::syntax::tree::{
    Argument, Declaration, Direction, ExpressionKind, Name, Parameter, TypeKind, TypeSyntax,
};
use kugel_diagnostics::{Span, suggest};

pub struct Given<'a> {
    pub type_arguments: &'a [Type],
    pub arguments: &'a [Argument],
    /// For the parameters that have no argument, in order. A table's entry has these.
    pub data: Vec<Value>,
    pub span: Span,
}

/// In the order of the parameters.
pub struct Bound {
    pub values: Vec<Value>,
    /// Where the value goes back to.
    pub places: Vec<Option<Place>>,
}

/// For each argument, its parameter's position.
pub fn positions(
    parameters: &[Parameter],
    arguments: &[Argument],
    callee: &str,
) -> Eval<Vec<usize>> {
    let mut positions = Vec::new();
    for (Argument { name, value }, number) in arguments.iter().zip(0..) {
        let at = name.as_ref().map_or(Some(number), |name| {
            parameters.iter().position(|it| it.name.text == name.text)
        });
        match (at.filter(|at| *at < parameters.len()), name) {
            (Some(at), _) if positions.contains(&at) => {
                return fail(
                    value.span,
                    format!("`{}` is given twice", parameters[at].name.text),
                    "remove one",
                );
            }
            (Some(at), _) => positions.push(at),
            (None, Some(name)) => {
                let help = suggest(
                    &name.text,
                    "parameters",
                    &parameters.iter().map(|it| &*it.name.text).collect::<Vec<_>>(),
                );
                return fail(
                    name.span,
                    format!("`{callee}` has no parameter `{}`", name.text),
                    help,
                );
            }
            (None, None) => {
                let message = format!(
                    "`{callee}` takes {} arguments, and is given {}",
                    parameters.len(),
                    arguments.len()
                );
                return fail(value.span, message, "remove this one");
            }
        }
    }
    Ok(positions)
}

pub fn missing<T>(parameter: &Parameter, callee: &str, span: Span) -> Eval<T> {
    fail(span, format!("`{callee}` needs an argument for `{}`", parameter.name.text), "add it")
}

/// Gives a callee's type parameters their arguments. Those that have none are unknown so far.
pub fn open_type_parameters(
    callee: &Declaration,
    given: &[Type],
    scope: &mut Scope,
    span: Span,
) -> Eval {
    let names = &callee.type_parameters;
    if !given.is_empty() && given.len() != names.len() {
        let message = format!(
            "`{}` takes {} type arguments, and is given {}",
            callee.name.text,
            names.len(),
            given.len()
        );
        return fail(span, message, "give all of them or none");
    }
    for (name, ty) in
        names.iter().zip(given.iter().cloned().chain(std::iter::repeat(Type::Unknown)))
    {
        scope.replace(name, Binding::Constant(Value::Type(ty)));
    }
    Ok(())
}

/// Settles the type parameters in `syntax` that are still unknown.
pub fn infer(syntax: &TypeSyntax, ty: &Type, scope: &mut Scope) {
    let is_open = |name: &Name| {
        matches!(scope.get(&name.text), Some(Binding::Constant(Value::Type(Type::Unknown))))
    };
    let (inner, types): (&[TypeSyntax], &[Type]) = match (&syntax.kind, ty) {
        (TypeKind::Named { name, .. }, _) if is_open(name) => {
            return scope.replace(name, Binding::Constant(Value::Type(ty.clone())));
        }
        (TypeKind::Named { arguments, .. }, Type::Record(it)) => (arguments, &it.arguments),
        (TypeKind::Named { arguments, .. }, Type::Object(_, types)) => (arguments, types),
        (TypeKind::Tuple(items), Type::Tuple(types)) => (items, types),
        (TypeKind::Stack(item, _), Type::Stack(ty, _)) => return infer(item, ty, scope),
        _ => return,
    };
    inner.iter().zip(types).for_each(|(syntax, ty)| infer(syntax, ty, scope));
}

impl Evaluator<'_> {
    /// `scope` is the callee's, and gets its type parameters.
    pub(super) fn bind(
        &mut self,
        callee: &Declaration,
        parameters: &[Parameter],
        scope: &mut Scope,
        given: Given,
    ) -> Eval<Bound> {
        open_type_parameters(callee, given.type_arguments, scope, given.span)?;
        self.bind_values(&callee.name.text, parameters, scope, given)
    }

    /// Evaluates the arguments in the order in which they are written.
    pub(super) fn bind_values(
        &mut self,
        callee: &str,
        parameters: &[Parameter],
        scope: &mut Scope,
        given: Given,
    ) -> Eval<Bound> {
        let Given { arguments, data, span, .. } = given;
        let (mut found, mut places) = (vec![None; parameters.len()], vec![None; parameters.len()]);
        for (at, Argument { value, .. }) in
            positions(parameters, arguments, callee)?.into_iter().zip(arguments)
        {
            let own = match (parameters[at].direction, &value.kind) {
                (Direction::Out, ExpressionKind::DontCare) => Value::Defaults,
                (Direction::Out | Direction::InOut, _) => {
                    let place = self.place(value)?;
                    self.read(places[at].insert(place), value.span)?
                }
                _ => self.value(value)?,
            };
            found[at] = Some((own, value.span));
        }
        let mut data = data.into_iter();
        let mut values = Vec::new();
        for (parameter, found) in parameters.iter().zip(found) {
            values.push(match (found.or_else(|| Some((data.next()?, span))), &parameter.default) {
                (Some(found), _) => found,
                (None, Some(default)) => {
                    (self.within(scope.clone(), |this| this.value(default))?, default.span)
                }
                (None, None) if parameter.annotations.get("optional").is_some() => {
                    (Value::Void, span)
                }
                (None, None) => return missing(parameter, callee, span),
            });
        }
        Ok(Bound { values: self.copy_in(parameters, values, scope)?, places })
    }

    pub(super) fn copy_in(
        &mut self,
        parameters: &[Parameter],
        values: Vec<(Value, Span)>,
        scope: &mut Scope,
    ) -> Eval<Vec<Value>> {
        for (parameter, (value, _)) in
            parameters.iter().zip(&values).filter(|it| !it.1.0.is_untyped())
        {
            infer(&parameter.ty, &value.ty(), scope);
        }
        let copy = |(parameter, (value, span)): (&Parameter, (Value, Span))| {
            let ty = self.within(scope.clone(), |this| this.resolve(&parameter.ty))?;
            let is_other =
                parameter.direction.is_copied_out() && !value.is_untyped() && value.ty() != ty;
            match (parameter.direction, &value) {
                _ if is_other => {
                    let message = format!(
                        "`{}` is of the type `{ty}`, and is given {}",
                        parameter.name.text,
                        value.describe()
                    );
                    fail(span, message, "an `out` or `inout` argument must have just that type")
                }
                (_, Value::Void) if parameter.annotations.get("optional").is_some() => Ok(value),
                (Direction::Out, _) => self.zero(&ty, span),
                _ => self.convert(value, &ty, span),
            }
        };
        parameters.iter().zip(values).map(copy).collect()
    }

    pub(super) fn copy_out(&mut self, Bound { values, places }: Bound, span: Span) -> Eval {
        let mut pairs =
            places.iter().zip(values).filter_map(|(place, value)| Some((place.as_ref()?, value)));
        pairs.try_for_each(|(place, value)| self.write(place, value, span))
    }
}
