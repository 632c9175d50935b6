//! Reading and replacing part of a value: `x.field`, `x[i]` and `x[a..b]`.

use super::value::{Operand, Signal, Type, Value};
use super::{Eval, Evaluator, NAMES_PER_STEP, fail};
use crate::source::Span;
use crate::syntax::ast::Name;
use kugel_diagnostics::suggest;
use kugel_ir::op::BinaryOp;
use kugel_ir::{index_width, program};
use num_traits::ToPrimitive;
use std::ops::Range;
use std::rc::Rc;

pub enum Selector {
    Field(Name),
    Index(Operand),
}

/// Where a selector points inside a signal.
enum Part {
    Fixed {
        offset: u32,
        ty: Type,
    },
    /// One of the signal's items, picked at run time.
    Picked {
        index: program::Value,
        ty: Type,
    },
}

impl Evaluator {
    pub(super) fn item_count(&self, operand: &Operand) -> Eval<usize> {
        Ok(match &operand.value {
            Value::List(items) => items.len(),
            Value::Text(text) => text.len(),
            Value::Range(start, end) => end.saturating_sub(*start).max(0) as usize,
            Value::Signal(Signal { ty: Type::Vector(_, count), .. }) => *count as usize,
            Value::Signal(Signal { ty: Type::Unsigned(width), .. }) => *width as usize,
            _ => {
                let help = "use a list, a range such as `0..8`, or a vector such as `bytes(6)`";
                return Err(operand.is_not("something with items", help).into());
            }
        })
    }

    /// `position` is below the collection's [`Self::item_count`].
    pub(super) fn item(&mut self, collection: &Value, position: usize) -> Value {
        match collection {
            Value::List(items) => items[position].clone(),
            Value::Text(text) => Value::int(text[position]),
            Value::Range(start, _) => Value::int(start + position as i64),
            Value::Signal(Signal { wire, ty }) => {
                let item = item_type(ty);
                let offset = offset_of(ty, position..position + 1);
                Value::signal(self.graph.slice(*wire, offset, item.width()), item)
            }
            _ => unreachable!("it has no items to count"),
        }
    }

    pub(super) fn select_part(&mut self, whole: &Operand, selector: &Selector) -> Eval<Value> {
        match (&whole.value, selector) {
            (Value::Signal(_), Selector::Index(Operand { value: Value::Range(a, b), .. }))
                if a == b =>
            {
                Ok(Value::Text(Rc::new([])))
            }
            (Value::Signal(signal), _) => Ok(match self.locate(whole, &signal.ty, selector)? {
                Part::Fixed { offset, ty } => {
                    Value::signal(self.graph.slice(signal.wire, offset, ty.width()), ty)
                }
                Part::Picked { index, ty } => {
                    let items = self.item_wires(whole)?;
                    Value::signal(self.pick(index, items), ty)
                }
            }),
            (Value::Outputs(element, names), Selector::Field(name)) => {
                match names.iter().position(|known| *known == &*name.text) {
                    Some(output) => Ok(Value::Wire(element.output(output as u8))),
                    None => fail(
                        name.span,
                        format!("this element has no output `{}`", name.text),
                        suggest(&name.text, "outputs", names),
                    ),
                }
            }
            (_, Selector::Field(name)) => Err(no_fields(whole, name)),
            (&Value::Wire(port), Selector::Index(index)) => {
                let width = self.hardware().builder.width(port);
                let bits = self.positions(index, width as usize)?;
                self.cut_wire(port, vec![bits.start as u32], bits.len() as u32, index.span)
            }
            (Value::Type(element), Selector::Index(count)) => {
                let vector = Type::Vector(Rc::new(element.clone()), self.as_count(count)?);
                Ok(Value::Type(vector.checked(whole.span.to(count.span))?))
            }
            (Value::State(state), Selector::Index(index)) => {
                let index = self.array_index(state, index)?;
                Ok(self.read_array(state, index))
            }
            (collection, Selector::Index(index)) => {
                let range = self.positions(index, self.item_count(whole)?)?;
                self.spend(range.len(), index.span)?;
                Ok(match (collection, &index.value) {
                    (Value::Text(text), Value::Range(..)) => Value::Text(text[range].into()),
                    (_, Value::Range(..)) => {
                        Value::list(range.map(|position| self.item(collection, position)).collect())
                    }
                    _ => self.item(collection, range.start),
                })
            }
        }
    }

    /// `whole`, with `new` in place of the selected part.
    pub(super) fn replace_part(
        &mut self,
        whole: &Operand,
        selector: &Selector,
        new: &Operand,
    ) -> Eval<Value> {
        match (&whole.value, selector) {
            (Value::Signal(signal), _) => {
                let wire = match self.locate(whole, &signal.ty, selector)? {
                    Part::Fixed { offset, ty } => {
                        let new = self.coerce(new, &ty)?;
                        self.graph.replace(signal.wire, offset, new)
                    }
                    Part::Picked { index, ty } => {
                        let (new, items) = (self.coerce(new, &ty)?, self.item_wires(whole)?);
                        self.replace_picked(signal, index, &items, new)
                    }
                };
                Ok(Value::signal(wire, signal.ty.clone()))
            }
            (_, Selector::Field(name)) => Err(no_fields(whole, name)),
            (Value::List(items), Selector::Index(index))
                if self.known_int(&index.value).is_some() =>
            {
                let position = self.positions(index, items.len())?.start;
                self.spend(items.len(), index.span)?;
                let mut items = items.to_vec();
                items[position] = new.value.clone();
                Ok(Value::list(items))
            }
            _ => {
                let help = "declare it with a vector type, as in `var x: u8[4] = 0`";
                fail(whole.span, "this part cannot be assigned to", help)
            }
        }
    }

