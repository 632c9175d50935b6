//! Sorts elements into classes: those of one kind, fed by the same classes, and used alike.

use super::element::{Category, Traits, memory_port_mut};
use crate::deadline::checkpoint;
use kugel_ir::hardware::{Architecture, Element, ElementId, Memory, MemoryId, Port};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Whether a search tells interchangeable elements apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Exact,
    /// The first element of each class stands for all. Every mapping is one at this level too, so
    /// what fails here fails.
    Classes,
}

/// Where an element lies in the row of its class, as a fraction of the row. The row wraps round.
pub type Position = u16;

/// The shorter way round.
pub fn distance(one: Position, other: Position) -> Position {
    one.wrapping_sub(other).cast_signed().unsigned_abs()
}

pub struct Classes {
    pub all: Vec<ElementId>,
    /// For each element, the first of its class.
    pub first: Vec<ElementId>,
    /// For the first of a class, all of it.
    pub members: Vec<Vec<ElementId>>,
    pub positions: Vec<Position>,
    pub distinct_inputs: Vec<Option<Rc<[Port]>>>,
    pub users: Vec<Users>,
    pub first_memory: Vec<MemoryId>,
    pub memory_counts: Vec<u32>,
}

/// What an element drives.
#[derive(Clone, Copy, Default)]
pub struct Users {
    /// Exact up to 1.
    pub count: u8,
    /// A bit for each kind of user, and for each operand of a unit.
    kinds: u16,
}

impl Users {
    pub fn has_register(self) -> bool {
        self.kinds & 1 != 0
    }
}

impl Classes {
    pub fn of(architecture: &Architecture) -> Self {
        let first_memory = memory_classes(architecture);
        let mut memory_counts = vec![0; first_memory.len()];
        first_memory.iter().for_each(|class| memory_counts[class.index()] += 1);
        let mut this = Self {
            all: Vec::new(),
            first: Vec::new(),
            members: vec![Vec::new(); architecture.all_elements().len()],
            positions: vec![0; architecture.all_elements().len()],
            distinct_inputs: Vec::new(),
            users: users(architecture),
            first_memory,
            memory_counts,
        };
        let (mut known, mut crossbars) =
            (FxHashMap::default(), FxHashMap::<_, Rc<[Port]>>::default());
        for (id, element) in architecture.all_elements() {
            checkpoint();
            let class_of = |port: &Port| this.first[port.element.index()].output(port.output);
            let distinct = (is_router(element)).then(|| {
                let sorted = || Rc::from(sorted_set(element.inputs.iter().map(class_of)));
                crossbars.entry(element.inputs.as_ptr()).or_insert_with(sorted).clone()
            });
            let inputs: Rc<[Port]> =
                distinct.clone().unwrap_or_else(|| element.inputs.iter().map(class_of).collect());
            let mut kind = element.kind.clone();
            if let Some(port) = memory_port_mut(&mut kind) {
                port.memories =
                    sorted_set(port.memories.iter().map(|it| this.first_memory[it.index()]));
            }
            let class = *known.entry((kind, inputs, this.users[id.index()].kinds)).or_insert(id);
            this.all.extend((class == id).then_some(id));
            this.first.push(class);
            this.members[class.index()].push(id);
            this.distinct_inputs.push(distinct);
        }
        for members in &this.members {
            for (rank, member) in members.iter().enumerate() {
                this.positions[member.index()] =
                    ((rank << Position::BITS) / members.len()) as Position;
            }
        }
        this
    }
}

fn is_router(element: &Element) -> bool {
    Traits::of(&element.kind).category == Category::Router
}

fn sorted_set<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

fn users(architecture: &Architecture) -> Vec<Users> {
    let mut users = vec![Users::default(); architecture.all_elements().len()];
    let (mut seen_once, mut seen_twice) = (FxHashSet::default(), FxHashSet::default());
    for (_, element) in architecture.all_elements() {
        let list = element.inputs.as_ptr();
        if is_router(element) && !seen_once.insert(list) && !seen_twice.insert(list) {
            continue;
        }
        for (position, input) in element.inputs.iter().enumerate() {
            // Telling users apart only makes the classes finer, so late operands can share a bit.
            let operand = position.min(2);
            let bit = match Traits::of(&element.kind).category {
                Category::Register => 0,
                Category::Router => 1,
                Category::Alu => 2 + operand,
                Category::MemoryPort | Category::Exit => 5 + operand,
                Category::Entry | Category::Immediate | Category::Wiring => 8,
            };
            let users = &mut users[input.element.index()];
            *users = Users { count: users.count.saturating_add(1), kinds: users.kinds | 1 << bit };
        }
    }
    users
}

/// Memories are alike if their shapes are, and the times and kinds of their ports.
fn memory_classes(architecture: &Architecture) -> Vec<MemoryId> {
    let mut ports = vec![Vec::new(); architecture.all_memories().len()];
    for port in architecture.all_elements().filter_map(|(_, element)| element.kind.memory_port()) {
        port.memories
            .iter()
            .for_each(|memory| ports[memory.index()].push((port.cycle, port.access)));
    }
    let mut known = FxHashMap::default();
    let memories = architecture.all_memories().iter().zip(ports).enumerate();
    let class = |(index, (memory, mut ports)): (usize, (&Memory, Vec<_>))| {
        ports.sort_unstable();
        *known
            .entry((memory.shape, memory.forwarded_cycles(), ports))
            .or_insert(MemoryId::new(index))
    };
    memories.map(class).collect()
}
