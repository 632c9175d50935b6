//! A module for each distinct router and ALU.

use super::long_operations::LongOperation;
use super::settings::is_chosen;
use super::{operations, prefix_adder};
use crate::netlist::{Binary, Expression, Leaf, Range, Signal, SignalId, text};
use kugel_ir::hardware::Cycles;
use kugel_ir::index_width;
use kugel_ir::interface::{Pin, Width};
use kugel_ir::op::{BinaryOp, Op};
use rustc_hash::FxBuildHasher;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt::{Arguments, Write};
use std::hash::BuildHasher;

/// A pipelined multiplier forms this many partial products in one cycle, and adds them in the next.
const PARTIAL_PRODUCTS: u32 = 4;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Unit {
    /// `width` bits of its input, from one of `offsets`. A router's inputs come side by side.
    Selector {
        input_width: u32,
        offsets: Vec<u32>,
        width: u32,
    },
    Alu {
        ops: Vec<Op>,
        width: u32,
        result_width: u32,
        latency: Cycles,
    },
    /// An ALU with several operations and no latency, of which some share a [`prefix_adder`].
    Prefix {
        ops: Vec<Op>,
        width: u32,
        result_width: u32,
    },
    Long {
        operation: LongOperation,
        width: u32,
        latency: Cycles,
    },
}

#[derive(Default)]
pub struct Units {
    /// Each unit's place among the modules.
    known: HashMap<Unit, usize>,
    modules: Vec<Leaf>,
}

impl Units {
    /// The name of the unit's module.
    pub fn module(&mut self, unit: Unit) -> &str {
        let new = match self.known.entry(unit) {
            Entry::Occupied(known) => return &self.modules[*known.get()].name,
            Entry::Vacant(new) => new,
        };
        let mut name = new.key().name();
        if self.modules.iter().any(|known| known.name == name) {
            name += &format!("_{}", self.modules.len());
        }
        let text = text::file(&new.key().text(&name));
        let selector_offsets = match new.key() {
            Unit::Selector { offsets, .. } => Some(offsets.clone()),
            Unit::Alu { .. } | Unit::Prefix { .. } | Unit::Long { .. } => None,
        };
        self.modules.push(Leaf { name, text, uses: &[], selector_offsets });
        &self.modules[*new.insert(self.modules.len() - 1)].name
    }

    pub fn into_modules(self) -> Vec<Leaf> {
        self.modules
    }
}

impl Unit {
    /// It depends on the unit alone, so that designs can share its synthesis.
    fn name(&self) -> String {
        let variant = FxBuildHasher.hash_one(self) as u16;
        match *self {
            Self::Selector { input_width, ref offsets, width } => {
                match is_router(input_width, offsets, width) {
                    true => format!("kugel_select_{}x{width}", offsets.len()),
                    false => format!("kugel_slice_{}x{width}_v{variant:04x}", offsets.len()),
                }
            }
            Self::Alu { width, .. } | Self::Prefix { width, .. } => {
                format!("kugel_alu_{width}_v{variant:04x}")
            }
            Self::Long { operation, width, latency } => {
                format!("kugel_{}_{width}_in_{latency}", operation.name())
            }
        }
    }

    fn text(&self, name: &str) -> String {
        let mut module = Writer::default();
        match *self {
            Self::Selector { input_width, ref offsets, width } => {
                module.selector(name, input_width, offsets, width);
            }
            Self::Alu { ref ops, width, result_width, latency } => {
                module.alu(name, ops, width, result_width, latency);
            }
            Self::Prefix { ref ops, width, result_width } => {
                module.prefix_alu(name, ops, width, result_width);
            }
            Self::Long { operation, width, latency } => {
                module.text = operation.module(name, width, latency);
            }
        }
        module.text + "\nendmodule\n"
    }
}

/// Whether the groups lie side by side, and cover the input.
fn is_router(input_width: u32, offsets: &[u32], width: u32) -> bool {
    input_width.is_multiple_of(width)
        && offsets.iter().copied().eq((0..input_width).step_by(width as usize))
}

/// One unit's module, as it is written.
#[derive(Default)]
struct Writer {
    signals: Vec<Signal>,
    text: String,
}

