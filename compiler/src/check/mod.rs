//! The checker: proves that machine code makes an architecture compute a program.
//!
//! It shares nothing with the search. It evaluates the legalized program and the configured
//! hardware into one table of symbolic terms, and compares what leaves the pipeline and what is
//! written.

mod hardware;
mod terms;

use crate::deadline::checkpoint;
use crate::fabric::Fabric;
use crate::legalize::{Legal, Legalizer};
use crate::stack::with_deep_stack;
use hardware::Hardware;
use kugel_ir::hardware::{Architecture, MemoryId};
use kugel_ir::program::{NodeKind, Program, StateId};
use kugel_ir::{MachineCode, StateBinding};
use std::collections::{BTreeMap, HashMap, HashSet};
use terms::{Function, Terms, Word};

/// A fault in Kugel, or machine code that it did not write.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct CheckError(String);

impl CheckError {
    pub(crate) fn of_refutation(why: &str) -> Self {
        Self(format!("the proof that the program does not fit was rejected: {why}"))
    }
}

/// How many following packets may miss a write to relaxed state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lateness {
    pub state: String,
    pub packets: u32,
}

/// What a packet does: the operands of its exit, and of the write to each memory.
#[derive(Default)]
struct Effects {
    exit: Vec<Word>,
    writes: HashMap<MemoryId, Vec<Word>>,
}

/// Accepts machine code that implements one of the program's legalized forms.
pub fn check(
    program: &Program,
    architecture: &Architecture,
    code: &MachineCode,
) -> Result<Vec<Lateness>, CheckError> {
    with_deep_stack(|| {
        let fabric = Fabric::of(architecture);
        let mut legalizer = Legalizer::new(program, &fabric);
        let any = |forms: Vec<Legal>| {
            forms.iter().map(|legal| check_form(legal, architecture, code)).reduce(Result::or)
        };
        let written = any(legalizer.written_forms()).expect("a program has a form");
        written.or_else(|fault| any(legalizer.canonical_forms()).and_then(Result::ok).ok_or(fault))
    })
}

pub(crate) fn check_form(
    legal: &Legal,
    architecture: &Architecture,
    code: &MachineCode,
) -> Result<Vec<Lateness>, CheckError> {
    verify(legal, architecture, code).map_err(|why| {
        CheckError(format!("the machine code does not implement the program: {why}"))
    })
}

fn verify(
    legal: &Legal,
    architecture: &Architecture,
    code: &MachineCode,
) -> Result<Vec<Lateness>, String> {
    let program = &legal.program;
    if code.architecture_hash != architecture.hash()
        || code.words.len() != architecture.code_layout().words()
    {
        return Err("it is for another architecture".into());
    }
    let homes = homes(legal, architecture, code)?;
    let mut terms = Terms::default();
    let wanted = evaluate_program(legal, &homes, &mut terms)?;
    let tenants =
        homes.iter().zip(program.all_states()).filter_map(|(home, state)| Some(((*home)?, state)));
    let hardware = Hardware::new(architecture, &code.words)?;
    let (found, lateness) = hardware.evaluate(&tenants.collect(), &mut terms);
    let parts = ["command", "prefix", "length"].iter().zip(wanted.exit.iter().zip(&found.exit));
    if let Some((part, _)) = parts.into_iter().find(|(_, (wanted, found))| wanted != found) {
        return Err(format!("the emitted {part} differs"));
    }
    for (index, memory) in architecture.all_memories().iter().enumerate() {
        if wanted.writes.get(&MemoryId::new(index)) != found.writes.get(&MemoryId::new(index)) {
            return Err(format!("what is written to `{}` differs", memory.name));
        }
    }
    let mut late = BTreeMap::<&str, u32>::new();
    for (piece, home) in legal.pieces.iter().zip(homes) {
        if let Some(&packets @ 1..) = home.and_then(|home| lateness.get(&home)) {
            late.entry(&piece.name)
                .and_modify(|most| *most = packets.max(*most))
                .or_insert(packets);
        }
    }
    Ok(late
        .into_iter()
        .map(|(state, packets)| Lateness { state: state.to_owned(), packets })
        .collect())
}

