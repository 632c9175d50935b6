//! The rules of placement: which unit can execute which operation, and what that requires of its
//! inputs and its memory.

use crate::dataflow::{Action, Bit, Dataflow, ENTRY, OperationId};
use crate::deadline::checkpoint;
use crate::fabric::{
    Candidate, Fabric, Fit, Level, NetId, Probe, Role, RoutingGraph, Sink, SourceKind,
};
use kugel_ir::hardware::{Cycles, ElementId, MemoryId};
use kugel_ir::program::StateId;

pub struct Rules<'a> {
    pub dataflow: &'a Dataflow<'a>,
    pub fabric: &'a Fabric<'a>,
    pub graph: RoutingGraph<'a>,
    operands: Vec<Vec<NetId>>,
}

/// A candidate that is chosen for an element. A mapping is a list of these. A binding that places
/// an operation has no sink.
#[derive(Clone, Debug)]
pub struct Binding {
    pub element: ElementId,
    pub sink: Option<Sink>,
    pub candidate: Candidate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StateAccess {
    pub state: StateId,
    pub memory: MemoryId,
    pub writes: bool,
    pub port: ElementId,
    pub cycle: Cycles,
}

impl<'a> Rules<'a> {
    pub fn new(dataflow: &'a Dataflow<'a>, fabric: &'a Fabric<'a>) -> Self {
        let mut graph = RoutingGraph::new(fabric, dataflow[ENTRY].output_widths[0]);
        let mut intern = |bits| graph.nets.intern(bits).expect("an operand has no free bits").1;
        let operations = dataflow.operations().map(|(_, operation)| operation);
        let operands =
            operations.map(|it| it.operands.iter().map(|bits| intern(bits)).collect()).collect();
        Self { dataflow, fabric, graph, operands }
    }

    pub fn candidates(&mut self, level: Level, sink: Sink) -> Vec<Candidate> {
        let mut candidates = self.graph.candidates(level, sink);
        if let Some(Role::Source(operation)) = candidates.first().map(|candidate| candidate.role)
            && !self.is_source(operation, sink)
        {
            candidates.remove(0);
        }
        candidates
    }

    /// Whether the sink's port would have its net, if its element executed `operation`.
    fn is_source(&self, operation: OperationId, sink: Sink) -> bool {
        let (action, bits) = (self.dataflow[operation].action, &self.graph.nets[sink.net].bits);
        let Bit::Of { output, .. } = bits[0] else { return false };
        self.fabric.output_pin(sink.port) == self.dataflow[operation].output_pin(output)
            && (matches!(action, Action::Compute(op) if op.is_comparison())
                || !bits.contains(&Bit::ZERO))
    }

    /// Whether the binding uses a result that is right only while its port does not write.
    pub fn forbids_writing(&self, binding: &Binding) -> bool {
        matches!(binding.candidate.role, Role::Source(it) if matches!(self.dataflow[it].action, Action::Read(_)))
            && binding.sink.is_some_and(|sink| self.fabric.is_changed_by_writing(sink.port))
    }

    pub fn can_execute(&self, operation: OperationId, id: ElementId) -> bool {
        checkpoint();
        self.fabric.fit(id, self.dataflow, &self.dataflow[operation]) == Fit::Executes
    }

    pub fn probe(&self) -> Probe<'a> {
        Probe::new(self.fabric, self.dataflow[ENTRY].output_widths[0])
    }

    /// For each order in which a unit can take the operands, whether they could reach it if all other
    /// units were idle.
    pub fn routable_orders<'b>(
        &'b self,
        probe: &'b mut Probe<'a>,
        operation: OperationId,
        class: ElementId,
    ) -> impl Iterator<Item = bool> + use<'a, 'b> {
        let (dataflow, operation) = (self.dataflow, &self.dataflow[operation]);
        let source_kind = move |id: OperationId| {
            let node = dataflow.program.node_at(dataflow[id].node);
            SourceKind::of(&node.kind, dataflow[id].output_widths[0]).expect("it has a result")
        };
        self.fabric.operand_orders(class, operation).into_iter().map(move |order| {
            let mut operands = order.into_iter().zip(&operation.operands);
            operands.all(|((port, offset), bits)| probe.reaches([port], offset, bits, source_kind))
        })
    }

    /// The candidates in which the element `id` executes an operation.
    pub fn placements(
        &self,
        level: Level,
        operation: OperationId,
        id: ElementId,
    ) -> Vec<Candidate> {
        if !self.can_execute(operation, id) {
            return Vec::new();
        }
        let it = &self.dataflow[operation];
        let choices = self.fabric.choices_for(level, id, self.dataflow, it);
        let candidates = self.fabric.operand_orders(id, it).into_iter().filter_map(|order| {
            let operands = order.into_iter().zip(&self.operands[operation.index()]);
            let requirements =
                operands.map(|((port, offset), &net)| self.graph.require(level, port, offset, net));
            Candidate::new(0, Role::Placement(operation), requirements)
        });
        candidates
            .flat_map(|candidate| {
                choices.iter().map(move |&choice| Candidate { choice, ..candidate.clone() })
            })
            .collect()
    }

    /// The state access that a binding makes, if it makes one.
    pub fn access(&self, level: Level, binding: &Binding) -> Option<StateAccess> {
        let Role::Placement(operation) = binding.candidate.role else { return None };
        let action = self.dataflow[operation].action;
        let (state, port) = (action.state()?, self.fabric.kind(binding.element).memory_port()?);
        Some(StateAccess {
            state,
            writes: matches!(action, Action::Write(_)),
            port: binding.element,
            memory: self
                .fabric
                .representative_memory(level, port.memories[binding.candidate.choice]),
            cycle: port.cycle,
        })
    }

    /// Whether two accesses, to any states, can both be made.
    pub fn can_coexist(&self, one: StateAccess, other: StateAccess) -> bool {
        match one.state == other.state {
            true => self.compatible(one, other),
            false => !self.fabric.overlap(one.memory, other.memory),
        }
    }

    /// Whether two accesses to one state can both be made.
    pub fn compatible(&self, one: StateAccess, other: StateAccess) -> bool {
        let (read, write) = if one.writes { (other, one) } else { (one, other) };
        read.memory == write.memory
            && match (read.writes, write.writes) {
                (false, true) => self.is_in_time(read.state, read.memory, read.cycle, write.cycle),
                (true, true) => read.port == write.port,
                _ => true,
            }
    }

    /// Whether a packet reads no later than it writes, and the next packet sees the write.
    pub fn is_in_time(
        &self,
        state: StateId,
        memory: MemoryId,
        read: Cycles,
        write: Cycles,
    ) -> bool {
        self.allows(self.dataflow.program.state_at(state).relaxed, memory, read, write)
    }

    /// [`Self::is_in_time`], for any state that is relaxed, or is not.
    pub fn allows(&self, is_relaxed: bool, memory: MemoryId, read: Cycles, write: Cycles) -> bool {
        let architecture = self.fabric.architecture;
        let window = architecture.interval() + architecture.memory_at(memory).forwarded_cycles();
        read <= write && (is_relaxed || write - read < window)
    }
}
