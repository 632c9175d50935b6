//! Gives each operation a cycle.

use crate::dataflow::{Action, Dataflow, Operation, OperationId, Update};
use kugel_ir::config::{Cycles, MAX_CYCLES};
use kugel_ir::{BinaryOp, Op, StateKind, UnaryOp, index_width};

/// The part of a cycle, in gate levels, that passes before a memory's data is out.
const MEMORY_OUTPUT_LEVELS: u32 = 12;

pub struct Schedule {
    /// For each operation, the cycle in which it takes its operands.
    pub cycles: Vec<Cycles>,
    pub interval: Cycles,
}

impl Schedule {
    /// The earliest schedule at the shortest interval, from `least`, that keeps state atomic.
    /// There is none if the pipeline would be too deep.
    pub fn fastest(dataflow: &Dataflow, depth: u32, least: Cycles) -> Option<Self> {
        let producers: Vec<_> = dataflow.operations().map(|(_, it)| it.producers()).collect();
        let updates = dataflow.updates();
        let at = |interval| atomic_cycles(dataflow, &producers, &updates, depth, interval);
        // What is atomic at one interval is atomic at every longer one.
        let deepest = at(Cycles::MAX)?.into_iter().fold(least, Cycles::max);
        let intervals: Vec<Cycles> = (least..=deepest).collect();
        let interval = intervals[intervals.partition_point(|&interval| at(interval).is_none())];
        Some(Self { cycles: at(interval)?, interval })
    }

    /// The cycle in which an operation's results appear.
    pub fn ready(&self, id: OperationId, operation: &Operation) -> Cycles {
        self.cycles[id.index()] + latency(operation)
    }
}

fn latency(operation: &Operation) -> Cycles {
    matches!(operation.action, Action::Read(_) | Action::Write(_)).into()
}

/// Delays reads towards their write, and writes past their reads, until all agree. Each round
/// settles at least one access, unless a loop through state is longer than `interval`.
fn atomic_cycles(
    dataflow: &Dataflow,
    producers: &[Vec<OperationId>],
    updates: &[Update],
    depth: u32,
    interval: Cycles,
) -> Option<Vec<Cycles>> {
    let mut floors = vec![0; dataflow.len()];
    for _ in 0..=2 * updates.len() {
        let cycles = earliest_cycles(dataflow, producers, depth, &floors);
        if cycles.iter().any(|&cycle| cycle > MAX_CYCLES) {
            break;
        }
        for update in updates {
            let (read, write) = (update.read.index(), update.write.index());
            floors[write] = floors[write].max(cycles[read]);
            if !dataflow.program.state(update.state).relaxed {
                floors[read] = floors[read].max(cycles[write].saturating_sub(interval));
            }
        }
        if floors.iter().zip(&cycles).all(|(floor, cycle)| floor <= cycle) {
            return Some(cycles);
        }
    }
    None
}

fn earliest_cycles(
    dataflow: &Dataflow,
    producers: &[Vec<OperationId>],
    depth: u32,
    floors: &[Cycles],
) -> Vec<Cycles> {
    let mut cycles = Vec::with_capacity(floors.len());
    // For each result, its cycle and the gate levels that it has used of that cycle.
    let mut arrivals: Vec<(Cycles, u32)> = Vec::with_capacity(floors.len());
    for (id, operation) in dataflow.operations() {
        let operands = producers[id.index()].iter().map(|producer| arrivals[producer.index()]);
        let (cycle, used) = operands.fold((floors[id.index()], 0), std::cmp::max);
        let levels = gate_levels(dataflow, operation);
        let (cycle, used) =
            if used > 0 && used + levels > depth { (cycle + 1, 0) } else { (cycle, used) };
        cycles.push(cycle);
        arrivals.push(match latency(operation) {
            0 => (cycle, used + levels),
            latency => (cycle + latency, MEMORY_OUTPUT_LEVELS),
        });
    }
    cycles
}

/// An estimate, from the depth of the usual logarithmic circuits in two-input gates.
fn gate_levels(dataflow: &Dataflow, operation: &Operation) -> u32 {
    use BinaryOp::*;
    let log = operation.operands.first().map_or(0, |operand| index_width(operand.len() as u32));
    match operation.action {
        Action::PacketIn => 0,
        Action::PacketOut => 2,
        Action::Compute(Op::Unary(UnaryOp::Not) | Op::Binary(And | Or)) => 1,
        Action::Compute(Op::Binary(Xor)) => 2,
        Action::Compute(Op::Select) => 2 + log / 2,
        Action::Compute(Op::Binary(Eq | Ne)) => 2 + log,
        Action::Compute(Op::Binary(Mul)) => 4 + 5 * log,
        Action::Compute(_) => 2 + 2 * log,
        Action::Read(state) | Action::Write(state) => {
            let shape = dataflow.program.state(state).shape;
            match shape.kind {
                StateKind::Array => 4,
                StateKind::Table => 4 + index_width(shape.width) + shape.index_width(),
            }
        }
    }
}
