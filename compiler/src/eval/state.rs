//! Arrays and tables, with the language's types.

use super::error::{Eval, explain_at, fail, out_of_range};
use super::evaluator::Evaluator;
use super::types::Type;
use super::value::{Operand, StateObject, Value};
use crate::builder::{EventKind, Lookup};
use crate::source::Span;
use kugel_ir::program;
use kugel_ir::state::StateKind;

impl Evaluator {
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
        let shape = self.logic.graph.state(state.id).shape;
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
            Value::Signal(signal) => Ok(self.logic.graph.resize(signal.wire, width)),
            _ => self.coerce(index, &Type::Unsigned(width)),
        }
    }

    pub(super) fn read_array(
        &mut self,
        array: &StateObject,
        index: program::Value,
        span: Span,
    ) -> Eval<Value> {
        let wire = self.logic.read_array(array.id, index).map_err(explain_at(span))?;
        Ok(Value::signal(wire, array.entry.clone()))
    }

    /// As [`Self::read_array`], for a read that an explanation shows.
    pub(super) fn read_entry(
        &mut self,
        array: &StateObject,
        index: program::Value,
        span: Span,
    ) -> Eval<Value> {
        let wire = self.logic.read_array(array.id, index).map_err(explain_at(span))?;
        self.note_access(array, EventKind::Read, [index, wire]);
        Ok(Value::signal(wire, array.entry.clone()))
    }

    pub(super) fn note_access<const N: usize>(
        &mut self,
        state: &StateObject,
        kind: fn(String) -> EventKind,
        values: [program::Value; N],
    ) {
        let name =
            self.logic.trace.is_some().then(|| self.logic.graph.state(state.id).name.clone());
        self.logic.note(|| kind(name.unwrap_or_default()), values);
    }

    pub(super) fn look_up_key(&mut self, table: &StateObject, key: &Operand) -> Eval<Value> {
        let (span, key) = (key.span, self.coerce(key, &table.entry)?);
        let Lookup { hit, index } = self.logic.look_up(table.id, key).map_err(explain_at(span))?;
        self.note_access(table, EventKind::Lookup, [key, hit, index]);
        let index_type = Type::Unsigned(self.logic.graph.width(index));
        let fields = vec![("hit".into(), Type::BOOL), ("index".into(), index_type)];
        Ok(Value::signal(
            self.logic.graph.merge(&[hit, index]),
            Type::header("Lookup".into(), fields),
        ))
    }

    pub(super) fn insert_key(
        &mut self,
        table: &StateObject,
        key: &Operand,
        hint: &Operand,
    ) -> Eval<Value> {
        let span = key.span;
        let (key, hint) = (self.coerce(key, &table.entry)?, self.state_index(table, hint)?);
        let index = self.logic.insert(table.id, key, hint, span).map_err(explain_at(span))?;
        self.note_access(table, EventKind::Insert, [key, index]);
        Ok(Value::signal(index, Type::Unsigned(self.logic.graph.width(index))))
    }
}
