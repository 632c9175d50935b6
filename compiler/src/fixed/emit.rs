//! Builds the elements: a unit for each operation, and registers for the bits that are still needed.

use super::names::SignalNames;
use super::schedule::Schedule;
use crate::dataflow::{
    Action, Bit, Dataflow, Operation, OperationId, Update, Wiring, constant_value,
};
use crate::deadline::checkpoint;
use kugel_ir::Bits;
use kugel_ir::hardware::{
    Access, Builder, Cycles, Element, ElementId, ElementKind, InvalidArchitecture, Memory,
    MemoryId, MemoryPort, Port,
};
use kugel_ir::program::StateId;
use kugel_ir::state::StateKind;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Ordering;
use std::ops::Range;

/// One output of an operation.
type Output = (OperationId, u8);

struct Emitter<'a> {
    dataflow: &'a Dataflow<'a>,
    schedule: &'a Schedule,
    names: SignalNames<'a>,
    elements: Vec<Element>,
    memories: Vec<Memory>,
    memory_of: FxHashMap<StateId, MemoryId>,
    /// The states that the next packet can read in the very cycle of a write.
    forwarded: FxHashSet<StateId>,
    units: Vec<ElementId>,
    /// For each bit of each result, the last cycle in which it is used.
    last_uses: FxHashMap<Output, Vec<Cycles>>,
    /// Where a result's bits are in a cycle.
    wires: FxHashMap<(Output, Cycles, Range<usize>), Port>,
    constants: FxHashMap<Bits, Port>,
}

/// The caller sets the bus and the interval.
pub fn design(dataflow: &Dataflow, schedule: &Schedule) -> Result<Builder, InvalidArchitecture> {
    let mut emitter = Emitter {
        dataflow,
        schedule,
        names: SignalNames::of(dataflow.program),
        elements: Vec::new(),
        memories: Vec::new(),
        memory_of: FxHashMap::default(),
        forwarded: forwarded_states(dataflow, schedule),
        units: Vec::new(),
        last_uses: last_uses(dataflow, schedule),
        wires: FxHashMap::default(),
        constants: FxHashMap::default(),
    };
    dataflow.operations().for_each(|(id, operation)| emitter.add_unit(id, operation));
    let mut builder = Builder::default();
    for memory in emitter.memories {
        builder.add_memory(memory)?;
    }
    for element in emitter.elements {
        builder.add(element)?;
    }
    Ok(builder)
}

fn forwarded_states(dataflow: &Dataflow, schedule: &Schedule) -> FxHashSet<StateId> {
    let cycle = |id: OperationId| schedule.cycles[id.index()];
    let is_tight = |it: &Update| match cycle(it.write)
        .cmp(&cycle(it.read).saturating_add(schedule.interval))
    {
        Ordering::Less => false,
        Ordering::Equal => true,
        Ordering::Greater => !dataflow.program.state_at(it.state).relaxed,
    };
    dataflow.updates().into_iter().filter(is_tight).map(|it| it.state).collect()
}

fn last_uses(dataflow: &Dataflow, schedule: &Schedule) -> FxHashMap<Output, Vec<Cycles>> {
    let mut last_uses = FxHashMap::<Output, Vec<Cycles>>::default();
    for (user, it) in dataflow.operations() {
        for &wire in it.operands.iter().flat_map(|operand| operand.iter()) {
            if let Bit::Of { operation, output, bit } = wire {
                let width = dataflow[operation].output_widths[usize::from(output)];
                let uses =
                    last_uses.entry((operation, output)).or_insert_with(|| vec![0; width as usize]);
                uses[usize::from(bit)] = uses[usize::from(bit)].max(schedule.cycles[user.index()]);
            }
        }
    }
    last_uses
}

