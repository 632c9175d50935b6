//! RAMs, CAMs and their ports.

use super::signature::Arguments;
use crate::eval::error::{Eval, fail};
use crate::eval::evaluator::Evaluator;
use crate::eval::value::{Operand, Value};
use crate::eval::wires::{INPUTS_PER_STEP, as_wire};
use crate::source::Span;
use kugel_ir::hardware::{Access, ElementKind, Memory, MemoryId, MemoryPort};
use kugel_ir::state::{Shape, StateKind};

impl Evaluator {
    pub(super) fn memory(&mut self, kind: StateKind, arguments: &Arguments) -> Eval<Value> {
        let (width, capacity) = (self.as_count(&arguments[0])?, self.as_count(&arguments[1])?);
        let given = |at: usize| arguments.values.get(at).and_then(Option::as_ref);
        let is_tcam = kind == StateKind::Ternary;
        let latency = given(if is_tcam { 2 } else { 3 }).map_or(Ok(1), |it| self.as_count(it))?;
        let forwarding = !is_tcam && given(2).map_or(Ok(latency > 1), |it| self.as_truth(it))?;
        let shape = Shape { kind, width, capacity };
        let memory = Memory { latency, ..Memory::new(self.hardware().name(), shape, forwarding) };
        let help = if latency == 1 { "change its size" } else { "change its size or its timing" };
        self.add_memory(memory, arguments.span, help)
    }

    pub(super) fn cascade(&mut self, arguments: &Arguments) -> Eval<Value> {
        let mut columns = self.as_memories(&arguments[0])?;
        columns.reverse();
        let hardware = self.hardware();
        let width = columns.iter().map(|&it| hardware.builder.memory(it).shape.width).sum();
        let &Memory { shape, forwarding, latency, .. } = hardware.builder.memory(columns[0]);
        let shape = Shape { width, ..shape };
        let cascade =
            Memory { columns, latency, ..Memory::new(hardware.name(), shape, forwarding) };
        self.add_memory(cascade, arguments.span, "list two or more CAMs, or TCAMs, of one depth")
    }

    fn add_memory(&mut self, memory: Memory, span: Span, help: &str) -> Eval<Value> {
        match self.hardware().builder.add_memory(memory) {
            Ok(id) => Ok(Value::Memory(id)),
            Err(invalid) => fail(span, invalid.message, help),
        }
    }

    pub(super) fn port(&mut self, access: Access, arguments: &Arguments) -> Eval<Value> {
        let (memories, span) = (self.as_memories(&arguments[0])?, arguments.span);
        let last = if access.can_write() { 3 } else { 1 };
        let inputs = (1..=last).map(|at| as_wire(&arguments[at])).collect::<Eval<Vec<_>>>()?;
        let cycle = self.cycle_of(&inputs, arguments.optional(last + 1), span)?;
        let &Memory { shape: Shape { kind, .. }, latency, .. } =
            self.hardware().builder.memory(memories[0]);
        let port = MemoryPort::new(memories, access, cycle, latency);
        Ok(match (kind, access) {
            (StateKind::Array, Access::Write) => {
                self.add_element(ElementKind::Ram(port), inputs.into(), span)?;
                Value::Nothing
            }
            (StateKind::Array, _) => self.add_wire(ElementKind::Ram(port), inputs.into(), span)?,
            (StateKind::Table | StateKind::Ternary, _) => {
                let element = self.add_element(ElementKind::Cam(port), inputs.into(), span)?;
                Value::Outputs(element, &["hit", "index"])
            }
        })
    }

    /// One memory, or a list of at least one.
    fn as_memories(&mut self, operand: &Operand) -> Eval<Vec<MemoryId>> {
        let items = match &operand.value {
            Value::List(items) if !items.is_empty() => self.as_items(operand)?,
            other => vec![other.clone()],
        };
        let mut memories = Vec::new();
        for item in items {
            let Value::Memory(id) = item else {
                let help = "make one with `ram(width, depth)` or `cam(width, depth)`";
                return Err(item.at(operand.span).is_not("a memory", help).into());
            };
            self.spend(memories.len() / INPUTS_PER_STEP, operand.span)?;
            if memories.contains(&id) {
                return fail(operand.span, "this lists a memory twice", "list each once");
            }
            memories.push(id);
        }
        Ok(memories)
    }
}
