//! Adding an architecture's elements, and taking values as its wires.

use super::error::{Eval, fail};
use super::evaluator::Evaluator;
use super::value::{Operand, Value};
use crate::source::Span;
use kugel_ir::hardware::{Cycles, Element, ElementId, ElementKind, Port};
use std::rc::Rc;
use std::sync::Arc;

const MAX_ELEMENTS: usize = 1_000_000;
/// Checking this many of an element's inputs counts as one step.
pub const INPUTS_PER_STEP: usize = 16;

impl Evaluator {
    pub(super) fn add_element(
        &mut self,
        kind: ElementKind,
        inputs: Arc<[Port]>,
        span: Span,
    ) -> Eval<ElementId> {
        let labels = self.hardware().labels.len();
        self.spend(1 + labels + inputs.len() / INPUTS_PER_STEP, span)?;
        let hardware = self.hardware();
        if hardware.builder.element_count() == MAX_ELEMENTS {
            let message = format!("the architecture has more than {MAX_ELEMENTS} elements");
            return fail(span, message, "make it smaller");
        }
        let element = Element { name: hardware.name(), kind, inputs };
        let help = "`width(x)` and `cycle(x)` describe a wire; `slice`, `zero_extend` and `delay` change it";
        hardware.builder.add(element).or_else(|invalid| fail(span, invalid.message, help))
    }

    pub(super) fn add_wire(
        &mut self,
        kind: ElementKind,
        inputs: Arc<[Port]>,
        span: Span,
    ) -> Eval<Value> {
        Ok(Value::Wire(self.add_element(kind, inputs, span)?.output(0)))
    }

    pub(super) fn cut_wire(
        &mut self,
        wire: Port,
        offsets: Vec<u32>,
        width: u32,
        span: Span,
    ) -> Eval<Value> {
        if offsets == [0] && width == self.hardware().builder.width(wire) {
            return Ok(Value::Wire(wire));
        }
        self.add_wire(ElementKind::Slice { offsets, width }, [wire].into(), span)
    }

    pub(super) fn join_wires(&mut self, parts: Arc<[Port]>, span: Span) -> Eval<Value> {
        match *parts {
            [only] => Ok(Value::Wire(only)),
            _ => self.add_wire(ElementKind::Merge, parts, span),
        }
    }

    pub(super) fn as_wires(&mut self, list: &Operand) -> Eval<Arc<[Port]>> {
        let Value::List(items) = &list.value else {
            return Err(list.is_not("a list of wires", "write it as `[a, b]`").into());
        };
        if let Some((_, known)) = self.hardware().wire_lists.get(&Rc::as_ptr(items)) {
            return Ok(known.clone());
        }
        let wires = items.iter().map(|item| as_wire(&item.clone().at(list.span)));
        let wires: Arc<[Port]> = wires.collect::<Eval<_>>()?;
        self.hardware().wire_lists.insert(Rc::as_ptr(items), (list.value.clone(), wires.clone()));
        Ok(wires)
    }

    /// The cycle of an element that works on `inputs`, unless it is `stated`.
    pub(super) fn cycle_of(
        &mut self,
        inputs: &[Port],
        stated: Option<&Operand>,
        span: Span,
    ) -> Eval<Cycles> {
        if let Some(stated) = stated {
            return self.as_count(stated);
        }
        let builder = &self.hardware().builder;
        inputs.iter().find_map(|&input| builder.cycle(input)).map_or_else(
            || {
                fail(
                    span,
                    "all of these inputs are constant, so they give no cycle",
                    "add `cycle: N`",
                )
            },
            Ok,
        )
    }
}

pub fn as_wire(operand: &Operand) -> Eval<Port> {
    match operand.value {
        Value::Wire(port) => Ok(port),
        _ => {
            let help = "use an element's output; `constant(width, value)` makes one from a number";
            Err(operand.is_not("a wire", help).into())
        }
    }
}
