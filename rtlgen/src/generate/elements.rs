//! The Verilog of each kind of element.

use super::builder::NetlistBuilder;
use super::context::Context;
use super::long_operations::LongOperation;
use super::units::{Unit, Units};
use super::{operations, prefix_adder, scale};
use crate::netlist::{Binary, Connections, Expression, Leaf, Owner, Purpose, SignalId};
use kugel_ir::hardware::{Cycles, ElementId, ElementKind, Port, Setting};
use kugel_ir::interface::Pin;
use kugel_ir::op::{BinaryOp, Op};
use kugel_ir::{Bits, index_width};
use rustc_hash::FxHashMap;

pub struct Elements<'a> {
    pub builder: &'a mut NetlistBuilder,
    context: &'a Context<'a>,
    units: Units,
    is_large: bool,
    /// Routers with the same inputs share one concatenation of them.
    buses: FxHashMap<&'a [Port], SignalId>,
}

impl<'a> Elements<'a> {
    pub fn new(builder: &'a mut NetlistBuilder, context: &'a Context<'a>) -> Self {
        let is_large = scale::is_large(context.architecture);
        Self { builder, context, is_large, units: Units::default(), buses: FxHashMap::default() }
    }

    pub fn into_units(self) -> Vec<Leaf> {
        self.units.into_modules()
    }

    pub fn write(&mut self, id: ElementId) {
        let context = self.context;
        let element = context.architecture.element_at(id);
        match element.kind {
            ElementKind::PacketIn { prefix_bytes, .. } => {
                self.prefix_size("entry_bytes", id, prefix_bytes);
            }
            ElementKind::PacketOut { prefix_bytes, cycle, .. } => {
                self.prefix_size("exit_bytes", id, prefix_bytes);
                self.exit(id, cycle);
            }
            ElementKind::Register => {
                let (register, next) = (self.result(id), context.input(id, Pin::Value));
                self.builder.register(context.owner(id), register, None, next.into());
            }
            ElementKind::Router => self.router(id, &element.inputs),
            ElementKind::Constant(ref value) => {
                self.wire(id, Expression::hexadecimal(value.clone()))
            }
            ElementKind::Immediate { .. } => {
                let value = context.settings.expression(id, Setting::Value);
                self.wire(id, value.expect("an immediate has a value"));
            }
            ElementKind::Slice { ref offsets, width } => self.slice(id, offsets, width),
            ElementKind::Merge => {
                let parts = element.inputs.iter().map(|&part| context.signal(part));
                self.wire(id, Expression::concatenate(parts));
            }
            ElementKind::Extend { width, signed } => {
                self.wire(id, self.extension(id, width, signed))
            }
            ElementKind::Alu { ref ops, latency } => self.alu(id, ops, latency),
            // The memories drive these.
            ElementKind::Ram(_) | ElementKind::Cam(_) => {
                context.ports(id).for_each(|port| self.builder.declare(context.signal(port)));
            }
        }
    }

    fn prefix_size(&mut self, port: &str, id: ElementId, most: u32) {
        let (settings, port) = (&self.context.settings, self.builder.common(port));
        let width = self.builder[port].width;
        let bytes = |count| Expression::decimal(width, count);
        let size = match (settings.expression(id, Setting::Choice), settings.known_choice(id)) {
            (None, _) => bytes(most),
            (_, Some(choice)) => bytes(choice as u32 + 1),
            (Some(choice), None) => {
                let choice = choice.zero_extend(index_width(most), width);
                let is_in_range = Binary::Less.of(choice.clone(), bytes(most));
                Expression::select(is_in_range, Binary::Add.of(choice, bytes(1)), bytes(most))
            }
        };
        self.builder.assign(Owner::shared("prefix size", Purpose::PacketIo), port, size);
    }

    fn exit(&mut self, id: ElementId, cycle: Cycles) {
        let input = |pin| Expression::from(self.context.input(id, pin));
        let has_metadata = self.context.architecture.metadata_bytes().1 > 0;
        let metadata = has_metadata.then(|| ("exit_metadata", input(Pin::Metadata)));
        let outputs = [
            ("exit_valid", self.context.valid.bit(cycle)),
            ("exit_command", input(Pin::Command)),
            ("exit_prefix", input(Pin::Prefix)),
            ("exit_length", input(Pin::Length)),
        ];
        for (port, value) in outputs.into_iter().chain(metadata) {
            self.builder.assign(self.context.owner(id), self.builder.common(port), value);
        }
    }

