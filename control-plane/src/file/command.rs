//! From a line to the change that it asks for.

use super::names::position_of;
use super::values::{self, wildcard};
use super::words::{self, Word};
use crate::change::{Change, Entry, Pattern, Verb};
use crate::error::{Fault, ValueError};
use kugel_diagnostics::suggest;
use kugel_formats::ENTRIES;
use kugel_ir::Bits;
use kugel_ir::schema::p4::ENTRY_NUMBER;
use kugel_ir::schema::{Action, Field, MatchKind, MatchTable, Object, ObjectKind, Schema};
use kugel_ir::traffic_manager::Member;
use kugel_toolchain::quantity::Dimension;

const COMMANDS: [&str; 6] = ["add", "change", "delete", "default", "set", "group"];

/// The time of a change, and the change. `None` for a line that asks for nothing.
pub fn parse(line: &str, schema: &Schema) -> Result<Option<(Option<u64>, Change)>, Fault> {
    let (left, data) = words::split(line);
    let (time, words) = match &left[..] {
        [] if data.is_none() => return Ok(None),
        [format, version] if format.text == ENTRIES.name() => {
            let version =
                version.text.parse().map_err(|_| Fault::Expected("a version, such as 1"))?;
            return Ok(ENTRIES.check_version(version).map(|_| None)?);
        }
        [at, rest @ ..] if at.text == "at" => {
            let count = rest.iter().take(2).take_while(|it| !COMMANDS.contains(&it.text)).count();
            (Some(time(&rest[..count])?), &rest[count..])
        }
        all => (None, all),
    };
    let (command, data) = (words.first().map_or("", |it| it.text), data.as_deref());
    if command.starts_with(['{', '[']) {
        return Err(Fault::Json);
    }
    if !COMMANDS.contains(&command) {
        return Err(Fault::Command {
            found: command.to_owned(),
            help: suggest(command, "commands", &COMMANDS),
        });
    }
    let [_, Word { name: None, text: target }, key @ ..] = words else {
        return Err(Fault::Expected("the name of a table or an array, or a group's number"));
    };
    let change = match command {
        "group" => group(target, key, data, schema)?,
        _ => change_of_state(command, target, key, data, schema)?,
    };
    Ok(Some((time, change)))
}

fn time(words: &[Word]) -> Result<u64, Fault> {
    let text = words.iter().map(|it| it.text).collect::<Vec<_>>().join(" ");
    let seconds = Dimension::Seconds.parse(text.trim_end_matches(':'));
    let seconds = seconds.map_err(|cause| Fault::Time(cause.to_string()))?;
    (seconds >= 0.0)
        .then(|| (seconds * 1e9).round() as u64)
        .ok_or(Fault::Expected("a time from zero on"))
}

fn number(what: &str, text: &str, width: u32) -> Result<u32, Fault> {
    Ok(in_field(what, text, values::value(text, width))?.saturating_u32())
}

fn in_field<T>(field: &str, text: &str, result: Result<T, ValueError>) -> Result<T, Fault> {
    result.map_err(|cause| Fault::Value { field: field.to_owned(), text: text.to_owned(), cause })
}

fn group(
    target: &str,
    key: &[Word],
    data: Option<&[Word]>,
    schema: &Schema,
) -> Result<Change, Fault> {
    let ports = schema.switch.filter(|it| !it.is_unicast).ok_or(Fault::NoSwitch)?.ports;
    let data = data.filter(|it| key.is_empty() && it.iter().all(|word| word.name.is_none()));
    let data =
        data.ok_or(Fault::Expected("the group's ports after an arrow, as in `group 1 => 2 3`"))?;
    let member = |word: &Word| {
        let (port, id) = word.text.split_once(':').unwrap_or((word.text, "0"));
        let (port, copy_id) = (number("port", port, 16)? as u16, number("copy_id", id, 16)? as u16);
        (port < ports).then_some(Member { port, copy_id }).ok_or(Fault::Port(ports))
    };
    Ok(Change::Group {
        number: number("group", target, 16)? as u16,
        members: data.iter().map(member).collect::<Result<_, _>>()?,
    })
}

fn change_of_state(
    command: &str,
    target: &str,
    key: &[Word],
    data: Option<&[Word]>,
    schema: &Schema,
) -> Result<Change, Fault> {
    let indexed = target.strip_suffix(']').and_then(|it| it.split_once('['));
    let name = indexed.map_or(target, |it| it.0);
    let object = position_of("state", name, schema.objects.iter().map(|it| &*it.name))?;
    let Object { kind, capacity, .. } = &schema.objects[object];
    let index = indexed.map(|it| number("index", it.1, 32)).transpose()?;
    if let Some(index) = index.filter(|it| it >= capacity) {
        return Err(Fault::Index { name: name.to_owned(), capacity: *capacity, index });
    }
    let verb = [("add", Verb::Add), ("change", Verb::Change), ("delete", Verb::Delete)];
    let verb = verb.into_iter().find(|it| it.0 == command).map(|it| it.1);
    let wrong = |kind, help| Err(Fault::WrongCommand { name: name.to_owned(), kind, help });
    match (kind, verb) {
        (ObjectKind::Array { value }, None) if command == "set" => {
            let index = index.or((*capacity == 1).then_some(0));
            let index = index.ok_or(Fault::Expected("an index, as in `set counts[3] => 0`"))?;
            let data = data.filter(|it| key.is_empty() && !it.is_empty());
            let data = data
                .ok_or(Fault::Expected("the value after an arrow, as in `set counts[3] => 0`"))?;
            Ok(Change::Set { object, index, value: record(value, data, true)? })
        }
        (ObjectKind::Array { .. }, _) => wrong("an array", "write it with `set`"),
        (ObjectKind::Table { key: fields }, Some(verb @ (Verb::Add | Verb::Delete)))
            if data.is_none() =>
        {
            let entry = Entry {
                verb,
                key: patterns(fields, key)?,
                priority: 0,
                index,
                number: None,
                data: Bits::zero(0),
            };
            Ok(Change::Entry { object, entry })
        }
        (ObjectKind::Table { .. }, _) => {
            wrong("a table of keys alone", "`add` or `delete` a key, with no arrow")
        }
        (ObjectKind::MatchTable(table), Some(verb)) if index.is_none() => {
            Ok(Change::Entry { object, entry: entry(name, table, verb, key, data)? })
        }
        (ObjectKind::MatchTable(table), None)
            if command == "default" && key.is_empty() && index.is_none() =>
        {
            table.default_name(name).ok_or_else(|| Fault::FixedDefault(name.to_owned()))?;
            Ok(Change::Default { object, data: entry_data(table, data)? })
        }
        (ObjectKind::MatchTable(_), _) => wrong(
            "a match table",
            "it takes `add`, `change` or `delete` with a key, or `default`, and no index",
        ),
    }
}

