//! The built-in functions that both languages have.

use super::signature::{Arguments, Builtin, builtin, requiring};
use crate::builder::FrontEnd;
use crate::eval::error::Eval;
use crate::eval::evaluator::Evaluator;
use crate::eval::types::Type;
use crate::eval::value::{Operand, StateType, Value};
use crate::syntax::ast::Infix;
use kugel_ir::index_width;
use kugel_ir::op::BinaryOp;
use kugel_ir::state::StateKind;

pub static COMMON: &[Builtin] = &[
    builtin("bits", &["width"], |e, a| {
        Ok(Value::Type(Type::Unsigned(e.as_count(&a[0])?).checked(a.span)?))
    }),
    builtin("bytes", &["count"], |e, a| {
        Ok(Value::Type(Type::bytes(e.as_count(&a[0])?).checked(a.span)?))
    }),
    builtin("array", &["entry", "capacity"], |e, a| e.state_type(StateKind::Array, a)),
    builtin("table", &["key", "capacity"], |e, a| e.state_type(StateKind::Table, a)),
    builtin("type_of", &["value"], |e, a| e.type_of(&a[0]).map(Value::Type)),
    builtin("width", &["value"], |e, a| match a[0].value {
        Value::Wire(port) => Ok(Value::int(e.hardware().builder.width(port))),
        _ => Ok(Value::int(e.type_of(&a[0])?.width())),
    }),
    builtin("len", &["items"], |e, a| e.item_count(&a[0]).map(Value::int)),
    builtin("index_width", &["count"], |e, a| Ok(Value::int(index_width(e.as_count(&a[0])?)))),
    builtin("min", &["a", "b"], |e, a| e.extreme(Infix::Less, a)),
    builtin("max", &["a", "b"], |e, a| e.extreme(Infix::Greater, a)),
    builtin("any", &["items"], |e, a| e.fold(Infix::Or, Value::Bool(false), a)),
    builtin("all", &["items"], |e, a| e.fold(Infix::And, Value::Bool(true), a)),
    builtin("sum", &["items"], |e, a| e.fold(Infix::Add, Value::int(0), a)),
    builtin("or_all", &["items"], |e, a| e.fold(Infix::BitOr, Value::int(0), a)),
    builtin("xor_all", &["items"], |e, a| e.fold(Infix::BitXor, Value::int(0), a)),
    builtin("concat", &["items"], |e, a| e.fold(Infix::Concat, Value::list(Vec::new()), a)),
    builtin("signed_less", &["a", "b"], |e, a| e.on_signals(BinaryOp::Slt, &a[0], &a[1])),
    builtin("signed_shift_right", &["value", "distance"], |e, a| {
        e.shift(BinaryOp::Ashr, &a[0], &a[1])
    }),
    builtin("sign_extend", &["value", "type"], Evaluator::sign_extend),
    requiring(1, builtin("forward", &["port", "prefix", "length", "payload"], Evaluator::forward)),
    requiring(
        1,
        builtin("multicast", &["group", "prefix", "length", "payload"], Evaluator::multicast),
    ),
    requiring(0, builtin("flood", &["prefix", "length", "payload"], Evaluator::flood)),
    requiring(0, builtin("recirculate", &["prefix", "length", "payload"], Evaluator::recirculate)),
    builtin("mirror", &["port"], Evaluator::mirror),
    requiring(1, builtin("switch", &["ports", "recirculations", "carried"], Evaluator::switch)),
    requiring(
        3,
        builtin(
            "crc",
            &["data", "width", "polynomial", "init", "reflect", "final_xor"],
            Evaluator::crc,
        ),
    ),
    builtin("ones_complement_sum", &["data"], Evaluator::ones_complement_sum),
];

impl Evaluator {
    fn state_type(&mut self, kind: StateKind, arguments: &Arguments) -> Eval<Value> {
        let (entry, capacity) = (self.as_type(&arguments[0])?, self.as_count(&arguments[1])?);
        Ok(Value::StateType(StateType { kind, entry, capacity }))
    }

    fn type_of(&mut self, operand: &Operand) -> Eval<Type> {
        match &operand.value {
            Value::Type(ty) => Ok(ty.clone()),
            _ => Ok(self.as_signal(operand)?.ty),
        }
    }

    fn extreme(&mut self, first_wins: Infix, arguments: &Arguments) -> Eval<Value> {
        let (a, b) = (&arguments[0], &arguments[1]);
        let condition = self.infix(first_wins, a, b)?;
        if let Value::Bool(first) = condition {
            return Ok(if first { a } else { b }.value.clone());
        }
        let condition = self.as_signal(&condition.at(arguments.span))?.wire;
        self.select(condition, &a.value, &b.value, arguments.span)
    }

    fn fold(&mut self, operator: Infix, empty: Value, arguments: &Arguments) -> Eval<Value> {
        let items = self.as_items(&arguments[0])?;
        self.reduce(operator, &items, empty, arguments[0].span)
    }

    fn sign_extend(&mut self, arguments: &Arguments) -> Eval<Value> {
        let (value, ty) = (self.as_signal(&arguments[0])?, self.as_type(&arguments[1])?);
        if ty.width() < value.ty.width() {
            let wanted = format!("a type of at least {} bits", value.ty.width());
            return Err(arguments[1].is_not(&wanted, "narrow a number with `as`").into());
        }
        Ok(Value::signal(self.logic.graph.sign_extend(value.wire, ty.width()), ty))
    }
}
