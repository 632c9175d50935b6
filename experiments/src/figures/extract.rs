//! Finds a figure in a command's output, which may hold warnings and other text too.

use super::settings::{Choice, FigureSettings, Take, json_steps, regex};
use kugel_diagnostics::suggest;
use kugel_host_images::CommandRun;
use serde_json::Value;

/// Why the output does not give the figure. Text from the output is escaped, for the terminal.
#[derive(Debug, thiserror::Error)]
pub enum Missing {
    #[error(
        "only the last {} KiB of its output are kept, and it printed more; have it print less, or \
         use a `pattern` with `take = \"last\"`",
        CommandRun::KEPT_BYTES >> 10
    )]
    Cut,
    #[error("its output holds no whole JSON value that starts a line")]
    NoJson,
    #[error("its JSON has no `{path}`; {}", hint.escape_debug())]
    NoKey { path: String, hint: String },
    #[error("no line of its output has the column `{name}`; {}", hint.escape_debug())]
    NoColumn { name: String, hint: String },
    #[error("its CSV has no row `{name}`; {}", hint.escape_debug())]
    NoRow { name: String, hint: String },
    #[error("{0}")]
    NoValue(&'static str),
    #[error("{0:?} is no finite number")]
    NoNumber(String),
    #[error("its output has {0} such values; say which to `take`, such as \"last\" or \"mean\"")]
    Several(usize),
}

/// `is_cut` says that `output` is only the end of what the command printed.
pub fn figure(settings: &FigureSettings, output: &str, is_cut: bool) -> Result<f64, Missing> {
    let output = match is_cut {
        false => output,
        // The first line may have lost the start of a number.
        true if settings.pattern.is_some() && settings.take == Some(Take::Last) => {
            output.split_once('\n').ok_or(Missing::Cut)?.1
        }
        true => return Err(Missing::Cut),
    };
    let texts = match settings {
        FigureSettings { json: Some(path), .. } => in_json(output, path)?,
        FigureSettings { csv: Some(column), row, .. } => in_csv(output, column, row.as_deref())?,
        FigureSettings { pattern, .. } => matches(output, pattern.as_deref().unwrap_or_default())?,
    };
    let value = combine(&texts, settings.take)? * settings.scale.unwrap_or(1.0);
    value.is_finite().then_some(value).ok_or_else(|| Missing::NoNumber(value.to_string()))
}

/// There is at least one text.
fn combine(texts: &[String], take: Option<Take>) -> Result<f64, Missing> {
    let number = |text: &String| {
        let value = text.trim().parse().ok().filter(|it: &f64| it.is_finite());
        value.ok_or_else(|| Missing::NoNumber(text.chars().take(60).collect()))
    };
    let all = || texts.iter().map(number).collect::<Result<Vec<_>, _>>().map(Vec::into_iter);
    match take {
        None if texts.len() > 1 => Err(Missing::Several(texts.len())),
        None | Some(Take::First) => number(&texts[0]),
        Some(Take::Last) => number(&texts[texts.len() - 1]),
        Some(Take::Min) => Ok(all()?.fold(f64::INFINITY, f64::min)),
        Some(Take::Max) => Ok(all()?.fold(f64::NEG_INFINITY, f64::max)),
        Some(Take::Sum) => Ok(all()?.sum()),
        Some(Take::Mean) => Ok(all()?.sum::<f64>() / texts.len() as f64),
    }
}

fn some(texts: Vec<String>, otherwise: &'static str) -> Result<Vec<String>, Missing> {
    if texts.is_empty() { Err(Missing::NoValue(otherwise)) } else { Ok(texts) }
}

fn matches(output: &str, pattern: &str) -> Result<Vec<String>, Missing> {
    let regex = regex(pattern).expect("the manifest was checked");
    let groups = regex.captures_iter(output).filter_map(|it| Some(it.get(1)?.as_str().to_owned()));
    some(groups.collect(), "nothing in its output matches the `pattern`")
}

