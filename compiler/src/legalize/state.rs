//! Gives each state object the shape of the memories that will hold it.

use super::arrangement::Arrangement;
use super::form::{Form, TieBreak};
use super::simplify::rewrite;
use crate::dataflow::{Action, Dataflow};
use crate::deadline::checkpoint;
use crate::graph::Graph;
use crate::structure::{Grouping, Structure, hash};
use kugel_ir::bank_depth;
use kugel_ir::hardware::{Access, Architecture};
use kugel_ir::program::{Program, State, StateId};
use kugel_ir::state::{Shape, StateKind};
use std::cmp::Reverse;

/// The memories of one shape.
struct MemoryGroup {
    shape: Shape,
    free: u32,
    /// Of those, the ones that a port can write. `None` if there never was one.
    free_writable: Option<u32>,
    /// The most reads that one of them can serve, without a write and beside one.
    reads: [u32; 2],
    /// Whether all of them are cascades.
    is_cascaded: bool,
}

#[derive(Clone, Copy, Default)]
struct Accesses {
    reads: u32,
    is_written: bool,
}

/// What settles the choices that the states' sizes leave open.
struct Ranks {
    states: Vec<u64>,
    /// For each state, the order in which its reads are dealt to its copies. If it is empty, that
    /// is the program's order.
    reads: Vec<Vec<usize>>,
    /// Whether a state takes any shape that has room. The one that suits its size best may have its
    /// ports in the wrong cycles.
    picks_shapes_by_hash: bool,
}

impl Ranks {
    fn of(program: &Program, tie_break: TieBreak) -> Self {
        let count = program.all_states().len();
        let Some(seed) = tie_break.seed().filter(|_| count > 0) else {
            return Self {
                states: vec![0; count],
                reads: vec![vec![]; count],
                picks_shapes_by_hash: false,
            };
        };
        let dataflow = Dataflow::of(program);
        let structure = Structure::of(&dataflow, seed, Grouping::Ignored);
        let mut reads = vec![Vec::new(); count];
        for (id, operation) in dataflow.operations() {
            if let Action::Read(state) = operation.action {
                reads[state.index()].push(structure.operation(id));
            }
        }
        let order = |hashes: Vec<u64>| {
            let mut sorted = hashes.clone();
            sorted.sort_unstable();
            hashes.iter().map(|own| sorted.partition_point(|other| other < own)).collect()
        };
        let rank =
            |(at, state): (usize, &State)| hash((structure.state(StateId::new(at)), state.relaxed));
        Self {
            states: program.all_states().iter().enumerate().map(rank).collect(),
            reads: reads.into_iter().map(order).collect(),
            picks_shapes_by_hash: seed % 2 == 1,
        }
    }
}

/// A state that no memory can hold keeps its shape, for the mapper to report.
pub fn fit(program: Program, architecture: &Architecture, tie_break: TieBreak) -> Form {
    let ranks = Ranks::of(&program, tie_break);
    let arrangements = arrange(&program, architecture, &ranks);
    split(program, arrangements, &ranks)
}

/// For hardware that has a memory of each state's own shape.
pub fn unchanged(program: Program) -> Form {
    let arrangements = program.all_states().iter().map(Arrangement::unchanged).collect();
    let ranks = Ranks::of(&program, TieBreak::AsWritten);
    split(program, arrangements, &ranks)
}

fn split(program: Program, mut arrangements: Vec<Arrangement>, ranks: &Ranks) -> Form {
    let (mut graph, mut pieces) = (Graph::default(), Vec::new());
    for (state, arrangement) in program.all_states().iter().zip(&mut arrangements) {
        arrangement.first = pieces.len();
        for piece in arrangement.pieces(&state.name) {
            let name = match arrangement.memories() {
                1 => state.name.clone(),
                _ => format!("{} (part {})", state.name, pieces.len() - arrangement.first + 1),
            };
            graph.declare(State { name, shape: arrangement.memory, relaxed: state.relaxed });
            pieces.push(piece);
        }
    }
    if arrangements.iter().all(|it| it.memory == it.whole && it.copies == 1) {
        return Form::new(program, pieces);
    }
    let mut reads = vec![0; arrangements.len()];
    let program = rewrite(&program, graph, |graph, kind, inputs| {
        let state = kind.state()?.index();
        if kind.written_state().is_some() {
            return Some(arrangements[state].write(graph, inputs));
        }
        reads[state] += 1;
        let number = ranks.reads[state].get(reads[state] - 1).copied();
        Some(arrangements[state].read(graph, number.unwrap_or(reads[state] - 1) as u32, inputs[0]))
    });
    Form::new(program, pieces)
}

/// Into how many memories of that depth a state's entries are cut.
pub fn banks_for(capacity: u32, depth: u32) -> u32 {
    if capacity <= depth { 1 } else { capacity.div_ceil(1 << depth.ilog2()) }
}