fn entry(
    name: &str,
    table: &MatchTable,
    verb: Verb,
    key: &[Word],
    data: Option<&[Word]>,
) -> Result<Entry, Fault> {
    if table.key.is_empty() {
        return Err(Fault::NoKey);
    }
    let is_field = || table.key.iter().any(|field| field.name == "priority");
    let (key, priority) = match key {
        [rest @ .., Word { name: None, text: "priority" }, Word { name: None, text }] => {
            (rest, Some(text))
        }
        [rest @ .., Word { name: Some("priority"), text }] if !is_field() => (rest, Some(text)),
        all => (all, None),
    };
    if priority.is_some() && !table.has_priorities() {
        return Err(Fault::Priority(name.to_owned()));
    }
    let priority = priority.map_or(Ok(0), |text| number("priority", text, 32))?;
    let key = patterns(&table.key, key)?;
    let is_numbered = data.is_some_and(|it| gives_number(table, it));
    let data = match (verb, data) {
        (Verb::Delete, Some(_)) => {
            return Err(Fault::Expected("only the key of the entry to delete"));
        }
        (Verb::Delete, None) => Bits::zero(0),
        _ => entry_data(table, data)?,
    };
    let width = table.actions.iter().flat_map(|it| it.parameters.last()).map(|it| it.width).next();
    let number = width.filter(|_| is_numbered).map(|it| data.slice(0, it).saturating_u32());
    Ok(Entry { verb, key, priority, index: None, number, data })
}

/// Whether the words after the arrow have the entry's number, which can be left out.
fn gives_number(table: &MatchTable, data: &[Word]) -> bool {
    let is_numbered = |it: &Action| it.parameters.last().is_some_and(|it| it.name == ENTRY_NUMBER);
    let named =
        |it: &Word| position_of("action", it.text, table.actions.iter().map(|it| &*it.name));
    table.actions.first().is_some_and(is_numbered)
        && data
            .first()
            .and_then(|it| named(it).ok())
            .is_some_and(|at| data.len() == 1 + table.actions[at].parameters.len())
}

fn entry_data(table: &MatchTable, data: Option<&[Word]>) -> Result<Bits, Fault> {
    match data.unwrap_or_default() {
        data if table.actions.is_empty() => record(&table.value, data, false),
        [Word { name: None, text }, arguments @ ..] => {
            let position = position_of("action", text, table.actions.iter().map(|it| &*it.name))?;
            Ok(table.action_data(
                position,
                &record(&table.actions[position].parameters, arguments, false)?,
            ))
        }
        _ => Err(Fault::Expected("an arrow, and then the name of an action")),
    }
}

/// The text for each field. A word without a name is for the field after the one before it.
fn assign<'a>(fields: &[Field], words: &[Word<'a>]) -> Result<Vec<Option<&'a str>>, Fault> {
    let (mut texts, mut next) = (vec![None; fields.len()], 0);
    for &Word { name, text } in words {
        let at = name
            .map_or(Ok(next), |it| position_of("field", it, fields.iter().map(|it| &*it.name)))?;
        if texts.get_mut(at).ok_or_else(|| Fault::Surplus(text.to_owned()))?.replace(text).is_some()
        {
            return Err(Fault::Repeated(fields[at].name.clone()));
        }
        next = at + 1;
    }
    Ok(texts)
}

fn record(fields: &[Field], words: &[Word], is_zero_by_default: bool) -> Result<Bits, Fault> {
    let value = |(field, text): (&Field, Option<&str>)| match text {
        Some(text) => in_field(&field.name, text, values::value(text, field.width)),
        None if is_zero_by_default || field.name == ENTRY_NUMBER => Ok(Bits::zero(field.width)),
        None => Err(Fault::Missing(field.name.clone())),
    };
    Ok(Bits::merge(
        &fields.iter().zip(assign(fields, words)?).map(value).collect::<Result<Vec<_>, _>>()?,
    ))
}

fn patterns(fields: &[Field], words: &[Word]) -> Result<Vec<Pattern>, Fault> {
    let pattern = |(field, text): (&Field, Option<&str>)| match text {
        Some(text) => in_field(&field.name, text, values::pattern(text, field)),
        None if field.match_kind == MatchKind::Exact => Err(Fault::Missing(field.name.clone())),
        None => Ok(wildcard(field.width)),
    };
    fields.iter().zip(assign(fields, words)?).map(pattern).collect()
}
