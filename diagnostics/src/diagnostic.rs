//! A message about a place in a file, and how it is shown.

use crate::sources::{Sources, Span};
use ariadne::{Config, IndexType, Label, Report, ReportKind};

/// Of a source line, a message or a help text. Generated files have lines of megabytes.
const MAX_SHOWN_LENGTH: usize = 1000;
const MAX_LABELS: usize = 4;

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
    pub fn new(span: Span, message: impl Into<String>, help: impl Into<String>) -> Self {
        let labels = vec![(span, "here".to_owned())];
        let [message, help] = [message.into(), help.into()].map(shorten);
        Self(Box::new(Details { message, help, labels }))
    }

    /// Adds a related place. When there are too many, the newest replaces the one before it.
    #[must_use]
    pub fn note(mut self, span: Span, text: &str) -> Self {
        if self.0.labels.iter().all(|(known, _)| *known != span) {
            self.0.labels.truncate(MAX_LABELS - 1);
            self.0.labels.push((span, text.to_owned()));
        }
        self
    }

    /// The message, and under it an excerpt of the file and the help.
    pub fn render(&self, sources: &Sources) -> String {
        let Details { message, help, labels } = &*self.0;
        let own = labels[0].0;
        let brief = || format!("{message}\n  at {}\n  Help: {help}", sources.line_of(own));
        if labels.iter().any(|(span, _)| sources.longest_end_line(*span) > MAX_SHOWN_LENGTH) {
            return brief();
        }
        // Ariadne starts a new excerpt wherever a label is above the one before it, and heads
        // every excerpt of the fault's file with the fault's own line.
        let mut labels: Vec<_> = labels.iter().collect();
        labels.sort_by_key(|(span, _)| (span.file != own.file, span.file, span.start));
        let place = |span: Span| (sources.name(span).to_owned(), span.range());
        let label = |(span, text): &(Span, String)| Label::new(place(*span)).with_message(text);
        let mut excerpt = Vec::new();
        let written = Report::build(ReportKind::Error, place(own))
            .with_config(Config::new().with_color(false).with_index_type(IndexType::Byte))
            .with_labels(labels.into_iter().map(label))
            .with_help(help)
            .finish()
            .write(ariadne::sources(sources.texts()), &mut excerpt);
        if written.is_err() {
            return brief();
        }
        // The first line is the report's own heading; callers print theirs before the message.
        let excerpt = String::from_utf8_lossy(&excerpt);
        let lines = excerpt.lines().skip(1).map(str::trim_end);
        [&message[..]].into_iter().chain(lines).collect::<Vec<_>>().join("\n")
    }
}

/// Cuts out the middle, as the cause may stand before or after a long quotation.
fn shorten(text: String) -> String {
    if text.chars().nth(MAX_SHOWN_LENGTH).is_none() {
        return text;
    }
    let head = text.floor_char_boundary(MAX_SHOWN_LENGTH / 2);
    let tail = text.ceil_char_boundary(text.len() - MAX_SHOWN_LENGTH / 2);
    format!("{}...{}", &text[..head], &text[tail..])
}
