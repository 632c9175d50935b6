//! The checker: proves that machine code makes an architecture compute a program.
//!
//! It shares nothing with the search. It evaluates the legalized program and the configured
//! hardware into one table of symbolic terms, and compares what leaves the pipeline and what is
//! written.

mod error;
mod hardware;
mod program;
mod terms;

pub use error::CheckError;

use crate::fabric::Fabric;
use crate::legalize::{Form, Legalizer};
use crate::stack::with_deep_stack;
use error::Mismatch;
use hardware::{Behaviour, Hardware};
use kugel_ir::hardware::{Architecture, MemoryId};
use kugel_ir::program::{Program, StateId};
use kugel_ir::{MachineCode, StateBinding};
use std::collections::{BTreeMap, HashMap, HashSet};
use terms::Terms;

/// How many following packets may miss a write to relaxed state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lateness {
    pub state: String,
    pub packets: u32,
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
        let any = |forms: Vec<Form>| {
            forms.iter().map(|form| check_form(form, architecture, code)).reduce(Result::or)
        };
        let written = any(legalizer.written_forms()).expect("a program has a form");
        written.or_else(|fault| any(legalizer.canonical_forms()).and_then(Result::ok).ok_or(fault))
    })
}

pub(crate) fn check_form(
    form: &Form,
    architecture: &Architecture,
    code: &MachineCode,
) -> Result<Vec<Lateness>, CheckError> {
    verify(form, architecture, code).map_err(CheckError::of_machine_code)
}

fn verify(
    form: &Form,
    architecture: &Architecture,
    code: &MachineCode,
) -> Result<Vec<Lateness>, Mismatch> {
    let program = &form.program;
    if code.architecture_hash != architecture.hash()
        || code.words.len() != architecture.code_layout().words()
    {
        return Err(Mismatch::OtherArchitecture);
    }
    let memories = memories_of_states(form, architecture, code)?;
    let mut terms = Terms::default();
    let wanted = program::evaluate(form, &memories, &mut terms)?;
    let states = memories
        .iter()
        .zip(program.all_states())
        .filter_map(|(memory, state)| Some(((*memory)?, state)));
    let hardware = Hardware::new(architecture, &code.words)?;
    let Behaviour { effects: found, lateness } = hardware.evaluate(&states.collect(), &mut terms);
    if let Some(&(pin, _)) = wanted.exit.iter().find(|operand| !found.exit.contains(operand)) {
        return Err(Mismatch::Emitted(pin));
    }
    for (index, memory) in architecture.all_memories().iter().enumerate() {
        if wanted.writes.get(&MemoryId::new(index)) != found.writes.get(&MemoryId::new(index)) {
            return Err(Mismatch::Written { memory: memory.name.clone() });
        }
    }
    let mut late = BTreeMap::<&str, u32>::new();
    for (piece, id) in form.pieces.iter().zip(memories) {
        if let Some(&packets @ 1..) = id.and_then(|id| lateness.get(&id)) {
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

/// `None` for a state that the machine code does not bind.
fn memories_of_states(
    Form { program, pieces, .. }: &Form,
    architecture: &Architecture,
    code: &MachineCode,
) -> Result<Vec<Option<MemoryId>>, Mismatch> {
    let mut memories = vec![None; program.all_states().len()];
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
            StateId::new(piece.ok_or_else(|| Mismatch::UnknownState { state: name.clone() })?);
        let memory = architecture.all_memories().get(binding.memory as usize);
        let id = MemoryId::new(binding.memory as usize);
        if memory.is_none_or(|memory| memory.shape != program.state_at(state).shape) {
            return Err(Mismatch::WrongShape { state: name.clone() });
        }
        let is_alone = architecture.storage_of(id).all(|storage| taken.insert(storage));
        if !is_alone || memories[state.index()].replace(id).is_some() {
            return Err(Mismatch::SharedMemory { state: name.clone() });
        }
    }
    Ok(memories)
}
