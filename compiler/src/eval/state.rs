//! Arrays and tables. LogicIR reads old state and writes once, so writes are held back until the
//! packet leaves, and later reads are given the held value.

use super::scope::Binding;
use super::selection::out_of_range;
use super::value::{Operand, StateObject, StateType, Type, Value};
use super::{Eval, Evaluator, fail};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::Name;
use kugel_ir::program::{self, NodeKind, State, StateId};
use kugel_ir::{Shape, StateKind};
use std::collections::BTreeMap;

#[derive(Clone, Copy)]
pub struct PendingWrite {
    enable: program::Value,
    /// An array's index, or a table's key.
    address: program::Value,
    /// An array's value, or a table's hint.
    data: program::Value,
    span: Span,
}

type Writes = BTreeMap<StateId, PendingWrite>;

impl Evaluator {
    pub(super) fn declare_state(&mut self, name: &Name, ty: &Operand, relaxed: bool) -> Eval<()> {
        let (StateType { kind, entry, capacity }, is_scalar) = match &ty.value {
            Value::StateType(ty) => (ty.clone(), false),
            Value::Type(entry) => {
                (StateType { kind: StateKind::Array, entry: entry.clone(), capacity: 1 }, true)
            }
            _ => {
                let help = "use `u32`, `array(u32, 1024)`, `table(u48, 64)` or the like";
                return Err(ty.is_not("a kind of state", help).into());
            }
        };
        let shape = Shape { kind, width: entry.width(), capacity };
        if let Err(problem) = shape.check() {
            return fail(ty.span, format!("state `{}`: {problem}", name.text), "change its size");
        }
        let id = self.graph.declare(State { name: name.text.to_string(), shape, relaxed });
        let object = StateObject { id, kind, entry };
        self.bind(
            name,
            if is_scalar { Binding::Scalar(object) } else { Binding::Fixed(Value::State(object)) },
        )
    }

    pub(super) fn array_index(
        &mut self,
        state: &StateObject,
        index: &Operand,
    ) -> Eval<program::Value> {
        if state.kind == StateKind::Table {
            let help = "use `.lookup(key)` or `.insert(key, hint)`";
            return fail(index.span, "a table has no entries to index", help);
        }
        self.state_index(state, index)
    }

    fn state_index(&mut self, state: &StateObject, index: &Operand) -> Eval<program::Value> {
        let shape = self.graph.state(state.id).shape;
        let width = shape.index_width();
        match &index.value {
            Value::Int(int) if **int < 0.into() || **int >= shape.capacity.into() => {
                out_of_range(index.span, &int.to_string(), shape.capacity as usize)
            }
            Value::Signal(signal) if signal.ty.width() > width => fail(
                index.span,
                format!(
                    "this has {} bits, but {} entries take {width}",
                    signal.ty.width(),
                    shape.capacity
                ),
                format!("say which bits you mean, as in `x[0..{width}]`"),
            ),
            Value::Signal(signal) => Ok(self.graph.resize(signal.wire, width)),
            _ => self.coerce(index, &Type::Unsigned(width)),
        }
    }

    pub(super) fn read_array(&mut self, state: &StateObject, index: program::Value) -> Value {
        let mut wire = self.graph.add(NodeKind::ArrayRead(state.id), vec![index]);
        if let Some(&PendingWrite { enable, address, data, .. }) = self.path.writes.get(&state.id) {
            let lands = self.graph.lands(self.graph.state(state.id).shape, enable, address);
            let same = self.graph.equal(address, index);
            let overwritten = self.graph.and(lands, same);
            wire = self.graph.select(overwritten, data, wire);
        }
        Value::signal(wire, state.entry.clone())
    }

