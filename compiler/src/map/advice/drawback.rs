//! Why more of a parameter can stop a program from fitting.

use crate::fabric::{Category, Traits};
use kugel_ir::hardware::{Architecture, Cycles};
use kugel_ir::program::Program;
use kugel_ir::state::{Shape, StateKind};
use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Drawback {
    /// The state of this name gets a memory with more entries than it has.
    DeeperMemory(String, kugel_ir::StateKind),
    /// The state of this name gets a memory with more bits than it has.
    WiderMemory(String, kugel_ir::StateKind),
    LaterWrites,
    LessHardware,
}

/// Why `program` might fit `lesser` and not `greater`, as far as their structure shows it.
pub fn drawbacks(
    program: &Program,
    lesser: &Architecture,
    greater: &Architecture,
) -> Vec<Drawback> {
    let (mut deeper, mut wider) = (None, None);
    let shapes = [lesser, greater].map(distinct_shapes);
    for state in program.all_states() {
        let Shape { kind, width, capacity } = state.shape;
        let holds = |it: &&Shape| {
            it.kind == kind
                && it.capacity >= capacity
                && (kind == StateKind::Array || it.width >= width)
        };
        let [Some(less), Some(more)] = shapes.each_ref().map(|all| all.iter().find(holds)) else {
            continue;
        };
        // The index of a single entry is a constant.
        if more.capacity > less.capacity && capacity > 1 {
            deeper.get_or_insert(Drawback::DeeperMemory(
                state.name.clone(),
                state.shape.stored().kind,
            ));
        }
        if more.width > less.width.max(width) {
            wider.get_or_insert(Drawback::WiderMemory(
                state.name.clone(),
                state.shape.stored().kind,
            ));
        }
    }
    let writes = program.all_nodes().any(|(_, node)| node.kind.written_state().is_some());
    let later = writes && has_later_writes(lesser, greater);
    let has_less =
        amounts(greater).into_iter().zip(amounts(lesser)).any(|(more, less)| more < less);
    let others =
        [later.then_some(Drawback::LaterWrites), has_less.then_some(Drawback::LessHardware)];
    [deeper, wider].into_iter().chain(others).flatten().collect()
}

/// The smallest first.
fn distinct_shapes(architecture: &Architecture) -> Vec<Shape> {
    let mut shapes: Vec<Shape> = architecture.all_memories().iter().map(|it| it.shape).collect();
    shapes.sort_by_key(|it| (it.capacity, it.width, it.kind.memory_name()));
    shapes.dedup();
    shapes
}

/// Whether the same memories of a pipeline that is no longer are written longer after their reads.
fn has_later_writes(lesser: &Architecture, greater: &Architecture) -> bool {
    let exit = |it: &Architecture| it.cycle(it.packet_out());
    let (less, more) = (update_lengths(lesser), update_lengths(greater));
    exit(lesser) == exit(greater)
        && less.len() == more.len()
        && less.into_iter().zip(more).any(|(less, more)| less.is_some() && more > less)
}

/// For each memory, the cycles from its first read to its first write.
fn update_lengths(architecture: &Architecture) -> Vec<Option<Cycles>> {
    let mut firsts = vec![[None::<Cycles>; 2]; architecture.all_memories().len()];
    for port in architecture.all_elements().filter_map(|(_, element)| element.kind.memory_port()) {
        for memory in &port.memories {
            let abilities = [port.access.can_read(), port.access.can_write()];
            for (first, _) in firsts[memory.index()].iter_mut().zip(abilities).filter(|it| it.1) {
                *first = Some(first.map_or(port.cycle, |it| it.min(port.cycle)));
            }
        }
    }
    firsts.into_iter().map(|[read, write]| write?.checked_sub(read?)).collect()
}

/// The memories, the ALUs' operations, and the routers' inputs.
fn amounts(architecture: &Architecture) -> [usize; 3] {
    let mut amounts = [architecture.all_memories().len(), 0, 0];
    for (_, element) in architecture.all_elements() {
        let traits = Traits::of(&element.kind);
        amounts[1] += traits.ops.len();
        if traits.category == Category::Router {
            amounts[2] += element.inputs.len();
        }
    }
    amounts
}

/// A clause that follows "because".
impl fmt::Display for Drawback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DeeperMemory(state, kind) => write!(
                f,
                "a {} that is deeper than `{state}` has a wider index, and masking the spare bits can cost a stage",
                kind.memory_name()
            ),
            Self::WiderMemory(state, kind) => write!(
                f,
                "a {} that is wider than `{state}` has spare bits, and masking them can cost a stage",
                kind.memory_name()
            ),
            Self::LaterWrites => f.write_str(
                "it moves the write ports later, and lanes or ALUs must carry each write's operands that far",
            ),
            Self::LessHardware => f.write_str("it gives fewer memories, ALU operations or routes"),
        }
    }
}
