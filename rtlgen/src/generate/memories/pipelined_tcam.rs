//! TCAMs with a latency of more than one cycle, and their cascades.
//!
//! The banks of each column compare in one cycle. In the next, a memory ANDs its columns' match lines, and
//! encodes them in groups. In the third it picks the first group with a match. With a latency of 2 the
//! last two steps share a cycle, and any further cycles come first.

use super::columns::{self, Sharer, Use};
use super::links::Stored;
use crate::generate::builder::NetlistBuilder;
use crate::generate::names;
use crate::netlist::{Binary, Expression, Owner, SignalId, Statement};
use kugel_ir::hardware::{Architecture, Cycles, MemoryId};
use kugel_ir::interface::Pin;
use std::collections::BTreeMap;
use std::ops::Range;

const OWN_CYCLES: Cycles = 3;
/// A bank has so few rows that it is quick to synthesize.
const BANK_OFFSET_WIDTH: u32 = 4;
const BANK_ROWS: u32 = 1 << BANK_OFFSET_WIDTH;

struct Column {
    width: u32,
    /// For each sharer, the search that serves each of its readers.
    searches: BTreeMap<MemoryId, Vec<u32>>,
    /// For each bank, the match lines of all its searches.
    lines: Vec<SignalId>,
    /// What the control side reads.
    row: SignalId,
    present: SignalId,
}

pub fn generate(
    builder: &mut NetlistBuilder,
    architecture: &Architecture,
    sharers: &[Sharer],
) -> Vec<Stored> {
    let uses = columns::uses(architecture, sharers);
    let columns: BTreeMap<MemoryId, Column> =
        uses.iter().map(|(&id, uses)| (id, column(builder, architecture, id, uses))).collect();
    let stored = |sharer: &Sharer| {
        let own = Vec::from_iter(architecture.storage_of(sharer.id).map(|it| &columns[&it]));
        read_back(builder, sharer, &own);
        let stored = answers(builder, sharer, &own);
        builder.blank();
        stored
    };
    sharers.iter().map(stored).collect()
}

/// `rows` in runs of `count`, of which the last may be short.
fn runs(rows: Range<u32>, count: u32) -> impl Iterator<Item = Range<u32>> {
    rows.clone().step_by(count as usize).map(move |first| first..rows.end.min(first + count))
}

fn column(
    builder: &mut NetlistBuilder,
    architecture: &Architecture,
    id: MemoryId,
    uses: &[Use],
) -> Column {
    let memory = architecture.memory_at(id);
    let (shape, stem) = (memory.shape, format!("{}_column", names::identifier(&memory.name)));
    let owner = Owner { name: memory.name.clone(), ..uses[0].sharer.links.owner.clone() };
    let (all_searches, searches) = columns::searches(architecture, uses);
    let count = all_searches.len() as u32;
    builder.comment(format!("The rows of memory {}", id.index()));
    let mut keys = builder.vector(format!("{stem}_keys"), count * shape.width);
    let sought = all_searches.into_iter().rev().map(|it| it.key);
    builder.wire(owner.clone(), keys, Expression::concatenate(sought));
    for _ in OWN_CYCLES..memory.latency {
        let register = builder.vector(format!("{stem}_keys_reg"), count * shape.width);
        builder.register(owner.clone(), register, None, keys.into());
        keys = register;
    }
    let [row, present, store, store_offset, store_row, store_present] =
        store(builder, architecture, (id, &stem, &owner), uses);
    let bank = |(number, rows): (u32, Range<u32>)| {
        let entries = rows.len() as u32;
        let lines = builder.declare_vector(format!("{stem}_lines{number}"), count * entries);
        let parameters = Expression::integers([
            ("WIDTH", shape.width),
            ("ENTRIES", entries),
            ("OFFSET_WIDTH", builder[store_offset].width),
            ("PORTS", count),
        ]);
        let mut ports = builder.same_names("clk");
        ports.extend([
            ("store", store.bit(number)),
            ("store_offset", store_offset.into()),
            ("store_row", store_row.into()),
            ("store_present", store_present.into()),
            ("search_key", keys.into()),
            ("search_lines", lines.into()),
        ]);
        let name = format!("{stem}_bank{number}");
        let instance = builder.instance("kugel_tcam_rows", name, parameters, ports);
        builder.generic_part(owner.clone(), [lines], [instance]);
        lines
    };
    let lines = (0..).zip(runs(0..shape.capacity, BANK_ROWS)).map(bank).collect();
    builder.blank();
    Column { width: shape.width, searches, lines, row, present }
}

/// Gives the outputs of the column's `kugel_tcam_store`.
fn store(
    builder: &mut NetlistBuilder,
    architecture: &Architecture,
    (id, stem, owner): (MemoryId, &str, &Owner),
    uses: &[Use],
) -> [SignalId; 6] {
    let shape = architecture.memory_at(id).shape;
    let (row_width, index_width) = (2 * shape.width, shape.index_width());
    let (offset_width, banks) =
        (BANK_OFFSET_WIDTH.min(index_width), shape.capacity.div_ceil(BANK_ROWS));
    let [write, row] = [("write", 1), ("row", row_width)]
        .map(|(role, width)| builder.vector(format!("{stem}_{role}"), width));
    let written = [
        Statement::Wire(write, Binary::Or.join(uses.iter().map(Use::storing))),
        Statement::Wire(row, columns::stored(uses, columns::row_to_store, row_width)),
    ];
    builder.part(owner.clone(), [write, row], written);
    let outputs = [
        ("entry_row", row_width),
        ("entry_present", 1),
        ("store", banks),
        ("store_offset", offset_width),
        ("store_row", row_width),
        ("store_present", 1),
    ]
    .map(|(port, width)| (port, builder.declare_vector(format!("{stem}_{port}"), width)));
    let parameters = Expression::integers([
        ("ROW_WIDTH", row_width),
        ("DEPTH", shape.capacity),
        ("INDEX_WIDTH", index_width),
        ("OFFSET_WIDTH", offset_width),
        ("BANKS", banks),
    ]);
    let mut ports = builder.same_names("clk");
    ports.extend([
        ("clear", builder.common("state_clear").into()),
        ("read", builder.common("state_read").into()),
        ("write", write.into()),
        ("index", uses[0].sharer.inputs.stores[1].1.into()),
        ("row", row.into()),
        ("present", builder.common("state_present").into()),
    ]);
    ports.extend(outputs.map(|(port, wire)| (port, wire.into())));
    let instance =
        builder.instance("kugel_tcam_store", format!("{stem}_access"), parameters, ports);
    let outputs = outputs.map(|(_, wire)| wire);
    builder.generic_part(owner.clone(), outputs, [instance]);
    outputs
}

