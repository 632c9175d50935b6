//! The rules that make a design an architecture: widths agree, and so do times.

use super::element::{
    Cycles, Element, ElementId, ElementKind, Memory, MemoryId, MemoryPort, Timing, before_registers,
};
use crate::ShapeError;
use crate::fault::{
    Fault, check_extension, check_metadata, check_parts, check_prefix, check_slice,
};
use crate::interface::Pin;
use crate::op::Op;
use crate::state::{Shape, StateKind};

/// The limit of a pipeline's depth, and of its interval.
pub const MAX_CYCLES: Cycles = 4096;
/// The control interface numbers memories in 16 bits.
const MAX_MEMORIES: usize = 1 << 16;

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct InvalidArchitecture {
    /// The element at fault, if it is one.
    pub element: Option<ElementId>,
    pub message: String,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum HardwareFault {
    #[error(transparent)]
    Pins(#[from] Fault),
    #[error(transparent)]
    Shape(#[from] ShapeError),
    #[error("the bus must be 64, 128, 256, 512 or 1024 bits wide")]
    Bus,
    #[error("the interval must be 1 to {MAX_CYCLES} cycles")]
    Interval,
    #[error(
        "a pipeline needs one packet input and one packet output, but has {entries} and {exits}"
    )]
    PacketEnds { entries: usize, exits: usize },
    #[error("a pipeline can have at most {MAX_MEMORIES} memories")]
    TooManyMemories,
    #[error("a pipeline can be at most {MAX_CYCLES} cycles deep")]
    TooDeep,
    #[error("an input is not an earlier element")]
    UnknownElement,
    #[error("an input has no output")]
    UnknownOutput,
    #[error(
        "its inputs belong to different packets: `{}` is in cycle {} and `{}` in cycle {}; delay \
         the earlier one with registers",
        .first.0, .first.1, .second.0, .second.1
    )]
    MixedCycles { first: (String, Cycles), second: (String, Cycles) },
    #[error("it works in cycle {cycle}, but its inputs are in cycle {arrival}")]
    WrongCycle { cycle: Cycles, arrival: Cycles },
    /// Such a constant would still hold the old machine code's value just after a reload.
    #[error("it delays only constants; use them directly")]
    DelayedConstant,
    #[error("it has nothing to choose from")]
    NoAlternatives,
    #[error("it lists `{0}` twice")]
    RepeatedOp(Op),
    #[error("it chooses between {0} and {1} bits")]
    MixedWidths(u32, u32),
    #[error("one of its memories is not declared")]
    UnknownMemory,
    #[error("it is a {needed} port, and `{memory}` is not a {needed}")]
    MemoryKind { needed: &'static str, memory: String },
    #[error("`{0}` and `{1}` differ in shape")]
    MixedShapes(String, String),
    #[error("it can write `{0}`, but only the control plane writes a TCAM")]
    WrittenTcam(String),
    #[error("a cascade joins CAMs or TCAMs, and `{0}` is a RAM or a cascade")]
    NoColumn(String),
    #[error("`{0}` differs from the rest of the cascade in kind, depth, forwarding or latency")]
    UnlikeColumn(String),
    #[error("a cascade joins two or more different memories, and is as wide as they are together")]
    CascadeWidth,
    #[error("its latency must be 1 to {MAX_CYCLES} cycles")]
    Latency,
    #[error("a memory with a latency of more than 1 always forwards")]
    UnforwardedLatency,
    #[error("a cascade of CAMs and its columns must have a latency of 1")]
    PipelinedColumn,
    #[error("`{0}` is pipelined, so its ports can reach no other memory")]
    SharedPipelinedPort(String),
    #[error("its latency is not that of `{0}`")]
    PortLatency(String),
    #[error("`{0}` is pipelined, so it can have only one write port")]
    SecondWriter(String),
    #[error(
        "`{memory}` is written in cycle {write}, before a read of it answers in cycle {answer}; \
         write it later, by a port that only writes"
    )]
    EarlyWrite { memory: String, write: Cycles, answer: Cycles },
    #[error(
        "`{memory}` takes {latency} cycles to search for a key before it stores it, so the key \
         must come through `delay(key, {latency})`"
    )]
    LateKey { memory: String, latency: Cycles },
}

/// The cycles of a pipelined memory's ports so far.
#[derive(Clone, Copy, Default)]
pub(super) struct PortCycles {
    last_answer: Option<Cycles>,
    write: Option<Cycles>,
}

#[derive(Clone, Debug)]
pub(super) struct Signals {
    pub widths: Vec<u32>,
    pub cycle: Option<Cycles>,
}

