//! `NAME` or `PATH`, with optional parameters: `memcached:entries=4096`, or `my.p4:-DIPV6,-Iinclude`.

use crate::LoadError;
use std::path::Path;

pub struct Spec<'a> {
    pub target: &'a str,
    /// Names, and the text of their values.
    pub parameters: Vec<(String, String)>,
}

impl<'a> Spec<'a> {
    /// A file in `folder` whose name has a colon is taken whole.
    pub fn parse(text: &'a str, folder: &Path) -> Result<Self, LoadError> {
        let names_file = |target: &str| folder.join(target).is_file();
        let mut colons = text.match_indices(':').map(|(at, _)| at);
        let colon = colons.clone().find(|&at| names_file(&text[..at])).or_else(|| colons.next());
        let Some(colon) = colon.filter(|_| !names_file(text)) else {
            return Ok(Self { target: text, parameters: Vec::new() });
        };
        let mut parameters: Vec<(String, String)> = Vec::new();
        for item in split_outside_brackets(&text[colon + 1..]) {
            let pair = match item.trim() {
                folder if folder.starts_with("-I") => Some((folder, "")),
                name if name.starts_with("-D") && !name.contains('=') => Some((name, "1")),
                _ => item.split_once('=').map(|(a, b)| (a.trim(), b.trim())),
            };
            let Some((name, value)) = pair else {
                let message = format!("in `{text}`, `{item}` is not of the form `name=value`");
                return Err(LoadError::Spec(message));
            };
            if parameters.iter().any(|(known, _)| known == name) {
                return Err(LoadError::Spec(format!("in `{text}`, `{name}` is given twice")));
            }
            parameters.push((name.to_owned(), value.to_owned()));
        }
        Ok(Self { target: &text[..colon], parameters })
    }
}

fn split_outside_brackets(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_separator = move |character| {
        match character {
            '[' | '(' => depth += 1,
            ']' | ')' => depth -= 1,
            _ => {}
        }
        character == ',' && depth == 0
    };
    text.split(is_separator).filter(|item| !item.trim().is_empty())
}
