//! Operations that no unit could carry out, however many there were.

use crate::dataflow::{Action, Dataflow, ENTRY, OperationId};
use crate::fabric::{Giver, Probe};
use crate::map::cause::{Cause, CauseKind, describe};
use crate::map::rules::Rules;
use crate::map::slots::Slots;
use kugel_ir::config::{ElementId, ElementKind};
use kugel_ir::logic::StateId;
use kugel_ir::{Op, Shape, StateKind};

pub fn missing_unit(rules: &Rules, slots: &Slots) -> Option<Cause> {
    let stranded =
        || rules.dataflow.operations().filter(|(id, _)| slots.pool(*id).slots.is_empty());
    // Another form may have an ALU's width, but none has another prefix or state.
    let (id, operation) =
        stranded().min_by_key(|(_, it)| matches!(it.action, Action::Compute(_)))?;
    let architecture = rules.fabric.architecture;
    let cause = match operation.action {
        Action::PacketIn => {
            prefix(rules, architecture.packet_in(), operation.output_widths[0] as usize, "reads")
        }
        Action::PacketOut => {
            prefix(rules, architecture.packet_out(), operation.operands[1].len(), "emits")
        }
        Action::Compute(op) => opcode(rules, op, describe(rules.dataflow, id)),
        Action::Read(state) => memory(rules, state, "read"),
        Action::Write(state) => memory(rules, state, "write"),
    };
    Some(cause.at(
        rules.dataflow,
        stranded().filter(|(_, it)| it.action == operation.action).map(|(id, _)| id),
    ))
}

fn prefix(rules: &Rules, end: ElementId, width: usize, verb: &str) -> Cause {
    let (ElementKind::PacketIn { prefix_bytes, .. } | ElementKind::PacketOut { prefix_bytes, .. }) =
        *rules.fabric.kind(end)
    else {
        unreachable!("it is an end of the pipeline");
    };
    let need = width / 8;
    let summary = format!(
        "the program {verb} a prefix of {need} bytes, and the architecture {verb} {prefix_bytes}"
    );
    Cause::new(
        CauseKind::Prefix,
        summary,
        format!("give the architecture a prefix of {need} bytes"),
    )
    .short(need, prefix_bytes as usize)
}

fn opcode(rules: &Rules, op: Op, wanted: String) -> Cause {
    let has_it = |class| matches!(rules.fabric.kind(class), ElementKind::Alu { ops, .. } if ops.contains(&op));
    match rules.fabric.classes().any(has_it) {
        true => Cause::new(
            CauseKind::Opcode,
            format!("no ALU can do {wanted}"),
            format!("add `{op}` to an ALU of that width"),
        ),
        false => Cause::new(
            CauseKind::Opcode,
            format!("no ALU has the operation `{op}`"),
            format!("add `{op}` to the ALUs' operations"),
        ),
    }
}

fn memory(rules: &Rules, state: StateId, verb: &str) -> Cause {
    let (name, shape) = (rules.dataflow.name_of(state), rules.dataflow.program.state(state).shape);
    let Shape { kind, width, capacity } = shape;
    let noun = kind.memory_name();
    let shapes = || {
        rules.fabric.architecture.memories().iter().map(|it| it.shape).filter(|it| it.kind == kind)
    };
    let cause = |summary, remedy: String| Cause::new(CauseKind::MemoryShape, summary, remedy);
    let widest = shapes().filter(|it| it.capacity >= capacity).map(|it| it.width).max();
    match (shapes().map(|it| it.capacity).max(), widest) {
        (None, _) => cause(
            format!("`{name}` needs a {noun}, and the architecture has none"),
            format!("add a {noun} for its {shape}"),
        ),
        (Some(deepest), None) => {
            let summary =
                format!("`{name}` has {capacity} entries, and the deepest {noun} has {deepest}");
            cause(summary, format!("deepen a {noun} to {capacity} entries, or shrink `{name}`"))
                .short(capacity as usize, deepest as usize)
        }
        (_, Some(widest)) if widest < width && kind == StateKind::Table => {
            let summary = format!(
                "`{name}` has {width}-bit keys, and the widest CAM that is deep enough has {widest} bits"
            );
            cause(summary, format!("widen a CAM to {width} bits"))
                .short(width as usize, widest as usize)
        }
        _ => cause(
            format!("no {noun} for `{name}` has a port that can {verb}"),
            format!("give a {noun} a {verb} port"),
        ),
    }
}

/// An operation whose operands could reach no suitable unit, were all other units idle.
pub fn missing_wire(rules: &Rules, slots: &Slots) -> Option<Cause> {
    let (dataflow, architecture) = (rules.dataflow, rules.fabric.architecture);
    let mut probe = Probe::new(rules.fabric, dataflow[ENTRY].output_widths[0]);
    let (id, _) = dataflow.operations().find(|&(id, operation)| {
        // Early units have the least behind them to search, but the first can have no results.
        let pool = &slots.pool(id).slots;
        let (first, rest) = pool.split_at(pool.partition_point(|slot| slot.start == 0));
        !rest.iter().chain(first).any(|slot| {
            let inputs = &architecture.element(slot.class).inputs;
            rules.operand_orders(id, slot.class).iter().any(|order| {
                let mut operands = order.iter().zip(&operation.operands);
                operands.all(|(&(input, offset), bits)| {
                    probe.reaches([inputs[input]], offset, bits, |it| giver(dataflow, it))
                })
            })
        })
    })?;
    let summary = format!(
        "no wire can bring the operands of {} to a unit that could take them",
        describe(dataflow, id)
    );
    let remedy = "add routes, converters or immediates in front of that unit";
    Some(
        Cause::new(CauseKind::Wiring, summary, remedy)
            .at(dataflow, [id].into_iter().chain(slots.producers[id.index()].clone())),
    )
}

fn giver(dataflow: &Dataflow, id: OperationId) -> Giver {
    match dataflow[id].action {
        Action::Compute(op) => Giver::of_op(op, dataflow[id].output_widths[0]),
        _ => Giver::of_access(&dataflow.program.node(dataflow[id].node).kind),
    }
}
