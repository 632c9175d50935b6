//! The words of a line. Commas and round brackets count as spaces.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word<'a> {
    /// What stands before an `=`.
    pub name: Option<&'a str>,
    pub text: &'a str,
}

/// The words before any arrow, and those after it.
pub fn split(line: &str) -> (Vec<Word<'_>>, Option<Vec<Word<'_>>>) {
    let line = line.split_once('#').map_or(line, |it| it.0);
    let line = split_at(line, b"//").map_or(line, |it| it.0);
    match split_at(line, b"=>").or_else(|| split_at(line, b" -> ")) {
        Some((left, right)) => (words(left), Some(words(right))),
        None => (words(line), None),
    }
}

/// As `str::split_once`, which takes longer to prepare its search than a line takes to scan.
pub fn split_at<'a, const N: usize>(text: &'a str, ascii: &[u8; N]) -> Option<(&'a str, &'a str)> {
    let at = text.as_bytes().windows(N).position(|it| it == ascii)?;
    Some((&text[..at], &text[at + N..]))
}

fn words(text: &str) -> Vec<Word<'_>> {
    let (mut words, mut name) = (Vec::with_capacity(8), None);
    let mut parts = text.split('=').peekable();
    while let Some(part) = parts.next() {
        let is_gap = |it: char| it.is_whitespace() || matches!(it, ',' | '(' | ')');
        let mut own = part.split(is_gap).filter(|it| !it.is_empty());
        let next_name = parts.peek().map(|_| own.next_back().unwrap_or_default());
        if name.is_some() {
            words.push(Word { name, text: own.next().unwrap_or_default() });
        }
        words.extend(own.map(|text| Word { name: None, text }));
        name = next_name;
    }
    words
}
