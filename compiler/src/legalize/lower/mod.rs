//! Rewrites a program into operations on words of one width.
//!
//! Values stay lists of bits, each of some word or of the packet. They are put together only when
//! a unit needs them, so wiring that cancels out costs nothing.

mod arithmetic;
mod assemble;
mod atoms;
mod bitwise;
mod choices;
mod chunks;
mod entries;
mod flags;
mod unit_inputs;
mod units;
mod words;

use super::form::{Form, TieBreak};
use super::simplify::with_states_of;
use crate::algebra::Laws;
use crate::dataflow::{Action, Bit, Dataflow, ENTRY, Operation, OperationId, Wiring};
use crate::fabric::{Category, Fabric, Probe};
use crate::graph::Graph;
use crate::structure::{Grouping, Structure};
use atoms::Loop;
use kugel_ir::MAX_PREFIX_BYTES;
use kugel_ir::hardware::Port;
use kugel_ir::interface::Pin;
use kugel_ir::op::{BinaryOp, Op, UnaryOp};
use kugel_ir::program::{NodeId, NodeKind, Program};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use units::Units;
use words::{Source, Word};

/// How many of the first cycles with ALUs are asked what their converters can do.
const PROBED_CYCLES: usize = 3;

/// Where the packet's words are taken to lie, when an operation on a field picks the bit of its
/// word at which to work. A wrong guess costs shifts, but can leave the result where it is needed.
#[derive(Clone, Copy)]
pub enum WordGrid {
    /// Where the architecture cuts them.
    Probed,
    /// As if so many bytes followed the entry, and the last word ended with them.
    Guessed { padding: usize },
}

/// The ways in which the forms of one width differ.
#[derive(Clone, Copy)]
pub struct Style {
    pub tie_break: TieBreak,
    pub grid: WordGrid,
    pub folds_choices: bool,
}

impl Style {
    pub fn plain(tie_break: TieBreak) -> Self {
        Self { tie_break, grid: WordGrid::Probed, folds_choices: false }
    }
}

struct Lowering<'a> {
    fabric: &'a Fabric<'a>,
    probe: Probe<'a>,
    graph: Graph,
    width: usize,
    ops: Vec<Op>,
    /// The operands of the first ALUs.
    operand_ports: Vec<Port>,
    /// Whether each byte of an operand can be any byte of the packet, or a constant.
    can_gather: bool,
    grid: WordGrid,
    folds_choices: bool,
    /// Only for an architecture that states its word.
    units: Option<Units>,
    /// What [`Bit::Of`] refers to. The packet is the first.
    sources: Vec<Source>,
    source_ids: FxHashMap<NodeId, OperationId>,
    /// Of all sources so far.
    greatest_depth: u32,
    assembled: FxHashMap<Wiring, Word>,
    /// For a bit that was computed as the opposite of another, that other.
    opposites: FxHashMap<Bit, Bit>,
    /// What the arms of folded choices cost, by how deep they may be folded themselves.
    arm_costs: FxHashMap<(Wiring, u32), u32>,
}

pub fn to_words(
    fitted: &Form,
    fabric: &Fabric,
    width: u32,
    Style { tie_break, grid, folds_choices }: Style,
) -> Form {
    let dataflow = Dataflow::of(&fitted.program);
    let structure = tie_break.seed().map(|seed| Structure::of(&dataflow, seed, Grouping::Ignored));
    let mut lowering = Lowering::new(&dataflow, fabric, width, dataflow.prefix_bytes);
    if structure.is_some() && !lowering.can_gather {
        let bytes = whole_words(fabric, dataflow.prefix_bytes, width);
        lowering = Lowering { grid, ..Lowering::new(&dataflow, fabric, width, bytes) };
    }
    lowering.folds_choices = folds_choices;
    let loops = if lowering.units.is_some() { dataflow.loops() } else { Vec::new() };
    let mut is_inner = inner_terms(&dataflow);
    // An atom takes its operands as the program has them.
    for producer in loops.iter().flatten().flat_map(|&it| dataflow[it].producers()) {
        is_inner[producer.index()] = false;
    }
    let mut entry = lowering.sources[0].outputs.clone();
    entry[0] = entry[0][entry[0].len() - 8 * dataflow.prefix_bytes as usize..].into();
    let mut outputs: Vec<Vec<Wiring>> = vec![entry];
    for (id, operation) in dataflow.operations().skip(1) {
        let lowered = |bit: &Bit| lowered(&outputs, *bit);
        let mut operands =
            if is_inner[id.index()] { Vec::new() } else { terms(&dataflow, &is_inner, operation) };
        if let Some(structure) = structure.as_ref().filter(|_| operation.action.is_commutative()) {
            operands.sort_by_cached_key(|bits| structure.wiring(bits));
        }
        let mut operands: Vec<Vec<Bit>> =
            operands.iter().map(|bits| bits.iter().map(lowered).collect()).collect();
        lowering.graph.source = Some(dataflow.line(id).to_owned());
        if let Action::Write(_) = operation.action
            && let Some(members) = loops.iter().find(|it| it.contains(&id))
        {
            let within = Loop { dataflow: &dataflow, members, outputs: &outputs };
            lowering.update_in_atom(&within, id, &mut operands);
        }
        outputs.push(match operation.action {
            _ if is_inner[id.index()] => Vec::new(),
            Action::Compute(op) => vec![lowering.compute(op, operands).into()],
            _ => lowering.access(
                &fitted.program.node_at(operation.node).kind,
                operands,
                &fitted.pieces,
            ),
        });
    }
    let program = lowering.graph.finish(fitted.program.name());
    Form {
        program: program.expect("lowering keeps a program valid"),
        pieces: fitted.pieces.clone(),
        prefix_bytes: fitted.prefix_bytes,
        is_in_words: true,
    }
}

