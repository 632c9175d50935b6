//! Operations that no unit could carry out, however many there were.

use crate::dataflow::{Action, Dataflow, ENTRY, OperationId};
use crate::fabric::{Giver, Probe};
use crate::map::cause::{Cause, CauseKind, describe};
use crate::map::rules::Rules;
use crate::map::slots::Slots;
use kugel_ir::hardware::ElementKind;
use kugel_ir::op::Op;
use kugel_ir::program::StateId;
use kugel_ir::{Shape, StateKind};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// A cause for the prefix, for each way in which memories fall short, and for each ALU operation
/// that has no unit.
pub fn missing_units(rules: &Rules, slots: &Slots) -> Vec<Cause> {
    let dataflow = rules.dataflow;
    // Another form may have an ALU's width, but none has another prefix or state.
    let mut stranded = BTreeMap::<_, Vec<OperationId>>::new();
    for (id, operation) in dataflow.operations().filter(|it| slots.pool(it.0).slots.is_empty()) {
        let lack = match operation.action {
            Action::PacketIn | Action::PacketOut => (None, None),
            Action::Read(state) | Action::Write(state) => (None, Some(dataflow.name_of(state))),
            Action::Compute(op) => (Some(op), None),
        };
        stranded.entry(lack).or_default().push(id);
    }
    let explain = |operations: Vec<OperationId>| {
        let cause = match dataflow[operations[0]].action {
            Action::PacketIn | Action::PacketOut => {
                let causes = operations.iter().map(|&end| prefix(rules, end)).rev();
                return causes.max_by_key(Cause::excess).expect("there is an operation");
            }
            Action::Compute(op) => opcode(rules, op, describe(dataflow, operations[0])).about(op),
            Action::Read(state) => memory(rules, state, "read"),
            Action::Write(state) => memory(rules, state, "write"),
        };
        cause.at(dataflow, operations)
    };
    let mut causes: Vec<Cause> = Vec::new();
    for mut cause in stranded.into_values().map(explain) {
        let is_alike = |it: &&mut Cause| (it.kind, &it.subject) == (cause.kind, &cause.subject);
        let Some(known) = causes.iter_mut().find(is_alike) else {
            causes.push(cause);
            continue;
        };
        // The state that needs most speaks for the others.
        if cause.excess() > known.excess() {
            std::mem::swap(known, &mut cause);
        }
        known.lines.extend(cause.lines);
    }
    for cause in &mut causes {
        let mut seen = FxHashSet::default();
        cause.lines.retain(|line| seen.insert(line.clone()));
    }
    causes
}

fn prefix(rules: &Rules, end: OperationId) -> Cause {
    let (dataflow, architecture) = (rules.dataflow, rules.fabric.architecture);
    let (verb, need, port) = match end {
        ENTRY => ("reads", dataflow.prefix_bytes as usize, architecture.packet_in().output(0)),
        _ => {
            let port = architecture.element_at(architecture.packet_out()).inputs[1];
            ("emits", dataflow[end].operands[1].len() / 8, port)
        }
    };
    let supply = architecture.width(port) as usize / 8;
    let summary = format!(
        "the program {verb} a prefix of {need} bytes, and the architecture {verb} {supply}"
    );
    let remedy = format!("give the architecture a prefix of {need} bytes");
    Cause::new(CauseKind::Prefix, summary, remedy).short(need, supply).at(dataflow, [end])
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
    let (name, shape) =
        (rules.dataflow.name_of(state), rules.dataflow.program.state_at(state).shape);
    let Shape { kind, width, capacity } = shape;
    let noun = kind.memory_name();
    let shapes = || {
        rules
            .fabric
            .architecture
            .all_memories()
            .iter()
            .map(|it| it.shape)
            .filter(|it| it.kind == kind)
    };
    let cause = |lack: &str, summary, remedy: String| {
        Cause::new(CauseKind::MemoryShape, summary, remedy).about(format!("{noun} {lack}"))
    };
    let widest = shapes().filter(|it| it.capacity >= capacity).map(|it| it.width).max();
    match (shapes().map(|it| it.capacity).max(), widest) {
        (None, _) => cause(
            "presence",
            format!("`{name}` needs a {noun}, and the architecture has none"),
            format!("add a {noun} for its {shape}"),
        ),
        (Some(deepest), None) => {
            let summary =
                format!("`{name}` has {capacity} entries, and the deepest {noun} has {deepest}");
            cause(
                "depth",
                summary,
                format!("deepen a {noun} to {capacity} entries, or shrink `{name}`"),
            )
            .short(capacity as usize, deepest as usize)
        }
        (_, Some(widest)) if widest < width && kind == StateKind::Table => {
            let summary = format!(
                "`{name}` has {width}-bit keys, and the widest CAM that is deep enough has {widest} bits"
            );
            cause("width", summary, format!("widen a CAM to {width} bits"))
                .short(width as usize, widest as usize)
        }
        _ => cause(
            verb,
            format!("no {noun} for `{name}` has a port that can {verb}"),
            format!("give a {noun} a {verb} port"),
        ),
    }
}

/// An operation whose operands could reach no suitable unit, were all other units idle.
pub fn missing_wire(rules: &Rules, slots: &Slots) -> Option<Cause> {
    let (dataflow, architecture) = (rules.dataflow, rules.fabric.architecture);
    let mut probe = Probe::new(rules.fabric, dataflow[ENTRY].output_widths[0]);
    let has_unit = |id: &OperationId| !slots.pool(*id).slots.is_empty();
    // What cannot be computed at all is a cause of its own, and so is no fault of the wires.
    let mut is_computable = Vec::with_capacity(dataflow.len());
    let (id, _) = dataflow.operations().find(|&(id, operation)| {
        let has_operands = slots.producers[id.index()].iter().all(|it| is_computable[it.index()]);
        is_computable.push(has_unit(&id));
        if !has_operands || !has_unit(&id) {
            return false;
        }
        // Early units have the least behind them to search, but the first can have no results.
        let pool = &slots.pool(id).slots;
        let (first, rest) = pool.split_at(pool.partition_point(|slot| slot.start == 0));
        !rest.iter().chain(first).any(|slot| {
            let inputs = &architecture.element_at(slot.class).inputs;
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
        _ => Giver::of_access(&dataflow.program.node_at(dataflow[id].node).kind),
    }
}
