//! More operations than units for them, or more states than memories: the pigeonhole cases, on
//! which SAT solvers take exponential time.

use crate::dataflow::{Action, Dataflow, OperationId};
use crate::deadline::checkpoint;
use crate::map::cause::{Cause, CauseKind, counted};
use crate::map::rules::Rules;
use crate::map::timing::{Slot, TimingGraph};
use crate::map::windows::Windows;
use kugel_ir::hardware::Cycles;
use kugel_ir::program::StateId;
use kugel_ir::state::Shape;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::mem::discriminant;

/// A cause for each shape that the architecture has, but too few of. A state in a cascade counts
/// against the cascade's shape, and against those of its columns.
pub fn too_few_memories(rules: &Rules) -> Vec<Cause> {
    let (dataflow, architecture) = (rules.dataflow, rules.fabric.architecture);
    let mut supplies = FxHashMap::<Shape, usize>::default();
    // For a state of each shape, the fewest memories of each shape that it takes.
    let mut footprints = FxHashMap::<Shape, FxHashMap<Shape, usize>>::default();
    for memory in architecture.all_memories() {
        *supplies.entry(memory.shape).or_default() += 1;
        let mut own = FxHashMap::from_iter([(memory.shape, 1)]);
        for &column in &memory.columns {
            *own.entry(architecture.memory_at(column).shape).or_default() += 1;
        }
        for (shape, fewest) in footprints.entry(memory.shape).or_insert_with(|| own.clone()) {
            *fewest = own.get(shape).map_or(0, |&count| count.min(*fewest));
        }
    }
    let mut demands = BTreeMap::<_, (Shape, FxHashMap<StateId, usize>, Vec<OperationId>)>::new();
    for (id, state) in dataflow.operations().filter_map(|(id, it)| Some((id, it.action.state()?))) {
        let footprint = footprints.get(&dataflow.program.state_at(state).shape);
        for (&shape, &count) in footprint.into_iter().flatten().filter(|it| *it.1 > 0) {
            let order = (shape.kind.memory_name(), shape.capacity, shape.width);
            let (_, counts, accesses) =
                demands.entry(order).or_insert_with(|| (shape, FxHashMap::default(), Vec::new()));
            counts.insert(state, count);
            accesses.push(id);
        }
    }
    let shortages = demands.into_values().filter_map(|(shape, counts, accesses)| {
        Some(
            memory_shortage(shape, counts.values().sum(), supplies[&shape])?.at(dataflow, accesses),
        )
    });
    shortages.collect()
}

/// `None` if there are enough.
pub fn memory_shortage(shape: Shape, need: usize, supply: usize) -> Option<Cause> {
    let (Shape { capacity, width, .. }, noun) = (shape, shape.kind.memory_name());
    (need > supply).then(|| {
        let summary = format!(
            "the state needs {} of {capacity} × {width} bits, and the architecture has {supply}",
            counted(need, noun)
        );
        let remedy = format!("add {}", counted(need - supply, noun));
        Cause::new(CauseKind::Memories, summary, remedy).about(noun).short(need, supply)
    })
}

/// Some operations must start between two cycles, on fewer units.
struct Congestion {
    operations: Vec<OperationId>,
    cycles: (Cycles, Cycles),
    supply: usize,
}

/// The worst shortage of ALUs, and that of ports.
pub fn too_few_units(rules: &Rules, timing: &TimingGraph, windows: &Windows) -> Vec<Cause> {
    let dataflow = rules.dataflow;
    let mut users = vec![Vec::new(); timing.pools.len()];
    dataflow.operations().for_each(|(id, _)| users[timing.pool_of[id.index()]].push(id));
    // A port that writes can serve a read too, so the two are counted apart.
    let kind = |pool: usize| discriminant(&dataflow[users[pool][0]].action);
    let congestions = (0..users.len()).flat_map(|pool| {
        let (own, alike) = (
            &timing.pools[pool].slots,
            (0..users.len()).filter(move |&other| kind(other) == kind(pool)),
        );
        let within = alike.clone().filter(|&other| {
            timing.pools[other].slots.iter().all(|slot| own.binary_search(slot).is_ok())
        });
        let is_first = alike.clone().next() == Some(pool);
        [within.collect::<Vec<_>>()].into_iter().chain(is_first.then(|| alike.collect()))
    });
    let congestions = congestions.filter_map(|pools| {
        let mut units: Vec<Slot> =
            pools.iter().flat_map(|&pool| timing.pools[pool].slots.iter().copied()).collect();
        units.sort_unstable();
        units.dedup();
        worst_congestion(
            pools.iter().flat_map(|&pool| users[pool].iter().copied()).collect(),
            &units,
            windows,
        )
    });
    let mut causes: Vec<Cause> = congestions.map(|it| shortage_of_units(dataflow, it)).collect();
    causes.reverse();
    causes.sort_by_key(|it| Reverse(it.excess()));
    let mut kinds = FxHashSet::default();
    causes.retain(|it| kinds.insert(it.kind));
    causes
}

fn shortage_of_units(dataflow: &Dataflow, congestion: Congestion) -> Cause {
    let Congestion { operations, cycles: (first, last), supply } = congestion;
    let (kind, what, unit) = match dataflow[operations[0]].action {
        Action::Read(_) => (CauseKind::Memories, "read", "read port"),
        Action::Write(_) => (CauseKind::Memories, "write", "write port"),
        Action::PacketIn | Action::Compute(_) | Action::PacketOut => {
            (CauseKind::Alus, "operation", "suitable ALU")
        }
    };
    let when = if first == last {
        format!("cycle {first}, which has")
    } else {
        format!("cycles {first} to {last}, which have")
    };
    let need = operations.len();
    let summary = format!("{} must start in {when} {}", counted(need, what), counted(supply, unit));
    let remedy = format!("add at least {} there, or add stages", counted(need - supply, unit));
    Cause::new(kind, summary, remedy).short(need, supply).at(dataflow, operations)
}

/// The span of cycles whose units fall furthest short, if any does. `units` are by their start.
fn worst_congestion(
    mut operations: Vec<OperationId>,
    units: &[Slot],
    windows: &Windows,
) -> Option<Congestion> {
    let window = |id: OperationId| (windows.earliest[id.index()], windows.latest[id.index()]);
    operations.sort_by_key(|&id| window(id).1);
    let mut firsts: Vec<Cycles> = operations.iter().map(|&id| window(id).0).collect();
    firsts.sort_unstable();
    firsts.dedup();
    let mut worst = (0, (0, 0), 0);
    for first in firsts {
        checkpoint();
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
    (excess > 0).then_some(Congestion { operations, cycles, supply })
}
