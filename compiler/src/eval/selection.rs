//! Reading and replacing part of a value: `x.field`, `x[i]` and `x[a..b]`.

use super::error::{Eval, fail, out_of_range};
use super::evaluator::{Evaluator, NAMES_PER_STEP};
use super::types::Type;
use super::value::{Operand, Signal, Value};
use crate::source::Diagnostic;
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
    pub(super) fn select_part(&mut self, whole: &Operand, selector: &Selector) -> Eval<Value> {
        match (&whole.value, selector) {
            (Value::Signal(_), Selector::Index(Operand { value: Value::Range(a, b), .. }))
                if a == b =>
            {
                Ok(Value::Text(Rc::new([])))
            }
            (Value::Signal(signal), _) => Ok(match self.locate(whole, &signal.ty, selector)? {
                Part::Fixed { offset, ty } => {
                    let wire = self.logic.graph.slice(signal.wire, offset, ty.width());
                    if let Selector::Field(field) = selector {
                        self.logic.graph.names.name_field(wire, &field.text);
                    }
                    Value::signal(wire, ty)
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
            (_, Selector::Field(name)) => Err(no_fields(whole, name).into()),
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
                let wire = self.array_index(state, index)?;
                self.read_entry(state, wire, index.span)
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
                        self.logic.graph.replace(signal.wire, offset, new)
                    }
                    Part::Picked { index, ty } => {
                        let (new, items) = (self.coerce(new, &ty)?, self.item_wires(whole)?);
                        self.replace_picked(signal, index, &items, new)
                    }
                };
                Ok(Value::signal(wire, signal.ty.clone()))
            }
            (_, Selector::Field(name)) => Err(no_fields(whole, name).into()),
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
            (_, Selector::Field(name)) => Err(no_fields(whole, name).into()),
            (_, Selector::Index(index)) => {
                let count = self.item_count(whole)?;
                let is_range = matches!(index.value, Value::Range(..));
                if !is_range && self.known_int(&index.value).is_none() {
                    let index = match index.value {
                        Value::Either(_) => self.coerce(index, &Type::Unsigned(16))?,
                        _ => self.as_signal(index)?.wire,
                    };
                    return Ok(Part::Picked { index, ty: ty.item() });
                }
                let range = self.positions(index, count)?;
                let part = match ty {
                    _ if !is_range => ty.item(),
                    Type::Vector(element, _) => Type::Vector(element.clone(), range.len() as u32),
                    _ => Type::Unsigned(range.len() as u32),
                };
                Ok(Part::Fixed { offset: ty.offset_of(range), ty: part.checked(index.span)? })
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
        let zero = self.logic.graph.number(self.logic.graph.width(items[0]), 0);
        let index_bits = self.logic.graph.width(index);
        let levels = index_width(items.len() as u32).min(index_bits);
        items.resize(1 << levels, zero);
        for level in 0..levels {
            let bit = self.logic.graph.slice(index, level, 1);
            items = items
                .chunks(2)
                .map(|pair| self.logic.graph.select(bit, pair[1], pair[0]))
                .collect();
        }
        let excess = self.logic.graph.shift(BinaryOp::Lshr, index, levels);
        let none = self.logic.graph.number(index_bits, 0);
        let in_range = self.logic.graph.equal(excess, none);
        self.logic.graph.select(in_range, items[0], zero)
    }

    /// An index past the end changes nothing.
    fn replace_picked(
        &mut self,
        whole: &Signal,
        index: program::Value,
        items: &[program::Value],
        new: program::Value,
    ) -> program::Value {
        let index_bits = self.logic.graph.width(index);
        let mut items = items.to_vec();
        for (position, item) in items.iter_mut().enumerate().take(1 << index_bits.min(16)) {
            let here = self.logic.graph.number(index_bits, position as u32);
            let chosen = self.logic.graph.equal(index, here);
            *item = self.logic.graph.select(chosen, new, *item);
        }
        if !matches!(whole.ty, Type::Vector(..)) {
            items.reverse();
        }
        self.logic.graph.merge(&items)
    }
}

fn no_fields(whole: &Operand, name: &Name) -> Diagnostic {
    let help = format!("only headers have fields such as `{}`; convert with `as`", name.text);
    whole.is_not("a header", help)
}
