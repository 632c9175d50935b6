//! Source files, and places in them.

use std::path::{Path, PathBuf};

/// A range of bytes in one of the [`Sources`].
#[doc(hidden)]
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

    pub fn text(&self, span: Span) -> &str {
        &self.0[span.file as usize].text[span.range()]
    }

    pub(crate) fn name(&self, span: Span) -> &str {
        &self.0[span.file as usize].name
    }

    /// Each file's name and text.
    pub(crate) fn texts(&self) -> impl Iterator<Item = (String, &String)> {
        self.0.iter().map(|file| (file.name.clone(), &file.text))
    }

    /// The length in bytes of the longer of the lines at the two ends of `span`.
    pub(crate) fn longest_end_line(&self, span: Span) -> usize {
        let file = &self.0[span.file as usize];
        let length = |at| {
            let number = file.line_number(at);
            let end = file.line_starts.get(number).map_or(file.text.len(), |&next| next as usize);
            end - file.line_starts[number - 1] as usize
        };
        length(span.start).max(length(span.end))
    }
}
