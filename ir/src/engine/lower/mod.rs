//! From LogicIR to steps. Slices and merges cost nothing until an operation needs a whole word.

mod operations;
mod wiring;

use super::step::{Formula, Other, OtherKind, Register, Step, Words};
use crate::program::{NodeKind, Program};
use crate::{Bits, LENGTH_WIDTH, PORT_WIDTH};
use rustc_hash::FxHashMap;
use wiring::{Wiring, slice, width_of};

pub struct Entry {
    /// Eight bytes each, in the frame's order.
    pub prefix: Words,
    pub prefix_bytes: usize,
    pub length: Register,
    pub port: Register,
    pub metadata: Words,
}

pub struct Exit {
    pub command: Register,
    /// Eight bytes each, in the frame's order.
    pub prefix: Words,
    pub prefix_bytes: usize,
    pub length: Register,
    pub metadata: Words,
}

pub struct Lowered {
    /// What each register holds before the first packet.
    pub initial: Vec<u64>,
    pub steps: Vec<Step>,
    pub entry: Entry,
    pub exit: Exit,
}

#[derive(Clone, Copy)]
struct RegisterInfo {
    /// Its bits from here up are always zero.
    width: u32,
    constant: Option<u64>,
}

#[derive(Default)]
struct Lowering {
    registers: Vec<RegisterInfo>,
    steps: Vec<Step>,
    constants: FxHashMap<u64, Register>,
    known: FxHashMap<Formula, Register>,
    entry: Option<Entry>,
    exit: Option<Exit>,
}

pub fn lower(program: &Program) -> Lowered {
    let mut lowering = Lowering::default();
    let mut values: Vec<Vec<Wiring>> = Vec::with_capacity(program.all_nodes().len());
    for ((id, node), is_live) in program.all_nodes().zip(program.live_nodes()) {
        let inputs = node.inputs.iter().map(|it| &values[it.node.index()][usize::from(it.output)]);
        values.push(match is_live || matches!(node.kind, NodeKind::PacketIn { .. }) {
            true => lowering
                .node(&node.kind, &inputs.collect::<Vec<_>>(), |it| program.width(id.output(it))),
            false => Vec::new(),
        });
    }
    let Lowering { registers, steps, entry, exit, .. } = lowering;
    let initial = registers.iter().map(|it| it.constant.unwrap_or(0)).collect();
    let (entry, exit) = entry.zip(exit).expect("a program has an entry and an exit");
    Lowered { initial, steps, entry, exit }
}

impl Lowering {
    /// `width` gives that of one of the node's outputs.
    fn node(
        &mut self,
        kind: &NodeKind,
        inputs: &[&Wiring],
        width: impl Fn(u8) -> u32,
    ) -> Vec<Wiring> {
        vec![match *kind {
            NodeKind::Constant(ref value) => self.constant_wiring(value),
            NodeKind::Slice { offset, width } => slice(inputs[0], offset, width),
            NodeKind::Merge => inputs.iter().rev().flat_map(|part| part.iter().copied()).collect(),
            NodeKind::Extend { width, signed } => self.extend(inputs[0], width, signed),
            NodeKind::Unary(op) => self.unary(op, inputs[0]),
            NodeKind::Binary(op) => self.binary(op, inputs[0], inputs[1]),
            NodeKind::Conditional => self.select(inputs[0], inputs[1], inputs[2]),
            NodeKind::PacketIn { prefix_bytes, metadata_bytes } => {
                return self.packet_in(prefix_bytes, metadata_bytes);
            }
            NodeKind::PacketOut { .. } => {
                self.packet_out(inputs);
                return Vec::new();
            }
            NodeKind::ArrayRead(array) => {
                self.other(OtherKind::Read(array), inputs, &[width(0)]).remove(0)
            }
            NodeKind::ArrayWrite(array) => return self.other(OtherKind::Store(array), inputs, &[]),
            NodeKind::TableLookup(table) => {
                return self.other(OtherKind::Find(table), inputs, &[1, width(1)]);
            }
            NodeKind::TableWrite(table) => {
                let [enable, key, hint] = [inputs[0], inputs[1], inputs[2]];
                let found = self.other(OtherKind::Find(table), &[key], &[1, width(0)]);
                let never = self.constant_wiring(&Bits::zero(1));
                let enable = self.select(&found[0], &never, enable);
                self.other(OtherKind::Store(table), &[&enable, hint, key], &[]);
                self.select(&found[0], &found[1], hint)
            }
        }]
    }

    fn packet_in(&mut self, prefix_bytes: u32, metadata_bytes: u32) -> Vec<Wiring> {
        let (padded, metadata) = (8 * prefix_bytes.next_multiple_of(8), 8 * metadata_bytes);
        let widths = [padded, LENGTH_WIDTH, PORT_WIDTH, metadata.next_multiple_of(64)];
        let [prefix, length, port, words] = widths.map(|width| self.fresh(width));
        self.entry = Some(Entry {
            prefix: prefix.iter().rev().map(|it| it.register).collect(),
            prefix_bytes: prefix_bytes as usize,
            length: length[0].register,
            port: port[0].register,
            metadata: words.iter().map(|it| it.register).collect(),
        });
        let prefix = slice(&prefix, padded - 8 * prefix_bytes, 8 * prefix_bytes);
        vec![prefix, length, port, slice(&words, 0, metadata)]
    }

    fn packet_out(&mut self, inputs: &[&Wiring]) {
        let width = width_of(inputs[1]);
        let mut padded = self.constant_wiring(&Bits::zero(width.next_multiple_of(64) - width));
        padded.extend(inputs[1]);
        self.exit = Some(Exit {
            command: self.word(inputs[0]),
            prefix: self.words(&padded).into_iter().rev().collect(),
            prefix_bytes: width as usize / 8,
            length: self.word(inputs[2]),
            metadata: inputs.get(3).map(|it| self.words(it)).unwrap_or_default().into(),
        });
    }

    /// Adds a step with outputs of these widths, and gives them.
    fn other(&mut self, kind: OtherKind, inputs: &[&Wiring], widths: &[u32]) -> Vec<Wiring> {
        let inputs = inputs.iter().flat_map(|it| self.words(it)).collect();
        let results: Vec<Wiring> = widths.iter().map(|&width| self.fresh(width)).collect();
        let outputs = results.iter().flatten().map(|it| it.register).collect();
        self.steps.push(Step::Other(Box::new(Other { kind, inputs, outputs })));
        results
    }

    fn add_register(&mut self, width: u32, constant: Option<u64>) -> Register {
        self.registers.push(RegisterInfo { width, constant });
        self.registers.len() as Register - 1
    }

    fn constant(&mut self, value: u64) -> Register {
        self.constants.get(&value).copied().unwrap_or_else(|| {
            let register = self.add_register(u64::BITS - value.leading_zeros(), Some(value));
            self.constants.insert(value, register);
            register
        })
    }

    fn compute(&mut self, formula: Formula, width: u32) -> Register {
        self.known.get(&formula).copied().unwrap_or_else(|| {
            let register = self.add_register(width, None);
            self.steps.push(Step::Compute(register, formula));
            self.known.insert(formula, register);
            register
        })
    }
}