/// The largest states choose first, among the shapes that have the ports that they need: their own
/// shape, or else the fewest and smallest memories.
fn arrange(program: &Program, architecture: &Architecture, ranks: &Ranks) -> Vec<Arrangement> {
    let mut accesses = vec![Accesses::default(); program.all_states().len()];
    for (_, node) in program.all_nodes() {
        match (node.kind.state(), node.kind.written_state()) {
            (_, Some(state)) => accesses[state.index()].is_written = true,
            (Some(state), None) => accesses[state.index()].reads += 1,
            (None, None) => {}
        }
    }
    let mut arrangements: Vec<_> =
        program.all_states().iter().map(Arrangement::unchanged).collect();
    let mut used: Vec<usize> = (0..accesses.len())
        .filter(|&at| accesses[at].reads > 0 || accesses[at].is_written)
        .collect();
    used.sort_by_key(|&at| {
        (Reverse((arrangements[at].whole.capacity, arrangements[at].whole.width)), ranks.states[at])
    });
    let mut groups = memory_groups(architecture);
    for state in used {
        checkpoint();
        let (whole, accesses) = (arrangements[state].whole, accesses[state]);
        // Where tables have blocks of their own, the atoms' memories are kept for what packets write.
        let has_blocks = architecture.word_width().is_some()
            && groups.iter().any(|it| it.shape.kind == whole.kind && it.free_writable.is_none());
        let suits = |group: &MemoryGroup| {
            !has_blocks || group.free_writable.is_some() == accesses.is_written
        };
        let is_split = (groups.iter().filter(|it| suits(it)))
            .all(|it| it.arrange(whole, accesses).is_none_or(|it| it.banks > 1));
        let usable = groups.iter().filter(|it| it.free_for(accesses).is_some());
        let shapes: Vec<Shape> =
            usable.filter_map(|it| Some(it.arrange(whole, accesses)?.memory)).collect();
        // A wider cascade than the key needs would only take columns from other states.
        let is_wasteful = |group: &MemoryGroup| {
            let Shape { width, capacity, .. } = group.shape;
            group.is_cascaded && shapes.iter().any(|it| it.capacity == capacity && it.width < width)
        };
        // Banks cost multiplexers, and help only if there are memories enough.
        let options =
            groups.iter_mut().filter(|it| suits(it) && !is_wasteful(it)).filter_map(|group| {
                let it = group.arrange(whole, accesses)?;
                let has_room = group.free_for(accesses) >= Some(it.memories());
                (it.banks == 1 || (is_split && has_room)).then_some((it, group))
            });
        let best = options.min_by_key(|(it, group)| {
            let free = group.free_for(accesses);
            (
                free.is_none(),
                free < Some(it.memories()),
                ranks.picks_shapes_by_hash.then(|| hash((ranks.states[state], it.memory))),
                it.memories(),
                it.memory != whole,
                it.memory.capacity,
                it.memory.width,
            )
        });
        if let Some((arrangement, group)) = best {
            group.take(arrangement.memories(), accesses);
            arrangements[state] = arrangement;
        }
    }
    arrangements
}

fn memory_groups(architecture: &Architecture) -> Vec<MemoryGroup> {
    let mut ports = vec![Vec::new(); architecture.all_memories().len()];
    for port in architecture.all_elements().filter_map(|(_, element)| element.kind.memory_port()) {
        port.memories.iter().for_each(|memory| ports[memory.index()].push(port.access));
    }
    let mut groups: Vec<MemoryGroup> = Vec::new();
    for (memory, ports) in architecture.all_memories().iter().zip(ports) {
        let readers = ports.iter().filter(|access| access.can_read()).count() as u32;
        let beside_write = readers.saturating_sub((!ports.contains(&Access::Write)).into());
        let at = groups.iter().position(|group| group.shape == memory.shape).unwrap_or_else(|| {
            groups.push(MemoryGroup {
                shape: memory.shape,
                free: 0,
                free_writable: None,
                reads: [0, 0],
                is_cascaded: true,
            });
            groups.len() - 1
        });
        let group = &mut groups[at];
        group.free += 1;
        group.is_cascaded &= memory.is_cascade();
        if ports.iter().any(|access| access.can_write()) {
            *group.free_writable.get_or_insert(0) += 1;
        }
        group.reads = [group.reads[0].max(readers), group.reads[1].max(beside_write)];
    }
    groups
}

impl MemoryGroup {
    /// `None` if the shape has no port for one of the accesses.
    fn free_for(&self, accesses: Accesses) -> Option<u32> {
        let free = if accesses.is_written { self.free_writable } else { Some(self.free) };
        free.filter(|_| accesses.reads == 0 || self.reads[0] > 0)
    }

    /// A state that is only read leaves the writable memories for last.
    fn take(&mut self, memories: u32, accesses: Accesses) {
        let written = if accesses.is_written { memories } else { 0 };
        self.free = self.free.saturating_sub(memories);
        self.free_writable = self.free_writable.map(|it| it.saturating_sub(written).min(self.free));
    }

    fn arrange(&self, whole: Shape, accesses: Accesses) -> Option<Arrangement> {
        let (memory, columns) = (self.shape, whole.width.div_ceil(self.shape.width));
        let reads_a_copy = self.reads[usize::from(accesses.is_written)].max(1);
        let copies = accesses.reads.div_ceil(reads_a_copy).max(1);
        let banks = banks_for(whole.capacity, memory.capacity);
        debug_assert!(banks == 1 || bank_depth(whole.capacity, banks) <= memory.capacity);
        let holds = memory.kind == whole.kind && (columns == 1 || whole.kind == StateKind::Array);
        let is_countable =
            u64::from(columns) * u64::from(copies) * u64::from(banks) <= u32::MAX.into();
        (holds && is_countable).then_some(Arrangement {
            whole,
            memory,
            columns,
            banks,
            copies,
            first: 0,
        })
    }
}
