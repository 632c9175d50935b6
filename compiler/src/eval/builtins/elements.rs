//! The built-in functions of the architecture language: one for each kind of element.

use super::signature::{Arguments, Builtin, builtin, requiring};
use crate::eval::error::{Eval, fail};
use crate::eval::evaluator::Evaluator;
use crate::eval::types::Type;
use crate::eval::value::{Operand, Value};
use crate::eval::wires::as_wire;
use crate::source::Span;
use kugel_diagnostics::suggest;
use kugel_ir::hardware::{Access, Cycles, ElementKind, Port};
use kugel_ir::op::Op;
use kugel_ir::state::StateKind;

const MEMORY: &[&str] = &["width", "depth", "forwarding", "latency"];
const WRITE: &[&str] = &["memories", "enable", "address", "data", "cycle"];

pub static ELEMENTS: &[Builtin] = &[
    requiring(2, builtin("pipeline", &["bus", "interval", "word"], Evaluator::pipeline)),
    requiring(1, builtin("packet_in", &["bytes", "metadata"], Evaluator::packet_in)),
    requiring(
        3,
        builtin(
            "packet_out",
            &["command", "prefix", "length", "cycle", "metadata"],
            Evaluator::packet_out,
        ),
    ),
    builtin("register", &["wires"], |e, a| e.delay(&a[0], 1, a.span)),
    builtin("delay", &["wires", "cycles"], |e, a| e.delay(&a[0], e.as_count(&a[1])?, a.span)),
    builtin("router", &["inputs"], |e, a| match e.as_wires(&a[0])? {
        inputs if inputs.len() == 1 => Ok(Value::Wire(inputs[0])),
        inputs => e.add_wire(ElementKind::Router, inputs, a.span),
    }),
    builtin("constant", &["width", "value"], Evaluator::constant_wire),
    builtin("immediate", &["width"], |e, a| {
        e.add_wire(ElementKind::Immediate { width: e.as_count(&a[0])? }, [].into(), a.span)
    }),
    builtin("slice", &["wire", "offset", "width"], Evaluator::slice_wire),
    builtin("merge", &["parts"], |e, a| {
        let parts = e.as_wires(&a[0])?;
        e.join_wires(parts, a.span)
    }),
    builtin("zero_extend", &["wire", "width"], |e, a| e.extend_wire(Some(false), a)),
    builtin("sign_extend", &["wire", "width"], |e, a| e.extend_wire(Some(true), a)),
    builtin("extend", &["wire", "width"], |e, a| e.extend_wire(None, a)),
    requiring(2, builtin("alu", &["ops", "a", "b", "condition", "latency"], Evaluator::alu)),
    requiring(2, builtin("ram", MEMORY, |e, a| e.memory(StateKind::Array, a))),
    requiring(2, builtin("cam", MEMORY, |e, a| e.memory(StateKind::Table, a))),
    requiring(
        2,
        builtin("tcam", &["width", "depth", "latency"], |e, a| e.memory(StateKind::Ternary, a)),
    ),
    builtin("cascade", &["memories"], Evaluator::cascade),
    requiring(
        2,
        builtin("read", &["memories", "address", "cycle"], |e, a| e.port(Access::Read, a)),
    ),
    requiring(4, builtin("write", WRITE, |e, a| e.port(Access::Write, a))),
    requiring(4, builtin("read_or_write", WRITE, |e, a| e.port(Access::Either, a))),
    builtin("cycle", &["wire"], |e, a| match e.hardware().builder.cycle(as_wire(&a[0])?) {
        Some(cycle) => Ok(Value::int(cycle)),
        None => fail(a[0].span, "a constant belongs to no cycle", "ask for a packet's wire"),
    }),
];

impl Evaluator {
    fn pipeline(&mut self, arguments: &Arguments) -> Eval<Value> {
        let (bus, interval) = (self.as_count(&arguments[0])?, self.as_count(&arguments[1])?);
        let bus_bytes = if bus.is_multiple_of(8) { bus / 8 } else { 0 };
        self.hardware().word_width =
            arguments.optional(2).map(|it| self.as_count(it)).transpose()?;
        match self.hardware().pipeline.replace((bus_bytes, interval, arguments.span)) {
            Some(_) => fail(arguments.span, "`pipeline` is called twice", "keep one call"),
            None => Ok(Value::Nothing),
        }
    }

    fn packet_in(&mut self, arguments: &Arguments) -> Eval<Value> {
        let prefix_bytes = self.as_count(&arguments[0])?;
        let metadata_bytes = arguments.optional(1).map_or(Ok(0), |it| self.as_count(it))?;
        let kind = ElementKind::PacketIn { prefix_bytes, adjustable: true, metadata_bytes };
        let element = self.add_element(kind, [].into(), arguments.span)?;
        const OUTPUTS: &[&str] = &["prefix", "length", "port", "metadata"];
        Ok(Value::Outputs(element, &OUTPUTS[..OUTPUTS.len() - usize::from(metadata_bytes == 0)]))
    }