/// The memory of each state.
fn homes(
    Legal { program, pieces, .. }: &Legal,
    architecture: &Architecture,
    code: &MachineCode,
) -> Result<Vec<Option<MemoryId>>, String> {
    let mut homes = vec![None; program.all_states().len()];
    let numbers: HashMap<_, usize> =
        pieces.iter().enumerate().map(|(at, it)| ((&it.name, it.offset, it.copy), at)).collect();
    let mut taken = HashSet::new();
    for binding in &code.state {
        let name = &binding.name;
        let piece = numbers.get(&(name, binding.offset, binding.copy)).copied();
        let piece = piece.filter(|&at| {
            *binding == StateBinding { memory: binding.memory, ..pieces[at].clone() }
        });
        let state =
            StateId::new(piece.ok_or(format!("the program has no such state as `{name}`"))?);
        let memory = architecture.all_memories().get(binding.memory as usize);
        let home = Some(MemoryId::new(binding.memory as usize));
        if memory.is_none_or(|memory| memory.shape != program.state_at(state).shape) {
            return Err(format!("`{name}` is not in a memory of its shape"));
        }
        if !taken.insert(home) || std::mem::replace(&mut homes[state.index()], home).is_some() {
            return Err(format!("`{name}` does not have one memory to itself"));
        }
    }
    Ok(homes)
}

fn evaluate_program(
    Legal { program, prefix_bytes: used, .. }: &Legal,
    homes: &[Option<MemoryId>],
    terms: &mut Terms,
) -> Result<Effects, String> {
    let mut effects = Effects::default();
    let mut values: Vec<Vec<Word>> = Vec::with_capacity(program.all_nodes().len());
    for (id, node) in program.all_nodes() {
        checkpoint();
        let inputs =
            node.inputs.iter().map(|it| values[it.node.index()][usize::from(it.output)].clone());
        let inputs: Vec<Word> = inputs.collect();
        let home = |state: StateId| {
            homes[state.index()]
                .ok_or_else(|| format!("`{}` has no memory", program.state_at(state).name))
        };
        let width = |output| program.width(id.output(output));
        let outputs = match node.kind {
            NodeKind::Constant(ref value) => vec![terms::constant(value)],
            NodeKind::Slice { offset, width } => vec![terms::slice(&inputs[0], offset, width)],
            NodeKind::Merge => vec![terms::merge(&inputs)],
            NodeKind::Extend { width, signed } => vec![terms::extend(&inputs[0], width, signed)],
            NodeKind::Unary(op) => vec![terms.apply(Function::Unary(op), inputs, width(0))],
            NodeKind::Binary(op) => vec![terms.binary(op, &inputs[0], &inputs[1])],
            NodeKind::Conditional => vec![terms.select(&inputs[0], &inputs[1], &inputs[2])],
            NodeKind::PacketIn { prefix_bytes } => terms.packet(*used, prefix_bytes),
            NodeKind::ArrayRead(state) => {
                vec![terms.apply(Function::Read(home(state)?), inputs, width(0))]
            }
            NodeKind::TableLookup(state) => terms.lookup(home(state)?, &inputs[0], None, width(1)),
            NodeKind::PacketOut => {
                effects.exit = inputs;
                vec![]
            }
            NodeKind::ArrayWrite(state) => {
                effects.writes.insert(home(state)?, inputs);
                vec![]
            }
            NodeKind::TableWrite(state) => {
                let found = terms.lookup(home(state)?, &inputs[1], Some(&inputs[2]), width(0));
                effects.writes.insert(home(state)?, inputs);
                found[1..].to_vec()
            }
        };
        values.push(outputs);
    }
    Ok(effects)
}