/// What a bit of the program has become, given the `outputs` of the operations so far.
fn lowered(outputs: &[Vec<Wiring>], bit: Bit) -> Bit {
    match bit {
        Bit::Of { operation, output, bit } => {
            outputs[operation.index()][usize::from(output)][usize::from(bit)]
        }
        constant => constant,
    }
}

/// Every grid that a program's padding could make its written form guess. There is none if a word
/// is a byte, or if the architecture can gather any bytes into one.
pub fn guessed_grids(program: &Program, fabric: &Fabric, width: u32) -> Vec<WordGrid> {
    let dataflow = Dataflow::of(program);
    if width <= 8 || Lowering::new(&dataflow, fabric, width, dataflow.prefix_bytes).can_gather {
        return Vec::new();
    }
    (0..width.div_ceil(8) as usize).map(|padding| WordGrid::Guessed { padding }).collect()
}

/// The bytes of the entry that words can be cut from. Hardware that cuts only whole words gives the
/// last field together with bytes from past the program's prefix, which are then masked off.
fn whole_words(fabric: &Fabric, prefix_bytes: u32, width: u32) -> u32 {
    let entry = fabric.architecture.packet_in();
    let own = fabric.architecture.width(entry.output(0)) / 8;
    if !fabric.traits(entry).is_adjustable {
        prefix_bytes
    } else if own >= prefix_bytes {
        own
    } else {
        // It does not fit, but what else it lacks is to be told as for a longer prefix.
        prefix_bytes.next_multiple_of(width.div_ceil(8)).min(MAX_PREFIX_BYTES)
    }
}

/// For each operation, whether it is only a part of a longer sum, conjunction or the like.
fn inner_terms(dataflow: &Dataflow) -> Vec<bool> {
    let (mut is_part, mut uses) = (vec![false; dataflow.len()], vec![0; dataflow.len()]);
    for (_, operation) in dataflow.operations() {
        for operand in &operation.operands {
            match dataflow
                .whole_result(operand)
                .filter(|&it| dataflow[it].action == operation.action)
            {
                Some(inner) => {
                    is_part[inner.index()] = operation.action.is_regrouped();
                    uses[inner.index()] += 1;
                }
                None => operand
                    .iter()
                    .filter_map(|bit| bit.operation())
                    .for_each(|it| uses[it.index()] += 2),
            }
        }
    }
    is_part.into_iter().zip(uses).map(|(is_part, uses)| is_part && uses == 1).collect()
}

/// The operands, with those of each inner operation in its place.
fn terms(dataflow: &Dataflow, is_inner: &[bool], operation: &Operation) -> Vec<Wiring> {
    let (mut open, mut terms): (Vec<&Wiring>, _) =
        (operation.operands.iter().rev().collect(), Vec::new());
    while let Some(operand) = open.pop() {
        match operand[0].operation().filter(|it| is_inner[it.index()]) {
            Some(inner) => open.extend(dataflow[inner].operands.iter().rev()),
            None => terms.push(operand.clone()),
        }
    }
    terms
}

