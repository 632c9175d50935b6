//! More operations than units for them, or more states than memories: the pigeonhole cases, on
//! which SAT solvers take exponential time.

use crate::dataflow::{Action, OperationId};
use crate::map::cause::{Cause, CauseKind, counted};
use crate::map::rules::Rules;
use crate::map::slots::{Slot, Slots};
use crate::map::windows::Windows;
use kugel_ir::config::Cycles;
use rustc_hash::FxHashSet;
use std::mem::discriminant;

pub fn too_few_memories(rules: &Rules) -> Option<Cause> {
    let (dataflow, memories) = (rules.dataflow, rules.fabric.architecture.memories());
    let accesses = || dataflow.operations().filter_map(|(id, it)| Some((id, it.action.state()?)));
    let shape = |state| dataflow.program.state(state).shape;
    accesses().find_map(|(_, state)| {
        let rivals = || accesses().filter(|&(_, other)| shape(other) == shape(state));
        let need = rivals().map(|(_, state)| state).collect::<FxHashSet<_>>().len();
        let supply = memories.iter().filter(|memory| memory.shape == shape(state)).count();
        (need > supply).then(|| {
            let noun = shape(state).kind.memory_name();
            let size = format!("{} × {} bits", shape(state).capacity, shape(state).width);
            let summary = format!(
                "the state needs {} of {size}, and the architecture has {supply}",
                counted(need, noun)
            );
            let cause = Cause::new(
                CauseKind::Memories,
                summary,
                format!("add {}", counted(need - supply, noun)),
            );
            cause.short(need, supply).at(dataflow, rivals().map(|(id, _)| id))
        })
    })
}

/// Some operations must start between two cycles, on fewer units.
struct Squeeze {
    operations: Vec<OperationId>,
    cycles: (Cycles, Cycles),
    supply: usize,
}

pub fn too_few_units(rules: &Rules, slots: &Slots, windows: &Windows) -> Option<Cause> {
    let dataflow = rules.dataflow;
    let mut users = vec![Vec::new(); slots.pools.len()];
    dataflow.operations().for_each(|(id, _)| users[slots.pool_of[id.index()]].push(id));
    // A port that writes can serve a read too, so the two are counted apart.
    let kind = |pool: usize| discriminant(&dataflow[users[pool][0]].action);
    let squeezes = (0..users.len()).flat_map(|pool| {
        let (own, alike) = (
            &slots.pools[pool].slots,
            (0..users.len()).filter(move |&other| kind(other) == kind(pool)),
        );
        let within = alike.clone().filter(|&other| {
            slots.pools[other].slots.iter().all(|slot| own.binary_search(slot).is_ok())
        });
        let is_first = alike.clone().next() == Some(pool);
        [within.collect::<Vec<_>>()].into_iter().chain(is_first.then(|| alike.collect()))
    });
    let squeezes = squeezes.filter_map(|pools| {
        let mut units: Vec<Slot> =
            pools.iter().flat_map(|&pool| slots.pools[pool].slots.iter().copied()).collect();
        units.sort_unstable();
        units.dedup();
        tightest(
            pools.iter().flat_map(|&pool| users[pool].iter().copied()).collect(),
            &units,
            windows,
        )
    });
    let Squeeze { operations, cycles: (first, last), supply } =
        squeezes.max_by_key(|it| it.operations.len() - it.supply)?;
    let (kind, what, unit) = match dataflow[operations[0]].action {
        Action::Read(_) => (CauseKind::Memories, "read", "read port"),
        Action::Write(_) => (CauseKind::Memories, "write", "write port"),
        _ => (CauseKind::Alus, "operation", "suitable ALU"),
    };
    let when = if first == last {
        format!("cycle {first}, which has")
    } else {
        format!("cycles {first} to {last}, which have")
    };
    let need = operations.len();
    let summary = format!("{} must start in {when} {}", counted(need, what), counted(supply, unit));
    let remedy = format!("add at least {} there, or add stages", counted(need - supply, unit));
    Some(Cause::new(kind, summary, remedy).short(need, supply).at(dataflow, operations))
}

/// The span of cycles whose units fall furthest short, if any does. `units` are by their start.
fn tightest(
    mut operations: Vec<OperationId>,
    units: &[Slot],
    windows: &Windows,
) -> Option<Squeeze> {
    let window = |id: OperationId| (windows.earliest[id.index()], windows.latest[id.index()]);
    operations.sort_by_key(|&id| window(id).1);
    let mut firsts: Vec<Cycles> = operations.iter().map(|&id| window(id).0).collect();
    firsts.sort_unstable();
    firsts.dedup();
    let mut worst = (0, (0, 0), 0);
    for first in firsts {
        let (mut later, mut supply) =
            (units.iter().filter(|unit| unit.start >= first).peekable(), 0);
        for (need, &id) in (1usize..).zip(operations.iter().filter(|&&id| window(id).0 >= first)) {
            while let Some(unit) = later.next_if(|unit| unit.start <= window(id).1) {
                supply += unit.count as usize;
            }
            if need.saturating_sub(supply) > worst.0 {
                worst = (need - supply, (first, window(id).1), supply);
            }
        }
    }
    let (excess, cycles, supply) = worst;
    operations.retain(|&id| window(id).0 >= cycles.0 && window(id).1 <= cycles.1);
    operations.sort_unstable();
    (excess > 0).then_some(Squeeze { operations, cycles, supply })
}
