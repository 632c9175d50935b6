//! The `param`s of a file, and the values that the user gives them.

use super::scope::Binding;
use super::value::Value;
use super::{Eval, Evaluator, fail};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Expr, Name};
use crate::syntax::parse_expression;
use kugel_diagnostics::suggest;
use kugel_toolchain::quantity::{Dimension, QuantityError};
use num_traits::ToPrimitive;
use std::rc::Rc;

#[derive(Default)]
pub struct Parameters {
    /// The overrides that no `param` has taken yet.
    given: Vec<Override>,
    declared: Vec<Declared>,
}

/// `name=value`, kept as a source file of its own so that errors can point into it.
struct Override {
    name: String,
    line: String,
    span: Span,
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

impl Evaluator {
    pub(super) fn give_parameters(&mut self, parameters: &[(String, String)]) {
        for (name, value) in parameters {
            let line = format!("{name}={value}");
            let file = self.sources.add(&format!("parameter {name}"), &line, None);
            let span = Span { file, start: 0, end: line.len() as u32 };
            self.parameters.given.push(Override { name: name.clone(), line, span });
        }
    }

    pub(super) fn refuse_unknown_parameters(&self, file: &str) -> Result<(), Diagnostic> {
        let Some(Override { name, span, .. }) = self.parameters.given.first() else {
            return Ok(());
        };
        let declared: Vec<&str> = self.parameters.declared.iter().map(|it| &*it.name).collect();
        let message = format!("{file} has no parameter `{name}`");
        Err(Diagnostic::new(*span, message, suggest(name, "parameters", &declared)))
    }

    pub(super) fn declare_parameter(&mut self, name: &Name, default: &Expr) -> Eval<()> {
        let mut value = self.evaluate(default)?;
        if let Some(position) = self.parameters.given.iter().position(|it| it.name == *name.text) {
            let given = self.parameters.given.remove(position);
            value = self.overridden(&value, &given)?;
        }
        let (text, alternatives) = (name.text.clone(), Vec::new());
        self.parameters.declared.push(Declared { name: text, value: value.clone(), alternatives });
        self.bind(name, Binding::Fixed(value))
    }

    fn overridden(&mut self, default: &Value, given: &Override) -> Eval<Value> {
        let start = given.name.len() + 1;
        if let Value::Text(_) = default {
            return Ok(Value::Text(given.line.as_bytes()[start..].into()));
        }
        let expression = parse_expression(given.span.file, &given.line, start);
        // Only what is no expression can be a quantity, such as `10k`.
        if let (Err(_), Value::Int(_)) = (&expression, default) {
            match Dimension::Count.parse_whole::<i64>(1.0, &given.line[start..]) {
                Ok(count) => return Ok(Value::int(count)),
                Err(QuantityError::Malformed { .. }) => {}
                Err(other) => {
                    return fail(given.span, other.to_string(), "write it in plain digits");
                }
            }
        }
        let value = self.operand(&expression?)?;
        match default {
            Value::Signal(signal) => self.typed(&value, signal.ty.clone()),
            _ if std::mem::discriminant(default) == std::mem::discriminant(&value.value) => {
                Ok(value.value)
            }
            _ => Err(value.is_not(&default.describe(), "give a value like the default").into()),
        }
    }
}
