//! The entries that a program lists for a table.

use super::{TableState, arguments_of};
use crate::eval::arguments::{missing, positions};
use crate::eval::key_sets::Pattern;
use crate::eval::value::Value;
use crate::eval::{Eval, Evaluator, fail};
use crate::syntax::tree::{self, Expression, Table};
use kugel_diagnostics::Span;
use kugel_ir::Bits;
use kugel_ir::op::BinaryOp;
use kugel_ir::schema::{Field, MatchKind, width_of};
use std::cmp::Reverse;
use std::rc::Rc;

pub struct Entry {
    pub patterns: Vec<Pattern>,
    pub data: Bits,
    action: usize,
    /// The highest wins.
    priority: u32,
}

impl Evaluator<'_> {
    /// The one that wins comes first.
    pub(super) fn entries(
        &mut self,
        state: &TableState,
        table: &Table,
        keys: &[Value],
    ) -> Eval<Vec<Entry>> {
        let listed = table.entries.as_ref().map_or(&[][..], |it| &it.items);
        let mut entries = Vec::new();
        for ((entry, mut priority), number) in
            listed.iter().zip(self.priorities(table, listed)?).zip(0..)
        {
            let (patterns, span) = (self.patterns(&entry.keys, keys)?, entry.keys.span);
            let mut prefix_length = 0;
            for (pattern, field) in with_width(&patterns, keys).zip(&state.layout.key) {
                prefix_length += self.check_pattern(pattern, field, span)?;
            }
            if !state.layout.has_priorities() {
                priority = prefix_length;
            }
            let (action, arguments) = self.constant_action(state, table, &entry.action)?;
            entries.push(Entry {
                patterns,
                data: state.data(action, &arguments, number),
                action,
                priority,
            });
        }
        entries.sort_by_key(|it| Reverse(it.priority));
        Ok(entries)
    }

    fn priorities(&mut self, table: &Table, entries: &[tree::Entry]) -> Eval<Vec<u32>> {
        let delta = table.property("priority_delta").map_or(Ok(1), |it| self.count(&it.value))?;
        let largest_wins = table
            .property("largest_priority_wins")
            .map(|it| self.condition(&it.value))
            .transpose()?;
        let largest_wins = largest_wins.is_none_or(|it| !self.is_zero(it));
        let is_annotated = entries.iter().any(|it| it.annotations.get("priority").is_some());
        let (mut priorities, count) = (Vec::new(), entries.len() as u32);
        let mut next = if largest_wins {
            count.saturating_sub(1).saturating_mul(delta).saturating_add(1)
        } else {
            1
        };
        for (entry, position) in entries.iter().zip(1..) {
            let own = match entry
                .priority
                .as_ref()
                .or(entry.annotations.get("priority").and_then(<[_]>::first))
            {
                Some(given) => self.count(given)?,
                None if is_annotated => position,
                None => next,
            };
            next = if largest_wins { own.saturating_sub(delta) } else { own.saturating_add(delta) };
            // With `@priority`, BMv2 lets the smallest win.
            priorities.push(if largest_wins && !is_annotated { own } else { u32::MAX - own });
        }
        Ok(priorities)
    }

    /// Gives the bits that it fixes.
    fn check_pattern(&mut self, pattern: &Pattern, field: &Field, span: Span) -> Eval<u32> {
        let mask = match (pattern, field.match_kind) {
            (Pattern::Exact(value), _) => {
                self.known_bits(value, span).map(|_| Bits::ones(field.width))?
            }
            (Pattern::Any, _) => Bits::zero(field.width),
            (Pattern::Masked([_, mask]), MatchKind::Ternary | MatchKind::Lpm) => {
                self.known_bits(mask, span)?
            }
            (Pattern::Range(_), MatchKind::Range) => Bits::zero(field.width),
            _ => {
                let message = format!(
                    "`{}` is matched as `{}`, which cannot take this",
                    field.name,
                    field.match_kind.name()
                );
                return fail(
                    span,
                    message,
                    "a mask needs `ternary` or `lpm`, and a range needs `range`",
                );
            }
        };
        let length = mask.value().count_ones() as u32;
        if field.match_kind == MatchKind::Lpm && !mask.slice(0, field.width - length).is_zero() {
            return fail(
                span,
                format!("the mask {mask} of `{}` is not a prefix", field.name),
                "match the key as `ternary`",
            );
        }
        Ok(length)
    }

    /// The action's position in the table, and the arguments that the table's list does not give.
    pub(super) fn constant_action(
        &mut self,
        state: &TableState,
        table: &Table,
        call: &Expression,
    ) -> Eval<(usize, Bits)> {
        let closure = self.action(call)?;
        let (declaration, arguments) = (&closure.declaration, arguments_of(call));
        let Some(at) =
            state.actions.iter().position(|it| Rc::ptr_eq(&it.closure.declaration, declaration))
        else {
            return fail(
                call.span,
                format!("`{}` is not among the table's actions", declaration.name.text),
                "add it to them",
            );
        };
        let (parameters, name) = (declaration.parameters(), &declaration.name.text);
        let bound = positions(parameters, table.actions.get(at).map_or(&[], arguments_of), name)?;
        let given = positions(parameters, arguments, name)?;
        let mut values = Vec::new();
        for (own, ty) in (0..parameters.len())
            .filter(|it| !bound.contains(it))
            .zip(&state.actions[at].data_types)
        {
            let value = match (given.iter().position(|it| *it == own), &parameters[own].default) {
                (Some(number), _) => self.value_as(&arguments[number].value, ty)?,
                (None, Some(default)) => {
                    self.within(closure.scope.clone(), |this| this.value_as(default, ty))?
                }
                (None, None) => return missing(&parameters[own], name, call.span),
            };
            values.push(self.known_bits(&value, call.span)?.slice(0, ty.fixed_size().unwrap_or(0)));
        }
        Ok((at, Bits::merge(&values)))
    }

    /// Entries that the control plane may change are loaded by it, before the user's.
    pub(super) fn preload(&mut self, state: &TableState, entries: &[Entry], span: Span) -> Eval {
        for Entry { patterns, data, action, priority } in entries {
            let mut words = vec![format!("add {}", state.name)];
            for pattern in patterns {
                let mut bits = |values: &[Value]| {
                    values.iter().map(|it| self.known_bits(it, span)).collect::<Eval<Vec<_>>>()
                };
                words.push(match pattern {
                    Pattern::Exact(value) => bits(std::slice::from_ref(value))?[0].to_string(),
                    Pattern::Masked(both) => bits(both)
                        .map(|it| format!("{}&&&{}", BinaryOp::And.apply(&it[0], &it[1]), it[1]))?,
                    Pattern::Range(ends) => bits(ends).map(|it| format!("{}-{}", it[0], it[1]))?,
                    Pattern::Any | Pattern::ValueSet(_) => "*".to_owned(),
                });
            }
            words.extend(state.layout.has_priorities().then(|| format!("priority {priority}")));
            let action = &state.layout.actions[*action];
            words.push(format!("=> {}", action.name));
            let mut top = width_of(&action.parameters);
            words.extend(action.parameters.iter().map(|field| {
                top -= field.width;
                data.slice(top, field.width).to_string()
            }));
            self.logic.schema.entries.push(words.join(" "));
        }
        Ok(())
    }
}

/// Without those of keys that have no bits.
fn with_width<'a>(patterns: &'a [Pattern], keys: &[Value]) -> impl Iterator<Item = &'a Pattern> {
    patterns.iter().zip(keys).filter(|it| it.1.ty().width() > Some(0)).map(|it| it.0)
}