fn read_back(builder: &mut NetlistBuilder, Sharer { links, .. }: &Sharer, columns: &[&Column]) {
    let (shape, access) = (links.memory.shape, links.access);
    let rows = Vec::from_iter(columns.iter().map(|it| (it.width, it.row)));
    let nothing = Expression::decimal(shape.stored_width(), 0);
    let row = Expression::select(access.selected, columns::stored_row(shape, &rows), nothing);
    let is_present = columns.iter().map(|it| it.present).chain([access.selected]);
    let statements = [
        Statement::Assign(access.entry.value, row),
        Statement::Assign(access.entry.present, Binary::And.join(is_present)),
    ];
    builder.part(links.owner.clone(), [access.entry.value, access.entry.present], statements);
}

fn answers(builder: &mut NetlistBuilder, sharer: &Sharer, columns: &[&Column]) -> Stored {
    let links = &sharer.links;
    let (shape, count) = (links.memory.shape, links.reader_count());
    let index_width = shape.index_width();
    // Near the square root, so that the two steps of encoding take about as long.
    let offset_width = index_width.div_ceil(2).max(BANK_OFFSET_WIDTH).min(index_width);
    let groups_of = |reader| {
        let groups = runs(0..shape.capacity, 1 << offset_width);
        Vec::from_iter(groups.map(|it| encoder(builder, sharer, columns, reader, it, offset_width)))
    };
    let groups = Vec::from_iter((0..count as usize).rev().map(groups_of));
    let hits = groups.iter().map(|it| any_hit(it, offset_width));
    let indices = groups.iter().map(|it| first_index(it, offset_width, index_width));
    let mut answers = Vec::new();
    for (pin, role, width, next) in [
        (Pin::Hit, "hits", 1, Expression::concatenate(hits)),
        (Pin::Index, "results", index_width, Expression::concatenate(indices)),
    ] {
        let register = builder.vector(format!("{}_{role}", links.stem), count * width);
        builder.register(links.owner.clone(), register, None, next);
        answers.extend(links.answers(pin, register, width));
    }
    // The banks compare in every cycle, and all sharers have the same index.
    Stored { answers, unread: vec![sharer.inputs.searching, sharer.inputs.stores[1].1] }
}

/// Gives a hit above the offset of the first of these `rows` that matches.
fn encoder(
    builder: &mut NetlistBuilder,
    Sharer { id, links, .. }: &Sharer,
    columns: &[&Column],
    reader: usize,
    rows: Range<u32>,
    offset_width: u32,
) -> SignalId {
    let lines_of = |column: &&Column| {
        let banks = runs(rows.clone(), BANK_ROWS).map(|bank| {
            let (lines, count) =
                (column.lines[(bank.start / BANK_ROWS) as usize], bank.len() as u32);
            lines.slice(column.searches[id][reader] * count, count)
        });
        Expression::concatenate(Vec::from_iter(banks).into_iter().rev())
    };
    let name = format!("{}_group{}", links.stem, rows.start >> offset_width);
    let found = builder.declare_vector(name.clone(), offset_width + 1);
    let parameters = Expression::integers([
        ("LINES", rows.len() as u32),
        ("OFFSET_WIDTH", offset_width),
        ("REGISTERED", (links.memory.latency >= OWN_CYCLES).into()),
    ]);
    let mut ports = builder.same_names("clk");
    ports.extend([
        ("lines", Binary::And.join(columns.iter().map(lines_of))),
        ("found", found.into()),
    ]);
    let instance = builder.instance("kugel_tcam_encoder", name + "_encoder", parameters, ports);
    builder.generic_part(links.owner.clone(), [found], [instance]);
    found
}

fn any_hit(groups: &[SignalId], offset_width: u32) -> Expression {
    Binary::Or.join(groups.iter().map(|group| group.bit(offset_width)))
}

/// The low `width` bits of the index of the first match in these groups, or zeros.
fn first_index(groups: &[SignalId], offset_width: u32, width: u32) -> Expression {
    if let [only] = groups {
        return only.slice(0, offset_width).zero_extend(offset_width, width);
    }
    let half = groups.len().next_power_of_two() / 2;
    let (halves, low_width) = (groups.split_at(half), offset_width + half.ilog2());
    let [earlier, later] = [halves.0, halves.1].map(|it| first_index(it, offset_width, low_width));
    let index = Expression::select(
        any_hit(halves.0, offset_width),
        earlier.zero_extend(low_width, low_width + 1),
        Expression::concatenate([any_hit(halves.1, offset_width), later]),
    );
    index.zero_extend(low_width + 1, width)
}
