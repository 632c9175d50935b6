//! The rules that make a design an architecture: widths agree, and so do times.

use super::{Cycles, Design, Element, ElementId, ElementKind, Memory, MemoryPort};
use crate::logic::{NodeKind, check_inputs, output_widths};
use crate::{Bits, COMMAND_WIDTH, LENGTH_WIDTH, Op, Shape, StateKind};

/// The limit of a pipeline's depth, and of its interval.
pub const MAX_CYCLES: Cycles = 4096;

#[derive(Clone, Debug)]
pub(super) struct Signals {
    pub widths: Vec<u32>,
    pub cycle: Option<Cycles>,
}

pub(super) fn check_whole(design: &Design) -> Result<(), String> {
    if !design.bus_bytes.is_power_of_two() || !(8..=128).contains(&design.bus_bytes) {
        return Err("the bus must be 64, 128, 256, 512 or 1024 bits wide".into());
    }
    if !(1..=MAX_CYCLES).contains(&design.interval) {
        return Err(format!("the interval must be 1 to {MAX_CYCLES} cycles"));
    }
    let kinds = design.elements.iter().map(|element| &element.kind);
    let entries = kinds.clone().filter(|kind| matches!(kind, ElementKind::PacketIn { .. })).count();
    let exits = kinds.filter(|kind| matches!(kind, ElementKind::PacketOut { .. })).count();
    if (entries, exits) != (1, 1) {
        return Err(format!(
            "a pipeline needs one packet input and one packet output, but has {entries} and {exits}"
        ));
    }
    Ok(())
}

pub(super) fn check_element(
    element: &Element,
    earlier: &[Element],
    known: &[Signals],
    memories: &[Memory],
) -> Result<Signals, String> {
    let mut widths = Vec::with_capacity(element.inputs.len());
    let mut arrival: Option<(Cycles, ElementId)> = None;
    for input in element.inputs.iter() {
        let from = known.get(input.element.index()).ok_or("an input is not an earlier element")?;
        widths.push(*from.widths.get(usize::from(input.output)).ok_or("an input has no output")?);
        match (from.cycle, arrival) {
            (Some(cycle), Some((other_cycle, other))) if cycle != other_cycle => {
                let name = |id: ElementId| &earlier[id.index()].name;
                return Err(format!(
                    "its inputs belong to different packets: `{}` is in cycle {other_cycle} and \
                     `{}` in cycle {cycle}; delay the earlier one with registers",
                    name(other),
                    name(input.element)
                ));
            }
            (Some(cycle), None) => arrival = Some((cycle, input.element)),
            _ => {}
        }
    }
    if element.alternatives() == 0 {
        return Err("it has nothing to choose from".into());
    }
    if let ElementKind::Alu { ops, .. } = &element.kind
        && let Some(twice) = (1..ops.len()).find(|&at| ops[..at].contains(&ops[at]))
    {
        return Err(format!("it lists `{}` twice", ops[twice]));
    }
    let cycle = output_cycle(&element.kind, arrival.map(|(cycle, _)| cycle))?;
    if cycle > Some(MAX_CYCLES) {
        return Err(format!("a pipeline can be at most {MAX_CYCLES} cycles deep"));
    }
    Ok(Signals { widths: element_widths(&element.kind, &widths, memories)?, cycle })
}

fn output_cycle(kind: &ElementKind, arrival: Option<Cycles>) -> Result<Option<Cycles>, String> {
    let at = |cycle: Cycles, delay: Cycles| match arrival {
        Some(other) if other != cycle => {
            Err(format!("it works in cycle {cycle}, but its inputs are in cycle {other}"))
        }
        _ => Ok(Some(cycle.saturating_add(delay))),
    };
    // A delayed constant would still hold the old machine code's value just after a reload.
    let delayed = |delay: Cycles| match arrival {
        Some(cycle) => at(cycle, delay),
        None => Err("it delays only constants; use them directly".to_owned()),
    };
    match kind {
        ElementKind::PacketIn { .. } => Ok(Some(0)),
        ElementKind::PacketOut { cycle, .. } => at(*cycle, 0),
        ElementKind::Ram(port) | ElementKind::Cam(port) => at(port.cycle, 1),
        ElementKind::Register => delayed(1),
        ElementKind::Alu { latency, .. } if *latency > 0 => delayed(*latency),
        _ => Ok(arrival),
    }
}

