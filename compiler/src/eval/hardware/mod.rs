//! The architecture under construction, and the names that its elements get.

mod elements;
mod memories;

pub use elements::ELEMENTS;

use super::value::{Operand, Value};
use super::{Eval, Evaluator, fail};
use crate::source::{Diagnostic, Span};
use kugel_ir::hardware::{Architecture, Builder, Cycles, Element, ElementId, ElementKind, Port};
use rustc_hash::FxHashMap;
use std::rc::Rc;
use std::sync::Arc;

const MAX_ELEMENTS: usize = 1_000_000;
/// Checking this many of an element's inputs counts as one step.
const INPUTS_PER_STEP: usize = 16;

#[derive(Default)]
pub struct Hardware {
    pub builder: Builder,
    /// The bus's bytes and the interval, and where they were set.
    pipeline: Option<(u32, Cycles, Span)>,
    labels: Vec<Label>,
    /// By the address of a list, which is kept alive here, so that its routers share their inputs.
    wire_lists: FxHashMap<*const Vec<Value>, (Value, Arc<[Port]>)>,
}

/// One step of the way to where an element is made.
pub enum Label {
    Variable(Rc<str>),
    /// A loop's variable, and how many rounds came before.
    Round(Rc<str>, usize),
}

impl Hardware {
    /// As in `stage3.alu5.a`. A list is known by its loop, not by its variable.
    fn name(&self) -> String {
        let part = |(at, label): (usize, &Label)| match (label, self.labels.get(at + 1)) {
            (Label::Round(name, round), _) => Some(format!("{name}{round}")),
            (Label::Variable(_), Some(Label::Round(..))) => None,
            (Label::Variable(name), _) => Some(name.to_string()),
        };
        let parts: Vec<String> = self.labels.iter().enumerate().filter_map(part).collect();
        if parts.is_empty() { "pipeline".to_owned() } else { parts.join(".") }
    }
}

impl Evaluator {
    pub(super) fn hardware(&mut self) -> &mut Hardware {
        self.hardware.as_mut().expect("only an architecture has wires and elements")
    }

    /// Runs `work`, with `label` in the names of the elements that it makes.
    pub(super) fn named<T>(
        &mut self,
        label: impl FnOnce() -> Label,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(hardware) = &mut self.hardware else { return work(self) };
        hardware.labels.push(label());
        let result = work(self);
        self.hardware().labels.pop();
        result
    }

    fn add_element(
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

    fn add_wire(&mut self, kind: ElementKind, inputs: Arc<[Port]>, span: Span) -> Eval<Value> {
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

    fn as_wires(&mut self, list: &Operand) -> Eval<Arc<[Port]>> {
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
    fn cycle_of(&mut self, inputs: &[Port], stated: Option<&Operand>, span: Span) -> Eval<Cycles> {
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

    /// `end` is the file's last statement.
    pub(super) fn finish_architecture(
        &mut self,
        name: &str,
        end: Span,
    ) -> Result<Architecture, Diagnostic> {
        let Hardware { builder, pipeline, .. } = std::mem::take(self.hardware());
        let help = "an architecture has one each of `pipeline(bus: 512, interval: 1);`, \
                    `packet_in(bytes)` and `packet_out(command, prefix, length);`";
        let (bus_bytes, interval, span) = pipeline
            .ok_or_else(|| Diagnostic::new(end, "the bus and the interval are never set", help))?;
        let architecture = builder.finish(name.to_owned(), bus_bytes, interval);
        architecture.map_err(|invalid| Diagnostic::new(span, invalid.message, help))
    }
}

fn as_wire(operand: &Operand) -> Eval<Port> {
    match operand.value {
        Value::Wire(port) => Ok(port),
        _ => {
            let help = "use an element's output; `constant(width, value)` makes one from a number";
            Err(operand.is_not("a wire", help).into())
        }
    }
}
