//! What a mapping takes of each stage, and so what it leaves.

use super::{Band, Cell, Picture, Work};
use crate::fabric::{Category, Traits, element_cycles};
use kugel_ir::MachineCode;
use kugel_ir::hardware::{Architecture, Cycles, MemoryId};
use kugel_ir::state::StateKind;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Usage {
    pub used: usize,
    pub total: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StageUsage {
    /// The outermost scope of its elements' names, as in `stage3`. Without scopes, a cycle is a stage.
    pub stage: String,
    /// One that only passes a value on counts as used.
    pub alus: Usage,
    /// The combinational ALUs of an architecture that has pipelined ones too.
    pub atom_alus: Usage,
    /// Without the registers at the inputs and outputs of atoms.
    pub lanes: Usage,
    pub rams: Usage,
    pub cams: Usage,
    pub tcams: Usage,
    /// The rest is counted only on a pipeline with special units. There, `alus` are those of a word's width,
    /// `rams` those that no packet writes, and `lanes` those that leave the stage.
    pub atoms: Usage,
    /// The ALUs of one bit.
    pub gates: Usage,
    pub hashes: Usage,
    /// The pipelined ALUs of other widths.
    pub special_units: Usage,
    /// The words that can be gathered from the packet.
    pub fields: Usage,
    /// The lanes of one bit.
    pub flags: Usage,
    /// The name of each state that it holds, with the number of its memories there.
    pub state: Vec<(String, usize)>,
}

/// A kind of hardware: its heading, its key in JSON, and a stage's use of it.
type Resource = (&'static str, &'static str, fn(&StageUsage) -> Usage);

impl StageUsage {
    #[doc(hidden)]
    pub const RESOURCES: [Resource; 12] = [
        ("ALUs", "alus", |it| it.alus),
        ("atom ALUs", "atom_alus", |it| it.atom_alus),
        ("gates", "gates", |it| it.gates),
        ("hashes", "hashes", |it| it.hashes),
        ("other units", "special_units", |it| it.special_units),
        ("fields", "fields", |it| it.fields),
        ("lanes", "lanes", |it| it.lanes),
        ("flags", "flags", |it| it.flags),
        ("atoms", "atoms", |it| it.atoms),
        ("RAMs", "rams", |it| it.rams),
        ("CAMs", "cams", |it| it.cams),
        ("TCAMs", "tcams", |it| it.tcams),
    ];
}

impl Usage {
    pub(super) fn count(&mut self, is_used: bool) {
        self.used += usize::from(is_used);
        self.total += 1;
    }
}

impl Picture {
    /// In the order in which a packet meets the stages. A memory belongs to the stage of its first port.
    pub fn usage(&self, architecture: &Architecture, code: &MachineCode) -> Vec<StageUsage> {
        if let Some(stages) = &self.stages {
            return stages.clone();
        }
        let has_scopes = self.cells.iter().any(|cell| cell.name.contains('.'));
        let mut stages = FxHashMap::<String, (Cycles, StageUsage)>::default();
        let mut count =
            |name: &str, cycle: Cycles, kind: fn(&mut StageUsage) -> &mut Usage, is_used| {
                let stage = match name.split_once('.') {
                    Some((scope, _)) => scope.to_owned(),
                    None if has_scopes => "shared".to_owned(),
                    None => format!("cycle {cycle}"),
                };
                let (first, usage) = stages.entry(stage).or_insert((cycle, StageUsage::default()));
                *first = cycle.min(*first);
                kind(usage).count(is_used);
            };
        let in_atoms = in_atoms(architecture);
        for Cell { element, band, cycle, name, work } in &self.cells {
            let kind: fn(&mut StageUsage) -> &mut Usage = match (band, in_atoms[element.index()]) {
                (Band::Alu, false) => |it| &mut it.alus,
                (Band::Alu, true) => |it| &mut it.atom_alus,
                (Band::Lane, false) => |it| &mut it.lanes,
                (Band::Lane, true) | (Band::Exit | Band::Read | Band::Write, _) => continue,
            };
            count(name, *cycle, kind, *work != Work::Idle);
        }
        let bound = code.state.iter().map(|it| MemoryId::new(it.memory as usize));
        let filled = FxHashSet::from_iter(bound.flat_map(|it| architecture.storage_of(it)));
        let ports =
            architecture.all_elements().filter_map(|(_, it)| Some((it, it.kind.memory_port()?)));
        let (mut ports, mut counted) = (Vec::from_iter(ports), FxHashSet::default());
        ports.sort_by_key(|(_, port)| port.cycle);
        for (element, port) in ports {
            let memories = port.memories.iter().flat_map(|&it| architecture.storage_of(it));
            for memory in memories.filter(|&it| counted.insert(it)) {
                let kind: fn(&mut StageUsage) -> &mut Usage =
                    match architecture.memory_at(memory).shape.kind {
                        StateKind::Array => |it| &mut it.rams,
                        StateKind::Table => |it| &mut it.cams,
                        StateKind::Ternary => |it| &mut it.tcams,
                    };
                count(&element.name, port.cycle, kind, filled.contains(&memory));
            }
        }
        let mut stages = Vec::from_iter(stages);
        stages.sort_by(|(a, (a_cycle, _)), (b, (b_cycle, _))| (a_cycle, a).cmp(&(b_cycle, b)));
        stages.into_iter().map(|(stage, (_, usage))| StageUsage { stage, ..usage }).collect()
    }
}

/// For each element, whether it is an atom's ALU, takes the result of one within the cycle, or leads to
/// no other ALU and to no output.
fn in_atoms(architecture: &Architecture) -> Vec<bool> {
    let category = |id| Traits::of(&architecture.element_at(id).kind).category;
    let is_combinational =
        |id| element_cycles(architecture, id).is_none_or(|(start, ready)| start == ready);
    let ids = || architecture.all_elements().map(|(id, _)| id);
    let mut in_atoms = vec![false; ids().len()];
    if !ids().any(|id| category(id) == Category::Alu && !is_combinational(id)) {
        return in_atoms;
    }
    for (id, element) in architecture.all_elements().filter(|&(id, _)| is_combinational(id)) {
        let follows = element.inputs.iter().any(|input| in_atoms[input.element.index()]);
        in_atoms[id.index()] = category(id) == Category::Alu || follows;
    }
    let mut leads_on = vec![false; in_atoms.len()];
    for (id, element) in architecture.all_elements().rev() {
        let passes = match category(id) {
            Category::Alu => !is_combinational(id),
            Category::Exit => true,
            _ => leads_on[id.index()],
        };
        element
            .inputs
            .iter()
            .filter(|_| passes)
            .for_each(|input| leads_on[input.element.index()] = true);
        in_atoms[id.index()] |= !passes;
    }
    in_atoms
}
