//! From the syntax of a type to the type.

use super::scope::{Binding, Closure};
use super::types::{FieldType, RecordType, Type, extent_of};
use super::value::Value;
use super::{Eval, Evaluator, fail};
use crate::limits;
use crate::syntax::tree::{
    Declaration, DeclarationKind, Expression, ExpressionKind, FieldSyntax, Name, RecordKind,
    TypeKind, TypeSyntax,
};
use kugel_diagnostics::Span;
use kugel_ir::MAX_WIDTH;
use std::rc::Rc;

impl Evaluator<'_> {
    pub(super) fn resolve(&mut self, TypeSyntax { kind, span }: &TypeSyntax) -> Eval<Type> {
        let ty = self.nested(*span, |this| {
            Ok(match kind {
                TypeKind::Bool => Type::Bool,
                TypeKind::Error => Type::Error,
                TypeKind::MatchKind => Type::MatchKind,
                TypeKind::String => Type::String,
                TypeKind::Void => Type::Void,
                TypeKind::Integer => Type::Integer,
                TypeKind::Inferred => Type::Unknown,
                TypeKind::Bits { is_signed, width } => {
                    let width = width.as_ref().map_or(Ok(1), |it| this.width(it))?;
                    Type::Bits { width, is_signed: *is_signed }
                }
                TypeKind::Varbit(most) => Type::Varbit(this.width(most)?),
                TypeKind::Tuple(items) => Type::Tuple(this.resolve_all(items)?.into()),
                // Only constructors of externs take one, so any list of its items will do.
                TypeKind::List(item) => this.resolve(item).map(|_| Type::Unknown)?,
                TypeKind::Stack(item, count) => {
                    Type::Stack(this.resolve(item)?.into(), this.count(count)?)
                }
                TypeKind::Named { name, is_global, arguments } => {
                    let arguments = this.resolve_all(arguments)?;
                    this.named_type(name, *is_global, arguments)?
                }
            })
        })?;
        self.check_extent(&ty, *span).map(|()| ty)
    }

    pub(super) fn resolve_all(&mut self, types: &[TypeSyntax]) -> Eval<Vec<Type>> {
        types.iter().map(|it| self.resolve(it)).collect()
    }

    pub(super) fn check_extent(&mut self, ty: &Type, span: Span) -> Eval {
        let (fields, levels) = ty.extent();
        if fields > limits::TYPE_FIELDS || levels > limits::TYPE_DEPTH {
            let message = format!(
                "this type has more than {} fields or {} levels",
                limits::TYPE_FIELDS,
                limits::TYPE_DEPTH
            );
            return fail(span, message, "shorten its stacks");
        }
        self.spend(fields as usize / 8, span)
    }

    fn width(&mut self, expression: &Expression) -> Eval<u32> {
        check_width(self.count(expression)?, expression.span)
    }

    fn named_type(&mut self, name: &Name, is_global: bool, arguments: Vec<Type>) -> Eval<Type> {
        let wrong_count = |wanted: usize| {
            let message = format!(
                "`{}` takes {wanted} type arguments, and is given {}",
                name.text,
                arguments.len()
            );
            fail(
                name.span,
                message,
                "`#define V1MODEL_VERSION 20200408` gives v1model's externs an index type",
            )
        };
        let Closure { declaration, mut scope } = match self.look_up(name, is_global)? {
            Binding::Constant(Value::Type(ty)) => {
                return if arguments.is_empty() { Ok(ty) } else { wrong_count(0) };
            }
            Binding::Template(closure) => closure,
            _ => {
                return fail(
                    name.span,
                    format!("`{}` is not a type", name.text),
                    "name a type here",
                );
            }
        };
        let is_record = matches!(declaration.kind, DeclarationKind::Record(..));
        if arguments.len() != declaration.type_parameters.len()
            && (is_record || !arguments.is_empty())
        {
            return wrong_count(declaration.type_parameters.len());
        }
        if !is_record {
            return Ok(Type::Object(name.text.clone(), arguments.into()));
        }
        for (name, ty) in declaration.type_parameters.iter().zip(&arguments) {
            scope.replace(name, Binding::Constant(Value::Type(ty.clone())));
        }
        self.within(scope, |this| this.record_type(&declaration, arguments))
    }

    pub(super) fn record_type(
        &mut self,
        declaration: &Declaration,
        arguments: Vec<Type>,
    ) -> Eval<Type> {
        let DeclarationKind::Record(kind, syntax) = &declaration.kind else {
            unreachable!("callers check")
        };
        let (mut fields, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
        for field @ FieldSyntax { name, .. } in syntax {
            if !seen.insert(&name.text) {
                return fail(
                    name.span,
                    format!("the field `{}` is declared twice", name.text),
                    "rename one of them",
                );
            }
            fields.push(self.field_type(*kind, field)?);
        }
        if *kind == RecordKind::Header
            && fields.iter().map(|it| varbit_count(&it.ty)).sum::<usize>() > 1
        {
            return fail(
                declaration.name.span,
                "a header can have only one varbit field",
                "give each a header of its own",
            );
        }
        let (name, extent) =
            (declaration.name.text.clone(), extent_of(fields.iter().map(|it| &it.ty)));
        let ty = Type::Record(Rc::new(RecordType { kind: *kind, name, arguments, fields, extent }));
        self.check_extent(&ty, declaration.name.span).map(|()| ty)
    }

    fn field_type(
        &mut self,
        kind: RecordKind,
        FieldSyntax { annotations, ty, name }: &FieldSyntax,
    ) -> Eval<FieldType> {
        let (span, ty) = (ty.span, self.resolve(ty)?);
        let (is_allowed, what, help) = match kind {
            RecordKind::Header => (
                fits_header(&ty),
                "header",
                "use `bit`, `int`, `varbit`, `bool` or a struct of those",
            ),
            RecordKind::Union => {
                (ty.is_record(RecordKind::Header), "union", "a union holds only headers")
            }
            RecordKind::Struct => {
                (ty.size(false).is_some(), "struct", "use a type whose values have bits")
            }
        };
        if !is_allowed && ty != Type::Unknown {
            return fail(span, format!("a {what} cannot have a field of the type `{ty}`"), help);
        }
        let lists = annotations.get("field_list").unwrap_or_default().iter();
        let lists = lists.map(|it| self.count(it)).collect::<Eval<_>>()?;
        let match_kind =
            annotations.get("match").and_then(<[_]>::first).and_then(|it| match &it.kind {
                ExpressionKind::Name { name, .. } => Some(name.text.clone()),
                _ => None,
            });
        Ok(FieldType { name: name.text.clone(), ty, lists, match_kind })
    }
}

pub fn check_width(width: u32, span: Span) -> Eval<u32> {
    if width > MAX_WIDTH {
        return fail(
            span,
            format!("a value can have at most {MAX_WIDTH} bits, and this has {width}"),
            "split it",
        );
    }
    Ok(width)
}

fn fits_header(ty: &Type) -> bool {
    match ty.underlying() {
        Type::Bool | Type::Bits { .. } | Type::Varbit(_) => true,
        Type::Record(it) => {
            it.kind == RecordKind::Struct && it.fields.iter().all(|field| fits_header(&field.ty))
        }
        Type::Stack(item, _) => fits_header(item),
        _ => false,
    }
}

fn varbit_count(ty: &Type) -> usize {
    match ty {
        Type::Record(it) => it.fields.iter().map(|field| varbit_count(&field.ty)).sum(),
        Type::Stack(item, count) => varbit_count(item) * *count as usize,
        _ => matches!(ty, Type::Varbit(_)).into(),
    }
}
