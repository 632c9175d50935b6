//! The commands for tables and value sets.

use super::{Session, number, refusal, split_name, value};
use crate::change::{Change, Entry, Pattern, Verb};
use crate::error::{Fault, ValueError};
use crate::file::names::position_of;
use crate::file::values::{self, prefix_mask};
use kugel_ir::Bits;
use kugel_ir::op::BinaryOp;
use kugel_ir::schema::p4::{ENTRY_NUMBER, GROUP_ACTION, MEMBER_ACTION};
use kugel_ir::schema::{Field, MatchKind, MatchTable};
use kugel_ir::state::TernaryRow;

const FORMS: [&str; 15] = [
    "table_add TABLE ACTION KEYS => ARGUMENTS [PRIORITY]",
    "table_modify TABLE ACTION HANDLE => ARGUMENTS",
    "table_delete TABLE HANDLE",
    "table_clear TABLE",
    "table_set_default TABLE ACTION ARGUMENTS",
    "table_reset_default TABLE",
    "table_indirect_add TABLE KEYS => MEMBER [PRIORITY]",
    "table_indirect_add_with_group TABLE KEYS => GROUP [PRIORITY]",
    "table_indirect_delete TABLE HANDLE",
    "table_indirect_set_default TABLE MEMBER",
    "table_indirect_set_default_with_group TABLE GROUP",
    "table_indirect_reset_default TABLE",
    "pvs_add SET VALUE",
    "pvs_remove SET VALUE",
    "pvs_clear SET",
];

