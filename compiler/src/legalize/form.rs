//! A legalized program.

use super::simplify::{entry_outputs, rewrite, with_states_of};
use crate::dataflow::Dataflow;
use kugel_ir::hardware::{Architecture, MemoryId};
use kugel_ir::program::{NodeKind, Program, StateId};
use kugel_ir::{Bits, MachineCode, StateBinding};
use std::collections::BTreeMap;

/// A program in terms of an architecture's memories, and perhaps of one width of its ALUs.
#[derive(Clone, Debug)]
pub struct Form {
    /// Its entry may have more than `prefix_bytes`. Those bytes can be anything, and change nothing.
    pub program: Program,
    /// For each state, the share of the user's state that it is. The memory is not yet chosen.
    pub pieces: Vec<StateBinding>,
    /// Where the payload starts.
    pub prefix_bytes: u32,
    /// Whether its operations and their operands are words of one width of ALU.
    pub is_in_words: bool,
}

/// What decides between equally good groupings of operands, and equally good memories for a state.
#[derive(Clone, Copy)]
pub enum TieBreak {
    AsWritten,
    /// The hashes of the program's structure under a seed.
    Canonical(u64),
}

impl TieBreak {
    pub fn seed(self) -> Option<u64> {
        match self {
            Self::AsWritten => None,
            Self::Canonical(seed) => Some(seed),
        }
    }
}

impl Form {
    pub(super) fn new(program: Program, pieces: Vec<StateBinding>) -> Self {
        Self { prefix_bytes: entry_bytes(&program), program, pieces, is_in_words: false }
    }

    /// With each state under the name that its user knows.
    pub fn dataflow(&self) -> Dataflow<'_> {
        let mut dataflow = Dataflow::of(&self.program);
        dataflow.state_names = self.pieces.iter().map(|piece| &piece.name[..]).collect();
        dataflow.prefix_bytes = self.prefix_bytes;
        dataflow
    }

    /// The entry's bytes past the prefix.
    pub fn spare_bytes(&self) -> u32 {
        entry_bytes(&self.program) - self.prefix_bytes
    }

    pub fn machine_code(
        &self,
        architecture: &Architecture,
        words: Vec<u32>,
        memories: BTreeMap<StateId, MemoryId>,
    ) -> MachineCode {
        let binding = |(state, memory): (StateId, MemoryId)| StateBinding {
            memory: memory.index() as u32,
            ..self.pieces[state.index()].clone()
        };
        MachineCode {
            program: self.program.name().to_owned(),
            architecture: architecture.name().to_owned(),
            architecture_hash: architecture.hash(),
            words,
            state: memories.into_iter().map(binding).collect(),
        }
    }

    /// As plain LogicIR, with `fill` of some width for the bytes past the prefix.
    pub fn to_program(&self, fill: impl Fn(u32) -> Bits) -> Program {
        let (program, prefix_bytes) = (&self.program, self.prefix_bytes);
        let spare @ 1.. = self.spare_bytes() else { return program.clone() };
        rewrite(program, with_states_of(program), |graph, kind, _| {
            let NodeKind::PacketIn { metadata_bytes, .. } = *kind else { return None };
            let entry = graph.add(NodeKind::PacketIn { prefix_bytes, metadata_bytes }, vec![]);
            let parts = [entry, graph.constant(fill(8 * spare))];
            Some(entry_outputs(entry, graph.merge(&parts)))
        })
    }
}

pub fn entry_bytes(program: &Program) -> u32 {
    let bytes = program.all_nodes().find_map(|(_, node)| match node.kind {
        NodeKind::PacketIn { prefix_bytes, .. } => Some(prefix_bytes),
        _ => None,
    });
    bytes.expect("a program has an entry")
}
