//! The lines of an STF test that change entries.

use super::tables::{masked, named_action_data, named_key, new_entry, pattern};
use super::{Session, number, value};
use crate::change::{Change, Pattern, Verb};
use crate::error::Fault;
use crate::file::values::{prefix_mask, suiting};
use kugel_ir::Bits;
use kugel_ir::schema::{Field, MatchKind};

const ADD: &str = "add TABLE [PRIORITY] KEY:VALUE ... ACTION(PARAMETER:VALUE, ...)";
const SET_DEFAULT: &str = "setdefault TABLE ACTION(PARAMETER:VALUE, ...)";

/// A line with an arrow is in Kugel's own form.
pub fn is_command(word: &str, line: &str) -> bool {
    word == "setdefault" || word == "add" && !line.contains("=>") && line.contains('(')
}

fn pairs<'a>(words: impl Iterator<Item = &'a str>) -> Option<Vec<(String, String)>> {
    let pair = |word: &str| {
        // A slice in a name has a colon too.
        let at = word.rfind(']').map_or(0, |it| it + 1);
        let (name, text) = word[at..].split_once(':')?;
        Some((format!("{}{name}", &word[..at]), text.to_owned()))
    };
    words.map(pair).collect()
}

/// `stack$0.field` is `stack[0].field`.
fn key_name(name: &str) -> String {
    let part = |part: &str| match part.split_once('$') {
        Some((stack, index)) if index.parse::<u32>().is_ok() => format!("{stack}[{index}]"),
        _ => part.replace("isValid()", "$valid$"),
    };
    name.split('.').map(part).collect::<Vec<_>>().join(".")
}

/// A `*` is any digit, and a prefix with no length is as long as its digits.
fn key_pattern(field: &Field, text: String) -> Result<Pattern, Fault> {
    let (digit_width, all_set) = match text.get(..2) {
        Some("0x" | "0X") if !text.contains(['/', '&', '>']) => (4, "f"),
        Some("0b" | "0B") if !text.contains(['/', '&', '>']) => (1, "1"),
        _ => return pattern(field, &text),
    };
    let (digits, given) = (&text[2..], value(field, &text.replace('*', "0"))?);
    let mask = match field.match_kind {
        MatchKind::Lpm => prefix_mask(
            field.width,
            (digit_width * digits.trim_end_matches('*').len() as u32).min(field.width),
        ),
        _ => {
            let stars: String =
                digits.chars().map(|it| if it == '*' { all_set } else { "0" }).collect();
            let stars = value(
                &Field::new(&field.name, 4 * text.len() as u32),
                &format!("{}{stars}", &text[..2]),
            )?;
            kugel_ir::op::BinaryOp::Xor
                .apply(&Bits::new(field.width, stars.value().clone()), &Bits::ones(field.width))
        }
    };
    suiting(masked(&given, mask), field).map_err(|cause| Fault::Value {
        field: field.name.clone(),
        text,
        cause,
    })
}

impl Session<'_> {
    pub fn stf_command(&mut self, line: &str) -> Result<Vec<Change>, Fault> {
        let line = line.split_once('#').map_or(line, |it| it.0).replace('"', "").replace(": ", ":");
        let malformed =
            || Fault::Form(if line.trim_start().starts_with("add") { ADD } else { SET_DEFAULT });
        let (before, arguments) = line
            .rsplit_once('(')
            .and_then(|(before, rest)| Some((before, rest.split_once(')')?.0)))
            .ok_or_else(malformed)?;
        let arguments =
            pairs(arguments.split([',', ' ']).filter(|it| !it.is_empty())).ok_or_else(malformed)?;
        let [command, name, words @ .., action] =
            &before.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return Err(malformed());
        };
        let (object, table) = self.table(name)?;
        let data = named_action_data(table, action, &arguments)?;
        let (priority, words) = match words {
            [] if *command == "setdefault" => return Ok(vec![self.default(object, data)?]),
            _ if *command == "setdefault" => return Err(malformed()),
            [priority, rest @ ..] if !priority.contains(':') => {
                (number("priority", priority)?, rest)
            }
            _ => (0, words),
        };
        let given = pairs(words.iter().copied())
            .ok_or_else(malformed)?
            .into_iter()
            .map(|(name, text)| (key_name(&name), text));
        let (key, priority) = (
            named_key(table, given, key_pattern)?,
            if table.has_priorities() { priority } else { 0 },
        );
        Ok(vec![Change::Entry { object, entry: new_entry(Verb::Add, key, priority, data) }])
    }
}