fn round_arrow<'w>(words: &'w [&'w str]) -> (&'w [&'w str], &'w [&'w str]) {
    words
        .iter()
        .position(|it| *it == "=>")
        .map_or((words, &[]), |at| (&words[..at], &words[at + 1..]))
}

pub fn new_entry(verb: Verb, key: Vec<Pattern>, priority: u32, data: Bits) -> Entry {
    Entry { verb, key, priority, index: None, number: None, data }
}

pub fn exact(value: Bits) -> Pattern {
    Pattern::Masked(TernaryRow { mask: Bits::ones(value.width()), value })
}

/// As in BMv2, the bits outside the mask mean nothing.
pub fn masked(value: &Bits, mask: Bits) -> Pattern {
    Pattern::Masked(TernaryRow { value: BinaryOp::And.apply(value, &mask), mask })
}

/// A value, `value/length`, `value&&&mask` or `low->high`.
pub fn pattern(field: &Field, text: &str) -> Result<Pattern, Fault> {
    let wrong = |cause| Fault::Value { field: field.name.clone(), text: text.to_owned(), cause };
    let pattern = if let Some((low, high)) = text.split_once("->") {
        let (low, high) = (value(field, low)?, value(field, high)?);
        (low <= high)
            .then_some(Pattern::Range(low, high))
            .ok_or_else(|| wrong(ValueError::Backwards))?
    } else if let Some((given, mask)) = text.split_once("&&&") {
        masked(&value(field, given)?, value(field, mask)?)
    } else if let Some((given, length)) = text.split_once('/') {
        let length = length.parse().ok().filter(|it| *it <= field.width);
        masked(
            &value(field, given)?,
            prefix_mask(
                field.width,
                length.ok_or_else(|| wrong(ValueError::PrefixLength(field.width)))?,
            ),
        )
    } else {
        exact(value(field, text)?)
    };
    values::suiting(pattern, field).map_err(wrong)
}

/// A key from fields that are given by name. One that is left out matches anything, unless it is exact.
pub fn named_key<T>(
    table: &MatchTable,
    given: impl Iterator<Item = (String, T)>,
    pattern: impl Fn(&Field, T) -> Result<Pattern, Fault>,
) -> Result<Vec<Pattern>, Fault> {
    let mut key = vec![None; table.key.len()];
    for (name, own) in given {
        let at = position_of("key", &name, table.key.iter().map(|it| &*it.name))?;
        if key[at].replace(pattern(&table.key[at], own)?).is_some() {
            return Err(Fault::Repeated(name));
        }
    }
    let complete = |(field, own): (&Field, Option<Pattern>)| {
        own.or((field.match_kind != MatchKind::Exact).then(|| values::wildcard(field.width)))
            .ok_or_else(|| Fault::Missing(field.name.clone()))
    };
    table.key.iter().zip(key).map(complete).collect()
}

/// The action's position, and the parameters that a command gives.
pub fn action<'t>(table: &'t MatchTable, name: &str) -> Result<(usize, Vec<&'t Field>), Fault> {
    if table.actions.first().is_some_and(|it| it.name == MEMBER_ACTION) && !name.starts_with('$') {
        return Err(Fault::Expected("a member or a group, since the table has an action profile"));
    }
    // Some tools put the control's name before that of an action that is outside any.
    let names = table.actions.iter().map(|it| &*it.name);
    let shorter =
        || names.clone().position(|it| name.split_once('.').is_some_and(|parts| parts.1 == it));
    let at = position_of("action", name, names.clone()).or_else(|fault| shorter().ok_or(fault))?;
    Ok((at, table.actions[at].parameters.iter().filter(|it| it.name != ENTRY_NUMBER).collect()))
}

/// `texts` are in the order of the action's parameters.
pub fn action_data(table: &MatchTable, name: &str, texts: &[&str]) -> Result<Bits, Fault> {
    let (at, parameters) = action(table, name)?;
    if let Some(surplus) = texts.get(parameters.len()) {
        return Err(Fault::Surplus((*surplus).to_owned()));
    }
    let arguments = table.actions[at].parameters.iter().enumerate().map(|(number, field)| {
        match texts.get(number) {
            Some(text) => value(field, text),
            None if field.name == ENTRY_NUMBER => Ok(Bits::zero(field.width)),
            None => Err(Fault::Missing(field.name.clone())),
        }
    });
    Ok(table.action_data(at, &Bits::merge(&arguments.collect::<Result<Vec<_>, _>>()?)))
}

pub fn named_action_data(
    table: &MatchTable,
    name: &str,
    given: &[(String, String)],
) -> Result<Bits, Fault> {
    let parameters = action(table, name)?.1;
    let mut texts = vec![None; parameters.len()];
    for (name, text) in given {
        if texts[position_of("parameter", name, parameters.iter().map(|it| &*it.name))?]
            .replace(&**text)
            .is_some()
        {
            return Err(Fault::Repeated(name.clone()));
        }
    }
    let texts = texts
        .into_iter()
        .zip(&parameters)
        .map(|(text, field)| text.ok_or_else(|| Fault::Missing(field.name.clone())));
    action_data(table, name, &texts.collect::<Result<Vec<_>, _>>()?)
}

impl Session<'_> {
    pub(super) fn table_command(
        &mut self,
        command: &str,
        words: &[&str],
    ) -> Result<Vec<Change>, Fault> {
        let (name, words) = split_name(command, words, &FORMS)?;
        let ((object, table), (left, right)) = (self.table(name)?, round_arrow(words));
        let indirect = if command.ends_with("_with_group") { GROUP_ACTION } else { MEMBER_ACTION };
        let change = match (command.trim_end_matches("_with_group"), left) {
            ("table_add", [action, keys @ ..]) => {
                Change::Entry { object, entry: added(table, action, keys, right)? }
            }
            ("table_indirect_add", keys) => {
                Change::Entry { object, entry: added(table, indirect, keys, right)? }
            }
            ("table_set_default", [action, arguments @ ..]) => {
                self.default(object, action_data(table, action, &[arguments, right].concat())?)?
            }
            ("table_indirect_set_default", [_]) => {
                self.default(object, action_data(table, indirect, left)?)?
            }
            ("table_reset_default" | "table_indirect_reset_default", []) => {
                self.default(object, table.declared_default())?
            }
            ("table_modify", [action, handle, arguments @ ..]) => {
                let data = action_data(table, action, &[arguments, right].concat())?;
                let old = self.entry(object, handle)?.clone().expect("it has been checked");
                Change::Entry { object, entry: Entry { verb: Verb::Change, data, ..old } }
            }
            ("table_delete" | "table_indirect_delete", [handle]) => {
                deletion(object, self.entry(object, handle)?.take().expect("it has been checked"))
            }
            ("table_clear" | "pvs_clear", []) => {
                let entries =
                    self.entries.iter_mut().filter_map(|it| it.get_mut(&object)).flatten();
                return Ok(entries
                    .filter_map(Option::take)
                    .map(|it| deletion(object, it))
                    .collect());
            }
            ("pvs_add" | "pvs_remove", [text]) => {
                let (whole, mut top) =
                    (value(&Field::new("value", table.key_width()), text)?, table.key_width());
                let key = table.key.iter().map(|field| {
                    top -= field.width;
                    exact(whole.slice(top, field.width))
                });
                let verb = if command == "pvs_add" { Verb::Add } else { Verb::Delete };
                let entry = new_entry(verb, key.collect(), 0, Bits::zero(0));
                let known = self.entries.iter_mut().filter_map(|it| it.get_mut(&object)).flatten();
                known.for_each(|it| {
                    _ = it.take_if(|it| verb == Verb::Delete && it.exact_key() == whole)
                });
                Change::Entry { object, entry }
            }
            _ => return Err(refusal(command, &FORMS)),
        };
        Ok(vec![change])
    }

    pub(super) fn default(&self, object: usize, data: Bits) -> Result<Change, Fault> {
        let name = &self.schema.objects[object].name;
        let table = self.table(name)?.1;
        // To set a constant default to what it is changes nothing.
        let is_allowed = table.default_name(name).is_some() || data == table.declared_default();
        is_allowed
            .then_some(Change::Default { object, data })
            .ok_or_else(|| Fault::FixedDefault(name.clone()))
    }

    fn entry(&mut self, object: usize, handle: &str) -> Result<&mut Option<Entry>, Fault> {
        let (at, name) = (number("handle", handle)? as usize, &self.schema.objects[object].name);
        let entry = self.entries.as_mut().and_then(|it| it.get_mut(&object)?.get_mut(at));
        entry.filter(|it| it.is_some()).ok_or_else(|| Fault::Absent(name.clone()))
    }
}

