//! Registers and counters.
//!
//! LogicIR lets a packet write one entry of an array. A register that one packet writes at several
//! indices is therefore kept as the sum of several arrays, its *banks*.

use super::Stage;
use crate::eval::{Eval, Evaluator, Instance, Type, Value, Wire, at, fail};
use kugel_builder::builder::EventKind;
use kugel_diagnostics::Span;
use kugel_ir::index_width;
use kugel_ir::op::BinaryOp;
use kugel_ir::program::{State, StateId};
use kugel_ir::schema::{Field, Object, ObjectKind, p4, width_of};
use std::rc::Rc;

const COUNTER_WIDTH: u32 = 64;
const MOST_BANKS: usize = 16;

#[derive(Clone)]
pub struct Register {
    fields: Vec<Field>,
    capacity: u32,
    banks: Vec<StateId>,
}

/// An entry of a register.
#[derive(Clone, Copy)]
pub struct Cell<'n> {
    name: &'n Rc<str>,
    index: Wire,
    /// Whether the index that was asked for is below the capacity.
    pub exists: Wire,
    span: Span,
}

/// The name of a member of an enum, such as `CounterType.bytes`.
pub fn member_name(this: &mut Evaluator, value: &Value, span: Span) -> Eval<Rc<str>> {
    let (bits, ty) = (this.known_bits(value, span)?, value.ty());
    let member =
        if let Type::Enum(it) = &ty { it.members.iter().find(|it| it.1 == bits) } else { None };
    member.map_or_else(
        || {
            fail(
                span,
                format!("expected a member of an enum, and found {}", value.describe()),
                "name one",
            )
        },
        |it| Ok(it.0.clone()),
    )
}

/// The fields of a value of this type, as the control plane sees them.
pub fn fields_of(name: &str, ty: &Type) -> Vec<Field> {
    let inner = |own: &str| if name == "value" { own.to_owned() } else { format!("{name}.{own}") };
    match ty {
        Type::Record(it) => {
            it.fields.iter().flat_map(|it| fields_of(&inner(&it.name), &it.ty)).collect()
        }
        Type::Tuple(items) => items
            .iter()
            .zip(0..)
            .flat_map(|(it, at)| fields_of(&inner(&format!("item{at}")), it))
            .collect(),
        _ => ty
            .fixed_size()
            .filter(|it| *it > 0)
            .map(|width| Field::new(name, width))
            .into_iter()
            .collect(),
    }
}

