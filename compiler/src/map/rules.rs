//! Which unit can carry out which operation, and what that asks of its inputs and its memory.

use crate::dataflow::{Action, Bit, Dataflow, ENTRY, OperationId};
use crate::deadline::checkpoint;
use crate::fabric::{Fabric, Goal, Level, PatternId, Role, Way, Wires};
use kugel_ir::hardware::{Cycles, ElementId, ElementKind, MemoryId};
use kugel_ir::op::Op;
use kugel_ir::program::StateId;

pub struct Rules<'a> {
    pub dataflow: &'a Dataflow<'a>,
    pub fabric: &'a Fabric<'a>,
    pub wires: Wires<'a>,
    operands: Vec<Vec<PatternId>>,
}

/// A way that a mapping uses. An operation's placement serves no goal.
#[derive(Clone, Debug)]
pub struct Step {
    pub element: ElementId,
    pub goal: Option<Goal>,
    pub way: Way,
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
        let mut wires = Wires::new(fabric, dataflow[ENTRY].output_widths[0]);
        let mut intern = |bits| wires.patterns.intern(bits).expect("an operand has no free bits").1;
        let operations = dataflow.operations().map(|(_, operation)| operation);
        let operands =
            operations.map(|it| it.operands.iter().map(|bits| intern(bits)).collect()).collect();
        Self { dataflow, fabric, wires, operands }
    }

    pub fn ways(&mut self, level: Level, goal: Goal) -> Vec<Way> {
        let mut ways = self.wires.ways(level, goal);
        if let Some(Role::Result(operation)) = ways.first().map(|way| way.role)
            && !self.gives(operation, goal)
        {
            ways.remove(0);
        }
        ways
    }

    /// Whether the goal's port would have its bits, if its element carried out `operation`.
    fn gives(&self, operation: OperationId, goal: Goal) -> bool {
        let (action, bits) =
            (self.dataflow[operation].action, &self.wires.patterns[goal.pattern].bits);
        let Bit::Of { output, .. } = bits[0] else { return false };
        goal.port.output == action.unit_output(output)
            && (matches!(action, Action::Compute(op) if op.is_comparison())
                || !bits.contains(&Bit::ZERO))
    }

    /// Whether the step takes a lookup's index, which is zero on a miss only if the port does not write.
    pub fn forbids_writing(&self, step: &Step) -> bool {
        matches!(step.way.role, Role::Result(it) if matches!(self.dataflow[it].action, Action::Read(_)))
            && step.goal.is_some_and(|goal| goal.port.output == 1)
    }

    /// Whether the element is of a kind and a size to carry out the operation.
    pub fn suits(&self, operation: OperationId, id: ElementId) -> bool {
        checkpoint();
        let (it, architecture) = (&self.dataflow[operation], self.fabric.architecture);
        let element = architecture.element_at(id);
        let has_room = |bytes: u32, adjustable: bool, wanted: u32| {
            bytes * 8 == wanted || (adjustable && bytes * 8 > wanted)
        };
        match (it.action, &element.kind) {
            (Action::PacketIn, &ElementKind::PacketIn { prefix_bytes, adjustable }) => {
                has_room(prefix_bytes, adjustable, it.output_widths[0])
            }
            (Action::PacketOut, &ElementKind::PacketOut { prefix_bytes, adjustable, .. }) => {
                has_room(prefix_bytes, adjustable, it.operands[1].len() as u32)
            }
            (Action::Compute(op), ElementKind::Alu { ops, .. }) => {
                architecture.width(element.inputs[0]) as usize == it.operands[0].len()
                    && ops.contains(&op)
            }
            (
                Action::Read(state) | Action::Write(state),
                ElementKind::Ram(port) | ElementKind::Cam(port),
            ) => {
                let reads = matches!(it.action, Action::Read(_));
                architecture.memory_at(port.memories[0]).shape
                    == self.dataflow.program.state_at(state).shape
                    && if reads { port.access.can_read() } else { port.access.can_write() }
            }
            _ => false,
        }
    }

    /// For each order in which a suitable unit can take the operands, the input and the offset
    /// at which it takes each.
    pub fn operand_orders(&self, operation: OperationId, id: ElementId) -> Vec<Vec<(usize, u32)>> {
        let it = &self.dataflow[operation];
        let plain = |inputs: &[usize]| {
            inputs.iter().take(it.operands.len()).map(|&input| (input, 0)).collect()
        };
        match (it.action, self.fabric.kind(id)) {
            (Action::PacketOut, &ElementKind::PacketOut { prefix_bytes, .. }) => {
                vec![vec![(0, 0), (1, prefix_bytes * 8 - it.operands[1].len() as u32), (2, 0)]]
            }
            (Action::Compute(Op::Binary(op)), _) if op.is_commutative() => {
                vec![plain(&[0, 1]), plain(&[1, 0])]
            }
            (Action::Read(_), ElementKind::Ram(port) | ElementKind::Cam(port)) => {
                vec![plain(&[port.access.can_write().into()])]
            }
            _ => vec![plain(&[0, 1, 2])],
        }
    }

    /// The ways for the element `id` to carry out an operation.
    pub fn placements(&self, level: Level, operation: OperationId, id: ElementId) -> Vec<Way> {
        if !self.suits(operation, id) {
            return Vec::new();
        }
        let (it, element) = (&self.dataflow[operation], self.fabric.architecture.element_at(id));
        let last_byte = |width: usize| (width / 8 - 1).min(element.alternatives() - 1);
        let choices: Vec<usize> = match (it.action, &element.kind) {
            (Action::PacketIn, _) => vec![last_byte(8 * self.dataflow.prefix_bytes as usize)],
            (Action::PacketOut, _) => vec![last_byte(it.operands[1].len())],
            (Action::Compute(op), ElementKind::Alu { ops, .. }) => {
                Vec::from_iter(ops.iter().position(|known| *known == op))
            }
            (_, kind) => {
                let memories = &kind.memory_port().expect("only a port suits an access").memories;
                let class = |choice: usize| self.fabric.memory_at(level, memories[choice]);
                let is_first = |&choice: &usize| {
                    level == Level::Exact || (0..choice).all(|it| class(it) != class(choice))
                };
                (0..memories.len()).filter(is_first).collect()
            }
        };
        let ways = self.operand_orders(operation, id).into_iter().filter_map(|order| {
            let operands = order.into_iter().zip(&self.operands[operation.index()]);
            let need = |((input, offset), &pattern): ((usize, u32), _)| {
                self.wires.need(level, element.inputs[input], offset, pattern)
            };
            Way::new(0, Role::Run(operation), operands.map(need))
        });
        ways.flat_map(|way| choices.iter().map(move |&choice| Way { choice, ..way.clone() }))
            .collect()
    }

    /// The state access that a step makes, if it makes one.
    pub fn access(&self, level: Level, step: &Step) -> Option<StateAccess> {
        let (Role::Run(operation), Some(port)) =
            (step.way.role, self.fabric.kind(step.element).memory_port())
        else {
            return None;
        };
        let action = self.dataflow[operation].action;
        Some(StateAccess {
            state: action.state()?,
            writes: matches!(action, Action::Write(_)),
            port: step.element,
            memory: self.fabric.memory_at(level, port.memories[step.way.choice]),
            cycle: port.cycle,
        })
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
        let window =
            architecture.interval() + Cycles::from(architecture.memory_at(memory).forwarding);
        read <= write && (is_relaxed || write - read < window)
    }
}