fn in_json(output: &str, path: &str) -> Result<Vec<String>, Missing> {
    let (documents, steps) = (json_documents(output), json_steps(path));
    if documents.is_empty() {
        return Err(Missing::NoJson);
    }
    let mut values: Vec<&Value> = documents.iter().collect();
    for (depth, step) in steps.iter().enumerate() {
        let members: Vec<_> = values.into_iter().flat_map(members).collect();
        let wanted = members.iter().filter(|(key, _)| key == step || step == "*");
        values = wanted.map(|(_, value)| *value).collect();
        if values.is_empty() {
            let hint = hint(step, "keys there", members.iter().map(|(key, _)| key));
            return Err(Missing::NoKey { path: steps[..=depth].join("."), hint });
        }
    }
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    Ok(values.into_iter().map(text).collect())
}

/// The objects and lists that start at the left edge, so that no part of a broken one counts.
fn json_documents(mut rest: &str) -> Vec<Value> {
    let mut documents = Vec::new();
    while !rest.is_empty() {
        let mut stream = serde_json::Deserializer::from_str(rest).into_iter();
        if rest.starts_with(['{', '['])
            && let Some(Ok(document)) = stream.next()
        {
            documents.push(document);
            rest = &rest[stream.byte_offset()..];
        } else {
            rest = rest.split_once('\n').map_or("", |(_, after)| after);
        }
    }
    documents
}

/// Of an object by key, or of a list by index.
pub fn members(value: &Value) -> Vec<(String, &Value)> {
    match value {
        Value::Object(table) => table.iter().map(|(key, it)| (key.clone(), it)).collect(),
        Value::Array(list) => {
            list.iter().enumerate().map(|(at, it)| (at.to_string(), it)).collect()
        }
        _ => Vec::new(),
    }
}

fn in_csv(output: &str, column: &Choice, row: Option<&str>) -> Result<Vec<String>, Missing> {
    let lines: Vec<_> = output.lines().filter_map(csv_fields).collect();
    let (index, mut rows): (_, Vec<_>) = match column {
        Choice::Number(number) => {
            (number.get() - 1, lines.iter().filter(|it| it.len() >= number.get()).collect())
        }
        Choice::Text(name) => {
            let place = |(at, line): (usize, &Vec<String>)| {
                Some((at, line.iter().position(|field| field == name)?))
            };
            let Some((at, index)) = lines.iter().enumerate().find_map(place) else {
                let first = lines.iter().find(|it| it.len() > 1).into_iter().flatten();
                let hint = hint(name, "columns", first);
                return Err(Missing::NoColumn { name: name.clone(), hint });
            };
            let is_row = |line: &&Vec<String>| line.len() == lines[at].len() && **line != lines[at];
            (index, lines[at..].iter().filter(is_row).collect())
        }
    };
    if let Some(name) = row {
        if !rows.iter().any(|it| it[0] == name) {
            let hint = hint(name, "rows", rows.iter().map(|it| &it[0]));
            return Err(Missing::NoRow { name: name.to_owned(), hint });
        }
        rows.retain(|it| it[0] == name);
    }
    some(rows.iter().map(|it| it[index].clone()).collect(), "its CSV has no row with that column")
}

/// Each line is read by itself, so that a stray quote in a warning hides nothing.
fn csv_fields(line: &str) -> Option<Vec<String>> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.has_headers(false).trim(csv::Trim::All).from_reader(line.as_bytes());
    Some(reader.into_records().next()?.ok()?.iter().map(str::to_owned).collect())
}

fn hint<'a>(name: &str, what: &str, known: impl Iterator<Item = &'a String>) -> String {
    const MOST: usize = 30;
    let mut known: Vec<_> = known.map(String::as_str).collect();
    known.sort_unstable();
    known.dedup();
    if known.len() > MOST {
        known.splice(MOST.., ["..."]);
    }
    suggest(name, what, &known)
}
