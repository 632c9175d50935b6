//! A module for each distinct router and ALU.

use super::syntax::{bits, emit, join, range, zero_extend};
use kugel_ir::hardware::Cycles;
use kugel_ir::index_width;
use kugel_ir::op::{BinaryOp, Op, UnaryOp};
use rustc_hash::FxBuildHasher;
use std::collections::HashMap;
use std::hash::BuildHasher;

pub const OPERANDS: [&str; 3] = ["a", "b", "condition"];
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
}

#[derive(Default)]
pub struct Units {
    names: HashMap<Unit, String>,
    modules: Vec<(String, String)>,
}

impl Units {
    /// The name of the unit's module.
    pub fn module(&mut self, unit: Unit) -> String {
        if let Some(known) = self.names.get(&unit) {
            return known.clone();
        }
        // A name depends on the unit alone, so that designs can share its synthesis.
        let variant = FxBuildHasher.hash_one(&unit) as u16;
        let mut name = match unit {
            Unit::Selector { input_width, ref offsets, width } => {
                match is_router(input_width, offsets, width) {
                    true => format!("kugel_select_{}x{width}", offsets.len()),
                    false => format!("kugel_slice_{}x{width}_v{variant:04x}", offsets.len()),
                }
            }
            Unit::Alu { width, .. } => format!("kugel_alu_{width}_v{variant:04x}"),
        };
        if self.modules.iter().any(|(known, _)| *known == name) {
            name += &format!("_{}", self.modules.len());
        }
        let text = match unit {
            Unit::Selector { input_width, ref offsets, width } => {
                selector(&name, input_width, offsets, width)
            }
            Unit::Alu { ref ops, width, result_width, latency } => {
                alu(&name, ops, width, result_width, latency)
            }
        };
        self.modules.push((name.clone(), text));
        self.names.insert(unit, name.clone());
        name
    }

    /// Names and texts.
    pub fn modules(self) -> Vec<(String, String)> {
        self.modules
    }
}

/// An operation on named signals of `width` bits.
pub fn expression(op: Op, operands: &[impl AsRef<str>], width: u32) -> String {
    use BinaryOp::*;
    let (a, b) = (operands[0].as_ref(), operands.get(1).map_or("", AsRef::as_ref));
    let op = match op {
        Op::Unary(UnaryOp::Not) => return format!("~{a}"),
        Op::Unary(UnaryOp::Neg) => return format!("-{a}"),
        Op::Select => return format!("{} ? {a} : {b}", operands[2].as_ref()),
        Op::Binary(op) => op,
    };
    let symbol = match op {
        Add => "+",
        Sub => "-",
        Mul => "*",
        And => "&",
        Or => "|",
        Xor => "^",
        Shl => "<<",
        Lshr => ">>",
        Ashr => ">>>",
        Eq => "==",
        Ne => "!=",
        Ult | Slt => "<",
        Ule | Sle => "<=",
    };
    // Only the low bits of a distance go to the shifter: simulators mishandle very wide ones.
    let low = index_width(width);
    let distance = bits(b, 0, low);
    let (shifted, all_out) = match op {
        Slt | Sle => return format!("$signed({a}) {symbol} $signed({b})"),
        Shl | Lshr => (format!("{a} {symbol} {distance}"), format!("{width}'d0")),
        Ashr => (
            format!("$unsigned($signed({a}) {symbol} {distance})"),
            format!("{{{width}{{{a}[{}]}}}}", width - 1),
        ),
        _ => return format!("{a} {symbol} {b}"),
    };
    if low == width {
        shifted
    } else {
        format!("|{} ? {all_out} : {shifted}", bits(b, low, width - low))
    }
}

/// Assigns one of `arms` to `target`. A choice past the end means the last.
fn choose(target: &str, arms: &[String]) -> String {
    let (last, others) = arms.split_last().expect("validation demands an alternative");
    if others.is_empty() {
        return format!("always @* {target} = {last};\n");
    }
    let mut text = "always @*\n    case (choice)\n".to_owned();
    for (choice, arm) in others.iter().enumerate() {
        emit!(text, "        {}'d{choice}: {target} = {arm};", index_width(arms.len() as u32));
    }
    text + &format!("        default: {target} = {last};\n    endcase\n")
}

/// Whether the groups lie side by side, and cover the input.
fn is_router(input_width: u32, offsets: &[u32], width: u32) -> bool {
    input_width.is_multiple_of(width)
        && offsets.iter().copied().eq((0..input_width).step_by(width as usize))
}