    fn packet_out(&mut self, arguments: &Arguments) -> Eval<Value> {
        let given = [0, 1, 2, 4].into_iter().filter_map(|at| arguments.optional(at));
        let inputs = given.map(as_wire).collect::<Eval<Vec<_>>>()?;
        let cycle = self.cycle_of(&inputs, arguments.optional(3), arguments.span)?;
        let [prefix_bytes, metadata_bytes] = [1, 3].map(|at| {
            inputs.get(at).map_or(0, |&it| self.hardware().builder.width(it).div_ceil(8))
        });
        let kind = ElementKind::PacketOut { prefix_bytes, adjustable: true, cycle, metadata_bytes };
        self.add_element(kind, inputs.into(), arguments.span).map(|_| Value::Nothing)
    }

    /// Delays a wire, or each of a list. Constants need no delay.
    fn delay(&mut self, wires: &Operand, cycles: Cycles, span: Span) -> Eval<Value> {
        if let Value::List(items) = &wires.value {
            self.spend(items.len(), span)?;
            let delay = |item: &Value| {
                self.deeper(span, |this| this.delay(&item.clone().at(wires.span), cycles, span))
            };
            return items.iter().map(delay).collect::<Eval<_>>().map(Value::list);
        }
        let mut wire = as_wire(wires)?;
        if self.hardware().builder.cycle(wire).is_some() {
            for _ in 0..cycles {
                wire = self.add_element(ElementKind::Register, [wire].into(), span)?.output(0);
            }
        }
        Ok(Value::Wire(wire))
    }

    fn constant_wire(&mut self, arguments: &Arguments) -> Eval<Value> {
        let ty = Type::Unsigned(self.as_count(&arguments[0])?).checked(arguments[0].span)?;
        let value = self.coerce(&arguments[1], &ty)?;
        let value =
            self.logic.graph.as_constant(value).expect("an architecture has no packet's values");
        self.add_wire(ElementKind::Constant(value.clone()), [].into(), arguments.span)
    }

    fn slice_wire(&mut self, arguments: &Arguments) -> Eval<Value> {
        let offset = &arguments[1];
        let offsets = match offset.value {
            Value::List(_) | Value::Range(..) => self.as_items(offset)?,
            _ => vec![offset.value.clone()],
        };
        let offsets = offsets.into_iter().map(|it| self.as_count(&it.at(offset.span)));
        let (offsets, width) = (offsets.collect::<Eval<_>>()?, self.as_count(&arguments[2])?);
        self.cut_wire(as_wire(&arguments[0])?, offsets, width, arguments.span)
    }

    fn extend_wire(&mut self, signed: Option<bool>, arguments: &Arguments) -> Eval<Value> {
        let (wire, width) = (as_wire(&arguments[0])?, self.as_count(&arguments[1])?);
        if width == self.hardware().builder.width(wire) {
            return Ok(Value::Wire(wire));
        }
        self.add_wire(ElementKind::Extend { width, signed }, [wire].into(), arguments.span)
    }

    fn alu(&mut self, arguments: &Arguments) -> Eval<Value> {
        let Value::List(names) = &arguments[0].value else {
            let help = "write it as `[\"add\", \"sub\"]`";
            return Err(arguments[0].is_not("a list of operations", help).into());
        };
        self.spend(names.len(), arguments[0].span)?;
        let ops = names.iter().map(|name| as_op(&name.clone().at(arguments[0].span)));
        let ops: Vec<Op> = ops.collect::<Eval<_>>()?;
        let needed = ops.iter().map(|op| op.operand_count()).max().unwrap_or(1);
        let mut inputs: Vec<Port> = Vec::new();
        for (position, name) in ["a", "b", "condition"].into_iter().enumerate().take(needed) {
            let Some(input) = arguments.optional(position + 1) else {
                let message = format!("this ALU's operations need `{name}`");
                return fail(arguments.span, message, "give that input a wire");
            };
            inputs.push(as_wire(input)?);
        }
        let latency = arguments.optional(4).map_or(Ok(0), |cycles| self.as_count(cycles))?;
        self.add_wire(ElementKind::Alu { ops, latency }, inputs.into(), arguments.span)
    }
}

fn as_op(name: &Operand) -> Eval<Op> {
    let Value::Text(text) = &name.value else {
        return Err(name.is_not("an operation's name", "put it in quotes, as in \"add\"").into());
    };
    thread_local!(static NAMES: Vec<String> = Op::all().map(|op| op.to_string()).collect());
    NAMES.with(|names| match Op::all().zip(names).find(|(_, known)| known.as_bytes() == &**text) {
        Some((op, _)) => Ok(op),
        None => {
            let (text, names) = (String::from_utf8_lossy(text), names.iter().map(String::as_str));
            let help = suggest(&text, "operations", &names.collect::<Vec<_>>());
            fail(name.span, format!("an ALU has no operation `{text}`"), help)
        }
    })
}
