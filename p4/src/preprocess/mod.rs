//! The C preprocessor, as P4 programs use it. Tokens keep their places in the files that they came from.

mod condition;
mod lexer;
mod macros;
#[cfg(test)]
mod tests;

pub use lexer::{Kind, Token};

use crate::{Options, limits};
use kugel_diagnostics::{Diagnostic, Sources, Span, suggest};
use macros::{Macros, spell};
use rustc_hash::FxHashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

const BUNDLED: [(&str, &str); 2] = [
    ("core.p4", include_str!("../../include/core.p4")),
    ("v1model.p4", include_str!("../../include/v1model.p4")),
];
/// The files of other architectures, and the names of those.
const OTHER_ARCHITECTURES: [(&str, &str); 8] = [
    ("psa.p4", "PSA"),
    ("pna.p4", "PNA"),
    ("tna.p4", "TNA"),
    ("t2na.p4", "T2NA"),
    ("ebpf_model.p4", "eBPF"),
    ("ubpf_model.p4", "uBPF"),
    ("xdp_model.p4", "XDP"),
    ("very_simple_model.p4", "VSS"),
];
const DIRECTIVES: [&str; 13] = [
    "include", "define", "undef", "if", "ifdef", "ifndef", "elif", "else", "endif", "error",
    "warning", "pragma", "line",
];

/// An `#if` whose `#endif` is still to come.
struct Conditional {
    span: Span,
    is_active: bool,
    /// No later part can be active.
    is_settled: bool,
    has_else: bool,
}

#[derive(Clone)]
struct File {
    tokens: Rc<[Token]>,
    /// `None` for a bundled one.
    folder: Option<PathBuf>,
}

struct Preprocessor<'a> {
    options: &'a Options,
    sources: &'a mut Sources,
    macros: Macros,
    /// A file with `#pragma once` is left here with no tokens.
    files: FxHashMap<PathBuf, File>,
    /// Not yet expanded, since a macro's arguments can have an `#if` among them.
    waiting: Vec<Token>,
    output: Vec<Token>,
    tokens_read: usize,
    depth: usize,
}

/// The last token is an `End`.
pub fn run(
    path: &Path,
    text: &str,
    options: &Options,
    sources: &mut Sources,
) -> Result<Vec<Token>, Diagnostic> {
    let mut this = Preprocessor {
        options,
        sources,
        macros: Macros::default(),
        files: FxHashMap::default(),
        waiting: Vec::new(),
        output: Vec::new(),
        tokens_read: 0,
        depth: 0,
    };
    let main = this.load(path, text, true)?;
    for (name, body) in &options.definitions {
        let line = format!("#define {name} {}", body.replace('\n', " "));
        let definition = this.load(Path::new(&format!("-D{name}")), &line, false)?;
        this.read(&definition)?;
    }
    this.read(&main)?;
    this.expand()?;
    let span = this.output.last().map_or(Span::default(), |it| it.span);
    let (kind, text) = (Kind::End, "".into());
    this.output.push(Token {
        kind,
        text,
        span,
        starts_line: true,
        follows_space: true,
        is_final: true,
    });
    Ok(this.output)
}

