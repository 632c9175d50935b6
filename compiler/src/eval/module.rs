//! What comes into a file from outside: its imports and its parameters.

use super::scope::Binding;
use super::value::Value;
use super::{Eval, Evaluator, Module, Stop, fail};
use crate::source::{Diagnostic, Span};
use crate::spelling::suggest;
use crate::syntax::ast::{Expr, Name, Statement, StatementKind};
use crate::syntax::{parse_expression, parse_file};
use std::path::{Path, PathBuf};
use std::rc::Rc;

#[derive(Default)]
pub struct Parameters {
    /// The overrides that no `param` has taken yet.
    given: Vec<Override>,
    declared: Vec<Rc<str>>,
}

/// `name=value`, kept as a source file of its own so that errors can point into it.
struct Override {
    name: String,
    line: String,
    span: Span,
}

impl Evaluator {
    /// Gives the last statement, if some packets get past it.
    pub(super) fn run_main(
        &mut self,
        module: &Module,
        parameters: &[(String, String)],
    ) -> Result<Option<Span>, Diagnostic> {
        for (name, value) in parameters {
            let line = format!("{name}={value}");
            let file = self.sources.add(&format!("parameter {name}"), &line, None);
            let span = Span { file, start: 0, end: line.len() as u32 };
            self.parameters.given.push(Override { name: name.clone(), line, span });
        }
        self.imported.extend(module.path.as_deref().and_then(|path| path.canonicalize().ok()));
        let file = self.sources.add(&module.name, &module.text, module.path.clone());
        let statements = parse_file(file, &module.text)?;
        let open_end = match self.run_top_level(&statements) {
            Ok(()) => Some(statements.last().map_or(Span { file, start: 0, end: 0 }, |it| it.span)),
            Err(Stop::PathEnded) => None,
            Err(Stop::Error(error)) => return Err(error),
        };
        let Some(Override { name, span, .. }) = self.parameters.given.first() else {
            return Ok(open_end);
        };
        let declared: Vec<&str> = self.parameters.declared.iter().map(|it| &**it).collect();
        let message = format!("{} has no parameter `{name}`", module.name);
        Err(Diagnostic::new(*span, message, suggest(name, "parameters", &declared)))
    }

    /// Functions are declared first, so that a file can define them after their use.
    fn run_top_level(&mut self, statements: &[Statement]) -> Eval<()> {
        let (functions, rest): (Vec<_>, Vec<_>) =
            statements.iter().partition(|it| matches!(it.kind, StatementKind::Function(_)));
        functions.into_iter().chain(rest).try_for_each(|statement| self.run_statement(statement))
    }

    pub(super) fn import(&mut self, target: &str, span: Span) -> Eval<()> {
        let (module, identity) = match target.strip_prefix("std/") {
            Some(name) => (library_module(name, span)?, PathBuf::from(target)),
            None => {
                let folder = self.sources.path(span).and_then(Path::parent);
                user_module(&folder.unwrap_or(Path::new("")).join(target), span)?
            }
        };
        self.spend(module.text.len() / 8, span)?;
        if !self.imported.insert(identity) {
            return Ok(());
        }
        let file = self.sources.add(&module.name, &module.text, module.path);
        self.run_top_level(&parse_file(file, &module.text)?)
    }

    pub(super) fn declare_parameter(&mut self, name: &Name, default: &Expr) -> Eval<()> {
        let mut value = self.evaluate(default)?;
        self.parameters.declared.push(name.text.clone());
        if let Some(position) = self.parameters.given.iter().position(|it| it.name == *name.text) {
            let given = self.parameters.given.remove(position);
            value = self.overridden(&value, &given)?;
        }
        self.bind(name, Binding::Fixed(value))
    }

    fn overridden(&mut self, default: &Value, given: &Override) -> Eval<Value> {
        let start = given.name.len() + 1;
        if let Value::Text(_) = default {
            return Ok(Value::Text(given.line.as_bytes()[start..].into()));
        }
        let value = self.operand(&parse_expression(given.span.file, &given.line, start)?)?;
        match default {
            Value::Signal(signal) => self.typed(&value, signal.ty.clone()),
            _ if std::mem::discriminant(default) == std::mem::discriminant(&value.value) => {
                Ok(value.value)
            }
            _ => Err(value.is_not(&default.describe(), "give a value like the default").into()),
        }
    }
}

fn library_module(name: &str, span: Span) -> Eval<Module> {
    let Some(text) = kugel_library::STD.get(name) else {
        let help = suggest(name, "modules", &kugel_library::STD.names());
        return fail(span, format!("the standard library has no module `{name}`"), help);
    };
    Ok(Module { name: format!("std/{name}"), text: text.to_owned(), path: None })
}

/// The file, and a path that is the same however it was reached.
fn user_module(path: &Path, span: Span) -> Eval<(Module, PathBuf)> {
    match kugel_toolchain::read_text(path).and_then(|text| Ok((text, path.canonicalize()?))) {
        Ok((text, identity)) => Ok((
            Module { name: path.display().to_string(), text, path: Some(path.into()) },
            identity,
        )),
        Err(cause) => {
            let help = "name a file relative to this one, or a module such as \"std/net\"";
            fail(span, format!("cannot read {}: {cause}", path.display()), help)
        }
    }
}
