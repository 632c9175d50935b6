//! Gives each operation a cycle.

use crate::algebra;
use crate::dataflow::{Action, Dataflow, Operation, OperationId, Update};
use crate::deadline::checkpoint;
use crate::legalize::Updates;
use kugel_ir::hardware::{Cycles, MAX_CYCLES};
use kugel_ir::index_width;
use kugel_ir::interface::Pin;
use kugel_ir::state::StateKind;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// The part of a cycle, in gate levels, that passes before a memory's data is out.
const MEMORY_OUTPUT_LEVELS: u32 = 12;
/// Past both of these, operations are tried as late as they can be. The terms of a long sum would
/// otherwise all wait from the first cycle, in a number of registers that grows as a square.
const FEW_REGISTERS: usize = 20_000;
const REGISTERS_PER_OPERATION: usize = 4;

pub struct Schedule {
    /// For each operation, the cycle in which it takes its operands.
    pub cycles: Vec<Cycles>,
    pub interval: Cycles,
}

impl Schedule {
    /// The earliest schedule at the shortest interval, from `least`, that keeps state atomic.
    /// There is none if the pipeline would be too deep.
    pub fn fastest(
        dataflow: &Dataflow,
        depth: u32,
        updates: Updates,
        least: Cycles,
    ) -> Option<Self> {
        let constraints = Constraints::of(dataflow, depth, updates);
        let at = |interval| constraints.atomic_cycles(interval);
        let (interval, early) = at(least).map(|cycles| (least, cycles)).or_else(|| {
            // What is atomic at one interval is atomic at every longer one.
            let deepest = at(Cycles::MAX)?.into_iter().fold(least, Cycles::max);
            let intervals: Vec<Cycles> = (least..=deepest).collect();
            let interval = intervals[intervals.partition_point(|&interval| at(interval).is_none())];
            Some((interval, at(interval)?))
        })?;
        let registers = constraints.registers(&early);
        let is_wasteful = registers > FEW_REGISTERS.max(REGISTERS_PER_OPERATION * early.len());
        let late = is_wasteful.then(|| constraints.delayed(&early));
        let late = late.filter(|late| constraints.registers(late) < registers);
        Some(Self { cycles: late.unwrap_or(early), interval })
    }

    /// For an interval that is too short: each loop is as fast as it can be, so that only those that
    /// cannot keep the interval break it.
    pub fn nearest(
        dataflow: &Dataflow,
        depth: u32,
        updates: Updates,
        interval: Cycles,
    ) -> Option<Self> {
        let (constraints, mut times) =
            (Constraints::of(dataflow, depth, updates), StartTimes::new(dataflow));
        for component in &constraints.components {
            let mut settles = |interval| {
                component.operations.iter().for_each(|id| times.floors[id.index()] = 0);
                constraints.settle(component, interval, &mut times)
            };
            if !settles(interval) {
                let longer: Vec<Cycles> = (interval..=MAX_CYCLES).collect();
                let least = *longer.get(longer.partition_point(|&it| !settles(it)))?;
                settles(least);
            }
        }
        Some(Self { cycles: times.cycles, interval })
    }

    /// The cycle in which an operation's results appear.
    pub fn ready(&self, id: OperationId, operation: &Operation) -> Cycles {
        self.cycles[id.index()] + latency(operation)
    }
}

fn latency(operation: &Operation) -> Cycles {
    matches!(operation.action, Action::Read(_) | Action::Write(_)).into()
}

struct Constraints<'a> {
    dataflow: &'a Dataflow<'a>,
    depth: u32,
    updates: Updates,
    producers: Vec<Vec<OperationId>>,
    /// Each comes after those that it depends on.
    components: Vec<Component>,
}

/// Operations that all hold each other back, through state. Most are alone.
struct Component {
    operations: Vec<OperationId>,
    /// Those whose write it has.
    updates: Vec<Update>,
}

impl<'a> Constraints<'a> {
    fn of(dataflow: &'a Dataflow<'a>, depth: u32, kind: Updates) -> Self {
        let producers: Vec<_> = dataflow.operations().map(|(_, it)| it.producers()).collect();
        let (updates, node) = (dataflow.updates(), |id: OperationId| NodeIndex::new(id.index()));
        // An edge leads to what an operation waits for.
        let mut graph = DiGraph::<(), ()>::new();
        for (id, _) in dataflow.operations() {
            graph.add_node(());
            graph.extend_with_edges(producers[id.index()].iter().map(|&it| (node(id), node(it))));
        }
        for &Update { state, read, write } in &updates {
            graph.add_edge(node(write), node(read), ());
            if !dataflow.program.state_at(state).relaxed {
                graph.add_edge(node(read), node(write), ());
            }
        }
        let (mut components, mut component_of) = (Vec::new(), vec![0; dataflow.len()]);
        for mut members in kosaraju_scc(&graph) {
            members.sort_unstable();
            members.iter().for_each(|it| component_of[it.index()] = components.len());
            let operations = members.into_iter().map(|it| OperationId::new(it.index())).collect();
            components.push(Component { operations, updates: Vec::new() });
        }
        updates
            .into_iter()
            .for_each(|it| components[component_of[it.write.index()]].updates.push(it));
        Self { dataflow, depth, updates: kind, producers, components }
    }

