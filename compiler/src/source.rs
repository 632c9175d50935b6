//! Source files, places in them, and errors that point at those places.

use ariadne::{Config, IndexType, Label, Report, ReportKind};
use std::fmt;
use std::path::{Path, PathBuf};

/// Of a source line, a message or a help text. Generated files have lines of megabytes.
const MAX_SHOWN_LENGTH: usize = 1000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Debug)]
struct SourceFile {
    name: String,
    text: String,
    /// `None` unless it is a user's file.
    path: Option<PathBuf>,
    line_starts: Vec<u32>,
}

impl SourceFile {
    fn line_number(&self, at: u32) -> usize {
        self.line_starts.partition_point(|&start| start <= at)
    }
}

#[derive(Debug, Default)]
pub struct Sources(Vec<SourceFile>);

impl Sources {
    pub fn add(&mut self, name: &str, text: &str, path: Option<PathBuf>) -> u32 {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.0.push(SourceFile { name: name.to_owned(), text: text.to_owned(), path, line_starts });
        self.0.len() as u32 - 1
    }

    pub fn path(&self, span: Span) -> Option<&Path> {
        self.0[span.file as usize].path.as_deref()
    }

    pub fn is_library(&self, span: Span) -> bool {
        self.path(span).is_none() && self.0[span.file as usize].name.starts_with("std/")
    }

    /// `file:line`.
    pub fn line_of(&self, span: Span) -> String {
        let file = &self.0[span.file as usize];
        format!("{}:{}", file.name, file.line_number(span.start))
    }

    fn render(&self, diagnostic: &Diagnostic) -> String {
        let Details { message, help, labels } = &*diagnostic.0;
        let own = labels[0].0;
        let brief = || format!("{message}\n  at {}\n  Help: {help}", self.line_of(own));
        if !labels.iter().all(|(span, _)| self.is_showable(*span)) {
            return brief();
        }
        // Ariadne starts a new excerpt wherever a label is above the one before it, and heads
        // every excerpt of the fault's file with the fault's own line.
        let mut labels: Vec<_> = labels.iter().collect();
        labels.sort_by_key(|(span, _)| (span.file != own.file, span.file, span.start));
        let place = |span: Span| (self.0[span.file as usize].name.clone(), span.range());
        let label = |(span, text): &(Span, String)| Label::new(place(*span)).with_message(text);
        let mut excerpt = Vec::new();
        let written = Report::build(ReportKind::Error, place(own))
            .with_config(Config::new().with_color(false).with_index_type(IndexType::Byte))
            .with_labels(labels.into_iter().map(label))
            .with_help(help)
            .finish()
            .write(
                ariadne::sources(self.0.iter().map(|it| (it.name.clone(), &it.text))),
                &mut excerpt,
            );
        if written.is_err() {
            return brief();
        }
        // The first line is the report's own heading; callers print theirs before the message.
        let excerpt = String::from_utf8_lossy(&excerpt);
        let lines = excerpt.lines().skip(1).map(str::trim_end);
        [&message[..]].into_iter().chain(lines).collect::<Vec<_>>().join("\n")
    }

    /// Whether the lines at both ends of `span` are short enough to show.
    fn is_showable(&self, span: Span) -> bool {
        let file = &self.0[span.file as usize];
        [span.start, span.end].into_iter().all(|at| {
            let number = file.line_number(at);
            let end = file.line_starts.get(number).map_or(file.text.len(), |&next| next as usize);
            end - file.line_starts[number - 1] as usize <= MAX_SHOWN_LENGTH
        })
    }
}

#[derive(Debug)]
struct Details {
    message: String,
    help: String,
    /// The fault's own place comes first.
    labels: Vec<(Span, String)>,
}

/// What is wrong, where, and what to do about it.
#[derive(Debug)]
pub struct Diagnostic(Box<Details>);

impl Diagnostic {
    const MAX_LABELS: usize = 4;

    pub fn new(span: Span, message: impl Into<String>, help: impl Into<String>) -> Self {
        let labels = vec![(span, "here".to_owned())];
        let [message, help] = [message.into(), help.into()].map(|text| {
            match text.char_indices().nth(MAX_SHOWN_LENGTH) {
                Some((cut, _)) => format!("{}...", &text[..cut]),
                None => text,
            }
        });
        Self(Box::new(Details { message, help, labels }))
    }

    /// Adds a related place. When there are too many, the newest replaces the one before it.
    #[must_use]
    pub fn note(mut self, span: Span, text: &str) -> Self {
        if self.0.labels.iter().all(|(known, _)| *known != span) {
            self.0.labels.truncate(Self::MAX_LABELS - 1);
            self.0.labels.push((span, text.to_owned()));
        }
        self
    }
}

/// A fault in a source file. It displays with an excerpt of the file.
#[derive(Debug)]
pub struct SourceError {
    diagnostic: Diagnostic,
    sources: Sources,
}

impl SourceError {
    pub(crate) fn new(diagnostic: Diagnostic, sources: Sources) -> Self {
        Self { diagnostic, sources }
    }
}

impl fmt::Display for SourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.sources.render(&self.diagnostic))
    }
}

impl std::error::Error for SourceError {}

/// Valid code that cannot do what it seems to. It displays with an excerpt of the file.
#[derive(Clone, Debug)]
pub struct Warning(String);

impl Warning {
    pub(crate) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        Self(sources.render(diagnostic))
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