impl Preprocessor<'_> {
    /// Gives the file's key in `files`.
    fn load(&mut self, path: &Path, text: &str, is_users: bool) -> Result<PathBuf, Diagnostic> {
        let number =
            self.sources.add(&path.display().to_string(), text, is_users.then(|| path.to_owned()));
        let folder = path.parent().filter(|_| is_users).map(Path::to_owned);
        let key = if is_users { identity(path) } else { path.to_owned() };
        self.files
            .insert(key.clone(), File { tokens: lexer::tokens(text, number)?.into(), folder });
        Ok(key)
    }

    fn expand(&mut self) -> Result<(), Diagnostic> {
        self.macros.expand(std::mem::take(&mut self.waiting), &mut self.output)
    }

    fn read(&mut self, key: &Path) -> Result<(), Diagnostic> {
        let (File { tokens, folder }, mut open) = (self.files[key].clone(), Vec::new());
        for line in tokens.chunk_by(|_, next| !next.starts_line) {
            self.tokens_read += line.len();
            if self.tokens_read > limits::TOKENS {
                return Err(lexer::too_many_tokens(line[0].span));
            }
            let is_active = open.last().is_none_or(|it: &Conditional| it.is_active);
            match line {
                [hash, name, rest @ ..] if hash.is("#") => match &*name.text {
                    "if" | "ifdef" | "ifndef" | "elif" | "else" | "endif" => {
                        self.condition(name, rest, &mut open)?
                    }
                    _ if !is_active => {}
                    "pragma" if spell(rest) == "once" => {
                        self.files.entry(key.to_owned()).and_modify(|it| it.tokens = Rc::new([]));
                    }
                    "include" => self.include(name, rest, folder.as_deref())?,
                    _ => self.directive(name, rest)?,
                },
                [hash] if hash.is("#") => {}
                _ if is_active => self.waiting.extend_from_slice(line),
                _ => {}
            }
        }
        open.last().map_or(Ok(()), |it| {
            Err(Diagnostic::new(it.span, "this condition has no end", "add an `#endif`"))
        })
    }

    fn condition(
        &mut self,
        directive: &Token,
        rest: &[Token],
        open: &mut Vec<Conditional>,
    ) -> Result<(), Diagnostic> {
        let (span, word) = (directive.span, &*directive.text);
        if word.starts_with("if") {
            let is_settled = open.last().is_some_and(|it| !it.is_active);
            open.push(Conditional { span, is_active: false, is_settled, has_else: false });
        }
        let Some(own) = open.last_mut().filter(|it| word == "endif" || !it.has_else) else {
            return Err(Diagnostic::new(
                span,
                format!("this `#{word}` belongs to no `#if`"),
                "remove it",
            ));
        };
        own.has_else = word == "else";
        own.is_active = match word {
            "endif" => {
                open.pop();
                return Ok(());
            }
            _ if own.is_settled => false,
            "else" => true,
            "if" | "elif" => condition::holds(span, rest, &mut self.macros)?,
            _ => self.macros.is_defined(&macro_name(directive, rest)?.text) == (word == "ifdef"),
        };
        own.is_settled |= own.is_active;
        Ok(())
    }

    fn directive(&mut self, directive: &Token, rest: &[Token]) -> Result<(), Diagnostic> {
        let (span, word) = (directive.span, &*directive.text);
        self.expand()?;
        match word {
            "define" => self.macros.define(macro_name(directive, rest)?, &rest[1..])?,
            "undef" => self.macros.remove(&macro_name(directive, rest)?.text),
            "error" => {
                return Err(Diagnostic::new(
                    span,
                    format!("#error {}", spell(rest)),
                    "the program may need a macro, as in -DNAME",
                ));
            }
            // Places are those of the file that was read, whatever it was made from.
            "line" | "pragma" | "warning" => {}
            _ if directive.kind == Kind::Number => {}
            _ => {
                return Err(Diagnostic::new(
                    span,
                    format!("`#{word}` is no directive"),
                    suggest(word, "directives", &DIRECTIVES),
                ));
            }
        }
        Ok(())
    }

    fn include(
        &mut self,
        directive: &Token,
        rest: &[Token],
        own_folder: Option<&Path>,
    ) -> Result<(), Diagnostic> {
        let (span, mut tokens) = (directive.span, Vec::new());
        match rest.first() {
            Some(first) if first.kind == Kind::Word => {
                self.macros.expand(rest.to_vec(), &mut tokens)?
            }
            _ => tokens = rest.to_vec(),
        }
        let text = spell(&tokens);
        let between = |open, close| Some(text.strip_prefix(open)?.split_once(close)?.0);
        let (name, nearby) = match (between('"', '"'), between('<', '>')) {
            (Some(name), _) => (name, own_folder),
            (_, Some(name)) => (name, None),
            _ => {
                return Err(Diagnostic::new(
                    span,
                    "this names no file",
                    "write `#include \"FILE\"` or `#include <FILE>`",
                ));
            }
        };
        if self.depth == limits::INCLUDE_DEPTH {
            let message =
                format!("files include each other more than {} deep", limits::INCLUDE_DEPTH);
            return Err(Diagnostic::new(span, message, "guard the file with `#ifndef`"));
        }
        let key = self.find(name, nearby, span)?;
        self.depth += 1;
        self.read(&key)?;
        self.depth -= 1;
        Ok(())
    }

    fn find(
        &mut self,
        name: &str,
        nearby: Option<&Path>,
        span: Span,
    ) -> Result<PathBuf, Diagnostic> {
        let folders =
            nearby.into_iter().chain(self.options.include_folders.iter().map(PathBuf::as_path));
        if let Some(path) = folders.map(|it| it.join(name)).find(|it| it.is_file()) {
            if self.files.contains_key(&identity(&path)) {
                return Ok(identity(&path));
            }
            let text = kugel_toolchain::read_text(&path).map_err(|cause| {
                Diagnostic::new(
                    span,
                    format!("cannot read {}: {cause}", path.display()),
                    "check the file",
                )
            })?;
            return self.load(&path, &text, true);
        }
        let last = name.rsplit('/').next().unwrap_or(name);
        match BUNDLED.iter().find(|it| it.0 == name) {
            Some(_) if self.files.contains_key(Path::new(name)) => Ok(name.into()),
            Some((_, text)) => self.load(Path::new(name), text, false),
            None => Err(match OTHER_ARCHITECTURES.iter().find(|it| it.0 == last) {
                Some((_, architecture)) => Diagnostic::new(
                    span,
                    format!(
                        "this program is for the {architecture} architecture, which is not supported"
                    ),
                    "Kugel takes programs for v1model",
                ),
                None => Diagnostic::new(
                    span,
                    format!("there is no file `{name}`"),
                    "name its folder with -I",
                ),
            }),
        }
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| Path::new(".").join(path))
}

fn macro_name<'a>(directive: &Token, rest: &'a [Token]) -> Result<&'a Token, Diagnostic> {
    rest.first().filter(|it| it.kind == Kind::Word).ok_or_else(|| {
        Diagnostic::new(
            directive.span,
            format!("`#{}` needs a name", directive.text),
            "add the macro's name",
        )
    })
}
