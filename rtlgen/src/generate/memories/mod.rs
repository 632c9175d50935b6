//! Connects each memory to the ports that can reach it, and to the control side.

mod access;
mod banks;
mod cam;
mod links;
mod ram;
mod tcam;

pub use banks::Cams;

use super::builder::NetlistBuilder;
use super::context::Context;
use super::names::{self, Names};
use crate::netlist::{Purpose, SignalId};
use kugel_ir::hardware::{Architecture, ElementId, Port};
use kugel_ir::state::StateKind;
use links::{Arm, Links, first_of};
use std::collections::BTreeMap;

/// The 32-bit words of the widest entry.
pub fn state_words(architecture: &Architecture) -> u32 {
    let memories = architecture.all_memories().iter();
    memories.map(|memory| memory.shape.stored_width().div_ceil(32)).max().unwrap_or(1)
}

pub fn cycles_to_clear(architecture: &Architecture) -> u32 {
    let cycles = architecture.all_memories().iter().map(|memory| match memory.shape.kind {
        StateKind::Array => memory.shape.capacity,
        StateKind::Table | StateKind::Ternary => 1,
    });
    cycles.max().unwrap_or(1)
}

/// Gives the signals that are left unread.
pub fn generate(
    builder: &mut NetlistBuilder,
    context: &Context,
    built: &[ElementId],
    cams: Cams,
) -> Vec<SignalId> {
    let (mut stems, mut entries, mut unread) = (Names::default(), Vec::new(), Vec::new());
    // For each output of a port, the kind of its memories and what each of them gives it.
    let mut answers = BTreeMap::<Port, (StateKind, Vec<Arm>)>::new();
    for (id, links) in links::by_memory(context, built) {
        let memory = context.architecture.memory_at(id);
        let (shape, stem) = (memory.shape, stems.claim(names::identifier(&memory.name)));
        let purpose = if shape.kind.is_searched() { Purpose::Cam } else { Purpose::Ram };
        let (number, capacity) = (id.index(), shape.capacity);
        builder.comment(format!("Memory {number}: {capacity} entries of {} bits", shape.width));
        let access = access::connect(builder, id, &stem, shape.stored_width());
        entries.push(access.entry);
        let links = Links::new(builder, context, memory, stem, purpose, links, access);
        let stored = match shape.kind {
            StateKind::Array => ram::store(builder, links),
            StateKind::Table => cam::store(builder, links, cams),
            StateKind::Ternary => tcam::store(builder, links, cams),
        };
        for (port, arm) in stored.answers {
            answers.entry(port).or_insert((shape.kind, Vec::new())).1.push(arm);
        }
        unread.extend(stored.unread);
        builder.blank();
    }
    for (port, (kind, arms)) in answers {
        let found = first_of(arms, context.architecture.width(port));
        let answer = match kind {
            StateKind::Array | StateKind::Ternary => found,
            StateKind::Table => cam::answer(builder, context, port, found),
        };
        builder.assign(context.owner(port.element), context.signal(port), answer);
    }
    access::gather(builder, entries);
    unread
}