impl Evaluator<'_> {
    /// Does nothing if it has been declared.
    pub(super) fn declare_register(
        &mut self,
        name: &Rc<str>,
        fields: Vec<Field>,
        capacity: u32,
        span: Span,
    ) -> Eval {
        if !self.target.registers.contains_key(name) {
            self.target
                .registers
                .insert(name.clone(), Register { fields, capacity, banks: Vec::new() });
            (0..self.target.plan.banks.get(name).copied().unwrap_or(1))
                .try_for_each(|_| self.add_bank(name, span).map(drop))?;
        }
        Ok(())
    }

    fn add_bank(&mut self, name: &Rc<str>, span: Span) -> Eval<StateId> {
        let Register { fields, capacity, banks } = self.target.registers[name].clone();
        if banks.len() == MOST_BANKS {
            return fail(
                span,
                format!("one packet can write more than {MOST_BANKS} entries of `{name}`"),
                "split it into several registers",
            );
        }
        let object = Object {
            name: p4::bank(name, banks.len()),
            capacity,
            is_written: false,
            kind: ObjectKind::Array { value: fields },
        };
        object.validate().map_err(|it| at(span)(it.into()))?;
        let (own, shape) = object.storage().remove(0);
        let bank = self
            .logic
            .declare_state(State { name: own, shape, relaxed: false })
            .map_err(at(span))?;
        self.logic.schema.objects.push(object);
        self.target.registers.entry(name.clone()).and_modify(|it| it.banks.push(bank));
        if !banks.is_empty() {
            let planned = self.target.plan.banks.entry(name.clone()).or_default();
            *planned = (*planned).max(banks.len() + 1);
        }
        Ok(bank)
    }

    pub(super) fn cell<'n>(&mut self, name: &'n Rc<str>, index: Wire, span: Span) -> Cell<'n> {
        if self.target.stage == Stage::Parser {
            self.target.stateful_parser.get_or_insert(span);
        }
        let (capacity, graph) = (self.target.registers[name].capacity, self.graph());
        let width = graph.significant_width(index);
        let exists = match width <= capacity.ilog2() {
            true => graph.number(1, 1),
            false => {
                let (index, last) = (graph.resize(index, width), graph.number(width, capacity - 1));
                graph.binary(BinaryOp::Ule, index, last)
            }
        };
        Cell { name, index: graph.resize(index, index_width(capacity)), exists, span }
    }

    /// What it gives for a cell that does not exist means nothing.
    pub(super) fn read_cell(&mut self, cell: Cell) -> Eval<Wire> {
        let value = self.sum_of_banks(cell, None)?.expect("there is a bank");
        self.logic.note(|| EventKind::Read(cell.name.to_string()), [cell.index, value]);
        Ok(value)
    }

    fn sum_of_banks(&mut self, cell: Cell, without: Option<StateId>) -> Eval<Option<Wire>> {
        let mut sum = None;
        for bank in self.target.registers[cell.name]
            .banks
            .clone()
            .into_iter()
            .filter(|it| Some(*it) != without)
        {
            let own = self.logic.read_array(bank, cell.index).map_err(at(cell.span))?;
            sum = Some(sum.map_or(own, |sum| self.by_field(cell, BinaryOp::Add, sum, own)));
        }
        Ok(sum)
    }

    fn by_field(&mut self, cell: Cell, op: BinaryOp, left: Wire, right: Wire) -> Wire {
        let (fields, graph) = (&self.target.registers[cell.name].fields, &mut self.logic.graph);
        let mut top = width_of(fields);
        let results = fields.iter().map(|field| {
            top -= field.width;
            let [left, right] = [left, right].map(|it| graph.slice(it, top, field.width));
            graph.binary(op, left, right)
        });
        let results: Vec<Wire> = results.collect();
        graph.merge(&results)
    }

    fn free_bank(&mut self, cell: Cell) -> Eval<StateId> {
        let free = self.target.registers[cell.name]
            .banks
            .iter()
            .find(|it| self.logic.can_write(**it, cell.index));
        free.copied().map_or_else(|| self.add_bank(cell.name, cell.span), Ok)
    }

    fn write_bank(&mut self, cell: Cell, bank: StateId, value: Wire) -> Eval {
        self.target.effects.extend(self.logic.guards().chain([cell.exists, cell.index, value]));
        self.logic
            .write_array_if(bank, [cell.exists, cell.index, value], cell.span)
            .map_err(at(cell.span))
    }

    pub(super) fn write_cell(&mut self, cell: Cell, value: Wire) -> Eval {
        self.logic.note(|| EventKind::Write(cell.name.to_string()), [cell.index, value]);
        let bank = self.free_bank(cell)?;
        let own = self
            .sum_of_banks(cell, Some(bank))?
            .map_or(value, |others| self.by_field(cell, BinaryOp::Sub, value, others));
        self.write_bank(cell, bank, own)
    }

    pub(super) fn declare_counter(
        &mut self,
        counter: &Instance,
        kind: &Value,
        capacity: u32,
    ) -> Eval {
        let kind = member_name(self, kind, counter.span)?;
        let fields = ["packets", "bytes"]
            .into_iter()
            .filter(|it| kind.contains(it))
            .map(|it| Field::new(it, COUNTER_WIDTH));
        self.declare_register(&counter.name, fields.collect(), capacity, counter.span)
    }

    /// Adds the frame's length to a field named `bytes`, and one to any other.
    pub(super) fn add_to_cell(&mut self, cell: Cell) -> Eval {
        let (length, bank) = (self.frame_length(cell.span)?, self.free_bank(cell)?);
        let (fields, graph) = (&self.target.registers[cell.name].fields, &mut self.logic.graph);
        let steps = fields.iter().map(|it| {
            if it.name == "bytes" {
                graph.resize(length, it.width)
            } else {
                graph.number(it.width, 1)
            }
        });
        let steps: Vec<Wire> = steps.collect();
        let (step, old) =
            (graph.merge(&steps), self.logic.read_array(bank, cell.index).map_err(at(cell.span))?);
        let new = self.by_field(cell, BinaryOp::Add, old, step);
        self.logic.note(|| EventKind::Write(p4::bank(cell.name, 0)), [cell.index, new]);
        self.write_bank(cell, bank, new)
    }

    /// A counter of one entry, which is declared at its first use. Gives its count before this packet.
    pub(super) fn count_in(&mut self, name: &str, width: u32, span: Span) -> Eval<Wire> {
        let (name, first) = (name.into(), self.truth(false));
        self.declare_register(&name, vec![Field::new("value", width)], 1, span)?;
        let cell = self.cell(&name, first, span);
        let count = self.read_cell(cell)?;
        self.add_to_cell(cell).map(|()| count)
    }
}
