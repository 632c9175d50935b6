//! Any text as a Verilog identifier that is no keyword and clashes with no other.

use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

const LONGEST: usize = 64;
const RESERVED_WORDS: &str = include_str!("reserved_words.txt");

/// The identifiers that are taken, each with the last number that was tried after it.
pub struct Names(FxHashMap<String, u32>);

impl Default for Names {
    fn default() -> Self {
        let lines = RESERVED_WORDS.lines().filter(|line| !line.starts_with('#'));
        Self(lines.flat_map(str::split_whitespace).map(|word| (word.to_owned(), 0)).collect())
    }
}

impl Names {
    /// Takes `wanted` if it is free, and else the first free one of `wanted_1`, `wanted_2` and so on.
    pub fn claim(&mut self, wanted: String) -> String {
        if self.claim_exactly(&wanted) { wanted } else { self.claim_numbered(&wanted) }
    }

    /// As [`Self::claim`], but no numbered name takes the place of one that is wanted later.
    pub fn claim_all(&mut self, mut wanted: Vec<String>) -> Vec<String> {
        let taken: Vec<_> = wanted.iter_mut().filter(|name| !self.claim_exactly(name)).collect();
        taken.into_iter().for_each(|name| *name = self.claim_numbered(name));
        wanted
    }

    fn claim_exactly(&mut self, name: &str) -> bool {
        let Entry::Vacant(free) = self.0.entry(name.to_owned()) else { return false };
        free.insert(0);
        true
    }

    fn claim_numbered(&mut self, taken: &str) -> String {
        loop {
            let number = self.0.get_mut(taken).expect("it is taken");
            *number += 1;
            let name = format!("{taken}_{number}");
            if self.claim_exactly(&name) {
                return name;
            }
        }
    }
}

/// The letters and digits of `text`, with one underscore wherever others stood between them.
pub fn identifier(text: &str) -> String {
    let words = text.split(|it: char| !it.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut identifier = words.collect::<Vec<_>>().join("_");
    identifier.truncate(LONGEST);
    identifier.truncate(identifier.trim_end_matches('_').len());
    if !identifier.starts_with(|it: char| it.is_ascii_alphabetic()) {
        identifier.insert(0, 'n');
    }
    identifier
}

/// Text that stays inside a line comment.
pub fn printable(text: &str) -> String {
    let is_safe = |it: char| it.is_ascii_alphanumeric() || " _-.,:=[]".contains(it);
    text.chars().take(4 * LONGEST).map(|it| if is_safe(it) { it } else { '?' }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_keywords_and_repeated_names_get_a_number() {
        let wanted = ["ttl_next", "x", "x", "x_1", "wire", "stage0.alu[3]", "9 lives", "é", ""];
        assert_eq!(
            Names::default().claim_all(wanted.map(identifier).into()),
            ["ttl_next", "x", "x_2", "x_1", "wire_1", "stage0_alu_3", "n9_lives", "n", "n_1"]
        );
    }
}
