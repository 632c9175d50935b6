//! Runs a file, and those that it imports.

use super::{Eval, Evaluator, Module, Stop, fail};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Statement, StatementKind};
use crate::syntax::parse_file;
use kugel_diagnostics::suggest;
use std::path::{Path, PathBuf};

impl Evaluator {
    /// Gives the last statement, if some packets get past it.
    pub(super) fn run_main(
        &mut self,
        module: &Module,
        parameters: &[(String, String)],
    ) -> Result<Option<Span>, Diagnostic> {
        self.give_parameters(parameters);
        self.imported.extend(module.path.as_deref().and_then(|path| path.canonicalize().ok()));
        let file = self.sources.add(&module.name, &module.text, module.path.clone());
        let statements = parse_file(file, &module.text)?;
        let open_end = match self.run_top_level(&statements) {
            Ok(()) => Some(statements.last().map_or(Span { file, start: 0, end: 0 }, |it| it.span)),
            Err(Stop::PathEnded) => None,
            Err(Stop::Error(error)) => return Err(error),
        };
        self.refuse_unknown_parameters(&module.name).map(|()| open_end)
    }

    /// Functions are declared first, so that a file can define them after their use.
    fn run_top_level(&mut self, statements: &[Statement]) -> Eval<()> {
        let (functions, rest): (Vec<_>, Vec<_>) =
            statements.iter().partition(|it| matches!(it.kind, StatementKind::Function(_)));
        self.run_statements(functions.into_iter().chain(rest))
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
