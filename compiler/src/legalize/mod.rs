//! Rewrites a program into equal ones that an architecture's units and memories can run.

mod conditions;
mod enables;
mod lower;
mod simplify;
mod state;
#[cfg(test)]
mod tests;
mod trim;

pub use simplify::simplify;
pub use trim::unused_bytes;

use crate::dataflow::Dataflow;
use crate::fabric::Fabric;
use crate::stack::with_deep_stack;
use crate::structure::Structure;
use kugel_ir::hardware::{Architecture, ElementKind, MemoryId};
use kugel_ir::program::{NodeKind, Program, StateId};
use kugel_ir::{Bits, MachineCode, StateBinding};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// An architecture with ALUs of more widths gets a form for the most common ones.
const MOST_WORD_WIDTHS: usize = 3;
/// The canonical orders that are tried, for programs of up to so many operations.
const ORDERS: [(usize, u64); 3] = [(40, 12), (200, 4), (usize::MAX, 1)];

/// A program in terms of an architecture's memories, and perhaps of one width of its ALUs.
#[derive(Clone, Debug)]
pub struct Legal {
    /// Its entry may have more than `prefix_bytes`. Those bytes can be anything, and change nothing.
    pub program: Program,
    /// For each state, the share of the user's state that it is. The memory is not yet chosen.
    pub pieces: Vec<StateBinding>,
    /// Where the payload starts.
    pub prefix_bytes: u32,
    /// Whether its operations and their operands are words of one width of ALU.
    pub is_in_words: bool,
}

/// What breaks the ties between equally good ways to group operands and to place state.
#[derive(Clone, Copy)]
enum Style {
    AsWritten,
    /// The hashes of the program's structure under a seed.
    Canonical(u64),
}

impl Style {
    fn seed(self) -> Option<u64> {
        match self {
            Self::AsWritten => None,
            Self::Canonical(seed) => Some(seed),
        }
    }
}

impl Legal {
    fn new(program: Program, pieces: Vec<StateBinding>) -> Self {
        Self { prefix_bytes: entry_bytes(&program), program, pieces, is_in_words: false }
    }

    /// The program as `fixed` has hardware for it.
    pub fn unchanged(program: &Program) -> Self {
        state::unchanged(simplify(program))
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
        homes: BTreeMap<StateId, MemoryId>,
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
            state: homes.into_iter().map(binding).collect(),
        }
    }

    /// As plain LogicIR, with `fill` of some width for the bytes past the prefix.
    pub fn to_program(&self, fill: impl Fn(u32) -> Bits) -> Program {
        let (program, prefix_bytes) = (&self.program, self.prefix_bytes);
        let spare @ 1.. = self.spare_bytes() else { return program.clone() };
        simplify::rewrite(program, simplify::with_states_of(program), |graph, kind, _| {
            matches!(kind, NodeKind::PacketIn { .. }).then(|| {
                let entry = graph.add(NodeKind::PacketIn { prefix_bytes }, vec![]);
                let parts = [entry, graph.constant(fill(8 * spare))];
                vec![graph.merge(&parts), entry.node.output(1), entry.node.output(2)]
            })
        })
    }
}

fn entry_bytes(program: &Program) -> u32 {
    let bytes = program.all_nodes().find_map(|(_, node)| match node.kind {
        NodeKind::PacketIn { prefix_bytes } => Some(prefix_bytes),
        _ => None,
    });
    bytes.expect("a program has an entry")
}

/// The forms of a program that the mapper tries first on an architecture. Each emits the same frames.
pub fn legalized_forms(program: &Program, architecture: &Architecture) -> Vec<Program> {
    with_deep_stack(|| {
        let forms = Legalizer::new(program, &Fabric::of(architecture)).written_forms();
        forms.into_iter().map(|legal| legal.program).collect()
    })
}

/// Gives the forms of a program, each once. The program fits if any of them does.
pub struct Legalizer<'a> {
    program: &'a Program,
    fabric: &'a Fabric<'a>,
    widths: Vec<u32>,
    seen: FxHashSet<u64>,
}

impl<'a> Legalizer<'a> {
    pub fn new(program: &'a Program, fabric: &'a Fabric<'a>) -> Self {
        Self { program, fabric, widths: word_widths(fabric), seen: FxHashSet::default() }
    }

    /// The forms that keep the program's own order and prefix. The operations as written come first.
    pub fn written_forms(&mut self) -> Vec<Legal> {
        self.forms(self.program, Style::AsWritten)
    }

    /// The forms that are the same however the program is spelled, and whatever it leaves unused
    /// at the end of its prefix.
    pub fn canonical_forms(&mut self) -> Vec<Legal> {
        let mut program = simplify(self.program);
        if self.has_room_for_prefix(&program) {
            program = trim::trimmed(&program);
        }
        let plain = conditions::with_plain_conditions(&program);
        let fingerprint = |program| Structure::fingerprint(&Dataflow::of(program));
        let differs = fingerprint(&plain) != fingerprint(&program);
        let mut forms = Vec::new();
        for program in [&plain].into_iter().chain(differs.then_some(&program)) {
            let size = Dataflow::of(program).len();
            let (_, orders) = ORDERS.into_iter().find(|it| size <= it.0).expect("the last has all");
            forms.extend((0..orders).flat_map(|seed| self.forms(program, Style::Canonical(seed))));
        }
        forms
    }

    /// The prefix that a program declares is a demand on the parser, even where it is not used.
    fn has_room_for_prefix(&self, program: &Program) -> bool {
        let architecture = self.fabric.architecture;
        let available = architecture.width(architecture.packet_in().output(0)) / 8;
        entry_bytes(program) <= available
    }

    fn forms(&mut self, program: &Program, style: Style) -> Vec<Legal> {
        let architecture = self.fabric.architecture;
        let mut forms = vec![state::fit(simplify(program), architecture, style)];
        if !self.widths.is_empty() {
            let fitted = state::fit(simplify::with_short_updates(program), architecture, style);
            let lowered = |&width| lower::to_words(&fitted, self.fabric, width, style);
            forms.extend(self.widths.iter().map(lowered));
        }
        let prints: Vec<u64> =
            forms.iter().map(|it| Structure::fingerprint(&it.dataflow())).collect();
        forms[0].is_in_words = prints[1..].contains(&prints[0]);
        forms.into_iter().zip(prints).filter(|it| self.seen.insert(it.1)).map(|it| it.0).collect()
    }
}

/// None for hardware without routers, which can only run operations as it has them wired.
fn word_widths(fabric: &Fabric) -> Vec<u32> {
    if !fabric.classes().any(|class| *fabric.kind(class) == ElementKind::Router) {
        return Vec::new();
    }
    let mut abilities = BTreeMap::<u32, usize>::new();
    for class in fabric.classes() {
        if let ElementKind::Alu { ops, .. } = fabric.kind(class) {
            let width = fabric.architecture.width(fabric.architecture.element_at(class).inputs[0]);
            *abilities.entry(width).or_default() += ops.len() * fabric.members(class).len();
        }
    }
    let mut widths: Vec<u32> = abilities.keys().copied().filter(|&width| width > 1).collect();
    widths.sort_by_key(|width| std::cmp::Reverse(abilities[width]));
    widths.truncate(MOST_WORD_WIDTHS);
    widths
}