    fn atomic_cycles(&self, interval: Cycles) -> Option<Vec<Cycles>> {
        let mut times = StartTimes::new(self.dataflow);
        let is_atomic = self.components.iter().all(|it| self.settle(it, interval, &mut times));
        is_atomic.then_some(times.cycles)
    }

    /// Delays reads towards their write, and writes past their reads, until all agree. Each round
    /// settles at least one access, unless a loop through state is longer than `interval`.
    fn settle(&self, component: &Component, interval: Cycles, times: &mut StartTimes) -> bool {
        for _ in 0..=2 * component.updates.len() {
            component.operations.iter().for_each(|&id| self.start_early(id, times));
            let StartTimes { floors, cycles, .. } = times;
            if component.operations.iter().any(|id| cycles[id.index()] > MAX_CYCLES) {
                break;
            }
            for update in &component.updates {
                let (read, write) = (update.read.index(), update.write.index());
                floors[write] = floors[write].max(cycles[read]);
                if !self.dataflow.program.state_at(update.state).relaxed {
                    floors[read] = floors[read].max(cycles[write].saturating_sub(interval));
                }
            }
            if component.operations.iter().all(|id| floors[id.index()] <= cycles[id.index()]) {
                return true;
            }
        }
        false
    }

    /// The cycles for which results wait, all together.
    fn registers(&self, cycles: &[Cycles]) -> usize {
        let mut last_uses = cycles.to_vec();
        for (producers, &cycle) in self.producers.iter().zip(cycles) {
            producers
                .iter()
                .for_each(|it| last_uses[it.index()] = last_uses[it.index()].max(cycle));
        }
        last_uses.iter().zip(cycles).map(|(last, own)| (last - own) as usize).sum()
    }

    /// Each ALU operation as late as its users allow. State and the exit keep their cycles.
    fn delayed(&self, early: &[Cycles]) -> Vec<Cycles> {
        let mut cycles = early.to_vec();
        // For each result, the cycle and the gate level by which it must be there.
        let mut needed = vec![(Cycles::MAX, 0); early.len()];
        for (id, operation) in self.dataflow.operations().rev() {
            let (levels, own) = (gate_levels(self.dataflow, operation), early[id.index()]);
            let last_in = |cycle| (cycle, self.depth.saturating_sub(levels));
            let start = match (operation.action, needed[id.index()]) {
                (Action::Compute(_), (cycle, level)) if level >= levels => (cycle, level - levels),
                (Action::Compute(_), (cycle, _)) if cycle > own => last_in(cycle - 1),
                (Action::Compute(_), _) => (own, 0),
                _ => last_in(own),
            };
            cycles[id.index()] = start.0;
            for producer in &self.producers[id.index()] {
                needed[producer.index()] = needed[producer.index()].min(start);
            }
        }
        cycles
    }

    /// A table's write searches for its key, and puts its enable and its hint straight into registers.
    fn is_only_registered(&self, operation: &Operation, producer: OperationId) -> bool {
        let Action::Write(state) = operation.action else { return false };
        self.updates == Updates::Shortened
            && self.dataflow.program.state_at(state).shape.kind == StateKind::Table
            && operation.operand(Pin::Key).iter().all(|bit| bit.operation() != Some(producer))
    }

    fn start_early(
        &self,
        id: OperationId,
        StartTimes { floors, cycles, arrivals }: &mut StartTimes,
    ) {
        checkpoint();
        let (operation, index) = (&self.dataflow[id], id.index());
        let operands =
            self.producers[index].iter().map(|&producer| match arrivals[producer.index()] {
                (cycle, _) if self.is_only_registered(operation, producer) => (cycle, 0),
                arrival => arrival,
            });
        let (cycle, used) = operands.fold((floors[index], 0), std::cmp::max);
        let levels = gate_levels(self.dataflow, operation);
        let (cycle, used) =
            if used > 0 && used + levels > self.depth { (cycle + 1, 0) } else { (cycle, used) };
        cycles[index] = cycle;
        arrivals[index] = match latency(operation) {
            0 => (cycle, used + levels),
            latency => (cycle + latency, MEMORY_OUTPUT_LEVELS),
        };
    }
}

/// Each list has an entry for each operation.
struct StartTimes {
    /// The cycle before which it may not start.
    floors: Vec<Cycles>,
    cycles: Vec<Cycles>,
    /// Its result's cycle, and the gate levels that it has used of that cycle.
    arrivals: Vec<(Cycles, u32)>,
}

impl StartTimes {
    fn new(dataflow: &Dataflow) -> Self {
        let count = dataflow.len();
        Self { floors: vec![0; count], cycles: vec![0; count], arrivals: vec![(0, 0); count] }
    }
}

/// An estimate, from the depth of the usual logarithmic circuits in two-input gates.
fn gate_levels(dataflow: &Dataflow, operation: &Operation) -> u32 {
    let log = operation.operands.first().map_or(0, |operand| index_width(operand.len() as u32));
    match operation.action {
        Action::PacketIn => 0,
        Action::PacketOut => 2,
        Action::Compute(op) => algebra::gate_levels(op, log),
        Action::Read(state) | Action::Write(state) => {
            let shape = dataflow.program.state_at(state).shape;
            match shape.kind {
                StateKind::Array => 4,
                StateKind::Table => 4 + index_width(shape.width) + shape.index_width(),
                // The first match must be picked out.
                StateKind::Ternary => 6 + index_width(shape.width) + 2 * shape.index_width(),
            }
        }
    }
}
