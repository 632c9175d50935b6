//! Products, remainders and checksums as rows of short steps, which are spread over an ALU's latency.

use kugel_ir::hardware::Cycles;
use kugel_ir::op::{BinaryOp, Op};
use std::fmt::Write;

/// A shorter multiplier forms its partial products in one cycle, as it does in any ALU.
const LEAST_MULTIPLIER_LATENCY: Cycles = 4;
const CHECKSUM_WORD: u32 = 16;
/// In gates, like the delays of the steps.
const INTERCONNECT_DELAY: u32 = 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum LongOperation {
    Product,
    Remainder,
    Checksum,
}

/// Each turns some values into others. The first takes the two operands, and the last gives the result.
#[derive(Clone, Copy)]
enum Step {
    /// The operands are on their way to the ALU.
    Interconnect,
    /// A row for each bit of the multiplier.
    PartialProducts,
    /// A row for each word of the operands.
    Words,
    /// Three rows become two with the same sum. A checksum's top carry `wraps` to the lowest bit.
    Compress {
        wraps: bool,
    },
    Add,
    /// Gives the carry, too.
    AddWords,
    AddCarry,
    /// The remainder takes one more bit of the dividend, and then has this many.
    Divide {
        bits: u32,
    },
}

#[derive(Clone)]
struct Value {
    name: String,
    width: u32,
}

impl LongOperation {
    /// `None` unless an ALU with just these operations spreads its work.
    pub fn of(ops: &[Op], latency: Cycles) -> Option<Self> {
        match ops {
            [Op::Binary(BinaryOp::Mul)] if latency >= LEAST_MULTIPLIER_LATENCY => {
                Some(Self::Product)
            }
            [Op::Binary(BinaryOp::Urem)] if latency >= 2 => Some(Self::Remainder),
            [Op::Binary(BinaryOp::Csum)] if latency >= 2 => Some(Self::Checksum),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Product => "mul",
            Self::Remainder => "urem",
            Self::Checksum => "csum",
        }
    }

    /// The text of a module that has the ports of any ALU, up to its `endmodule`.
    pub fn module(self, name: &str, width: u32, latency: Cycles) -> String {
        let top = width - 1;
        let text = format!(
            "// Latency {latency}: {}.\nmodule {name} (\n    input  wire clk,\n    input  wire [{top}:0] a,\n    \
             input  wire [{top}:0] b,\n    output wire [{top}:0] result\n);\n",
            self.name()
        );
        let mut writer = Writer { text, width, count: 0 };
        let mut values = Vec::from(["a", "b"].map(|name| Value { name: name.to_owned(), width }));
        let steps = self.steps(width);
        let cycles = spread(&Vec::from_iter(steps.iter().map(|it| it.delay(width))), latency);
        let mut steps = steps.into_iter();
        for (cycle, count) in cycles.into_iter().enumerate() {
            let _ = writeln!(writer.text, "\n// Cycle {cycle}");
            values = steps.by_ref().take(count).fold(values, |it, step| writer.step(step, &it));
            values = values.iter().map(|it| writer.register(it)).collect();
        }
        let _ = writeln!(writer.text, "\nassign result = {};", values[0].resized(0, width));
        writer.text
    }

    fn steps(self, width: u32) -> Vec<Step> {
        let compressions = |rows: u32, wraps| {
            let counts = std::iter::successors(Some(rows), |rows| Some(rows - rows / 3));
            counts.take_while(|&rows| rows > 2).map(move |_| Step::Compress { wraps })
        };
        let mut steps = vec![Step::Interconnect];
        match self {
            Self::Product => {
                steps.push(Step::PartialProducts);
                steps.extend(compressions(width, false).chain([Step::Add]));
            }
            Self::Remainder => steps.extend((1..=width).map(|bits| Step::Divide { bits })),
            Self::Checksum => {
                steps.push(Step::Words);
                steps.extend(compressions(2 * width.div_ceil(CHECKSUM_WORD), true));
                steps.extend([Step::AddWords, Step::AddCarry]);
            }
        }
        steps
    }
}

impl Step {
    /// An estimate in gates, which only has to compare the steps with each other.
    fn delay(self, width: u32) -> u32 {
        let adder = |bits: u32| 2 + 2 * bits.next_power_of_two().ilog2();
        match self {
            Self::Interconnect => INTERCONNECT_DELAY,
            Self::PartialProducts => 1 + width.ilog2() / 2,
            Self::Words => 0,
            Self::Compress { .. } => 3,
            Self::Add => adder(width),
            Self::AddWords => adder(CHECKSUM_WORD),
            Self::AddCarry => adder(CHECKSUM_WORD) / 2,
            Self::Divide { bits } => adder(bits) + 1,
        }
    }
}

/// How many steps each cycle takes, so that the longest is as short as it can be. Spare cycles come last.
fn spread(delays: &[u32], cycles: Cycles) -> Vec<usize> {
    let within = |most: u32| {
        let (mut counts, mut taken) = (vec![0], 0);
        for &delay in delays {
            // The interconnect cannot be divided, so it may pass the bound by itself.
            if taken > 0 && taken + delay > most {
                counts.push(0);
                taken = 0;
            }
            *counts.last_mut().expect("there is a first cycle") += 1;
            taken += delay;
        }
        counts
    };
    let bounds = Vec::from_iter(0..=delays.iter().sum());
    let mut counts =
        within(bounds.partition_point(|&it| within(it).len() > cycles as usize) as u32);
    counts.resize(cycles as usize, 0);
    counts
}