impl Writer {
    fn selector(&mut self, name: &str, input_width: u32, offsets: &[u32], width: u32) {
        let count = offsets.len();
        self.line(format_args!("// Passes on one of {count} groups of {width} bits."));
        self.line(format_args!("module {name} ("));
        self.input("choice", index_width(count as u32));
        let sources = self.input("sources", input_width);
        self.line(format_args!("    output reg  [{}:0] result\n);\n", width - 1));
        self.case("result", offsets.iter().map(|&offset| sources.slice(offset, width)).collect());
        if !is_router(input_width, offsets, width) {
            self.text += "\nwire unused = &{1'b0, sources};\n";
        }
    }

    /// Gives the `choice`, if there is one, and the signal at each pin.
    fn alu_header(
        &mut self,
        name: &str,
        ops: &[Op],
        width: u32,
        result_width: u32,
        latency: Cycles,
    ) -> (Option<SignalId>, HashMap<Pin, SignalId>) {
        let names: Vec<_> = ops.iter().map(Op::to_string).collect();
        self.line(format_args!("// Latency {latency}: {}.\nmodule {name} (", names.join(", ")));
        if latency > 0 {
            self.text += "    input  wire clk,\n";
        }
        let choice = (ops.len() > 1).then(|| self.input("choice", index_width(ops.len() as u32)));
        let input = |&(pin, declared): &(Pin, Width)| {
            (
                pin,
                self.input(pin.name(), if let Width::Bits(bits) = declared { bits } else { width }),
            )
        };
        let inputs = operations::inputs(ops).iter().map(input).collect();
        self.line(format_args!("    output wire [{}:0] result\n);\n", result_width - 1));
        (choice, inputs)
    }

    fn operation(
        &mut self,
        op: Op,
        inputs: &HashMap<Pin, SignalId>,
        width: u32,
        result_width: u32,
    ) -> Expression {
        operations::result(op, |pin| inputs[&pin], width, result_width).unwrap_or_else(|| {
            let [a, b] = [Pin::A, Pin::B].map(|pin| self.print(&inputs[&pin].into()));
            self.line(format_args!("{}", operations::statements(op, &a, &b, width)));
            self.signal(format!("{op}_result"), width).into()
        })
    }

    fn prefix_alu(&mut self, name: &str, ops: &[Op], width: u32, result_width: u32) {
        let (choice, inputs) = self.alu_header(name, ops, width, result_width, 0);
        let choice = choice.expect("it has several operations");
        let is_one_of = |is_wanted: fn(Op) -> bool| {
            let wanted = (0..ops.len()).filter(|&at| is_wanted(ops[at]));
            Expression::any(wanted.map(|at| is_chosen(choice.into(), at, ops.len())), 1)
        };
        let adds = self.print(&is_one_of(|op| op == Op::Binary(BinaryOp::Add)));
        self.line(format_args!("{}", prefix_adder::statements(&adds, width)));
        let [half_sum, carries] =
            ["half_sum", "carries"].map(|it| self.signal(it.to_owned(), width));
        let arm = |&op: &Op| {
            if !prefix_adder::serves(op) {
                return self.operation(op, &inputs, width, result_width);
            } else if prefix_adder::gives_sum(op) {
                return half_sum.into();
            }
            let name = if op == Op::Binary(BinaryOp::Ult) { "is_less" } else { "is_at_most" };
            Expression::from(self.signal(name.to_owned(), 1)).zero_extend(1, result_width)
        };
        let arms = ops.iter().map(arm).collect();
        let mut result = self.computed(result_width, arms).into();
        if ops.iter().copied().any(prefix_adder::gives_sum) {
            self.text += "// The carries come last, so they pass the choice of the operation by.\n";
            let none = Expression::decimal(width, 0);
            result = Binary::Xor
                .of(result, Expression::select(is_one_of(prefix_adder::gives_sum), carries, none));
        }
        self.line(format_args!("assign result = {};", self.print(&result)));
    }

