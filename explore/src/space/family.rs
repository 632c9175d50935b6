//! One architecture with ranges for its parameters: a grid of designs.

use super::{MOST_DESIGNS, file, from_working_folder};
use kugel_library::ARCHITECTURES;
use kugel_toml::TomlError;
use serde::Deserialize;
use std::ops::Range;
use std::path::Path;
use toml::{Spanned, Value};

#[derive(Clone, Debug)]
pub struct Family {
    /// With the parameters that do not vary.
    pub arch: String,
    pub axes: Vec<Axis>,
    /// Among the space's. The last axis varies fastest.
    pub designs: Range<usize>,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    /// Rising, if it is monotone.
    pub values: Vec<serde_json::Value>,
    pub is_monotone: bool,
    /// From a design to the one with the next value.
    pub stride: usize,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Steps {
    from: i64,
    to: i64,
    step: Option<i64>,
    factor: Option<i64>,
}

impl Family {
    pub fn read(
        written: file::Architecture,
        folder: &Path,
        first: usize,
    ) -> Result<Self, TomlError> {
        let file::Architecture { arch, monotone, parameters } = written;
        if let Some(name) = monotone.iter().find(|it| !parameters.contains_key(it.get_ref())) {
            let message = format!("`{name}` is monotone, but is not among the `parameters`");
            return Err(TomlError::at(name.span(), message));
        }
        let mut parameters: Vec<_> = parameters.into_iter().collect();
        parameters.sort_by_key(|(_, values)| std::cmp::Reverse(values.span().start));
        let (mut axes, mut count) = (Vec::new(), 1);
        for (name, values) in parameters {
            let is_monotone = monotone.iter().any(|it| *it.get_ref() == name);
            axes.insert(0, Axis::read(name, &values, is_monotone, count)?);
            count *= axes[0].values.len();
            if first + count > MOST_DESIGNS {
                let message = format!("a space has at most {MOST_DESIGNS} designs");
                return Err(TomlError::at(arch.span(), message));
            }
        }
        let is_bundled = |name: &str| name == "fixed" || ARCHITECTURES.get(name).is_some();
        let arch = from_working_folder(arch.get_ref(), folder, is_bundled);
        Ok(Self { arch, axes, designs: first..first + count })
    }

    /// Whether no file of the user's has a part in it.
    pub fn is_bundled(&self) -> bool {
        self.arch.split(':').next().and_then(|name| ARCHITECTURES.get(name)).is_some()
    }

    pub fn is_fixed(&self) -> bool {
        self.arch.split(':').next() == Some("fixed")
    }

    /// The index of a design's value on one of the axes.
    pub fn position(&self, design: usize, axis: &Axis) -> usize {
        (design - self.designs.start) / axis.stride % axis.values.len()
    }

    pub fn values(&self, design: usize) -> impl Iterator<Item = (&String, &serde_json::Value)> {
        self.axes.iter().map(move |axis| (&axis.name, &axis.values[self.position(design, axis)]))
    }

    /// As `kugel compile --arch` takes it.
    pub fn spec(&self, design: usize) -> String {
        let has_parameters = self.arch.contains(':') && !Path::new(&self.arch).is_file();
        let mut spec = self.arch.clone();
        for (index, (name, value)) in self.values(design).enumerate() {
            spec.push(if index == 0 && !has_parameters { ':' } else { ',' });
            spec += &format!("{name}={}", spelling(value));
        }
        spec
    }
}

/// A value as the languages have it. A string is taken as typed.
pub fn spelling(value: &serde_json::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl Axis {
    fn read(
        name: String,
        written: &Spanned<Value>,
        is_monotone: bool,
        stride: usize,
    ) -> Result<Self, TomlError> {
        let refuse = |problem: &str| TomlError::at(written.span(), format!("`{name}` {problem}"));
        if name.is_empty() || !name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_') {
            return Err(refuse("is not a parameter's name"));
        }
        let mut values = match written.get_ref() {
            Value::Array(values) => values.clone(),
            Value::Table(table) => range(table).map_err(refuse)?,
            single => vec![single.clone()],
        };
        if is_monotone {
            let amount = |value: &Value| value.as_integer().or(value.as_bool().map(i64::from));
            if values.iter().any(|value| amount(value).is_none()) {
                return Err(refuse("is monotone, so its values must be whole numbers or booleans"));
            }
            values.sort_by_key(amount);
        }
        let values: Vec<_> = values.iter().map(|value| serde_json::json!(value)).collect();
        let mut seen = std::collections::HashSet::new();
        match values.iter().map(spelling).find(|value| !seen.insert(value.clone())) {
            Some(value) => Err(refuse(&format!("has the value {value} twice"))),
            None if values.is_empty() => Err(refuse("has no values")),
            None => Ok(Self { name, values, is_monotone, stride }),
        }
    }
}

fn range(table: &toml::Table) -> Result<Vec<Value>, &'static str> {
    let Steps { from, to, step, factor } = table.clone().try_into().map_err(
        |_| "must be a list, or a range of whole numbers: `from`, `to`, and `step` or `factor`",
    )?;
    let next: &dyn Fn(&i64) -> Option<i64> = match (step, factor) {
        (Some(_), Some(_)) => return Err("has both a `step` and a `factor`"),
        (Some(..=0), _) => return Err("needs a `step` of at least 1"),
        (_, Some(factor)) if factor < 2 || from < 1 => {
            return Err("needs a `factor` of at least 2, from at least 1");
        }
        (_, Some(factor)) => &move |value| value.checked_mul(factor),
        _ => &move |value| value.checked_add(step.unwrap_or(1)),
    };
    let values = std::iter::successors(Some(from), next).take_while(|value| *value <= to);
    Ok(values.take(MOST_DESIGNS + 1).map(Value::Integer).collect())
}
