//! The sets of values that `select` and a table's entries name.

use super::scope::Instance;
use super::types::Type;
use super::value::{Scalar, Value, Wire};
use super::{Eval, Evaluator, at, fail};
use crate::syntax::tree::{DeclarationKind, Expression, ExpressionKind as E, KeySet};
use kugel_builder::builder::MatchStorage;
use kugel_diagnostics::Span;
use kugel_ir::schema::{Field, MatchKind, MatchTable};
use std::rc::Rc;

/// Its values have the type of the key.
pub enum Pattern {
    Any,
    Exact(Value),
    Masked([Value; 2]),
    Range([Value; 2]),
    ValueSet(Rc<MatchStorage>),
}

impl Evaluator<'_> {
    /// One for each key.
    pub(super) fn patterns(
        &mut self,
        KeySet { items, span }: &KeySet,
        keys: &[Value],
    ) -> Eval<Vec<Pattern>> {
        match &items[..] {
            [Expression { kind: E::DontCare, .. }] => {
                Ok(keys.iter().map(|_| Pattern::Any).collect())
            }
            [Expression { kind: E::List(items), .. }]
                if items.len() == keys.len()
                    && !matches!(keys, [key] if !key.parts().is_empty()) =>
            {
                items.iter().zip(keys).map(|(item, key)| self.pattern(item, key)).collect()
            }
            _ if items.len() == keys.len() => {
                items.iter().zip(keys).map(|(item, key)| self.pattern(item, key)).collect()
            }
            _ => fail(
                *span,
                format!("this has {} values for {} keys", items.len(), keys.len()),
                "give one for each, or `_`",
            ),
        }
    }

    fn pattern(&mut self, item: &Expression, key: &Value) -> Eval<Pattern> {
        let mut end = |expression: &Expression| {
            let (value, ty) = (self.value(expression)?, key.ty());
            match (&value, &ty) {
                (Value::Instance(_), _) => Ok(value),
                (Value::Integer(_), Type::Enum(_) | Type::New(_)) => {
                    self.cast(value, &ty, expression.span)
                }
                (Value::Scalar(it), Type::Enum(_)) if it.ty == *ty.underlying() => {
                    self.cast(value, &ty, expression.span)
                }
                _ => self.convert(value, &ty, expression.span),
            }
        };
        Ok(match &item.kind {
            E::DontCare => Pattern::Any,
            E::Binary("&&&", ends) => Pattern::Masked([end(&ends[0])?, end(&ends[1])?]),
            E::Binary("..", ends) => Pattern::Range([end(&ends[0])?, end(&ends[1])?]),
            _ => match end(item)? {
                Value::Instance(set) => Pattern::ValueSet(self.value_set(&set, item.span)?),
                value => Pattern::Exact(value),
            },
        })
    }

    /// Whether the keys are in the set.
    pub(super) fn is_in(&mut self, keys: &[Value], set: &KeySet) -> Eval<Wire> {
        let whole = [Value::List(keys.to_vec().into())];
        let is_value_set =
            matches!(&set.items[..], [Expression { kind: E::Name { .. }, .. }] if keys.len() > 1);
        let keys = if is_value_set { &whole } else { keys };
        let patterns = self.patterns(set, keys)?;
        self.matches(keys, &patterns, set.span)
    }

    pub(super) fn matches(
        &mut self,
        keys: &[Value],
        patterns: &[Pattern],
        span: Span,
    ) -> Eval<Wire> {
        let number = |value: &Value| match value {
            Value::Scalar(it) => {
                Value::Scalar(Scalar { ty: it.ty.underlying().clone(), ..it.clone() })
            }
            other => other.clone(),
        };
        let mut conditions = Vec::new();
        for (key, pattern) in keys.iter().zip(patterns) {
            match pattern {
                Pattern::Any => {}
                Pattern::Exact(value) => {
                    conditions.push(self.equal([key.clone(), value.clone()], span)?)
                }
                Pattern::Masked([value, mask]) => {
                    let [key, value] =
                        [key, value].map(|it| self.binary("&", [number(it), number(mask)], span));
                    conditions.push(self.equal([key?, value?], span)?);
                }
                Pattern::Range([low, high]) => {
                    for pair in [[low, key], [key, high]] {
                        let holds = self.binary("<=", pair.map(number), span)?;
                        conditions.push(self.as_condition(&holds, span)?);
                    }
                }
                Pattern::ValueSet(storage) => {
                    let key = self.pack(key, span)?.unwrap_or_else(|| self.truth(false));
                    conditions.push(self.logic.match_key(storage, key).map_err(at(span))?.hit);
                }
            }
        }
        Ok(self.all(&conditions))
    }

    fn value_set(&mut self, set: &Instance, span: Span) -> Eval<Rc<MatchStorage>> {
        let storage = self.target.value_sets.get(&set.name).cloned();
        storage.map_or_else(
            || fail(span, format!("`{}` is not a value set", set.name), "give a value"),
            Ok,
        )
    }

    /// Does nothing for an instance of another kind.
    pub(super) fn declare_value_set(&mut self, set: &Instance) -> Eval {
        let DeclarationKind::ValueSet(ty, size) = &set.closure.declaration.kind else {
            return Ok(());
        };
        if self.target.value_sets.contains_key(&set.name) {
            return Ok(());
        }
        let (ty, size) = (self.resolve(ty)?, self.count(size)?);
        let field = |name: &str, ty: &Type, match_kind: Option<&str>| {
            let match_kind =
                if match_kind == Some("range") { MatchKind::Range } else { MatchKind::Ternary };
            Field { match_kind, ..Field::new(name, ty.fixed_size().unwrap_or(0)) }
        };
        let key = match &ty {
            Type::Record(it) => it
                .fields
                .iter()
                .map(|it| field(&it.name, &it.ty, it.match_kind.as_deref()))
                .collect(),
            Type::Tuple(items) => items
                .iter()
                .zip(0..)
                .map(|(it, at)| field(&format!("item{at}"), it, None))
                .collect(),
            _ => vec![field("value", &ty, None)],
        };
        let table = MatchTable { key, ..MatchTable::default() };
        let storage =
            self.logic.declare_match_table(&set.name, table, size, false).map_err(at(set.span))?;
        self.target.value_sets.insert(set.name.clone(), storage.into());
        Ok(())
    }
}