fn selector(name: &str, input_width: u32, offsets: &[u32], width: u32) -> String {
    let mut text =
        format!("// Passes on one of {} groups of {width} bits.\nmodule {name} (\n", offsets.len());
    emit!(text, "    input  wire {} choice,", range(index_width(offsets.len() as u32)));
    emit!(text, "    input  wire {} sources,", range(input_width));
    emit!(text, "    output reg  {} result\n);\n", range(width));
    text += &choose(
        "result",
        &offsets.iter().map(|&offset| bits("sources", offset, width)).collect::<Vec<_>>(),
    );
    if !is_router(input_width, offsets, width) {
        text += "\nwire unused = &{1'b0, sources};\n";
    }
    text + "\nendmodule\n"
}

fn alu(name: &str, ops: &[Op], width: u32, result_width: u32, latency: Cycles) -> String {
    let count = ops.iter().map(|op| op.operand_count()).max().unwrap_or(0);
    let widths = [width, width, 1];
    let mut text = format!(
        "// Latency {latency}: {}.\nmodule {name} (\n",
        ops.iter().map(Op::to_string).collect::<Vec<_>>().join(", ")
    );
    if latency > 0 {
        text += "    input  wire clk,\n";
    }
    if ops.len() > 1 {
        emit!(text, "    input  wire {} choice,", range(index_width(ops.len() as u32)));
    }
    (0..count)
        .for_each(|at| emit!(text, "    input  wire {} {},", range(widths[at]), OPERANDS[at]));
    emit!(text, "    output wire {} result\n);\n", range(result_width));

    let register = |text: &mut String, name: &str, width: u32, value: &str| {
        emit!(
            text,
            "reg {} {name}_reg;\nalways @(posedge clk) {name}_reg <= {value};",
            range(width)
        );
        format!("{name}_reg")
    };
    let multiplier =
        ops.iter().position(|op| *op == Op::Binary(BinaryOp::Mul)).filter(|_| latency >= 2);
    let mut operands: Vec<String> = OPERANDS[..count].iter().map(|&it| it.to_owned()).collect();
    let mut spare = latency;
    if latency >= 2 + Cycles::from(multiplier.is_some()) {
        text += "// The interconnect has the first cycle to itself.\n";
        operands = (0..count)
            .map(|at| register(&mut text, OPERANDS[at], widths[at], OPERANDS[at]))
            .collect();
        text.push('\n');
        spare -= 1;
    }
    let arms = ops.iter().enumerate().map(|(choice, &op)| match expression(op, &operands, width) {
        _ if multiplier == Some(choice) => format!("{width}'d0"),
        value if op.is_comparison() => zero_extend(&value, 1, result_width),
        value => value,
    });
    let mut result = "computed".to_owned();
    if ops.len() == 1 {
        emit!(text, "wire {} computed = {};\n", range(result_width), join(arms, ""));
    } else {
        emit!(
            text,
            "reg {} computed;\n{}",
            range(result_width),
            choose(&result, &arms.collect::<Vec<_>>())
        );
    }
    if let Some(choice) = multiplier {
        text += "// Partial products in one cycle, and their sum in the next.\n";
        let (other, step) =
            (register(&mut text, "computed", width, &result), width.div_ceil(PARTIAL_PRODUCTS));
        let terms = (0..width).step_by(step as usize).map(|low| {
            let (kept, digits) = (width - low, step.min(width - low));
            let digit = zero_extend(&bits(&operands[1], low, digits), digits, kept);
            let product = format!("{} * {digit}", bits(&operands[0], 0, kept));
            let term = register(&mut text, &format!("product{low}"), kept, &product);
            if low == 0 { term } else { format!("{{{term}, {low}'d0}}") }
        });
        let sum = join(terms.collect::<Vec<_>>(), " +");
        result = match ops.len() {
            1 => format!("{other} | {sum}"),
            count if choice + 1 == count => {
                format!("choice >= {}'d{choice} ? {sum} : {other}", index_width(count as u32))
            }
            count => format!("choice == {}'d{choice} ? {sum} : {other}", index_width(count as u32)),
        };
        spare -= 1;
    }
    for stage in 0..spare {
        result = register(&mut text, &format!("result{stage}"), result_width, &result);
    }
    text + &format!("\nassign result = {result};\n\nendmodule\n")
}
