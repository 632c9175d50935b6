//! CAMs and TCAMs that share their storage with cascades.
//!
//! Each column is built once, and gives match lines. A memory that uses columns ANDs their lines, and
//! encodes the result. Ports that search a column for the same wire share its comparators.

use super::banks::{Bank, BankOutputs};
use super::columns::{self, Sharer, Use, planes};
use crate::generate::builder::NetlistBuilder;
use crate::generate::names;
use crate::netlist::{Binary, Expression, Owner, SignalId, Statement};
use kugel_ir::hardware::{Architecture, MemoryId};
use std::collections::BTreeMap;

struct Column {
    width: u32,
    /// For each sharer, the search that serves each of its readers.
    searches: BTreeMap<MemoryId, Vec<u32>>,
    banks: Vec<ColumnBank>,
}

#[derive(Clone, Copy)]
struct ColumnBank {
    lines: SignalId,
    row: SignalId,
    present: SignalId,
}

/// Gives each sharer the outputs that banks of its own would give.
pub fn generate(
    builder: &mut NetlistBuilder,
    architecture: &Architecture,
    sharers: &[Sharer],
) -> Vec<Vec<BankOutputs>> {
    let uses = columns::uses(architecture, sharers);
    let columns: BTreeMap<MemoryId, Column> =
        uses.iter().map(|(&id, uses)| (id, column(builder, architecture, id, uses))).collect();
    let outputs = |sharer: &Sharer| {
        let own: Vec<&Column> =
            architecture.storage_of(sharer.id).map(|it| &columns[&it]).collect();
        Bank::all(sharer.links.memory.shape).map(|it| encoder(builder, sharer, &own, it)).collect()
    };
    sharers.iter().map(outputs).collect()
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
    let (count, row_width) = (all_searches.len() as u32, shape.width * planes(shape));
    let enables = all_searches.iter().rev().map(|it| Binary::Or.join(it.enables.clone()));
    let keys = all_searches.iter().rev().map(|it| it.key.clone());
    let stored =
        |value: fn(&Use) -> Expression, width| (columns::stored(uses, value, width), width);
    let inputs = [
        ("store", (Binary::Or.join(uses.iter().map(Use::storing)), 1)),
        ("store_index", stored(|it| it.sharer.inputs.stores[1].1.into(), shape.index_width())),
        ("store_row", stored(columns::row_to_store, row_width)),
        ("store_present", stored(|it| it.sharer.inputs.stores[3].1.into(), 1)),
        ("search_enable", (Expression::concatenate(enables), count)),
        ("search_key", (Expression::concatenate(keys), count * shape.width)),
    ];
    builder.comment(format!("The storage of memory {}, which cascades share", id.index()));
    let inputs = inputs.map(|(port, (value, width))| {
        let wire = builder.vector(format!("{stem}_{port}"), width);
        builder.wire(owner.clone(), wire, value);
        (port, wire)
    });
    let instance = |bank: Bank| {
        let first = bank.first(builder, &stem, &owner);
        let outputs = [
            ("search_lines", count * bank.entries),
            ("entry_row", row_width),
            ("entry_present", 1),
        ]
        .map(|(port, width)| {
            (port, builder.declare_vector(format!("{stem}_{port}{}", bank.number), width))
        });
        let mut parameters =
            Expression::integers([("WIDTH", shape.width), ("ROW_WIDTH", row_width)]);
        parameters.extend(bank.parameters(count));
        let mut ports = builder.same_names("clk");
        ports.extend([
            ("first", first.into()),
            ("clear", builder.common("state_clear").into()),
            ("entry_index", builder.common("state_index").slice(0, shape.index_width())),
        ]);
        ports.extend(inputs.into_iter().chain(outputs).map(|(port, wire)| (port, wire.into())));
        let name = format!("{stem}{}", bank.number);
        let instance = builder.instance("kugel_cam_column", name, parameters, ports);
        let wires @ [lines, row, present] = outputs.map(|(_, wire)| wire);
        builder.generic_part(owner.clone(), wires, [instance]);
        ColumnBank { lines, row, present }
    };
    let banks = Bank::all(shape).map(instance).collect();
    builder.blank();
    Column { width: shape.width, searches, banks }
}

fn encoder(
    builder: &mut NetlistBuilder,
    Sharer { id, links, .. }: &Sharer,
    columns: &[&Column],
    bank: Bank,
) -> BankOutputs {
    let (stem, shape, count) = (&links.stem, links.memory.shape, links.reader_count());
    let first = bank.first(builder, stem, &links.owner);
    let outputs @ [hits, indices, row, present] = bank.declare_outputs(builder, links);
    let lines_of = |reader: usize| {
        Binary::And.join(columns.iter().map(|column| {
            let search = column.searches[id][reader];
            column.banks[bank.number].lines.slice(search * bank.entries, bank.entries)
        }))
    };
    let mut parameters = Expression::integers([("PRIORITY", planes(shape) - 1)]);
    parameters.extend(bank.parameters(count));
    let ports = vec![
        ("first", first.into()),
        ("search_lines", Expression::concatenate((0..count as usize).rev().map(lines_of))),
        ("search_hit", hits.into()),
        ("search_index", indices.into()),
    ];
    let name = format!("{stem}_encoder{}", bank.number);
    let is_present = Binary::And.join(columns.iter().map(|it| it.banks[bank.number].present));
    let rows = Vec::from_iter(columns.iter().map(|it| (it.width, it.banks[bank.number].row)));
    let statements = [
        builder.instance("kugel_cam_encoder", name, parameters, ports),
        Statement::Assign(row, columns::stored_row(shape, &rows)),
        Statement::Assign(present, is_present),
    ];
    builder.generic_part(links.owner.clone(), outputs, statements);
    outputs
}
