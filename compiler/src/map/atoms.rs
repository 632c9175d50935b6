//! What atoms mean for timing.
//!
//! An atom is a memory whose write port comes in the cycle in which its reads answer, with combinational
//! ALUs between them. The architecture does not mark it.

use super::timing::{Pool, Recurrence, TimingGraph};
use crate::dataflow::OperationId;
use crate::deadline::checkpoint;
use crate::fabric::{Category, Fabric, Level, element_cycles};
use kugel_ir::hardware::ElementId;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

/// The loops through state that must close within one cycle. Each has its accesses and the operations
/// between them, in order. There are none unless some combinational ALU stands among pipelined ones.
pub fn loops(timing: &TimingGraph) -> Vec<Vec<OperationId>> {
    if !timing.pools.iter().any(|pool| pool.is_mixed) {
        return Vec::new();
    }
    let has_no_slack = |it: &&Recurrence| {
        let answer = |start| timing.pool(it.read).first_from(start).map(|(_, ready)| ready);
        it.starts.iter().all(|&(read, write)| answer(read) == Some(write))
    };
    let dependencies = timing.producers.iter().enumerate().flat_map(|(consumer, producers)| {
        producers.iter().map(move |producer| (producer.index(), consumer))
    });
    let recurrences = timing.recurrences.iter().filter(has_no_slack);
    let edges = dependencies.chain(recurrences.map(|it| (it.write.index(), it.read.index())));
    let components = kosaraju_scc(&DiGraph::<(), (), usize>::from_edges(edges));
    let ordered = |mut nodes: Vec<NodeIndex<usize>>| {
        nodes.sort_unstable();
        nodes.into_iter().map(|it| OperationId::new(it.index())).collect()
    };
    components.into_iter().filter(|nodes| nodes.len() > 1).map(ordered).collect()
}

/// Each mixed pool, paired with every pool that it can feed within a cycle. A hypothetical unit can
/// be fed by any.
pub fn chained_pools(fabric: &Fabric, pools: &[Pool]) -> FxHashSet<(usize, usize)> {
    let (mut pools_of_class, mut cycles) =
        (FxHashMap::<_, Vec<usize>>::default(), FxHashSet::default());
    let mixed = || pools.iter().enumerate().filter(|(_, pool)| pool.is_mixed);
    for (number, pool) in mixed() {
        for slot in pool.slots.iter().filter(|slot| !slot.has_latency()) {
            pools_of_class.entry(slot.class).or_default().push(number);
            cycles.insert(slot.start);
        }
    }
    let (mut chained, mut known) = (FxHashSet::default(), FxHashMap::default());
    for (consumer, pool) in pools.iter().enumerate() {
        if pool.is_hypothetical() {
            chained.extend(mixed().map(|(producer, _)| (producer, consumer)));
            continue;
        }
        for slot in pool.slots.iter().filter(|slot| cycles.contains(&slot.start)) {
            let feeders =
                known.entry(slot.class).or_insert_with(|| alus_in_front(fabric, slot.class));
            let producers = feeders.iter().filter_map(|class| pools_of_class.get(class)).flatten();
            chained.extend(producers.map(|&producer| (producer, consumer)));
        }
    }
    chained
}

/// The classes of the combinational ALUs that lead to a class of units without a register.
fn alus_in_front(fabric: &Fabric, class: ElementId) -> Vec<ElementId> {
    let (mut open, mut seen, mut alus) = (vec![class], FxHashSet::default(), Vec::new());
    while let Some(id) = open.pop() {
        checkpoint();
        for input in fabric.router_inputs(Level::Classes, id) {
            let driver = fabric.representative(Level::Classes, input.element);
            let is_combinational =
                element_cycles(fabric.architecture, driver).is_some_and(|it| it.0 == it.1);
            if is_combinational && seen.insert(driver) {
                alus.extend((fabric.category(driver) == Category::Alu).then_some(driver));
                open.push(driver);
            }
        }
    }
    alus
}
