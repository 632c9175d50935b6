//! Implicit conversions, casts, and values as plain bits.

use super::types::{RecordType, Type};
use super::value::{Record, Scalar, Stack, Value, Wire};
use super::{Eval, Evaluator, fail};
use crate::syntax::tree::{Expression, Name, RecordKind};
use kugel_diagnostics::{Span, suggest};
use kugel_ir::{Bits, MAX_WIDTH};
use num_bigint::BigInt;
use num_traits::{One, ToPrimitive};
use std::rc::Rc;

impl Evaluator<'_> {
    pub fn zero(&mut self, ty: &Type, span: Span) -> Eval<Value> {
        self.spend(ty.extent().0 as usize, span)?;
        Value::zero(ty, self.graph()).map_or_else(
            || {
                fail(
                    span,
                    format!("a variable cannot have the type `{ty}`"),
                    "use a type whose values have bits",
                )
            },
            Ok,
        )
    }

    /// `number` wraps round into a type that has a width.
    pub fn constant(&mut self, ty: &Type, number: &BigInt) -> Value {
        let width = ty.width().expect("callers check");
        let low: BigInt = number & ((BigInt::one() << width) - 1u8);
        Value::scalar(
            ty.clone(),
            self.graph().constant(Bits::new(width.max(1), low.into_parts().1)),
        )
    }

    /// Without a cast.
    pub fn convert(&mut self, value: Value, ty: &Type, span: Span) -> Eval<Value> {
        Ok(match (&value, ty) {
            (_, Type::Unknown) => value,
            (Value::Integer(number), Type::Bits { .. } | Type::New(_))
                if ty.underlying() != &Type::Bool =>
            {
                self.constant(ty, number)
            }
            (Value::Scalar(it @ Scalar { ty: Type::Enum(_), .. }), Type::Bits { .. })
                if it.ty.underlying() == ty =>
            {
                Value::Scalar(Scalar { ty: ty.clone(), ..it.clone() })
            }
            (Value::Choice(condition, sides), _) if ty.size(false).is_some() => {
                let [then, otherwise] = [0, 1].map(|at| self.convert(sides[at].clone(), ty, span));
                self.choose(*condition, &then?, &otherwise?, span)?
            }
            (Value::Defaults, _) | (Value::Invalid, Type::Stack(..)) => self.zero(ty, span)?,
            (Value::Invalid, Type::Record(it)) if it.kind != RecordKind::Struct => {
                self.zero(ty, span)?
            }
            (Value::List(items), Type::Record(it)) if it.kind != RecordKind::Union => {
                let fields =
                    self.convert_items(items, it.fields.iter().map(|it| &it.ty), ty, span)?;
                self.record(it, fields)
            }
            (Value::List(items), Type::Tuple(types)) => {
                Value::List(self.convert_items(items, types.iter(), ty, span)?.into())
            }
            (Value::List(items), Type::Stack(item, count)) => {
                let next = items.iter().filter(|it| !matches!(it, Value::Defaults)).count() as u32;
                let items = self.convert_items(
                    items,
                    std::iter::repeat_n(&**item, *count as usize),
                    ty,
                    span,
                )?;
                Value::Stack(Rc::new(Stack { item_type: item.clone(), items, next }))
            }
            (Value::Fields(fields, has_defaults), Type::Record(it))
                if it.kind != RecordKind::Union =>
            {
                self.convert_fields(fields, *has_defaults, it, span)?
            }
            (Value::Instance(_) | Value::PacketIn | Value::PacketOut, Type::Object(name, _))
                if self.is_of(&value, name) =>
            {
                value
            }
            _ if value.ty() == *ty => value,
            _ => {
                let help = match (&value, ty.width()) {
                    (Value::Scalar(_) | Value::Integer(_), Some(_)) => {
                        format!("cast it, as in `({ty}) x`")
                    }
                    _ => "give a value of that type".to_owned(),
                };
                return fail(
                    span,
                    format!("expected `{ty}`, and found {}", value.describe()),
                    help,
                );
            }
        })
    }

    /// A parser or a control is of any type that is declared without a body; `apply` checks the rest.
    fn is_of(&self, value: &Value, type_name: &str) -> bool {
        use crate::syntax::tree::DeclarationKind::Block;
        let is_block = |it: &super::Closure| matches!(it.declaration.kind, Block(_));
        match (value, self.globals.get(type_name)) {
            (Value::Instance(own), Some(super::Binding::Template(wanted))) if is_block(wanted) => {
                is_block(&own.closure)
            }
            _ => matches!(value.ty(), Type::Object(own, _) if &*own == type_name),
        }
    }

    /// A valid one, if it is a header.
    pub(super) fn record(&mut self, ty: &Rc<RecordType>, fields: Vec<Value>) -> Value {
        let is_valid = (ty.kind == RecordKind::Header).then(|| self.truth(true));
        Value::Record(Rc::new(Record { ty: ty.clone(), is_valid, fields }))
    }

    fn convert_items<'t>(
        &mut self,
        items: &[Value],
        types: impl ExactSizeIterator<Item = &'t Type>,
        whole: &Type,
        span: Span,
    ) -> Eval<Vec<Value>> {
        let has_defaults =
            matches!(items.last(), Some(Value::Defaults)) && items.len() <= types.len() + 1;
        if items.len() != types.len() && !has_defaults {
            let message =
                format!("`{whole}` has {} parts, and this list has {}", types.len(), items.len());
            return fail(span, message, "give each of them, or end the list with `...`");
        }
        self.spend(types.len(), span)?;
        let items = items.iter().cloned().chain(std::iter::repeat(Value::Defaults));
        types.zip(items).map(|(ty, item)| self.convert(item, ty, span)).collect()
    }

    fn convert_fields(
        &mut self,
        given: &[(Name, Value)],
        has_defaults: bool,
        ty: &Rc<RecordType>,
        span: Span,
    ) -> Eval<Value> {
        let mut fields = vec![None; ty.fields.len()];
        for (name, value) in given {
            let at = field_position(ty, name)?;
            if fields[at]
                .replace(self.convert(value.clone(), &ty.fields[at].ty, name.span)?)
                .is_some()
            {
                return fail(name.span, format!("`{}` is given twice", name.text), "remove one");
            }
        }
        let fields = fields.into_iter().zip(&ty.fields).map(|(value, field)| match value {
            Some(value) => Ok(value),
            None if has_defaults => self.zero(&field.ty, span),
            None => fail(
                span,
                format!("the field `{}` is missing", field.name),
                "give it, or end the list with `...`",
            ),
        });
        let fields = fields.collect::<Eval<_>>()?;
        Ok(self.record(ty, fields))
    }

    /// The operands of an operator that takes two of one type.
    pub(super) fn of_one_type(
        &mut self,
        [left, right]: [Value; 2],
        span: Span,
    ) -> Eval<[Value; 2]> {
        if left.ty() == right.ty() {
            return Ok([left, right]);
        }
        let is_open = |it: &Value| it.is_untyped() || matches!(it, Value::List(_));
        let ty = match if is_open(&left) { right.ty() } else { left.ty() } {
            ty @ Type::Enum(_) => ty.underlying().clone(),
            ty => ty,
        };
        Ok([self.convert(left, &ty, span)?, self.convert(right, &ty, span)?])
    }

    pub fn cast(&mut self, value: Value, ty: &Type, span: Span) -> Eval<Value> {
        let is_number = |ty: &Type| matches!(ty.underlying(), Type::Bits { .. });
        let is_bit = |ty: &Type| {
            matches!(ty.underlying(), Type::Bool | Type::Bits { width: 1, is_signed: false })
        };
        Ok(match &value {
            Value::Integer(number)
                if is_number(ty) || is_bit(ty) && number.to_u8().is_some_and(|it| it < 2) =>
            {
                self.constant(ty, number)
            }
            Value::Choice(..) if is_number(ty) && ty.underlying() != ty => {
                let number = self.convert(value, ty.underlying(), span)?;
                self.cast(number, ty, span)?
            }
            Value::Scalar(it) if *ty == Type::Integer && is_number(&it.ty) => {
                Value::Integer(self.known(&value, span)?)
            }
            Value::Scalar(it)
                if is_number(&it.ty) && is_number(ty) || is_bit(&it.ty) && is_bit(ty) =>
            {
                let (wire, width) = (self.wire(it), ty.width().expect("it is a number or a bit"));
                Value::scalar(ty.clone(), self.resize(wire, it.ty.is_signed(), width))
            }
            Value::Scalar(_) | Value::Integer(_) if value.ty() != *ty && *ty != Type::Unknown => {
                let help = "only `bit<1>` can be cast to `bool`, and only an enum with a stated type to a number";
                return fail(span, format!("{} cannot be cast to `{ty}`", value.describe()), help);
            }
            _ => self.convert(value, ty, span)?,
        })
    }

    pub fn resize(&mut self, wire: Wire, is_signed: bool, width: u32) -> Wire {
        let graph = self.graph();
        match width {
            0 => graph.number(1, 0),
            _ if is_signed && width > graph.width(wire) => graph.sign_extend(wire, width),
            _ => graph.resize(wire, width),
        }
    }

    /// The number that a value is, if the compiler knows it.
    pub fn as_known(&mut self, value: &Value) -> Option<BigInt> {
        let scalar = match value {
            Value::Integer(number) => return Some(number.clone()),
            Value::Scalar(scalar) => scalar,
            _ => return None,
        };
        let wire = self.wire(scalar);
        let bits = self.logic.graph.as_constant(wire)?;
        let is_negative = scalar.ty.is_signed() && bits.is_negative();
        Some(
            BigInt::from(bits.value().clone())
                - (BigInt::from(u8::from(is_negative)) << bits.width()),
        )
    }

    pub fn known(&mut self, value: &Value, span: Span) -> Eval<BigInt> {
        let message = || {
            format!(
                "expected a number that is known at compile time, and found {}",
                value.describe()
            )
        };
        self.as_known(value).map_or_else(|| fail(span, message(), "use a literal or a `const`"), Ok)
    }

    pub fn known_count(&mut self, value: &Value, span: Span) -> Eval<u32> {
        let number = self.known(value, span)?;
        let message = || format!("expected a number from 0 to {}, and found {number}", u32::MAX);
        number.to_u32().map_or_else(|| fail(span, message(), "change it"), Ok)
    }

    pub(super) fn count(&mut self, expression: &Expression) -> Eval<u32> {
        let value = self.value(expression)?;
        self.known_count(&value, expression.span)
    }

    /// Of a scalar. An integer gets as many bits as it needs.
    pub fn bits(&mut self, value: &Value, span: Span) -> Eval<Wire> {
        match value {
            Value::Scalar(scalar) => Ok(self.wire(scalar)),
            Value::Integer(number)
                if number.bits() <= MAX_WIDTH.into() && *number >= BigInt::ZERO =>
            {
                Ok(self
                    .graph()
                    .constant(Bits::new((number.bits() as u32).max(1), number.magnitude().clone())))
            }
            _ => fail(
                span,
                format!("expected a number, and found {}", value.describe()),
                "give a `bit<N>`",
            ),
        }
    }

    /// All the fields of a value, the first at the top. `None` if it has no bits.
    pub fn pack(&mut self, value: &Value, span: Span) -> Eval<Option<Wire>> {
        let (mut wires, mut width) = (Vec::new(), 0);
        for leaf in value.leaves() {
            let Value::Scalar(scalar) = leaf else {
                return fail(
                    span,
                    format!("{} has no fixed width", leaf.describe()),
                    "use fields of the type `bit<N>`, or literals such as `8w0`",
                );
            };
            width = super::resolve::check_width(width + scalar.width(), span)?;
            wires.extend((scalar.width() > 0).then(|| self.wire(scalar)));
        }
        Ok((width > 0).then(|| self.graph().merge(&wires)))
    }

    /// A value of a type of fixed size, from the bits of `source` below `top`. Its headers are valid.
    pub fn unpack(&mut self, ty: &Type, source: Wire, top: &mut u32) -> Value {
        match ty {
            Type::Record(it) => {
                let fields = it.fields.iter().map(|field| {
                    let value = self.unpack(&field.ty, source, top);
                    if let Value::Scalar(scalar) = &value {
                        self.graph().names.name_field(scalar.wire, &field.name);
                    }
                    value
                });
                let fields = fields.collect();
                self.record(it, fields)
            }
            Type::Tuple(items) => {
                Value::List(Rc::new(items.iter().map(|it| self.unpack(it, source, top)).collect()))
            }
            Type::Stack(item, count) => {
                let items = (0..*count).map(|_| self.unpack(item, source, top)).collect();
                Value::Stack(Rc::new(Stack { item_type: item.clone(), items, next: *count }))
            }
            _ => match ty.width() {
                Some(width @ 1..) => {
                    *top -= width;
                    Value::scalar(ty.clone(), self.graph().slice(source, *top, width))
                }
                _ => Value::zero(ty, self.graph()).expect("the type has a size"),
            },
        }
    }
}

pub fn field_position(ty: &RecordType, name: &Name) -> Eval<usize> {
    let Some(at) = ty.position(&name.text) else {
        let known: Vec<&str> = ty.fields.iter().map(|it| &*it.name).collect();
        return fail(
            name.span,
            format!("`{}` has no field `{}`", ty.name, name.text),
            suggest(&name.text, "fields", &known),
        );
    };
    Ok(at)
}