    fn router(&mut self, id: ElementId, inputs: &'a [Port]) {
        let (context, result) = (self.context, self.result(id));
        if let Some(choice) = context.settings.known_choice(id) {
            return self.wire(id, context.signal(inputs[choice]).into());
        }
        let width = self.builder[result].width;
        let input_width = width * inputs.len() as u32;
        let bus = *self.buses.entry(inputs).or_insert_with(|| {
            let name = format!("{}_sources", self.builder[result].identifier);
            let bus = self.builder.vector(name, input_width);
            let sources = inputs.iter().rev().map(|&input| context.signal(input));
            self.builder.wire(context.owner(id), bus, Expression::concatenate(sources));
            bus
        });
        let offsets = (0..input_width).step_by(width as usize).collect();
        self.unit(
            id,
            Unit::Selector { input_width, offsets, width },
            vec![("sources", bus.into())],
        );
    }

    fn slice(&mut self, id: ElementId, offsets: &[u32], width: u32) {
        let operand = self.context.input(id, Pin::Operand);
        if let Some(choice) = self.context.settings.known_choice(id) {
            return self.wire(id, operand.slice(offsets[choice], width));
        }
        let (input_width, offsets) = (self.builder[operand].width, offsets.to_vec());
        let unit = Unit::Selector { input_width, offsets, width };
        self.unit(id, unit, vec![("sources", operand.into())]);
    }

    fn extension(&self, id: ElementId, width: u32, signed: Option<bool>) -> Expression {
        let operand = self.context.input(id, Pin::Operand);
        let from = self.builder[operand].width;
        if signed == Some(false) {
            return Expression::from(operand).zero_extend(from, width);
        }
        let setting = self.context.settings.expression(id, Setting::Signed);
        let fill = setting.into_iter().chain([operand.bit(from - 1)]);
        if from == width {
            // There is no bit to fill, but linters want the setting to be read.
            let zero = Binary::And.join([Expression::bit(false)].into_iter().chain(fill));
            return Binary::Or.of(operand, zero.replicate(width));
        }
        Expression::concatenate([Binary::And.join(fill).replicate(width - from), operand.into()])
    }

    fn alu(&mut self, id: ElementId, ops: &[Op], latency: Cycles) {
        let (context, long) = (self.context, LongOperation::of(ops, latency));
        let ops = context.settings.known_choice(id).map_or(ops, |choice| &ops[choice..=choice]);
        let input = |pin| context.input(id, pin);
        let [width, result_width] =
            [input(Pin::A), self.result(id)].map(|it| self.builder[it].width);
        if let ([op], 0) = (ops, latency) {
            let result =
                match self.constant_at(id, Pin::B).filter(|_| *op == Op::Binary(BinaryOp::Crc)) {
                    Some(polynomial) => Some(operations::known_crc(input(Pin::A), polynomial)),
                    None => operations::result(*op, input, width, result_width),
                };
            if let Some(result) = result {
                return self.wire(id, result);
            }
        }
        let mut ports = if latency > 0 { self.builder.same_names("clk") } else { Vec::new() };
        ports.extend(
            operations::inputs(ops).iter().map(|&(pin, _)| (pin.name(), input(pin).into())),
        );
        let unit = match long {
            Some(operation) => Unit::Long { operation, width, latency },
            None if self.is_large
                && latency == 0
                && ops.iter().copied().any(prefix_adder::serves) =>
            {
                Unit::Prefix { ops: ops.to_vec(), width, result_width }
            }
            None => Unit::Alu { ops: ops.to_vec(), width, result_width, latency },
        };
        self.unit(id, unit, ports);
    }

    /// If the element can never have another operation, or another value at that input.
    fn constant_at(&self, id: ElementId, pin: Pin) -> Option<&'a Bits> {
        let (architecture, element) =
            (self.context.architecture, self.context.architecture.element_at(id));
        let source = element.input(pin).filter(|_| element.alternatives() == 1)?.element;
        let ElementKind::Constant(value) = &architecture.element_at(source).kind else {
            return None;
        };
        Some(value)
    }

    fn result(&self, id: ElementId) -> SignalId {
        self.context.output(id, Pin::Result)
    }

    fn wire(&mut self, id: ElementId, value: Expression) {
        self.builder.wire(self.context.owner(id), self.result(id), value);
    }

    /// An instance of the unit's module, with `ports` and its `choice` and `result`.
    fn unit(&mut self, id: ElementId, unit: Unit, mut ports: Connections) {
        let result = self.result(id);
        ports.extend(self.context.settings.run_time_choice(id).map(|choice| ("choice", choice)));
        ports.push(("result", result.into()));
        let name = format!("{}_unit", self.builder[result].identifier);
        let instance = self.builder.instance(self.units.module(unit), name, Vec::new(), ports);
        self.builder.declare(result);
        self.builder.part(self.context.owner(id), [result], [instance]);
    }
}