impl Emitter<'_> {
    fn add(&mut self, name: String, kind: ElementKind, inputs: Vec<Port>) -> Port {
        checkpoint();
        self.elements.push(Element { name, kind, inputs: inputs.into() });
        ElementId::new(self.elements.len() - 1).output(0)
    }

    fn add_unit(&mut self, id: OperationId, operation: &Operation) {
        let cycle = self.schedule.cycles[id.index()];
        let name = &self.dataflow.program.node_at(operation.node).name;
        let kind = match operation.action {
            Action::PacketIn => ElementKind::PacketIn {
                prefix_bytes: operation.output_widths[0] / 8,
                adjustable: false,
                metadata_bytes: operation.metadata_bytes(),
            },
            Action::PacketOut => ElementKind::PacketOut {
                prefix_bytes: operation.operands[1].len() as u32 / 8,
                adjustable: false,
                metadata_bytes: operation.metadata_bytes(),
                cycle,
            },
            Action::Compute(op) => ElementKind::Alu { ops: vec![op], latency: 0 },
            Action::Read(state) => self.memory_port(state, Access::Read, cycle),
            Action::Write(state) => self.memory_port(state, Access::Write, cycle),
        };
        let pins = kind.interface().pins;
        let operand = |(at, bits): (usize, &Wiring)| {
            self.wire(format!("{name}_{}", pins.input_pin(at).name()), bits, cycle)
        };
        let inputs = operation.operands.iter().enumerate().map(operand).collect();
        let unit = self.add(name.clone(), kind, inputs).element;
        self.units.push(unit);
    }

    fn memory_port(&mut self, id: StateId, access: Access, cycle: Cycles) -> ElementKind {
        let state = self.dataflow.program.state_at(id);
        let memory = *self.memory_of.entry(id).or_insert_with(|| {
            let forwarding = self.forwarded.contains(&id);
            self.memories.push(Memory::new(state.name.clone(), state.shape, forwarding));
            MemoryId::new(self.memories.len() - 1)
        });
        let port = MemoryPort::new(vec![memory], access, cycle, 1);
        match state.shape.kind {
            StateKind::Array => ElementKind::Ram(port),
            StateKind::Table | StateKind::Ternary => ElementKind::Cam(port),
        }
    }

    /// A port that carries `bits` in `cycle`.
    fn wire(&mut self, name: String, bits: &[Bit], cycle: Cycles) -> Port {
        // The copies of a sign bit come from one extension.
        let runs: Vec<&[Bit]> = bits.chunk_by(|low, high| low.shares_run_with(*high)).collect();
        let mut parts = Vec::new();
        for copies in runs.chunk_by(|low, high| low.len() == 1 && low == high) {
            let mut part = self.run(copies[0], cycle);
            if let width @ 2.. = copies.len() as u32 {
                part = self.add(
                    format!("{name}_sign"),
                    ElementKind::Extend { width, signed: Some(true) },
                    vec![part],
                );
            }
            parts.push(part);
        }
        parts.reverse();
        if parts.len() == 1 { parts[0] } else { self.add(name, ElementKind::Merge, parts) }
    }

    /// A constant, or consecutive bits of one result.
    fn run(&mut self, bits: &[Bit], cycle: Cycles) -> Port {
        if let Bit::Of { operation, output, bit } = bits[0] {
            return self.result_bits(
                (operation, output),
                cycle,
                bit.into()..usize::from(bit) + bits.len(),
            );
        }
        let value = constant_value(bits);
        self.constants.get(&value).copied().unwrap_or_else(|| {
            let name = format!("constant{}", self.constants.len());
            let port = self.add(name, ElementKind::Constant(value.clone()), vec![]);
            self.constants.insert(value, port);
            port
        })
    }

    fn result_bits(&mut self, result: Output, cycle: Cycles, wanted: Range<usize>) -> Port {
        if let Some(&known) = self.wires.get(&(result, cycle, wanted.clone())) {
            return known;
        }
        let (operation, unit) = (&self.dataflow[result.0], self.units[result.0.index()]);
        let is_fresh = cycle == self.schedule.ready(result.0, operation);
        // One register holds each run of bits that this cycle or a later one uses.
        let uses = &self.last_uses[&result];
        let is_gone = |&bit: &usize| !is_fresh && uses[bit] < cycle;
        let start = (0..wanted.start).rfind(is_gone).map_or(0, |bit| bit + 1);
        let held = start..(wanted.end..uses.len()).find(is_gone).unwrap_or(uses.len());
        let mut name = self.names.of_bits(operation.node.output(result.1), wanted.clone());
        if !is_fresh {
            name += &format!("_c{cycle}");
        }
        let port = if wanted != held {
            let (offsets, width) = (vec![(wanted.start - held.start) as u32], wanted.len() as u32);
            let whole = self.result_bits(result, cycle, held);
            self.add(name, ElementKind::Slice { offsets, width }, vec![whole])
        } else if is_fresh {
            unit.output(operation.action.unit_output(result.1))
        } else {
            let before = self.result_bits(result, cycle - 1, held);
            self.add(name, ElementKind::Register, vec![before])
        };
        self.wires.insert((result, cycle, wanted), port);
        port
    }
}