    pub(super) fn hold_write(
        &mut self,
        state: &StateObject,
        address: program::Value,
        data: program::Value,
        span: Span,
    ) -> Eval<()> {
        let write = PendingWrite { enable: self.graph.number(1, 1), address, data, span };
        match self.path.writes.insert(state.id, write) {
            Some(earlier) if earlier.address != address || state.kind == StateKind::Table => {
                let name = &self.graph.state(state.id).name;
                let message =
                    format!("a packet may write two entries of `{name}`, but can write only one");
                let help =
                    "put the writes on the two sides of one `if` and `else`, or split the state";
                Err(Diagnostic::new(span, message, help)
                    .note(earlier.span, "the other write")
                    .into())
            }
            _ => Ok(()),
        }
    }

    /// Whether the table holds `key`, and where.
    fn find(&mut self, table: StateId, key: program::Value) -> (program::Value, program::Value) {
        let hit = self.graph.add(NodeKind::TableLookup(table), vec![key]);
        let index = hit.node.output(1);
        let Some(&PendingWrite { enable, address, data: hint, .. }) = self.path.writes.get(&table)
        else {
            return (hit, index);
        };
        let was_present = self.graph.add(NodeKind::TableLookup(table), vec![address]);
        let was_absent = self.graph.not(was_present);
        let lands = self.graph.lands(self.graph.state(table).shape, enable, hint);
        let stored = self.graph.and(was_absent, lands);
        let (same_key, same_index) =
            (self.graph.equal(key, address), self.graph.equal(index, hint));
        let (is_new, evicted) =
            (self.graph.and(stored, same_key), self.graph.and(stored, same_index));
        let (survived, zero) =
            (self.graph.not(evicted), self.graph.number(self.graph.width(index), 0));
        let (old_hit, old_index) =
            (self.graph.and(hit, survived), self.graph.select(evicted, zero, index));
        (self.graph.or(is_new, old_hit), self.graph.select(is_new, hint, old_index))
    }

    pub(super) fn look_up_key(&mut self, table: &StateObject, key: &Operand) -> Eval<Value> {
        let key = self.coerce(key, &table.entry)?;
        let (hit, index) = self.find(table.id, key);
        let index_type = Type::Unsigned(self.graph.width(index));
        let ty = Type::header(
            "Lookup".into(),
            vec![("hit".into(), Type::BOOL), ("index".into(), index_type)],
        );
        Ok(Value::signal(self.graph.merge(&[hit, index]), ty))
    }

    pub(super) fn insert_key(
        &mut self,
        table: &StateObject,
        key: &Operand,
        hint: &Operand,
    ) -> Eval<Value> {
        let span = key.span;
        let (key, hint) = (self.coerce(key, &table.entry)?, self.state_index(table, hint)?);
        let (hit, index) = self.find(table.id, key);
        self.hold_write(table, key, hint, span)?;
        Ok(Value::signal(
            self.graph.select(hit, index, hint),
            Type::Unsigned(self.graph.width(hint)),
        ))
    }

    pub(super) fn join_writes(
        &mut self,
        condition: program::Value,
        then: Writes,
        otherwise: Writes,
    ) -> Writes {
        let never = self.graph.number(1, 0);
        let mut joined = Writes::new();
        for (&state, &either) in then.iter().chain(&otherwise) {
            let side = |writes: &Writes| {
                *writes.get(&state).unwrap_or(&PendingWrite { enable: never, ..either })
            };
            let (a, b) = (side(&then), side(&otherwise));
            joined.entry(state).or_insert_with(|| PendingWrite {
                enable: self.graph.select(condition, a.enable, b.enable),
                address: self.graph.select(condition, a.address, b.address),
                data: self.graph.select(condition, a.data, b.data),
                span: a.span,
            });
        }
        joined
    }

    pub(super) fn commit_writes(&mut self, writes: Writes) {
        for (state, PendingWrite { enable, address, data, span }) in writes {
            self.graph.source = Some(self.sources.line_of(span));
            let kind = match self.graph.state(state).shape.kind {
                StateKind::Array => NodeKind::ArrayWrite(state),
                StateKind::Table => NodeKind::TableWrite(state),
            };
            self.graph.add(kind, vec![enable, address, data]);
        }
    }
}