fn deletion(object: usize, entry: Entry) -> Change {
    Change::Entry { object, entry: Entry { verb: Verb::Delete, ..entry } }
}

fn added(
    table: &MatchTable,
    action: &str,
    keys: &[&str],
    arguments: &[&str],
) -> Result<Entry, Fault> {
    if table.key.is_empty() {
        return Err(Fault::NoKey);
    }
    if let Some(surplus) = keys.get(table.key.len()) {
        return Err(Fault::Surplus((*surplus).to_owned()));
    }
    let texts = keys.iter().map(Some).chain(std::iter::repeat(None));
    let key = table.key.iter().zip(texts).map(|(field, text)| {
        pattern(field, text.ok_or_else(|| Fault::Missing(field.name.clone()))?)
    });
    let key = key.collect::<Result<_, _>>()?;
    let (arguments, priority) =
        match arguments.split_at_checked(self::action(table, action)?.1.len()) {
            // Here the smallest number wins.
            Some((arguments, [priority])) if table.has_priorities() => {
                (arguments, u32::MAX - number("priority", priority)?)
            }
            Some((_, [])) if table.has_priorities() => {
                return Err(Fault::Missing("priority".to_owned()));
            }
            _ => (arguments, 0),
        };
    Ok(new_entry(Verb::Add, key, priority, action_data(table, action, arguments)?))
}