fn element_widths(
    kind: &ElementKind,
    inputs: &[u32],
    memories: &[Memory],
) -> Result<Vec<u32>, String> {
    let like = |kind: NodeKind| output_widths(&kind, inputs, &[]);
    let first = inputs.first().copied().unwrap_or(1);
    match *kind {
        ElementKind::PacketIn { prefix_bytes, .. } => like(NodeKind::PacketIn { prefix_bytes }),
        ElementKind::PacketOut { prefix_bytes, .. } => {
            let prefix = ("prefix", prefix_bytes.saturating_mul(8));
            let expected = [("command", COMMAND_WIDTH), prefix, ("length", LENGTH_WIDTH)];
            check_inputs(&expected, inputs).map(|()| vec![])
        }
        ElementKind::Register => check_inputs(&[("value", first)], inputs).map(|()| vec![first]),
        ElementKind::Router => match inputs.iter().find(|&&width| width != first) {
            Some(other) => Err(format!("it chooses between {first} and {other} bits")),
            None => Ok(vec![first]),
        },
        ElementKind::Constant(ref value) => like(NodeKind::Constant(value.clone())),
        ElementKind::Immediate { width } => like(NodeKind::Constant(Bits::zero(width))),
        ElementKind::Slice { ref offsets, width } => {
            like(NodeKind::Slice { offset: offsets.iter().copied().max().unwrap_or(0), width })
        }
        ElementKind::Merge => like(NodeKind::Merge),
        ElementKind::Extend { width, .. } => like(NodeKind::Extend { width, signed: false }),
        ElementKind::Alu { ref ops, .. } => {
            let operands = ops.iter().map(|op| op.operand_count()).max().unwrap_or(0);
            check_inputs(&[("a", first), ("b", first), ("condition", 1)][..operands], inputs)?;
            Ok(vec![if ops.iter().copied().all(Op::is_comparison) { 1 } else { first }])
        }
        ElementKind::Ram(ref port) => {
            let shape = port_shape(port, StateKind::Array, memories)?;
            check_port(port, ("index", shape.index_width()), ("value", shape.width), inputs)?;
            Ok(if port.access.can_read() { vec![shape.width] } else { vec![] })
        }
        ElementKind::Cam(ref port) => {
            let shape = port_shape(port, StateKind::Table, memories)?;
            check_port(port, ("key", shape.width), ("hint", shape.index_width()), inputs)?;
            Ok(vec![1, shape.index_width()])
        }
    }
}

fn check_port(
    port: &MemoryPort,
    address: (&str, u32),
    data: (&str, u32),
    inputs: &[u32],
) -> Result<(), String> {
    if port.access.can_write() {
        check_inputs(&[("enable", 1), address, data], inputs)
    } else {
        check_inputs(&[address], inputs)
    }
}

fn port_shape(port: &MemoryPort, kind: StateKind, memories: &[Memory]) -> Result<Shape, String> {
    let reached: Option<Vec<&Memory>> =
        port.memories.iter().map(|id| memories.get(id.index())).collect();
    let reached = reached.ok_or("one of its memories is not declared")?;
    let first = reached[0];
    if first.shape.kind != kind {
        let needed = kind.memory_name();
        return Err(format!("it is a {needed} port, and `{}` is not a {needed}", first.name));
    }
    match reached.iter().find(|memory| memory.shape != first.shape) {
        Some(other) => Err(format!("`{}` and `{}` differ in shape", first.name, other.name)),
        None => Ok(first.shape),
    }
}