impl<'a> Lowering<'a> {
    fn new(dataflow: &Dataflow, fabric: &'a Fabric<'a>, width: u32, entry_bytes: u32) -> Self {
        let (architecture, prefix_width) = (fabric.architecture, 8 * entry_bytes);
        let (mut ops, mut operands) = (Vec::new(), Vec::new());
        let is_alu = |&class: &_| {
            fabric.category(class) == Category::Alu && fabric.operand_width(class) == width
        };
        for class in fabric.classes().filter(is_alu) {
            ops.extend(fabric.traits(class).ops);
            let ports = [Pin::A, Pin::B].map(|pin| architecture.element_at(class).input(pin));
            operands
                .extend(ports.into_iter().flatten().map(|port| (architecture.cycle(class), port)));
        }
        ops.sort_unstable();
        ops.dedup();
        operands.sort_unstable();
        let early = operands.chunk_by(|a, b| a.0 == b.0).take(PROBED_CYCLES).flatten();
        let mut this = Self {
            fabric,
            probe: Probe::new(fabric, prefix_width),
            graph: with_states_of(dataflow.program),
            width: width as usize,
            ops,
            operand_ports: early.map(|&(_, port)| port).collect(),
            can_gather: false,
            grid: WordGrid::Guessed { padding: 0 },
            folds_choices: false,
            units: architecture.word_width().map(|_| Units::of(fabric)),
            sources: Vec::new(),
            greatest_depth: 0,
            source_ids: FxHashMap::default(),
            assembled: FxHashMap::default(),
            opposites: FxHashMap::default(),
            arm_costs: FxHashMap::default(),
        };
        // Special units are too few to be spent on moving bits.
        this.probe.routes_through = this.units.is_none();
        this.graph.source = Some(dataflow.line(ENTRY).to_owned());
        let metadata_bytes = dataflow[ENTRY].metadata_bytes();
        let entry = this
            .graph
            .add(NodeKind::PacketIn { prefix_bytes: entry_bytes, metadata_bytes }, vec![]);
        this.record(entry.node, 0, |_, _| false);
        let byte = &this.sources[0].outputs[0][..8];
        let spaced: Vec<Bit> =
            byte.iter().chain(&[Bit::ZERO; 8]).copied().cycle().take(this.width).collect();
        this.can_gather = width.is_multiple_of(8) && this.reaches_operand(&spaced);
        this
    }

    fn has(&self, op: Op) -> bool {
        self.ops.contains(&op)
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn compute(&mut self, op: Op, operands: Vec<Vec<Bit>>) -> Vec<Bit> {
        match op {
            Op::Select => self.select(operands[2][0], &operands[0], &operands[1]),
            Op::Unary(UnaryOp::Not) => self.not(&operands[0]),
            Op::Unary(UnaryOp::Neg) => self.negate(&operands[0]),
            Op::Binary(op) if Laws::of(Op::Binary(op)).is_regrouped => self.combine(op, operands),
            Op::Binary(op) => self.binary(op, &operands[0], &operands[1]),
        }
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn binary(&mut self, op: BinaryOp, left: &[Bit], right: &[Bit]) -> Vec<Bit> {
        use BinaryOp::*;
        if let Some(result) = self.on_special_unit(op, left, right) {
            return result;
        }
        match op {
            And | Or | Xor => self.bitwise(op, left, right),
            Add | Sub => self.add(op, left, right),
            Mul => self.multiply(left, right),
            Shl | Lshr | Ashr => self.shift(op, left, right),
            // `expand` has left these only where they are one word wide.
            Urem | Crc | Csum => {
                let (left, right) = (self.word(left), self.word(right));
                self.alu(op, &left, &right).bits.to_vec()
            }
            Eq | Ne => vec![self.equality(op, left, right)],
            Ult | Ule | Slt | Sle => vec![self.order(op, left, right)],
        }
    }

    /// Joins the terms of an associative operation, those that are ready first, first.
    fn combine(&mut self, op: BinaryOp, terms: Vec<Vec<Bit>>) -> Vec<Bit> {
        let mut queue: VecDeque<(u32, Vec<Bit>)> =
            terms.into_iter().map(|bits| (self.readiness(&bits), bits)).collect();
        queue.make_contiguous().sort_by_key(|(depth, _)| *depth);
        loop {
            let (_, left) = queue.pop_front().expect("there is a term");
            let Some((_, right)) = queue.pop_front() else { return left };
            let joined = self.binary(op, &left, &right);
            let depth = self.readiness(&joined);
            queue.insert(queue.partition_point(|(other, _)| *other <= depth), (depth, joined));
        }
    }
}