    fn locate(&mut self, whole: &Operand, ty: &Type, selector: &Selector) -> Eval<Part> {
        match (ty, selector) {
            (Type::Header(header), Selector::Field(name)) => {
                self.spend(header.fields.len() / NAMES_PER_STEP, name.span)?;
                let mut offset = ty.width();
                for (field, ty) in &header.fields {
                    offset -= ty.width();
                    if *field == name.text {
                        return Ok(Part::Fixed { offset, ty: ty.clone() });
                    }
                }
                let fields: Vec<&str> = header.fields.iter().map(|(field, _)| &**field).collect();
                let message = format!("`{ty}` has no field `{}`", name.text);
                fail(name.span, message, suggest(&name.text, "fields", &fields))
            }
            (_, Selector::Field(name)) => Err(no_fields(whole, name)),
            (_, Selector::Index(index)) => {
                let count = self.item_count(whole)?;
                let is_range = matches!(index.value, Value::Range(..));
                if !is_range && self.known_int(&index.value).is_none() {
                    let index = match index.value {
                        Value::Either(_) => self.coerce(index, &Type::Unsigned(16))?,
                        _ => self.as_signal(index)?.wire,
                    };
                    return Ok(Part::Picked { index, ty: item_type(ty) });
                }
                let range = self.positions(index, count)?;
                let part = match ty {
                    _ if !is_range => item_type(ty),
                    Type::Vector(element, _) => Type::Vector(element.clone(), range.len() as u32),
                    _ => Type::Unsigned(range.len() as u32),
                };
                Ok(Part::Fixed { offset: offset_of(ty, range), ty: part.checked(index.span)? })
            }
        }
    }

    /// The positions that a compile-time index or range names, among `count`.
    fn positions(&self, index: &Operand, count: usize) -> Eval<Range<usize>> {
        let (range, shown) = match index.value {
            Value::Range(start, end) => {
                (start.to_usize().zip(end.to_usize()), format!("{start}..{end}"))
            }
            _ => {
                let int = self.as_int(index)?;
                (int.to_u32().map(|at| (at as usize, at as usize + 1)), int.to_string())
            }
        };
        match range {
            Some((start, end)) if start <= end && end <= count => Ok(start..end),
            _ => out_of_range(index.span, &shown, count),
        }
    }

    fn item_wires(&mut self, whole: &Operand) -> Eval<Vec<program::Value>> {
        let items = self.as_items(whole)?.into_iter();
        items.map(|item| Ok(self.as_signal(&item.at(whole.span))?.wire)).collect()
    }

    /// A tree of multiplexers. An index past the end gives zero.
    fn pick(&mut self, index: program::Value, mut items: Vec<program::Value>) -> program::Value {
        let zero = self.graph.number(self.graph.width(items[0]), 0);
        let index_bits = self.graph.width(index);
        let levels = index_width(items.len() as u32).min(index_bits);
        items.resize(1 << levels, zero);
        for level in 0..levels {
            let bit = self.graph.slice(index, level, 1);
            items = items.chunks(2).map(|pair| self.graph.select(bit, pair[1], pair[0])).collect();
        }
        let excess = self.graph.shift(BinaryOp::Lshr, index, levels);
        let none = self.graph.number(index_bits, 0);
        let in_range = self.graph.equal(excess, none);
        self.graph.select(in_range, items[0], zero)
    }

    /// An index past the end changes nothing.
    fn replace_picked(
        &mut self,
        whole: &Signal,
        index: program::Value,
        items: &[program::Value],
        new: program::Value,
    ) -> program::Value {
        let index_bits = self.graph.width(index);
        let mut items = items.to_vec();
        for (position, item) in items.iter_mut().enumerate().take(1 << index_bits.min(16)) {
            let here = self.graph.number(index_bits, position as u32);
            let chosen = self.graph.equal(index, here);
            *item = self.graph.select(chosen, new, *item);
        }
        if !matches!(whole.ty, Type::Vector(..)) {
            items.reverse();
        }
        self.graph.merge(&items)
    }
}

/// A number's items are its bits.
fn item_type(ty: &Type) -> Type {
    match ty {
        Type::Vector(element, _) => (**element).clone(),
        _ => Type::BOOL,
    }
}

/// A vector counts from its most significant end, and a number from its least.
fn offset_of(ty: &Type, positions: Range<usize>) -> u32 {
    match ty {
        Type::Vector(element, count) => (count - positions.end as u32) * element.width(),
        _ => positions.start as u32,
    }
}

fn no_fields(whole: &Operand, name: &Name) -> super::Stop {
    let help = format!("only headers have fields such as `{}`; convert with `as`", name.text);
    whole.is_not("a header", help).into()
}

pub(super) fn out_of_range<T>(span: Span, shown: &str, count: usize) -> Eval<T> {
    fail(
        span,
        format!("{shown} is out of range"),
        format!("stay within 0..{count}, which ends before {count}"),
    )
}