impl Value {
    /// `width` bits from `low` up, with zeros past its top.
    fn resized(&self, low: u32, width: u32) -> String {
        let own = width.min(self.width - low);
        let bits = match own == self.width {
            true => self.name.clone(),
            false => format!("{}[{}:{low}]", self.name, low + own - 1),
        };
        if own == width { bits } else { format!("{{{}'d0, {bits}}}", width - own) }
    }
}

struct Writer {
    text: String,
    /// Of the ALU.
    width: u32,
    /// The signals so far.
    count: usize,
}

impl Writer {
    fn step(&mut self, step: Step, values: &[Value]) -> Vec<Value> {
        let (width, names) = (self.width, Vec::from_iter(values.iter().map(|it| &it.name)));
        match step {
            Step::Interconnect => values.to_vec(),
            Step::PartialProducts => {
                let [a, b] = [names[0], names[1]];
                let row = |bit| format!("({a} & {{{width}{{{b}[{bit}]}}}}) << {bit}");
                (0..width).map(|bit| self.wire("row", width, row(bit))).collect()
            }
            Step::Words => {
                let lows = (0..width).step_by(CHECKSUM_WORD as usize);
                let words = lows
                    .flat_map(|low| values.iter().map(move |it| it.resized(low, CHECKSUM_WORD)));
                words.map(|word| self.wire("word", CHECKSUM_WORD, word)).collect()
            }
            Step::Compress { wraps } => {
                values.chunks(3).flat_map(|it| self.compress(it, wraps)).collect()
            }
            Step::Add => {
                let terms = Vec::from_iter(names.into_iter().cloned());
                vec![self.wire("total", width, terms.join(" + "))]
            }
            Step::AddWords => {
                let [x, y] = [0, 1].map(|at| values[at].resized(0, CHECKSUM_WORD + 1));
                vec![self.wire("total", CHECKSUM_WORD + 1, format!("{x} + {y}"))]
            }
            Step::AddCarry => {
                let kept = width.min(CHECKSUM_WORD);
                let [low, carry] = [0, CHECKSUM_WORD].map(|low| values[0].resized(low, kept));
                if kept < CHECKSUM_WORD {
                    let _ = writeln!(self.text, "wire unused = &{{1'b0, {}}};", names[0]);
                }
                vec![self.wire("folded", kept, format!("{low} + {carry}"))]
            }
            Step::Divide { bits } => self.divide(values, bits),
        }
    }

    fn compress(&mut self, rows: &[Value], wraps: bool) -> Vec<Value> {
        let [Value { name: x, width }, Value { name: y, .. }, Value { name: z, .. }] = rows else {
            return rows.to_vec();
        };
        let sum = self.wire("sum", *width, format!("{x} ^ {y} ^ {z}"));
        let majority = self.wire("majority", *width, format!("{x} & {y} | ({x} ^ {y}) & {z}")).name;
        let wrapped = if wraps { format!(" | {majority} >> {}", width - 1) } else { String::new() };
        vec![sum, self.wire("carry", *width, format!("{majority} << 1{wrapped}"))]
    }

    /// The values are what is left of the dividend, the divisor, and after the first step the remainder.
    /// That has no more bits than it has taken, so the early steps are short.
    fn divide(&mut self, values: &[Value], bits: u32) -> Vec<Value> {
        let (dividend, divisor, left) = (&values[0], &values[1], self.width - bits);
        let taken =
            values.get(2).map(|it| it.name.clone()).into_iter().chain([dividend.resized(left, 1)]);
        let taken = self.wire("taken", bits, format!("{{{}}}", Vec::from_iter(taken).join(", ")));
        let difference =
            format!("{} - {{1'b0, {}}}", taken.resized(0, bits + 1), divisor.resized(0, bits));
        let difference = self.wire("difference", bits + 1, difference);
        let mut is_less = difference.resized(bits, 1);
        if left > 0 {
            is_less += &format!(" || |{}", divisor.resized(bits, left));
        }
        let rest = format!("{is_less} ? {} : {}", taken.name, difference.resized(0, bits));
        let rest = self.wire("rest", bits, rest);
        match left {
            0 => vec![rest],
            _ => {
                vec![self.wire("dividend", left, dividend.resized(0, left)), divisor.clone(), rest]
            }
        }
    }

    fn wire(&mut self, role: &str, width: u32, value: String) -> Value {
        self.count += 1;
        let name = format!("{role}{}", self.count);
        let _ = writeln!(self.text, "wire [{}:0] {name} = {value};", width - 1);
        Value { name, width }
    }

    fn register(&mut self, Value { name: next, width }: &Value) -> Value {
        self.count += 1;
        let role = next.trim_end_matches("_reg").trim_end_matches(|it: char| it.is_ascii_digit());
        let name = format!("{role}{}_reg", self.count);
        let _ = writeln!(
            self.text,
            "reg [{}:0] {name};\nalways @(posedge clk) {name} <= {next};",
            width - 1
        );
        Value { name, width: *width }
    }
}
