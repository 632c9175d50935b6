//! Runs a file, and those that it imports.

use crate::builder::Stop;
use crate::eval::error::{Eval, fail};
use crate::eval::evaluator::Evaluator;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Statement, StatementKind};
use crate::syntax::parse_file;
use kugel_diagnostics::suggest;
use std::path::{Path, PathBuf};

/// A source file to run.
pub struct Module {
    /// As diagnostics show it.
    pub name: String,
    pub text: String,
    /// `None` for a bundled file.
    pub path: Option<PathBuf>,
}

impl Evaluator {
    /// Gives the last statement, which is blamed for what the file as a whole lacks.
    pub(in crate::eval) fn run_main(
        &mut self,
        module: &Module,
        parameters: &[(String, String)],
    ) -> Result<Span, Diagnostic> {
        self.parameters.give(parameters, &mut self.sources);
        self.imported.extend(module.path.as_deref().and_then(|path| path.canonicalize().ok()));
        let file = self.sources.add(&module.name, &module.text, module.path.clone());
        let statements = parse_file(file, &module.text)?;
        if let Err(Stop::Error(error)) = self.run_top_level(&statements) {
            return Err(error);
        }
        self.parameters.refuse_unknown(&module.name)?;
        Ok(statements.last().map_or(Span { file, start: 0, end: 0 }, |it| it.span))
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
        let is_bundled = module.path.is_none();
        let file = self.sources.add(&module.name, &module.text, module.path);
        self.scopes.library_files.extend(is_bundled.then_some(file));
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
