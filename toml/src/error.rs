//! What is wrong with a TOML file, and how that is shown.

use kugel_diagnostics::{Diagnostic, Sources, Span, suggest};
use std::fmt;
use std::ops::Range;

/// A fault in a TOML file. It displays as one line; [`TomlError::render`] adds its place.
#[derive(Debug)]
pub struct TomlError {
    message: String,
    help: Option<String>,
    span: Option<Range<usize>>,
    /// The rendered error in another file, which this one names.
    cause: Option<String>,
}

impl TomlError {
    /// Without a span, the file as a whole is at fault.
    pub fn new(span: Option<Range<usize>>, message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, span, cause: None }
    }

    pub fn at(span: Range<usize>, message: impl Into<String>) -> Self {
        Self::new(Some(span), message)
    }

    pub fn unknown_key(span: Option<Range<usize>>, key: &str, known: &[&str]) -> Self {
        Self::new(span, format!("unknown key `{key}`")).help(suggest(key, "keys here", known))
    }

    /// Says what to do about it.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds an error in another file, which is shown after this one's excerpt.
    #[must_use]
    pub fn caused_by(self, cause: impl fmt::Display) -> Self {
        Self { cause: Some(cause.to_string()), ..self }
    }

    pub fn span(&self) -> Option<Range<usize>> {
        self.span.clone()
    }

    /// The message with an excerpt of `text`, which is that of `file`. An error that has no help
    /// of its own refers to the page `manual`.
    pub fn render(&self, file: &str, text: &str, manual: &str) -> String {
        let Some(range) = &self.span else { return format!("{file}: {self}") };
        let mut sources = Sources::default();
        let [start, end] = [range.start, range.end].map(|at| text.floor_char_boundary(at) as u32);
        let span = Span { file: sources.add(file, text, None), start, end };
        let help = self.help.clone().unwrap_or_else(|| format!("{manual} describes this file"));
        let own = Diagnostic::new(span, &self.message, help).render(&sources);
        self.cause.iter().fold(own, |own, cause| format!("{own}\n{cause}"))
    }
}

impl fmt::Display for TomlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(f, "; {help}"))?;
        self.cause.iter().try_for_each(|cause| write!(f, ": {cause}"))
    }
}

impl std::error::Error for TomlError {}

/// Serde's errors are only text, so this is the one place that takes a message apart.
impl From<toml::de::Error> for TomlError {
    fn from(error: toml::de::Error) -> Self {
        // Serde quotes the unknown key and then each known one.
        let mut quoted = error.message().split('`').skip(1).step_by(2);
        if error.message().starts_with("unknown field")
            && let Some(key) = quoted.next()
        {
            return Self::unknown_key(error.span(), key, &quoted.collect::<Vec<_>>());
        }
        let text = (error.message().replace("u32", "a whole number"))
            .replace("u64", "a whole number")
            .replace("f64", "a number");
        // Kugel's own readers of values put their advice after a semicolon.
        match text.split_once("; ") {
            Some((message, help)) => Self::new(error.span(), message).help(help),
            None => Self::new(error.span(), text),
        }
    }
}
