//! Connects each memory to the ports that can reach it, and to the control side.

mod access;
mod banks;
mod cam;
mod cascade;
mod columns;
mod lagging_ram;
mod links;
mod pipelined;
mod pipelined_tcam;
mod ram;
mod tcam;

pub use access::cycles_to_read;
pub use banks::Cams;

use super::builder::NetlistBuilder;
use super::context::Context;
use super::names::{self, Names};
use super::scale;
use crate::netlist::{Purpose, SignalId};
use banks::{BankInputs, BankOutputs};
use columns::Sharer;
use kugel_ir::hardware::{Architecture, ElementId, MemoryId, Port};
use kugel_ir::state::StateKind;
use links::{Arm, Links, Stored, first_of};
use std::collections::{BTreeMap, BTreeSet};

/// The 32-bit words of the widest entry.
pub fn state_words(architecture: &Architecture) -> u32 {
    let memories = architecture.all_memories().iter();
    memories.map(|memory| memory.shape.stored_width().div_ceil(32)).max().unwrap_or(1)
}

pub fn cycles_to_clear(architecture: &Architecture) -> u32 {
    let cycles = architecture.all_memories().iter().map(|memory| match memory.shape.kind {
        StateKind::Array => memory.shape.capacity,
        StateKind::Ternary if memory.is_pipelined() => memory.shape.capacity,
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
    let architecture = context.architecture;
    let (mut stems, mut entries, mut unread) = (Names::default(), Vec::new(), Vec::new());
    // For each output of a port, the kind of its memories and what each of them gives it.
    let mut answers = BTreeMap::<Port, (StateKind, Vec<Arm>)>::new();
    let mut keep = |kind, stored: Stored| {
        for (port, arm) in stored.answers {
            answers.entry(port).or_insert((kind, Vec::new())).1.push(arm);
        }
        unread.extend(stored.unread);
    };
    let all_links = links::by_memory(context, built);
    // Baked code uses only one of the memories that overlap, and so does any code in a model.
    let cascades =
        all_links.keys().map(|&id| (id, architecture.memory_at(id))).filter(|(_, it)| {
            it.is_cascade() && !context.settings.is_baked() && !cams.has_model_of(it.shape)
        });
    let overlapping: BTreeSet<MemoryId> =
        cascades.flat_map(|(id, it)| it.columns.iter().copied().chain([id])).collect();
    let (mut sharers, mut pipelined_tcams, is_large) =
        (Vec::new(), Vec::new(), scale::is_large(architecture));
    for (id, links) in all_links {
        let memory = architecture.memory_at(id);
        let (shape, stem) = (memory.shape, stems.claim(names::identifier(&memory.name)));
        let purpose = if shape.kind.is_searched() { Purpose::Cam } else { Purpose::Ram };
        let (number, capacity) = (id.index(), shape.capacity);
        builder.comment(format!("Memory {number}: {capacity} entries of {} bits", shape.width));
        let access = access::connect(builder, id, &stem, shape.stored_width(), is_large);
        entries.push(access.entry);
        let links = Links::new(builder, context, memory, stem, purpose, links, access);
        let inputs = match shape.kind {
            StateKind::Array => None,
            StateKind::Table if memory.is_pipelined() => {
                keep(shape.kind, pipelined::store_cam(builder, links, cams));
                builder.blank();
                continue;
            }
            StateKind::Table => Some(cam::bank_inputs(builder, &links)),
            StateKind::Ternary => Some(tcam::bank_inputs(builder, &links)),
        };
        match inputs {
            None if is_large && memory.is_pipelined() => {
                keep(shape.kind, lagging_ram::store(builder, links))
            }
            None => keep(shape.kind, ram::store(builder, links)),
            Some(inputs) if memory.is_pipelined() && !cams.has_model_of(shape) => {
                pipelined_tcams.push(Sharer { id, links, inputs });
            }
            Some(inputs) if overlapping.contains(&id) => sharers.push(Sharer { id, links, inputs }),
            Some(inputs) => {
                let from_banks = banks::generate(builder, &links, &inputs, cams);
                keep(shape.kind, store_searched(builder, links, inputs, &from_banks));
            }
        }
        builder.blank();
    }
    let from_columns = cascade::generate(builder, architecture, &sharers);
    let partly_read =
        Vec::from_iter(sharers.iter().chain(&pipelined_tcams).flat_map(Sharer::partly_read));
    for stored in pipelined_tcam::generate(builder, architecture, &pipelined_tcams) {
        keep(StateKind::Ternary, stored);
    }
    for (Sharer { links, inputs, .. }, from_banks) in sharers.into_iter().zip(from_columns) {
        keep(links.memory.shape.kind, store_searched(builder, links, inputs, &from_banks));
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
    access::gather(builder, entries, is_large);
    [unread, partly_read].concat()
}

fn store_searched(
    builder: &mut NetlistBuilder,
    links: Links,
    inputs: BankInputs,
    from_banks: &[BankOutputs],
) -> Stored {
    match links.memory.shape.kind == StateKind::Ternary {
        true => tcam::store(builder, links, from_banks),
        false => cam::store(builder, links, inputs, from_banks),
    }
}