pub(super) fn check_whole(
    bus_bytes: u32,
    interval: Cycles,
    elements: &[Element],
) -> Result<(), HardwareFault> {
    if !bus_bytes.is_power_of_two() || !(8..=128).contains(&bus_bytes) {
        return Err(HardwareFault::Bus);
    }
    if !(1..=MAX_CYCLES).contains(&interval) {
        return Err(HardwareFault::Interval);
    }
    let kinds = elements.iter().map(|element| &element.kind);
    let entries = kinds.clone().filter(|kind| matches!(kind, ElementKind::PacketIn { .. })).count();
    let exits = kinds.filter(|kind| matches!(kind, ElementKind::PacketOut { .. })).count();
    ((entries, exits) == (1, 1)).then_some(()).ok_or(HardwareFault::PacketEnds { entries, exits })
}

pub(super) fn check_memory(memory: &Memory, earlier: &[Memory]) -> Result<(), HardwareFault> {
    if earlier.len() >= MAX_MEMORIES {
        return Err(HardwareFault::TooManyMemories);
    }
    memory.shape.validate()?;
    if !(1..=MAX_CYCLES).contains(&memory.latency) {
        return Err(HardwareFault::Latency);
    }
    // No packet writes a TCAM, so it has nothing to forward.
    if memory.is_pipelined() && !memory.forwarding && memory.shape.kind != StateKind::Ternary {
        return Err(HardwareFault::UnforwardedLatency);
    }
    if memory.is_cascade() { check_cascade(memory, earlier) } else { Ok(()) }
}

fn check_cascade(cascade: &Memory, earlier: &[Memory]) -> Result<(), HardwareFault> {
    let mut width = 0;
    for (at, id) in cascade.columns.iter().enumerate() {
        let column = earlier.get(id.index()).ok_or(HardwareFault::UnknownMemory)?;
        if !column.shape.kind.is_searched() || column.is_cascade() {
            return Err(HardwareFault::NoColumn(column.name.clone()));
        }
        if column.is_pipelined() && column.shape.kind == StateKind::Table {
            return Err(HardwareFault::PipelinedColumn);
        }
        let manner = |it: &Memory| (it.shape.kind, it.shape.capacity, it.forwarding, it.latency);
        if manner(column) != manner(cascade) {
            return Err(HardwareFault::UnlikeColumn(column.name.clone()));
        }
        width += if cascade.columns[..at].contains(id) { 0 } else { column.shape.width };
    }
    let is_whole = width == cascade.shape.width && cascade.columns.len() > 1;
    is_whole.then_some(()).ok_or(HardwareFault::CascadeWidth)
}

pub(super) fn check_element(
    element: &Element,
    earlier: &[Element],
    known: &[Signals],
    memories: &[Memory],
) -> Result<Signals, HardwareFault> {
    let mut widths = Vec::with_capacity(element.inputs.len());
    let mut arrival: Option<(Cycles, ElementId)> = None;
    for input in element.inputs.iter() {
        let from = known.get(input.element.index()).ok_or(HardwareFault::UnknownElement)?;
        let width = from.widths.get(usize::from(input.output));
        widths.push(*width.ok_or(HardwareFault::UnknownOutput)?);
        match (from.cycle, arrival) {
            (Some(cycle), Some((other_cycle, other))) if cycle != other_cycle => {
                let name = |id: ElementId| earlier[id.index()].name.clone();
                let (first, second) = ((name(other), other_cycle), (name(input.element), cycle));
                return Err(HardwareFault::MixedCycles { first, second });
            }
            (Some(cycle), None) => arrival = Some((cycle, input.element)),
            _ => {}
        }
    }
    if element.alternatives() == 0 {
        return Err(HardwareFault::NoAlternatives);
    }
    let interface = element.kind.interface();
    let cycle = output_cycle(interface.timing, arrival.map(|(cycle, _)| cycle))?;
    if cycle > Some(MAX_CYCLES) {
        return Err(HardwareFault::TooDeep);
    }
    check_own_rule(&element.kind, &widths)?;
    let shape =
        interface.memory.map(|(kind, port)| port_shape(port, kind, memories)).transpose()?;
    Ok(Signals { widths: interface.pins.output_widths(&widths, shape)?, cycle })
}

