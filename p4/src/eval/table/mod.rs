//! Applying a table. Its data is the number of an action above that action's arguments.

mod declare;
mod entries;

use super::arguments::Given;
use super::scope::{Closure, Instance};
use super::types::Type;
use super::value::{Scalar, Value, Wire};
use super::{Eval, Evaluator, at};
use crate::syntax::tree::{Argument, Expression, ExpressionKind as E, Key, Table};
use entries::Entry;
use kugel_builder::builder::{Match, MatchStorage};
use kugel_diagnostics::Span;
use kugel_ir::Bits;
use kugel_ir::schema::MatchTable;
use std::rc::Rc;

pub struct TableState {
    pub name: Rc<str>,
    pub actions: Vec<TableAction>,
    /// The data of the table's own actions. It is the schema's too, unless there is a profile.
    pub layout: MatchTable,
    pub profile: Option<Rc<Instance>>,
    /// Counters and meters with a cell for each entry.
    pub direct: Vec<Rc<Instance>>,
    /// Of an entry's number, which is 0 without direct externs.
    pub number_width: u32,
    /// A table with constant entries and a constant default has none.
    storage: Option<MatchStorage>,
    /// They become logic. The one that wins comes first.
    constant_entries: Option<Vec<Entry>>,
}

pub struct TableAction {
    pub closure: Closure,
    /// Of the parameters that an entry sets.
    pub data_types: Vec<Type>,
}

/// The arguments that a table's list of actions gives to one of them.
fn arguments_of(reference: &Expression) -> &[Argument] {
    if let E::Call(call) = &reference.kind { &call.arguments } else { &[] }
}

impl Evaluator<'_> {
    /// The scope is the table's.
    pub(super) fn apply_table(
        &mut self,
        instance: &Instance,
        table: &Table,
        span: Span,
    ) -> Eval<Value> {
        let (mut keys, mut selected_by) = (Vec::new(), Vec::new());
        for key in &table.keys {
            let value = self.key_value(key)?;
            if key.match_kind.is("selector") { selected_by.push(value) } else { keys.push(value) }
        }
        let state = match self.tables.get(&instance.name) {
            Some(known) => known.clone(),
            None => {
                let state = Rc::new(self.declare_table(instance, table, &keys)?);
                self.tables.entry(instance.name.clone()).or_insert(state).clone()
            }
        };
        let Match { hit, data } = self.look_up_entry(&state, &keys, span)?;
        let Some(mut data) = data else { return Ok(Value::Applied(hit, Rc::default())) };
        let mut colours = Vec::new();
        for direct in &state.direct {
            let number = self.graph().resize(data, state.number_width);
            colours.push(self.run_direct(direct, hit, number, span)?);
        }
        if state.profile.is_some() && state.storage.is_some() {
            data = self.through_profile(&state, data, &selected_by, span)?;
        }
        let (width, arguments_width) = (state.layout.data_width(), state.layout.arguments_width());
        let number = self.graph().slice(data, arguments_width, width - arguments_width);
        let arms: Vec<(Wire, usize)> =
            (0..state.actions.len()).map(|at| (self.is_equal(number, at as u32 + 1), at)).collect();
        let outer = self.target.colours.len();
        self.target.colours.extend(state.direct.iter().map(|it| it.name.clone()).zip(colours));
        let result = self.first_arm(&arms, span, &mut |this, &at| {
            let (action, mut top) = (
                &state.actions[at],
                kugel_ir::schema::width_of(&state.layout.actions[at].parameters),
            );
            let data = action.data_types.iter().map(|ty| this.unpack(ty, data, &mut top)).collect();
            let arguments = table.actions.get(at).map_or(&[][..], arguments_of);
            this.call_function(
                &action.closure,
                Given { type_arguments: &[], arguments, data, span },
            )
            .map(drop)
        });
        self.target.colours.truncate(outer);
        result?;
        let run = arms
            .iter()
            .map(|&(has_run, at)| (state.actions[at].closure.declaration.clone(), has_run));
        Ok(Value::Applied(hit, Rc::new(run.collect())))
    }

    /// As in BMv2, a field of an invalid header is zero in a key.
    fn key_value(&mut self, Key { value, .. }: &Key) -> Eval<Value> {
        let own = self.value(value)?;
        let header = match &value.kind {
            E::Member(header, _) if !matches!(header.kind, E::Call(_)) => {
                self.value(header)?.validity()
            }
            _ => None,
        };
        Ok(match (own, header) {
            (Value::Scalar(scalar), Some(is_valid)) => {
                let is_set = scalar.is_set.map_or(is_valid, |it| self.and(it, is_valid));
                Value::Scalar(Scalar { is_set: Some(is_set), ..scalar })
            }
            (own, _) => own,
        })
    }

    fn look_up_entry(&mut self, state: &TableState, keys: &[Value], span: Span) -> Eval<Match> {
        let key = self.pack(&Value::List(keys.to_vec().into()), span)?;
        let default = match (&state.storage, key.filter(|_| state.constant_entries.is_none())) {
            (Some(storage), Some(key)) => {
                return self.logic.match_key(storage, key).map_err(at(span));
            }
            (Some(storage), None) => self.logic.default_data(storage).map_err(at(span))?,
            (None, _) => (!state.actions.is_empty())
                .then(|| self.graph().constant(state.layout.declared_default())),
        };
        let mut found = Vec::new();
        for Entry { patterns, data, .. } in state.constant_entries.iter().flatten() {
            self.spend(keys.len(), span)?;
            found.push((self.matches(keys, patterns, span)?, self.graph().constant(data.clone())));
        }
        let Some(((hit, own), default)) = self.first_match(&found).zip(default) else {
            return Ok(Match { hit: self.truth(false), data: default });
        };
        Ok(Match { hit, data: Some(self.graph().select(hit, own, default)) })
    }

    fn first_match(&mut self, entries: &[(Wire, Wire)]) -> Option<(Wire, Wire)> {
        if entries.len() <= 1 {
            return entries.first().copied();
        }
        let (first, second) = entries.split_at(entries.len() / 2);
        let ((is_first, own), (is_second, other)) =
            (self.first_match(first)?, self.first_match(second)?);
        Some((self.or(is_first, is_second), self.graph().select(is_first, own, other)))
    }
}

impl TableState {
    /// The data for an action with these arguments, in the entry of that number.
    fn data(&self, action: usize, arguments: &Bits, number: u32) -> Bits {
        let number = Bits::new(if self.profile.is_some() { 0 } else { self.number_width }, number);
        self.layout.action_data(action, &Bits::merge([arguments, &number]))
    }
}
