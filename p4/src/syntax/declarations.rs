//! Declarations of types, values, functions and externs.

use super::tree::{
    Annotations, Declaration, DeclarationKind as D, Direction, FieldSyntax, Function, Name,
    Parameter, RecordKind, TypeKind, TypeSyntax,
};
use super::{Parse, Reader};
use kugel_diagnostics::Diagnostic;
use std::rc::Rc;

/// Words with which only a P4-14 program starts a declaration.
const P4_14_WORDS: [&str; 7] = [
    "header_type",
    "field_list",
    "field_list_calculation",
    "calculated_field",
    "metadata",
    "parser_exception",
    "table",
];

pub fn plain(annotations: Annotations, name: Name, kind: D) -> Declaration {
    Declaration { annotations, name, type_parameters: Vec::new(), kind }
}

impl Reader<'_> {
    /// A `typedef` can declare two things.
    pub(super) fn top_level(&mut self, declarations: &mut Vec<Rc<Declaration>>) -> Parse<()> {
        let annotations = self.annotations()?;
        self.refuse_p4_14()?;
        let declaration = match &*self.peek().text {
            "header" | "header_union" | "struct" | "enum" => self.derived_type(annotations)?,
            "typedef" | "type" => self.typedef(annotations, declarations)?,
            "error" | "match_kind" if self.ahead(1).is("{") => {
                let (name, members) = (self.word(), self.list(["{", "}"], Self::name)?);
                let kind =
                    if name.is("error") { D::Errors(members) } else { D::MatchKinds(members) };
                plain(annotations, name, kind)
            }
            "extern" => self.external(annotations)?,
            "parser" | "control" | "package" => self.block(annotations)?,
            "action" => self.action(annotations)?,
            _ => match self.attempt(Self::function_start) {
                Some((result, name)) => self.function(annotations, Some(result), name, true)?,
                None => self.ended_object(annotations)?,
            },
        };
        declarations.push(declaration.into());
        Ok(())
    }

    fn refuse_p4_14(&self) -> Parse<()> {
        let is_bare_block = (self.sees("parser") || self.sees("control")) && self.ahead(2).is("{");
        if is_bare_block || P4_14_WORDS.contains(&&*self.peek().text) && !self.starts_type(0) {
            let help =
                "Kugel takes P4-16, which `p4test --std p4-14 --pp NEW.p4 OLD.p4` converts it to";
            return Err(Diagnostic::new(
                self.peek().span,
                "this is P4-14, which is not supported",
                help,
            ));
        }
        Ok(())
    }

    fn function_start(&mut self) -> Option<(TypeSyntax, Name)> {
        Some((self.ty().ok()?, self.name().ok()?)).filter(|_| self.sees("(") || self.sees("<"))
    }

    pub(super) fn ended_object(&mut self, annotations: Annotations) -> Parse<Declaration> {
        let object = self.object(annotations)?;
        self.expect(";").map(|()| object)
    }

    /// A constant, a variable or an instance, without its semicolon.
    pub(super) fn object(&mut self, annotations: Annotations) -> Parse<Declaration> {
        let (is_constant, ty) = (self.take("const"), self.ty()?);
        if !is_constant && self.sees("(") {
            let (arguments, name) = (self.arguments()?, self.name()?);
            if self.sees("=") || self.sees("[") {
                let message = "abstract methods and arrays of instances are not supported";
                return Err(Diagnostic::new(
                    name.span,
                    message,
                    "declare each of v1model's externs by itself",
                ));
            }
            return Ok(plain(annotations, name, D::Instance(ty, arguments)));
        }
        let (name, ty) = (self.name()?, self.stack_of(ty)?);
        let kind = match is_constant {
            true => D::Constant(ty, self.expect("=").and_then(|()| self.expression())?),
            false => D::Variable(ty, self.take("=").then(|| self.expression()).transpose()?),
        };
        Ok(plain(annotations, name, kind))
    }

    pub(super) fn type_name(&mut self) -> Parse<Name> {
        self.name().inspect(|name| self.add_type_name(name))
    }

    fn derived_type(&mut self, annotations: Annotations) -> Parse<Declaration> {
        let kind = match &*self.next().text {
            "header" => RecordKind::Header,
            "header_union" => RecordKind::Union,
            "struct" => RecordKind::Struct,
            _ => return self.enumeration(annotations),
        };
        let name = self.type_name()?;
        let field = |this: &mut Self| {
            let (annotations, ty, name) = (this.annotations()?, this.ty()?, this.name()?);
            let ty = this.stack_of(ty)?;
            this.expect(";").map(|()| FieldSyntax { annotations, ty, name })
        };
        let (type_parameters, fields) = self.generic(|this| this.braced(field))?;
        Ok(Declaration { annotations, name, type_parameters, kind: D::Record(kind, fields) })
    }

    fn enumeration(&mut self, annotations: Annotations) -> Parse<Declaration> {
        let underlying = (!self.ahead(1).is("{")).then(|| self.ty()).transpose()?;
        let name = self.type_name()?;
        let members = self.list(["{", "}"], |this| {
            let name = this.name()?;
            let value =
                underlying.as_ref().map(|_| this.expect("=").and_then(|()| this.expression()));
            Ok((name, value.transpose()?))
        })?;
        Ok(plain(annotations, name, D::Enum(underlying, members)))
    }

    fn typedef(
        &mut self,
        annotations: Annotations,
        declarations: &mut Vec<Rc<Declaration>>,
    ) -> Parse<Declaration> {
        let (is_new, inner_annotations) = (self.next().is("type"), self.annotations()?);
        let ty = if ["header", "header_union", "struct", "enum"].contains(&&*self.peek().text) {
            let inner = self.derived_type(inner_annotations)?;
            let name = inner.name.clone();
            declarations.push(inner.into());
            TypeSyntax {
                span: name.span,
                kind: TypeKind::Named { name, is_global: false, arguments: Vec::new() },
            }
        } else {
            self.ty()?
        };
        let name = self.type_name()?;
        self.expect(";").map(|()| plain(annotations, name, D::Typedef { ty, is_new }))
    }

    fn external(&mut self, annotations: Annotations) -> Parse<Declaration> {
        self.next();
        if let Some((result, name)) = self.attempt(Self::function_start) {
            return self.function(annotations, Some(result), name, false);
        }
        let name = self.type_name()?;
        let method = |this: &mut Self| {
            let annotations = this.annotations()?;
            this.take("abstract");
            let result = (!this.ahead(1).is("(")).then(|| this.ty()).transpose()?;
            let name = this.name()?;
            this.function(annotations, result, name, false).map(Rc::new)
        };
        let (type_parameters, methods) =
            self.generic(|this| if this.take(";") { Ok(Vec::new()) } else { this.braced(method) })?;
        Ok(Declaration { annotations, name, type_parameters, kind: D::Extern(methods) })
    }

    fn function(
        &mut self,
        annotations: Annotations,
        result: Option<TypeSyntax>,
        name: Name,
        has_body: bool,
    ) -> Parse<Declaration> {
        let (type_parameters, function) = self.generic(|this| {
            let parameters = this.parameters()?;
            let body = if has_body {
                Some(this.statements()?)
            } else {
                this.expect(";").map(|()| None)?
            };
            Ok(Function { result, parameters, body })
        })?;
        Ok(Declaration { annotations, name, type_parameters, kind: D::Function(function) })
    }

    pub(super) fn action(&mut self, annotations: Annotations) -> Parse<Declaration> {
        self.next();
        let (name, parameters) = (self.name()?, self.parameters()?);
        let function = Function { result: None, parameters, body: Some(self.statements()?) };
        Ok(plain(annotations, name, D::Action(function)))
    }

    pub(super) fn parameters(&mut self) -> Parse<Vec<Parameter>> {
        self.list(["(", ")"], |this| {
            let annotations = this.annotations()?;
            let directions =
                [("in", Direction::In), ("out", Direction::Out), ("inout", Direction::InOut)];
            let direction = directions
                .into_iter()
                .find(|it| this.take(it.0))
                .map_or(Direction::None, |it| it.1);
            let (ty, name) = (this.ty()?, this.name()?);
            let (ty, default) =
                (this.stack_of(ty)?, this.take("=").then(|| this.expression()).transpose()?);
            Ok(Parameter { annotations, direction, ty, name, default })
        })
    }
}