/// Gives the cycles of the ports of a pipelined memory, if the element is one more of them.
pub(super) fn check_pipelined_port(
    element: &Element,
    earlier: &[Element],
    memories: &[Memory],
    known: &[PortCycles],
) -> Result<Option<(MemoryId, PortCycles)>, HardwareFault> {
    let Some(port) = element.kind.memory_port() else { return Ok(None) };
    let pipelined = port.memories.iter().find(|id| memories[id.index()].is_pipelined());
    let id = *pipelined.unwrap_or(&port.memories[0]);
    let (&Memory { ref name, latency, .. }, mut cycles) =
        (&memories[id.index()], known[id.index()]);
    if pipelined.is_some() && port.memories.len() > 1 {
        return Err(HardwareFault::SharedPipelinedPort(name.clone()));
    }
    if port.latency != if port.access.can_write() { 1 } else { latency } {
        return Err(HardwareFault::PortLatency(name.clone()));
    }
    if pipelined.is_none() {
        return Ok(None);
    }
    if port.access.can_read() {
        cycles.last_answer = cycles.last_answer.max(Some(port.cycle + latency));
    }
    if port.access.can_write() && cycles.write.replace(port.cycle).is_some() {
        return Err(HardwareFault::SecondWriter(name.clone()));
    }
    if let Some((write, answer)) = cycles.write.zip(cycles.last_answer).filter(|it| it.0 < it.1) {
        return Err(HardwareFault::EarlyWrite { memory: name.clone(), write, answer });
    }
    let stored_key = element.input(Pin::Key).filter(|_| port.access.can_write());
    if stored_key.is_some_and(|key| before_registers(earlier, key, latency).is_none()) {
        return Err(HardwareFault::LateKey { memory: name.clone(), latency });
    }
    Ok(Some((id, cycles)))
}

fn output_cycle(timing: Timing, arrival: Option<Cycles>) -> Result<Option<Cycles>, HardwareFault> {
    match (timing, arrival) {
        (Timing::Latency(0), _) => Ok(arrival),
        (Timing::Latency(_), None) => Err(HardwareFault::DelayedConstant),
        (Timing::Fixed { cycle, .. }, Some(arrival)) if arrival != cycle => {
            Err(HardwareFault::WrongCycle { cycle, arrival })
        }
        (Timing::Latency(latency), Some(cycle)) | (Timing::Fixed { cycle, latency }, _) => {
            Ok(Some(cycle.saturating_add(latency)))
        }
    }
}

/// The rules that a kind has beyond what its interface declares.
fn check_own_rule(kind: &ElementKind, inputs: &[u32]) -> Result<(), HardwareFault> {
    match (kind, inputs) {
        (ElementKind::PacketIn { prefix_bytes, metadata_bytes, .. }, _) => {
            check_prefix(*prefix_bytes).and(check_metadata(*metadata_bytes))?
        }
        (ElementKind::PacketOut { metadata_bytes, .. }, _) => check_metadata(*metadata_bytes)?,
        (ElementKind::Merge, _) => check_parts(inputs.len())?,
        (ElementKind::Slice { offsets, width }, &[operand]) => {
            check_slice(offsets.iter().copied().max().unwrap_or(0), *width, operand)?;
        }
        (ElementKind::Extend { width, .. }, &[operand]) => check_extension(*width, operand)?,
        (ElementKind::Router, &[first, ..]) => {
            if let Some(&other) = inputs.iter().find(|&&width| width != first) {
                return Err(HardwareFault::MixedWidths(first, other));
            }
        }
        (ElementKind::Alu { ops, .. }, _) => {
            if let Some(twice) = (1..ops.len()).find(|&at| ops[..at].contains(&ops[at])) {
                return Err(HardwareFault::RepeatedOp(ops[twice]));
            }
        }
        _ => {}
    }
    Ok(())
}

fn port_shape(
    port: &MemoryPort,
    kind: StateKind,
    memories: &[Memory],
) -> Result<Shape, HardwareFault> {
    let reached: Option<Vec<&Memory>> =
        port.memories.iter().map(|id| memories.get(id.index())).collect();
    let reached = reached.ok_or(HardwareFault::UnknownMemory)?;
    let first = reached[0];
    if first.shape.kind == StateKind::Ternary && port.access.can_write() {
        return Err(HardwareFault::WrittenTcam(first.name.clone()));
    }
    if first.shape.kind.is_searched() != kind.is_searched() {
        let (needed, memory) = (kind.memory_name(), first.name.clone());
        return Err(HardwareFault::MemoryKind { needed, memory });
    }
    match reached.iter().find(|memory| memory.shape != first.shape) {
        Some(other) => Err(HardwareFault::MixedShapes(first.name.clone(), other.name.clone())),
        None => Ok(first.shape),
    }
}
