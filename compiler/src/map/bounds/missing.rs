//! Operations that no unit could execute, or be routed to, however many units there were.

use crate::dataflow::{Action, ENTRY, OperationId};
use crate::map::cause::{Cause, CauseKind, counted, describe};
use crate::map::rules::Rules;
use crate::map::timing::TimingGraph;
use kugel_ir::interface::Pin;
use kugel_ir::op::Op;
use kugel_ir::program::StateId;
use kugel_ir::state::Shape;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// A cause for the prefix, for each shortcoming of the memories, and for each ALU operation that
/// has no unit.
pub fn missing_units(rules: &Rules, timing: &TimingGraph) -> Vec<Cause> {
    let dataflow = rules.dataflow;
    // Another form may have an ALU's width, but none has another prefix or state.
    let mut unplaceable = BTreeMap::<_, Vec<OperationId>>::new();
    for (id, operation) in dataflow.operations().filter(|it| timing.pool(it.0).slots.is_empty()) {
        let lack = match operation.action {
            // One prefix serves both ends, but each has its own metadata.
            Action::PacketOut if operation.metadata_bytes() > 0 => (None, Some("")),
            Action::PacketIn | Action::PacketOut => (None, None),
            Action::Read(state) | Action::Write(state) => (None, Some(dataflow.name_of(state))),
            Action::Compute(op) => (Some(op), None),
        };
        unplaceable.entry(lack).or_default().push(id);
    }
    let explain = |operations: Vec<OperationId>| {
        let cause = match dataflow[operations[0]].action {
            Action::PacketIn | Action::PacketOut => {
                let causes = operations.iter().map(|&end| short_prefix(rules, end)).rev();
                return causes.max_by_key(Cause::excess).expect("there is an operation");
            }
            Action::Compute(op) => {
                missing_opcode(rules, op, describe(dataflow, operations[0])).about(op)
            }
            Action::Read(state) => missing_memory(rules, state, "read"),
            Action::Write(state) => missing_memory(rules, state, "write"),
        };
        cause.at(dataflow, operations)
    };
    let mut causes: Vec<Cause> = Vec::new();
    for mut cause in unplaceable.into_values().map(explain) {
        let is_alike = |it: &&mut Cause| (it.kind, &it.subject) == (cause.kind, &cause.subject);
        let Some(known) = causes.iter_mut().find(is_alike) else {
            causes.push(cause);
            continue;
        };
        // Of several states with one cause, the one that needs most is reported.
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

fn short_prefix(rules: &Rules, end: OperationId) -> Cause {
    let (dataflow, architecture) = (rules.dataflow, rules.fabric.architecture);
    let (taken, given) = architecture.metadata_bytes();
    let (verb, supply) = if end == ENTRY { ("reads", taken) } else { ("emits", given) };
    let need = dataflow[end].metadata_bytes();
    if need > supply {
        let summary = format!(
            "the program {verb} {} of metadata, and the architecture {verb} {supply}",
            counted(need as usize, "byte")
        );
        let call = if end == ENTRY { "packet_in" } else { "packet_out" };
        let remedy = format!(
            "give the architecture's `{call}` {} of metadata",
            counted(need as usize, "byte")
        );
        let cause =
            Cause::new(CauseKind::Prefix, summary, remedy).about(format!("{call} metadata"));
        return cause.short(need as usize, supply as usize).at(dataflow, [end]);
    }
    let (verb, need, port) = match end {
        ENTRY => ("reads", dataflow.prefix_bytes as usize, architecture.packet_in().output(0)),
        _ => {
            let port = architecture.element_at(architecture.packet_out()).input(Pin::Prefix);
            (
                "emits",
                dataflow[end].operand(Pin::Prefix).len() / 8,
                port.expect("the exit takes a prefix"),
            )
        }
    };
    let supply = architecture.width(port) as usize / 8;
    let summary = format!(
        "the program {verb} a prefix of {need} bytes, and the architecture {verb} {supply}"
    );
    let remedy = format!("give the architecture a prefix of {need} bytes");
    Cause::new(CauseKind::Prefix, summary, remedy).short(need, supply).at(dataflow, [end])
}

fn missing_opcode(rules: &Rules, op: Op, wanted: String) -> Cause {
    let has_it = |class| rules.fabric.traits(class).ops.contains(&op);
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

fn missing_memory(rules: &Rules, state: StateId, verb: &str) -> Cause {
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
        (_, Some(widest)) if widest < width && kind.is_searched() => {
            let summary = format!(
                "`{name}` has {width}-bit keys, and the widest {noun} that is deep enough has {widest} bits"
            );
            let mut cause = cause("width", summary, format!("widen a {noun} to {width} bits"));
            cause.notes.push(format!("a key can also span several {noun}s that form a cascade"));
            cause.short(width as usize, widest as usize)
        }
        _ => cause(
            verb,
            format!("no {noun} for `{name}` has a port that can {verb}"),
            format!("give a {noun} a {verb} port"),
        ),
    }
}

/// An operation whose operands could reach no suitable unit, were all other units idle.
pub fn missing_route(rules: &Rules, timing: &TimingGraph) -> Option<Cause> {
    let dataflow = rules.dataflow;
    let mut probe = rules.probe();
    let has_unit = |id: &OperationId| !timing.pool(*id).slots.is_empty();
    // What cannot be computed at all is a cause of its own, and so is no fault of the wires.
    let mut is_computable = Vec::with_capacity(dataflow.len());
    let (id, _) = dataflow.operations().find(|&(id, _)| {
        let has_operands = timing.producers[id.index()].iter().all(|it| is_computable[it.index()]);
        is_computable.push(has_unit(&id));
        if !has_operands || !has_unit(&id) {
            return false;
        }
        // Early units have the least behind them to search, but the first can have no results.
        let pool = &timing.pool(id).slots;
        let (first, rest) = pool.split_at(pool.partition_point(|slot| slot.start == 0));
        let mut slots = rest.iter().chain(first);
        !slots.any(|slot| rules.routable_orders(&mut probe, id, slot.class).any(|it| it))
    })?;
    let summary = format!(
        "no wire can bring the operands of {} to a unit that could take them",
        describe(dataflow, id)
    );
    let remedy = "add routes, converters or immediates in front of that unit";
    Some(
        Cause::new(CauseKind::Wiring, summary, remedy)
            .at(dataflow, [id].into_iter().chain(timing.producers[id.index()].clone())),
    )
}
