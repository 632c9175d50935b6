//! The `param`s of a file, and the values that the user gives them.

use super::value::Value;
use crate::source::{Diagnostic, Sources, Span};
use kugel_diagnostics::suggest;
use num_traits::ToPrimitive;
use std::rc::Rc;

#[derive(Default)]
pub struct Parameters {
    /// The overrides that no `param` has taken yet.
    given: Vec<Override>,
    declared: Vec<Declared>,
}

/// `name=value`, kept as a source file of its own so that errors can point into it.
pub struct Override {
    pub name: String,
    pub line: String,
    pub span: Span,
}

struct Declared {
    name: Rc<str>,
    value: Value,
    /// For a text, the others that the file has compared it with.
    alternatives: Vec<Rc<[u8]>>,
}

/// A parameter whose other values can be guessed.
#[derive(Clone)]
pub struct Parameter {
    pub name: String,
    pub value: ParameterValue,
}

#[derive(Clone)]
pub enum ParameterValue {
    Number(i64),
    Flag(bool),
    /// With the other texts that it might be.
    Text(Vec<String>),
}

impl Parameters {
    pub fn give(&mut self, parameters: &[(String, String)], sources: &mut Sources) {
        for (name, value) in parameters {
            let line = format!("{name}={value}");
            let file = sources.add(&format!("parameter {name}"), &line, None);
            let span = Span { file, start: 0, end: line.len() as u32 };
            self.given.push(Override { name: name.clone(), line, span });
        }
    }

    pub fn refuse_unknown(&self, file: &str) -> Result<(), Diagnostic> {
        let Some(Override { name, span, .. }) = self.given.first() else {
            return Ok(());
        };
        let declared: Vec<&str> = self.declared.iter().map(|it| &*it.name).collect();
        let message = format!("{file} has no parameter `{name}`");
        Err(Diagnostic::new(*span, message, suggest(name, "parameters", &declared)))
    }

    pub fn take_override(&mut self, name: &str) -> Option<Override> {
        let position = self.given.iter().position(|it| it.name == name)?;
        Some(self.given.remove(position))
    }

    pub fn declare(&mut self, name: Rc<str>, value: Value) {
        self.declared.push(Declared { name, value, alternatives: Vec::new() });
    }

    pub fn variable_ones(&self) -> Vec<Parameter> {
        let variable = |Declared { name, value, alternatives }: &Declared| {
            let text = |bytes: &Rc<[u8]>| String::from_utf8(bytes.to_vec()).ok();
            let value = match value {
                Value::Int(number) => ParameterValue::Number(number.to_i64()?),
                Value::Bool(is_set) => ParameterValue::Flag(*is_set),
                Value::Text(_) => {
                    ParameterValue::Text(alternatives.iter().filter_map(text).collect())
                }
                _ => return None,
            };
            Some(Parameter { name: name.to_string(), value })
        };
        self.declared.iter().filter_map(variable).collect()
    }

    /// Notes the texts in `others`, if `value` is a text parameter.
    pub fn note_comparison(&mut self, value: &Value, others: &Value) {
        const MOST_ALTERNATIVES: usize = 32;
        let Value::Text(text) = value else { return };
        let is_it =
            |it: &&mut Declared| matches!(&it.value, Value::Text(own) if Rc::ptr_eq(own, text));
        let Some(Declared { alternatives, .. }) = self.declared.iter_mut().find(is_it) else {
            return;
        };
        let others =
            if let Value::List(items) = others { items } else { std::slice::from_ref(others) };
        for other in others.iter().take(MOST_ALTERNATIVES) {
            if let Value::Text(other) = other
                && other != text
                && alternatives.len() < MOST_ALTERNATIVES
                && !alternatives.contains(other)
            {
                alternatives.push(other.clone());
            }
        }
    }
}
