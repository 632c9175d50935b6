//! What a mapping takes of each stage of a pipeline with special units, whose stages are many cycles long.

use super::{StageUsage, Usage};
use crate::fabric::{Category, Fabric};
use crate::map::rules::Binding;
use kugel_ir::MachineCode;
use kugel_ir::hardware::{Cycles, ElementId, MemoryId};
use kugel_ir::interface::Pin;
use kugel_ir::op::{BinaryOp, Op};
use kugel_ir::state::StateKind;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
struct Stage {
    usage: StageUsage,
    /// The cycle of its last lanes, which alone say how much of the PHV is left.
    last_lanes: Cycles,
    /// Whether each key is hashed. A hash unit has an ALU for each of its polynomials.
    hash_keys: FxHashMap<Option<ElementId>, bool>,
}

/// In the order of the elements. `None` unless the architecture states its word, and its names have scopes.
pub fn of(fabric: &Fabric, bindings: &[Binding], code: &MachineCode) -> Option<Vec<StageUsage>> {
    let (architecture, word) = (fabric.architecture, fabric.architecture.word_width()?);
    let used = FxHashSet::from_iter(bindings.iter().map(|it| it.element));
    let mut holders = FxHashMap::default();
    for binding in &code.state {
        let storage = architecture.storage_of(MemoryId::new(binding.memory as usize));
        holders.extend(storage.map(|memory| (memory, &binding.name[..])));
    }
    let ports = || architecture.all_elements().filter_map(|(_, it)| it.kind.memory_port());
    let written = ports().filter(|it| it.access.can_write()).flat_map(|it| &it.memories);
    let (written, mut counted) = (FxHashSet::from_iter(written), FxHashSet::default());
    let (mut stages, mut numbers) = (Vec::<Stage>::new(), FxHashMap::default());
    for (id, element) in architecture.all_elements() {
        let Some((scope, _)) = element.name.split_once('.') else { continue };
        let number = *numbers.entry(scope).or_insert_with(|| {
            stages.push(Stage::default());
            stages.last_mut().expect("it was just pushed").usage.stage = scope.to_owned();
            stages.len() - 1
        });
        stages[number].count(fabric, word, id, used.contains(&id));
        let memories = element.kind.memory_port().into_iter().flat_map(|it| &it.memories);
        for memory in
            memories.flat_map(|&it| architecture.storage_of(it)).filter(|&it| counted.insert(it))
        {
            let (usage, holder) = (&mut stages[number].usage, holders.get(&memory));
            let kind = match architecture.memory_at(memory).shape.kind {
                StateKind::Array if written.contains(&memory) => &mut usage.atoms,
                StateKind::Array => &mut usage.rams,
                StateKind::Table => &mut usage.cams,
                StateKind::Ternary => &mut usage.tcams,
            };
            kind.count(holder.is_some());
            match (holder, usage.state.iter().position(|it| Some(&&it.0[..]) == holder)) {
                (_, Some(known)) => usage.state[known].1 += 1,
                (holder, None) => usage.state.extend(holder.map(|&name| (name.to_owned(), 1))),
            }
        }
    }
    let finish = |Stage { mut usage, hash_keys, .. }| {
        hash_keys.into_values().for_each(|is_used| usage.hashes.count(is_used));
        usage
    };
    (!stages.is_empty()).then(|| stages.into_iter().map(finish).collect())
}

impl Stage {
    fn count(&mut self, fabric: &Fabric, word: u32, id: ElementId, is_used: bool) {
        let (architecture, usage) = (fabric.architecture, &mut self.usage);
        let width = architecture.output_widths(id).first().copied();
        if fabric.traits(id).ops.contains(&Op::Binary(BinaryOp::Crc)) {
            let key = architecture.element_at(id).input(Pin::A).map(|it| it.element);
            *self.hash_keys.entry(key).or_default() |= is_used;
        } else if fabric.category(id) == Category::Alu && fabric.is_pipelined(id) {
            match fabric.operand_width(id) {
                1 => usage.gates.count(is_used),
                width if width == word => usage.alus.count(is_used),
                _ => usage.special_units.count(is_used),
            }
        } else if fabric.is_field(id) {
            if width == Some(word) {
                usage.fields.count(is_used);
            }
        } else if let Some(cycle) = architecture.cycle(id).filter(|_| fabric.is_lane(id)) {
            if cycle > self.last_lanes {
                (self.last_lanes, usage.lanes, usage.flags) =
                    (cycle, Usage::default(), Usage::default());
            }
            match width.filter(|_| cycle == self.last_lanes) {
                Some(1) => usage.flags.count(is_used),
                Some(width) if width == word => usage.lanes.count(is_used),
                _ => {}
            }
        }
    }
}
