//! A table's properties, and the state that it takes.

use super::{TableAction, TableState, arguments_of};
use crate::eval::arguments::positions;
use crate::eval::scope::{Instance, one_word};
use crate::eval::value::Value;
use crate::eval::{Eval, Evaluator, at, fail};
use crate::syntax::tree::{Direction, Expression, ExpressionKind as E, Key, Property, Table};
use kugel_diagnostics::{Diagnostic, suggest};
use kugel_ir::schema::p4::ENTRY_NUMBER;
use kugel_ir::schema::{Action, Field, MatchKind, MatchTable};
use kugel_ir::{Bits, index_width};
use std::rc::Rc;

/// BMv2's.
const DEFAULT_SIZE: u32 = 1024;
const PROPERTIES: [&str; 11] = [
    "key",
    "actions",
    "entries",
    "default_action",
    "size",
    "implementation",
    "counters",
    "meters",
    "support_timeout",
    "largest_priority_wins",
    "priority_delta",
];
const MATCH_KINDS: [&str; 6] = ["exact", "lpm", "ternary", "range", "optional", "selector"];

impl Evaluator<'_> {
    pub(super) fn declare_table(
        &mut self,
        instance: &Instance,
        table: &Table,
        keys: &[Value],
    ) -> Eval<TableState> {
        let (name, span) = (instance.name.clone(), instance.span);
        self.check_properties(table)?;
        let listed = table.entries.as_ref().map_or(0, |it| it.items.len() as u32);
        let is_constant = table.entries.as_ref().is_some_and(|it| it.is_constant);
        let size = table.property("size").map_or(Ok(DEFAULT_SIZE), |it| self.count(&it.value))?;
        let size = if is_constant { listed } else { size.max(listed) }.max(1);
        let profile = table
            .property("implementation")
            .map(|it| self.property_instance(it, &["action_profile", "action_selector"]));
        let mut direct = Vec::new();
        for (property, kind) in [("counters", "direct_counter"), ("meters", "direct_meter")] {
            direct.extend(
                table
                    .property(property)
                    .map(|it| self.property_instance(it, &[kind]))
                    .transpose()?,
            );
        }
        direct.iter().try_for_each(|it| self.attach_direct(it, size, span))?;
        let mut state = TableState {
            number_width: if direct.is_empty() { 0 } else { index_width(size) },
            layout: MatchTable { key: self.key_fields(table, keys)?, ..MatchTable::default() },
            profile: profile.transpose()?,
            name,
            direct,
            actions: Vec::new(),
            storage: None,
            constant_entries: None,
        };
        table.actions.iter().try_for_each(|it| self.add_action(&mut state, it))?;
        if let Some(Property { value, is_constant, .. }) = table.property("default_action") {
            let default = self.action(value)?.declaration;
            if default.name.is("NoAction")
                && !state.actions.iter().any(|it| Rc::ptr_eq(&it.closure.declaration, &default))
            {
                self.add_action(&mut state, value)?;
            }
            let (action, arguments) = self.constant_action(&state, table, value)?;
            state.layout.default = Some(state.data(action, &arguments, 0).to_string());
            state.layout.has_fixed_default = *is_constant;
        } else if let Some(action) =
            state.actions.iter().position(|it| it.closure.declaration.name.is("NoAction"))
        {
            state.layout.default = Some(state.data(action, &Bits::zero(0), 0).to_string());
        }
        let entries = self.entries(&state, table, keys)?;
        let mut stored = match &state.profile {
            Some(_) if table.entries.is_some() => {
                return fail(
                    span,
                    "a table with an action profile cannot list entries",
                    "add them with `--entries`",
                );
            }
            Some(profile) => self.attach_profile(profile, &state, span)?,
            None => state.layout.clone(),
        };
        if state.profile.is_none() && table.keys.len() > keys.len() {
            let message = "a `selector` key does nothing without an action selector";
            self.warnings.push(Diagnostic::new(span, message, "add `implementation = ...`"));
        }
        if is_constant {
            stored.key.clear();
            state.constant_entries = Some(entries);
        } else {
            self.preload(&state, &entries, span)?;
        }
        if !stored.key.is_empty() || stored.default_name(&state.name).is_some() {
            let capacity = if stored.key.is_empty() { 1 } else { size };
            state.storage = Some(
                self.logic
                    .declare_match_table(&state.name, stored, capacity, false)
                    .map_err(at(span))?,
            );
        }
        Ok(state)
    }

    fn check_properties(&mut self, table: &Table) -> Eval {
        for Property { name, value, .. } in &table.properties {
            if !PROPERTIES.contains(&&*name.text) {
                return fail(
                    name.span,
                    format!("the property `{}` is not supported", name.text),
                    suggest(&name.text, "properties", &PROPERTIES),
                );
            }
            if name.is("support_timeout") && self.condition(value).map(|it| !self.is_zero(it))? {
                let help = "remove entries with a timed line of an entries file";
                self.warnings.push(Diagnostic::new(
                    name.span,
                    "entries never time out, since no controller runs",
                    help,
                ));
            }
        }
        Ok(())
    }

    fn property_instance(
        &mut self,
        Property { annotations, value, .. }: &Property,
        kinds: &[&str],
    ) -> Eval<Rc<Instance>> {
        let own = match &value.kind {
            E::Call(call) => self.construct(call, annotations, value.span)?,
            _ => self.value(value)?,
        };
        match own {
            Value::Instance(it) if kinds.contains(&&*it.closure.declaration.name.text) => Ok(it),
            other => fail(
                value.span,
                format!("this property cannot be {}", other.describe()),
                format!("give a `{}`", kinds.join("` or a `")),
            ),
        }
    }

    fn key_fields(&mut self, table: &Table, keys: &[Value]) -> Eval<Vec<Field>> {
        let mut fields: Vec<Field> = Vec::new();
        for (Key { value, match_kind, annotations }, key) in
            table.keys.iter().filter(|it| !it.match_kind.is("selector")).zip(keys)
        {
            let match_kind = match &*match_kind.text {
                "optional" => MatchKind::Ternary,
                text => match MatchKind::ALL.into_iter().find(|it| it.name() == text) {
                    Some(kind) => kind,
                    None => {
                        return fail(
                            match_kind.span,
                            format!("the match kind `{text}` is not supported"),
                            suggest(text, "match kinds", &MATCH_KINDS),
                        );
                    }
                },
            };
            let (Value::Scalar(_), Some(width)) = (key, key.ty().width()) else {
                return fail(
                    value.span,
                    format!("a key cannot be {}", key.describe()),
                    "give each field by itself",
                );
            };
            let given = self.given_name(annotations)?.map(|it| it.to_string());
            let mut name = one_word(
                &given
                    .or_else(|| key_name(value))
                    .unwrap_or_else(|| format!("key{}", fields.len())),
                "[]:",
            );
            while fields.iter().any(|it| it.name == name) {
                name.push('_');
            }
            fields.extend((width > 0).then(|| Field { match_kind, ..Field::new(name, width) }));
        }
        Ok(fields)
    }

    fn add_action(&mut self, state: &mut TableState, reference: &Expression) -> Eval {
        let closure = self.action(reference)?;
        let declaration = closure.declaration.clone();
        if state.actions.iter().any(|it| Rc::ptr_eq(&it.closure.declaration, &declaration)) {
            return fail(reference.span, "the table lists this action twice", "remove one");
        }
        let bound =
            positions(declaration.parameters(), arguments_of(reference), &declaration.name.text)?;
        let (mut data_types, mut parameters) = (Vec::new(), Vec::new());
        let name = self.within(closure.scope.clone(), |this| {
            for (parameter, _) in
                declaration.parameters().iter().zip(0..).filter(|it| !bound.contains(&it.1))
            {
                let (ty, own) = (this.resolve(&parameter.ty)?, &parameter.name.text);
                let (Direction::None, Some(width)) = (parameter.direction, ty.fixed_size()) else {
                    return fail(
                        reference.span,
                        format!("an entry cannot give the parameter `{own}`"),
                        "give it an argument in the table's `actions`",
                    );
                };
                let given = this.given_name(&parameter.annotations)?;
                parameters.extend(
                    (width > 0)
                        .then(|| Field::new(one_word(given.as_deref().unwrap_or(own), ""), width)),
                );
                data_types.push(ty);
            }
            this.full_name(&declaration.name.text, &declaration.annotations)
        })?;
        parameters.extend(
            (state.number_width > 0 && state.profile.is_none())
                .then(|| Field::new(ENTRY_NUMBER, state.number_width)),
        );
        let mut name = name.to_string();
        while state.layout.actions.iter().any(|it| it.name == name) {
            name.push('_');
        }
        state.layout.actions.push(Action { name, parameters });
        state.actions.push(TableAction { closure, data_types });
        Ok(())
    }
}

/// As p4c names a key that has no `@name`.
fn key_name(key: &Expression) -> Option<String> {
    let number = |it: &Expression| {
        if let E::Integer(number, _) = &it.kind { Some(number.to_string()) } else { key_name(it) }
    };
    Some(match &key.kind {
        E::Name { name, .. } => name.text.to_string(),
        E::Member(whole, name) => format!(
            "{}.{}",
            key_name(whole)?,
            if name.is("isValid") { "$valid$" } else { &name.text }
        ),
        E::Call(call) => key_name(&call.callee)?,
        E::Index(whole, index) => format!("{}[{}]", key_name(whole)?, number(index)?),
        E::Slice(it) => format!("{}[{}:{}]", key_name(&it[0])?, number(&it[1])?, number(&it[2])?),
        E::Cast(_, operand) => key_name(operand)?,
        E::Binary("&", operands) => key_name(&operands[0])?,
        _ => return None,
    })
}
