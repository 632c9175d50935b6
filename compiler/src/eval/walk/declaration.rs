//! The declarations that stand only at a file's top level.

use crate::builder::Input;
use crate::eval::error::{Eval, explain_at, fail};
use crate::eval::evaluator::{Evaluator, SwitchVariables};
use crate::eval::parameters::Override;
use crate::eval::scope::Binding;
use crate::eval::types::Type;
use crate::eval::value::{Operand, StateObject, StateType, Value};
use crate::source::Span;
use crate::syntax::ast::{Expr, Name};
use crate::syntax::parse_expression;
use kugel_ir::program::State;
use kugel_ir::schema::{Object, ObjectKind};
use kugel_ir::state::{Shape, StateKind};
use kugel_toolchain::quantity::{Dimension, QuantityError};

/// Listing the fields of so many bits counts as one step.
const FIELD_BITS_PER_STEP: usize = 8;

impl Evaluator {
    pub(super) fn declare_header(&mut self, name: &Name, declared: &[(Name, Expr)]) -> Eval<()> {
        let mut fields = Vec::with_capacity(declared.len());
        for (field, ty) in declared {
            self.spend(fields.len(), field.span)?;
            if fields.iter().any(|(known, _)| *known == field.text) {
                return fail(
                    field.span,
                    format!("`{}` is declared twice", field.text),
                    "rename it",
                );
            }
            let ty = self.operand(ty)?;
            fields.push((field.text.clone(), self.as_type(&ty)?));
        }
        let ty = Type::header(name.text.clone(), fields).checked(name.span)?;
        self.scopes.bind(name, Binding::Fixed(Value::Type(ty)))
    }

    pub(super) fn declare_state(&mut self, name: &Name, ty: &Operand, relaxed: bool) -> Eval<()> {
        let (StateType { kind, entry, capacity }, is_scalar) = match &ty.value {
            Value::StateType(ty) => (ty.clone(), false),
            Value::MatchType(kind) => {
                let declared = self.logic.declare_match_table(
                    &name.text,
                    kind.table.clone(),
                    kind.capacity,
                    relaxed,
                );
                let storage = declared.map_err(explain_at(ty.span))?.into();
                return self
                    .scopes
                    .bind(name, Binding::Fixed(Value::MatchTable(kind.clone(), storage)));
            }
            Value::Type(entry) => {
                (StateType { kind: StateKind::Array, entry: entry.clone(), capacity: 1 }, true)
            }
            _ => {
                let help = "use `u32`, `array(u32, 1024)`, `table(u48, 64)` or the like";
                return Err(ty.is_not("a kind of state", help).into());
            }
        };
        let shape = Shape { kind, width: entry.width(), capacity };
        let state = State { name: name.text.to_string(), shape, relaxed };
        let id = self.logic.declare_state(state).map_err(explain_at(ty.span))?;
        let fields = match kind.is_searched() {
            true => ObjectKind::Table { key: entry.fields("key") },
            false => ObjectKind::Array { value: entry.fields("value") },
        };
        self.spend(entry.width() as usize / FIELD_BITS_PER_STEP, ty.span)?;
        self.logic.schema.objects.push(Object {
            name: name.text.to_string(),
            capacity,
            is_written: false,
            kind: fields,
        });
        let object = StateObject { id, kind, entry };
        self.scopes.bind(
            name,
            if is_scalar { Binding::Scalar(object) } else { Binding::Fixed(Value::State(object)) },
        )
    }

    pub(super) fn declare_packet(&mut self, name: &Name, ty: &Operand) -> Eval<()> {
        // Of a second packet, the name is at fault and not the type.
        let at = if self.packet.is_some() { name.span } else { ty.span };
        let ty = self.as_type(ty)?;
        let frame = self.logic.declare_packet(ty.width()).map_err(explain_at(at))?;
        self.packet = Some(self.bind_variable(name, Value::signal(frame.prefix, ty))?);
        for (text, wire) in [("prefix_length", frame.length), ("ingress_port", frame.port)] {
            let value = Value::signal(wire, Type::Unsigned(self.logic.graph.width(wire)));
            self.scopes
                .bind(&Name { text: text.into(), span: name.span }, Binding::Fixed(value))?;
        }
        if self.logic.switch().is_ok() {
            self.declare_switch_variables(name.span)?;
        }
        Ok(())
    }

    fn declare_switch_variables(&mut self, span: Span) -> Eval<()> {
        let width = 1 + self.logic.port_width();
        let no_mirror = Value::signal(self.logic.graph.number(width, 0), Type::Unsigned(width));
        let (mirror, mut carried) = (self.logic.declare_variable(no_mirror), None);
        if let Some(ty) = self.carried_type.clone() {
            let wire =
                self.logic.input(Input::Carried { width: ty.width() }).map_err(explain_at(span))?;
            carried =
                Some(self.bind_variable(
                    &Name { text: "carried".into(), span },
                    Value::signal(wire, ty),
                )?);
        }
        self.switch_variables = Some(SwitchVariables { mirror, carried });
        Ok(())
    }

    pub(super) fn declare_parameter(&mut self, name: &Name, default: &Expr) -> Eval<()> {
        let mut value = self.evaluate(default)?;
        if let Some(given) = self.parameters.take_override(&name.text) {
            value = self.overridden(&value, &given)?;
        }
        self.parameters.declare(name.text.clone(), value.clone());
        self.scopes.bind(name, Binding::Fixed(value))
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
