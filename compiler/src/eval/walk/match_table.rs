//! `match_table(..)`, and the methods of such a table.

use crate::builder::{FrontEnd, Match, MatchStorage};
use crate::eval::builtins::Arguments;
use crate::eval::error::{Eval, explain_at, fail};
use crate::eval::evaluator::Evaluator;
use crate::eval::types::Type;
use crate::eval::value::{MatchType, Operand, Value};
use crate::source::Span;
use crate::syntax::ast::{Argument, Function, Name};
use kugel_diagnostics::suggest;
use kugel_ir::schema::{Action, Field, MatchKind, MatchTable};
use kugel_ir::{Bits, program};
use std::rc::Rc;

const PARAMETERS: [&str; 7] =
    ["key", "capacity", "kinds", "value", "actions", "default", "fixed_default"];

impl Evaluator {
    pub(super) fn match_table_type(&mut self, given: &[Argument], span: Span) -> Eval<Value> {
        let arguments = self.arguments(&PARAMETERS, 2, given, span)?;
        let [kinds, value, actions, default, is_fixed] =
            [2, 3, 4, 5, 6].map(|at| arguments.optional(at));
        if let (Some(_), Some(actions)) = (value, actions) {
            return fail(
                actions.span,
                "a table has a `value` or `actions`, not both",
                "make the value an action's parameter",
            );
        }
        let key = self.as_type(&arguments[0])?;
        let mut kind = MatchType {
            table: MatchTable { key: self.key_fields(&key, kinds)?, ..MatchTable::default() },
            key,
            value: value.map(|it| self.as_type(it)).transpose()?,
            actions: Vec::new(),
            capacity: self.as_count(&arguments[1])?,
        };
        kind.table.value = kind.value.iter().flat_map(|ty| ty.fields("value")).collect();
        kind.table.has_fixed_default = is_fixed.map_or(Ok(false), |it| self.as_truth(it))?;
        if let Some(actions) = actions {
            for action in self.as_items(actions)? {
                self.add_action(&mut kind, &action.at(actions.span))?;
            }
        }
        Type::Unsigned(kind.table.data_width().saturating_add(1)).checked(span)?;
        kind.table.default =
            default.map(|it| self.default_data(&kind, it)).transpose()?.map(|it| it.to_string());
        Ok(Value::MatchType(kind.into()))
    }

    fn key_fields(&mut self, key: &Type, kinds: Option<&Operand>) -> Eval<Vec<Field>> {
        let mut fields = key.fields("key");
        let Some(kinds) = kinds else { return Ok(fields) };
        let items = match &kinds.value {
            Value::Text(_) => vec![kinds.value.clone(); fields.len()],
            _ => self.as_items(kinds)?,
        };
        if items.len() != fields.len() {
            let names: Vec<&str> = fields.iter().map(|it| &*it.name).collect();
            let message =
                format!("this lists {} kinds, and the key needs {}", items.len(), names.len());
            return fail(
                kinds.span,
                message,
                format!("give a kind for each of: {}", names.join(", ")),
            );
        }
        for (field, item) in fields.iter_mut().zip(items) {
            let Value::Text(text) = &item else {
                return Err(item
                    .at(kinds.span)
                    .is_not("a kind of match", "put it in quotes, as in \"lpm\"")
                    .into());
            };
            let text = String::from_utf8_lossy(text);
            let Some(kind) = MatchKind::ALL.into_iter().find(|it| it.name() == text) else {
                let help = suggest(&text, "kinds", &MatchKind::ALL.map(MatchKind::name));
                return fail(kinds.span, format!("`{text}` is no kind of match"), help);
            };
            field.match_kind = kind;
        }
        Ok(fields)
    }

    fn add_action(&mut self, kind: &mut MatchType, action: &Operand) -> Eval<()> {
        let Value::Function(function) = &action.value else {
            return Err(action
                .is_not("a function", "list functions of your own, as in `[route, reject]`")
                .into());
        };
        let name = function.name.text.to_string();
        self.spend(kind.actions.len(), action.span)?;
        if kind.table.actions.iter().any(|it| it.name == name) {
            return fail(action.span, format!("this lists `{name}` twice"), "list each once");
        }
        let (mut types, mut parameters) = (Vec::new(), Vec::new());
        for (parameter, ty) in &function.parameters {
            let Some(ty) = ty else {
                let help = format!("write it as `{}: u32` or the like", parameter.text);
                return fail(parameter.span, "a parameter of an action needs a type", help);
            };
            let ty = self.operand(ty).and_then(|it| self.as_type(&it))?;
            parameters.extend(ty.fields_under(&parameter.text));
            types.push(ty);
        }
        kind.table.actions.push(Action { name, parameters });
        kind.actions.push((function.clone(), types));
        Ok(())
    }

