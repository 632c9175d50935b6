//! More state than there are blocks of memory for, on a pipeline whose tables can span any number of them.

use super::counting::memory_shortage;
use crate::dataflow::{Action, OperationId};
use crate::legalize::banks_for;
use crate::map::cause::Cause;
use crate::map::rules::Rules;
use kugel_ir::program::StateId;
use kugel_ir::state::{Shape, StateKind};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// A cause for the RAMs that no packet writes, and one for the TCAMs. It counts also the states that
/// legalization has left whole, since the blocks had run out.
pub fn too_few_blocks(rules: &Rules) -> Vec<Cause> {
    let (dataflow, architecture) = (rules.dataflow, rules.fabric.architecture);
    let writers = architecture.all_elements().filter_map(|(_, it)| it.kind.memory_port());
    let written = writers.filter(|it| it.access.can_write()).flat_map(|it| &it.memories);
    let writable = FxHashSet::from_iter(written.map(|&it| architecture.memory_at(it).shape));
    let (mut reads, mut updated) = (BTreeMap::<StateId, OperationId>::new(), Vec::new());
    for (id, operation) in dataflow.operations() {
        match operation.action {
            Action::Read(state) => _ = reads.insert(state, id),
            Action::Write(state) => updated.push(state),
            Action::PacketIn | Action::Compute(_) | Action::PacketOut => {}
        }
    }
    reads.retain(|state, _| !updated.contains(state));
    let shortage = |kind: StateKind| {
        let shapes = architecture.physical_memories().map(|it| it.shape);
        let blocks = Vec::from_iter(shapes.filter(|it| it.kind == kind && !writable.contains(it)));
        let block = *blocks.first().filter(|&first| blocks.iter().all(|it| it == first))?;
        let own = Vec::from_iter(
            reads.iter().filter(|it| dataflow.program.state_at(*it.0).shape.kind == kind),
        );
        let need =
            own.iter().map(|it| blocks_for(dataflow.program.state_at(*it.0).shape, block)).sum();
        Some(memory_shortage(block, need, blocks.len())?.at(dataflow, own.iter().map(|it| *it.1)))
    };
    [StateKind::Array, StateKind::Ternary].into_iter().filter_map(shortage).collect()
}

fn blocks_for(state: Shape, block: Shape) -> usize {
    let banks = banks_for(state.capacity, block.capacity);
    banks as usize * state.width.div_ceil(block.width) as usize
}
