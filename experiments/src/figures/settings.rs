//! One entry of a host's `figures`.

use crate::manifest::Host;
use crate::settings::{HostSettings, InvalidSetting, require};
use kugel_toml::fields;
use regex::{Regex, RegexBuilder};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

const MAX_NAME_BYTES: usize = 40;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields, expecting = "a table, such as { json = \"end.seconds\" }")]
pub struct FigureSettings {
    pub command: Option<Choice>,
    pub json: Option<String>,
    /// The column.
    pub csv: Option<Choice>,
    /// What the first field of a CSV line must be.
    pub row: Option<String>,
    pub pattern: Option<String>,
    pub take: Option<Take>,
    #[serde(deserialize_with = "fields::ratio")]
    pub scale: Option<f64>,
}

/// Picks a command or a column.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a text, or a number that counts from 1")]
pub enum Choice {
    Number(std::num::NonZeroUsize),
    Text(String),
}

/// What to make of several values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Take {
    First,
    Last,
    Min,
    Max,
    Mean,
    Sum,
}

impl FigureSettings {
    /// The index of its command, or a complaint about its `command`.
    pub fn command_among(&self, commands: &[String]) -> Result<usize, String> {
        let count = commands.len();
        match &self.command {
            _ if count == 0 => Err("must be one of the host's `commands`, but it has none".into()),
            None if count == 1 => Ok(0),
            None => Err(format!("is needed, since the host has {count} `commands`")),
            Some(Choice::Number(number)) if number.get() <= count => Ok(number.get() - 1),
            Some(Choice::Number(number)) => {
                Err(format!("is {number}, but the host's `commands` end with number {count}"))
            }
            Some(Choice::Text(text)) => {
                match Vec::from_iter((0..count).filter(|&it| commands[it].contains(text)))[..] {
                    [only] => Ok(only),
                    [] => Err(format!("is {text:?}, which is in none of the host's `commands`")),
                    _ => Err(format!(
                        "is {text:?}, which is in several of the host's `commands`; \
                         give more of the text, or the command's number"
                    )),
                }
            }
        }
    }

    fn check(&self, name: &str, commands: &[String]) -> Result<(), InvalidSetting> {
        let refuse = |key: &str, complaint: &str| {
            Err(InvalidSetting::new(format!("figures.{name}{key}"), complaint))
        };
        let sources = [self.json.is_some(), self.csv.is_some(), self.pattern.is_some()];
        if sources.iter().filter(|it| **it).count() != 1 {
            return refuse("", "needs just one of `json`, `csv` and `pattern`");
        }
        match (self.command_among(commands), &self.command) {
            (Err(complaint), Some(_)) => return refuse(".command", &complaint),
            (Err(complaint), None) => {
                return refuse("", &format!("has no `command`, which {complaint}"));
            }
            (Ok(_), _) => {}
        }
        if self.row.is_some() && self.csv.is_none() {
            return refuse(".row", "is only for `csv`");
        }
        if self.json.as_ref().is_some_and(|path| json_steps(path).iter().any(String::is_empty)) {
            return refuse(".json", "must be a path, such as \"end.streams.0.bytes\"");
        }
        if self.scale.is_some_and(|scale| !scale.is_normal()) {
            return refuse(".scale", "must be a number other than 0");
        }
        match self.pattern.as_deref().map(regex) {
            Some(Err(cause)) => {
                // The other lines draw the pattern, as our own excerpt does.
                let cause = cause.to_string();
                let cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ");
                refuse(".pattern", &format!("is no regular expression: {cause}"))
            }
            Some(Ok(regex)) if regex.captures_len() != 2 => refuse(
                ".pattern",
                "needs just one group in round brackets, for the number; write others as (?:...)",
            ),
            _ => Ok(()),
        }
    }
}

pub fn regex(pattern: &str) -> Result<Regex, regex::Error> {
    RegexBuilder::new(pattern).multi_line(true).crlf(true).build()
}

/// A path has dots, or is a JSON pointer, whose keys may hold dots.
pub fn json_steps(path: &str) -> Vec<String> {
    match path.strip_prefix('/') {
        Some(rest) => rest.split('/').map(|it| it.replace("~1", "/").replace("~0", "~")).collect(),
        None => path.split('.').map(str::to_owned).collect(),
    }
}

pub fn check(host: &HostSettings) -> Result<(), InvalidSetting> {
    for (name, figure) in &host.figures {
        // Names go into paths with dots, and into headings.
        let is_plain = name.bytes().all(|it| it.is_ascii_alphanumeric() || b"-_".contains(&it));
        let complaint =
            format!("must have a name of 1 to {MAX_NAME_BYTES} letters, digits, `-` and `_`");
        if name.contains('.') {
            require("figures", false, format!("has {name:?}, but each {complaint}"))?;
        } else if !is_plain || !(1..=MAX_NAME_BYTES).contains(&name.len()) {
            return Err(InvalidSetting::new(format!("figures.{name}"), complaint));
        }
        figure.check(name, &host.commands)?;
    }
    Ok(())
}

/// The figures of all of a point's hosts go into one table.
pub fn check_names(own: &str, hosts: &BTreeMap<String, Host>) -> Result<(), InvalidSetting> {
    for name in hosts[own].settings.figures.keys() {
        let mut others = hosts.iter().filter(|(other, _)| *other != own);
        if let Some((other, _)) = others.find(|(_, it)| it.settings.figures.contains_key(name)) {
            let complaint = format!("has the name of a figure of `{other}`");
            return Err(InvalidSetting::new(format!("figures.{name}"), complaint));
        }
    }
    Ok(())
}