    /// From a value, an action, or a list of an action and its arguments.
    fn default_data(&mut self, kind: &MatchType, default: &Operand) -> Eval<Bits> {
        let span = default.span;
        let mut known = |value: &Value, ty| self.known_bits(&value.clone().at(span), ty);
        if let Some(ty) = &kind.value {
            return known(&default.value, ty);
        }
        let items = match &default.value {
            Value::List(items) => items.to_vec(),
            other => vec![other.clone()],
        };
        let is_first = |it: &(Rc<Function>, _)| {
            items.first().is_some_and(|first| first.is(&Value::Function(it.0.clone())))
        };
        let Some(position) = kind.actions.iter().position(is_first) else {
            return fail(
                span,
                "a default must be one of the table's `actions`, or of its `value` type",
                "declare one of the two",
            );
        };
        let (function, types) = &kind.actions[position];
        if items.len() != 1 + types.len() {
            let message = format!("`{}` takes {} arguments", function.name.text, types.len());
            return fail(span, message, "list them after it, as in `default: [route, 1, 0xff]`");
        }
        let values = items[1..].iter().zip(types).map(|(value, ty)| known(value, ty));
        let arguments = Bits::merge(&values.collect::<Eval<Vec<_>>>()?);
        Ok(kind.table.action_data(position, &arguments))
    }

    pub(super) fn call_match_method(
        &mut self,
        kind: &MatchType,
        storage: &MatchStorage,
        name: &Name,
        given: &[Argument],
        span: Span,
    ) -> Eval<Value> {
        let has_actions = !kind.actions.is_empty();
        let methods: &[&str] =
            if has_actions { &["apply"] } else { &["lookup", "insert", "remove"] };
        let (parameters, required): (&[&str], _) = match &*name.text {
            other if !methods.contains(&other) => {
                return fail(
                    name.span,
                    format!("this table has no method `{other}`"),
                    suggest(other, "methods", methods),
                );
            }
            "insert" if kind.value.is_some() => (&["key", "value", "replaces"], 2),
            _ => (&["key"], 1),
        };
        let arguments = self.arguments(parameters, required, given, span)?;
        let key = self.coerce(&arguments[0], &kind.key)?;
        let flag = match &*name.text {
            "insert" => self.insert_entry(kind, storage, key, &arguments)?,
            "remove" => self.logic.remove_entry(storage, key, span).map_err(explain_at(span))?,
            _ => {
                let Match { hit, data } =
                    self.logic.match_key(storage, key).map_err(explain_at(span))?;
                let Some(data) = data.filter(|_| has_actions) else {
                    let value = kind.value.clone().map(|ty| ("value".into(), ty));
                    let fields = [("hit".into(), Type::BOOL)].into_iter().chain(value).collect();
                    let wires: Vec<_> = [hit].into_iter().chain(data).collect();
                    return Ok(Value::signal(
                        self.logic.graph.merge(&wires),
                        Type::header("Match".into(), fields),
                    ));
                };
                self.run_actions(kind, data, 0, span)?;
                hit
            }
        };
        Ok(Value::signal(flag, Type::BOOL))
    }

    fn insert_entry(
        &mut self,
        kind: &MatchType,
        storage: &MatchStorage,
        key: program::Value,
        arguments: &Arguments,
    ) -> Eval<program::Value> {
        let (span, mut reusable) = (arguments.span, Vec::new());
        let data = kind.value.as_ref().map(|ty| self.coerce(&arguments[1], ty)).transpose()?;
        if let Some((ty, test)) =
            kind.value.as_ref().and_then(|ty| Some((ty, arguments.optional(2)?)))
        {
            let function = match &test.value {
                Value::Function(function) if function.parameters.len() == 1 => function,
                _ => {
                    return Err(test
                        .is_not(
                            "a function of one value",
                            "give one that says whether an entry has expired",
                        )
                        .into());
                }
            };
            for old in self
                .logic
                .slots(storage, key)
                .map_err(explain_at(span))?
                .iter()
                .filter_map(|it| it.data)
            {
                let values = vec![Some(Value::signal(old, ty.clone()).at(test.span))];
                let answer = self.inline(function, &Arguments { values, span })?;
                reusable.push(self.coerce(&answer.at(test.span), &Type::BOOL)?);
            }
        }
        Ok(self
            .logic
            .insert_entry(storage, key, data, &reusable, span)
            .map_err(explain_at(span))?)
    }

    /// Calls the action that `data` names, if it is the one at `position` or a later one. They are
    /// the sides of branches, so that each may write the same state.
    fn run_actions(
        &mut self,
        kind: &MatchType,
        data: program::Value,
        position: usize,
        span: Span,
    ) -> Eval<Value> {
        let Some((function, types)) = kind.actions.get(position) else { return Ok(Value::Nothing) };
        let (graph, offset) = (&mut self.logic.graph, kind.table.arguments_width());
        let width = kind.table.data_width() - offset;
        let (number, own) =
            (graph.slice(data, offset, width), graph.number(width, position as u32 + 1));
        let is_chosen = graph.equal(number, own);
        let mut top: u32 = types.iter().map(Type::width).sum();
        let argument = |ty: &Type| {
            top -= ty.width();
            Some(Value::signal(graph.slice(data, top, ty.width()), ty.clone()).at(span))
        };
        let arguments = Arguments { values: types.iter().map(argument).collect(), span };
        self.spend(self.path_size(), span)?;
        self.branch(is_chosen, span, |this, is_taken| match is_taken {
            true => this.inline(function, &arguments).map(|_| Value::Nothing),
            false => this.deeper(span, |this| this.run_actions(kind, data, position + 1, span)),
        })
    }
}
