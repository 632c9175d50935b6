//! The built-in methods of headers, unions and stacks.

use super::arguments::Given;
use super::types::Type;
use super::value::Value;
use super::{Eval, Evaluator, fail};
use crate::syntax::tree::{Expression, Name, RecordKind};
use kugel_diagnostics::suggest;
use std::rc::Rc;

const METHODS: [&str; 9] = [
    "isValid",
    "setValid",
    "setInvalid",
    "push_front",
    "pop_front",
    "minSizeInBits",
    "minSizeInBytes",
    "maxSizeInBits",
    "maxSizeInBytes",
];

impl Evaluator<'_> {
    /// `None` unless the method is one that changes its header or stack.
    pub(super) fn change_header(
        &mut self,
        object: &Expression,
        method: &Name,
        given: &Given,
    ) -> Eval<Option<Value>> {
        if !METHODS[1..5].contains(&&*method.text) {
            return Ok(None);
        }
        let (span, place) = (given.span, self.place(object)?);
        let mut value = self.read(&place, span)?;
        match (&*method.text, given.arguments, value.validity(), &mut value) {
            ("setValid", [], Some(was_valid), Value::Record(header)) => {
                // As in BMv2, a header that was invalid starts at zero.
                let ty = header.ty.clone();
                let blank = self.zero(&Type::Record(ty.clone()), span)?.parts().to_vec();
                let (blank, kept) =
                    (self.record(&ty, blank), self.record(&ty, value.parts().to_vec()));
                value = match self.decide(None, was_valid) {
                    Some(was_valid) => {
                        if was_valid {
                            kept
                        } else {
                            blank
                        }
                    }
                    None => self.choose(was_valid, &kept, &blank, span)?,
                };
            }
            ("setInvalid", [], Some(_), header) => self.invalidate(header),
            ("push_front" | "pop_front", [count], _, Value::Stack(stack)) => {
                let stack = Rc::make_mut(stack);
                let (size, count) = (
                    stack.items.len(),
                    (self.count(&count.value)? as usize).min(stack.items.len()),
                );
                let emptied = if method.is("push_front") {
                    stack.items.rotate_right(count);
                    stack.next = (stack.next + count as u32).min(size as u32);
                    0..count
                } else {
                    stack.items.rotate_left(count);
                    stack.next = stack.next.saturating_sub(count as u32);
                    size - count..size
                };
                stack.items[emptied].fill(self.zero(&stack.item_type, span)?);
            }
            _ => return wrong_method(&value, method, given),
        }
        self.write(&place, value, span).map(|()| Some(Value::Void))
    }

    /// Its fields stay as they are.
    fn invalidate(&mut self, header: &mut Value) {
        if let Value::Record(header) = header {
            Rc::make_mut(header).is_valid = Some(self.truth(false));
        }
    }

    pub(super) fn built_in_method(
        &mut self,
        object: &Value,
        method: &Name,
        given: &Given,
    ) -> Eval<Value> {
        let ty = if let Value::Type(ty) = object { ty.clone() } else { object.ty() };
        let (name, size) = (&*method.text, ty.size(method.text.starts_with("max")));
        Ok(match (name, object.validity(), size) {
            _ if !given.arguments.is_empty() => return wrong_method(object, method, given),
            ("isValid", Some(is_valid), _) => Value::boolean(is_valid),
            ("isValid", ..) if object.ty().is_record(RecordKind::Union) => Value::boolean(
                self.any(&object.parts().iter().filter_map(Value::validity).collect::<Vec<_>>()),
            ),
            ("minSizeInBits" | "maxSizeInBits", _, Some(bits)) => Value::Integer(bits.into()),
            ("minSizeInBytes" | "maxSizeInBytes", _, Some(bits)) => {
                Value::Integer(bits.div_ceil(8).into())
            }
            _ => return wrong_method(object, method, given),
        })
    }
}

fn wrong_method<T>(object: &Value, method: &Name, given: &Given) -> Eval<T> {
    let message = format!(
        "{} has no method `{}` with {} arguments",
        object.describe(),
        method.text,
        given.arguments.len()
    );
    let help = match METHODS.contains(&&*method.text) {
        true => "headers have `isValid()`, `setValid()` and `setInvalid()`, and stacks `push_front(n)` and `pop_front(n)`".to_owned(),
        false => suggest(&method.text, "methods", &METHODS),
    };
    fail(method.span, message, help)
}