    fn alu(&mut self, name: &str, ops: &[Op], width: u32, result_width: u32, latency: Cycles) {
        let (choice, mut inputs) = self.alu_header(name, ops, width, result_width, latency);
        let multiplier =
            ops.iter().position(|op| *op == Op::Binary(BinaryOp::Mul)).filter(|_| latency >= 2);
        let mut spare = latency - Cycles::from(multiplier.is_some());
        if spare >= 2 {
            self.text += "// The interconnect has the first cycle to itself.\n";
            for &(pin, _) in operations::inputs(ops) {
                let width = self.signals[inputs[&pin].index()].width;
                let register = self.register(pin.name(), width, inputs[&pin].into());
                inputs.insert(pin, register);
            }
            self.text.push('\n');
            spare -= 1;
        }
        let arms = ops.iter().enumerate().map(|(at, &op)| match multiplier == Some(at) {
            true => Expression::decimal(width, 0),
            false => self.operation(op, &inputs, width, result_width),
        });
        let arms = arms.collect();
        let mut result = self.computed(result_width, arms).into();
        if let Some(at) = multiplier {
            self.text += "// Partial products in one cycle, and their sum in the next.\n";
            let other = self.register("computed", width, result);
            let product = self.product(inputs[&Pin::A], inputs[&Pin::B], width);
            result = match choice {
                None => Binary::Or.of(other, product),
                Some(choice) => {
                    Expression::select(is_chosen(choice.into(), at, ops.len()), product, other)
                }
            };
        }
        for stage in 0..spare {
            result = self.register(&format!("result{stage}"), result_width, result).into();
        }
        self.line(format_args!("\nassign result = {};", self.print(&result)));
    }

    /// The chosen one of the operations' results.
    fn computed(&mut self, width: u32, arms: Vec<Expression>) -> SignalId {
        if let [only] = &arms[..] {
            self.line(format_args!("wire [{}:0] computed = {};", width - 1, self.print(only)));
        } else {
            self.line(format_args!("reg [{}:0] computed;", width - 1));
            self.case("computed", arms);
        }
        self.text.push('\n');
        self.signal("computed".to_owned(), width)
    }

    /// The sum of registered partial products.
    fn product(&mut self, a: SignalId, b: SignalId, width: u32) -> Expression {
        let step = width.div_ceil(PARTIAL_PRODUCTS);
        Binary::Add.join((0..width).step_by(step as usize).map(|low| {
            let (kept, digits) = (width - low, step.min(width - low));
            let digit = b.slice(low, digits).zero_extend(digits, kept);
            let product = Binary::Multiply.of(a.slice(0, kept), digit);
            let term = self.register(&format!("product{low}"), kept, product);
            let zeros = (low > 0).then(|| Expression::decimal(low, 0));
            Expression::concatenate([term.into()].into_iter().chain(zeros))
        }))
    }

    /// Assigns one of two or more `arms` to `target`. A choice past the end means the last.
    fn case(&mut self, target: &str, arms: Vec<Expression>) {
        let width = index_width(arms.len() as u32);
        self.text += "always @*\n    case (choice)\n";
        for (at, arm) in arms.iter().enumerate() {
            let label = if at + 1 < arms.len() { &format!("{width}'d{at}") } else { "default" };
            self.line(format_args!("        {label}: {target} = {};", self.print(arm)));
        }
        self.text += "    endcase\n";
    }

    fn input(&mut self, name: &str, width: u32) -> SignalId {
        self.line(format_args!("    input  wire [{}:0] {name},", width - 1));
        self.signal(name.to_owned(), width)
    }

    fn register(&mut self, name: &str, width: u32, next: Expression) -> SignalId {
        self.line(format_args!("reg [{}:0] {name}_reg;", width - 1));
        self.line(format_args!("always @(posedge clk) {name}_reg <= {};", self.print(&next)));
        self.signal(format!("{name}_reg"), width)
    }

    fn signal(&mut self, identifier: String, width: u32) -> SignalId {
        self.signals.push(Signal { identifier, width, range: Range::Vector });
        SignalId::new(self.signals.len() - 1)
    }

    fn print(&self, expression: &Expression) -> String {
        text::expression(expression, &self.signals)
    }

    fn line(&mut self, line: Arguments) {
        let _ = writeln!(self.text, "{line}");
    }
}
