//! CAMs and TCAMs that share their storage with cascades.
//!
//! Each column is built once, and gives match lines. A memory that uses columns ANDs their lines, and
//! encodes the result. Ports that search a column for the same wire share its comparators.

use super::banks::{Bank, BankInputs, BankOutputs};
use super::links::{Links, first_of};
use crate::generate::builder::NetlistBuilder;
use crate::generate::names;
use crate::netlist::{Binary, Expression, Owner, SignalId, Statement};
use kugel_ir::hardware::{Architecture, Cycles, ElementKind, MemoryId, Port};
use kugel_ir::state::{Shape, StateKind};
use std::collections::BTreeMap;
use std::ops::Range;

/// A cascade, or a column that has ports of its own.
pub struct Sharer<'a> {
    pub id: MemoryId,
    pub links: Links<'a>,
    pub inputs: BankInputs,
}

impl Sharer<'_> {
    /// A column may have the same key from another sharer, and a TCAM's row has spare bits.
    pub fn partly_read(&self) -> [SignalId; 2] {
        [self.inputs.keys, self.inputs.stores[2].1]
    }
}

/// A sharer's use of one column.
struct Use<'s, 'a> {
    sharer: &'s Sharer<'a>,
    /// The bits of the sharer's key that the column holds.
    bits: Range<u32>,
}

/// One set of a column's comparators.
struct Search {
    /// The cycle and the wire of its key, if that is a whole wire.
    source: Option<(Cycles, Port)>,
    key: Expression,
    enables: Vec<Expression>,
}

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
    let mut uses = BTreeMap::<MemoryId, Vec<Use>>::new();
    for sharer in sharers {
        let mut bits = 0..0;
        for column in architecture.storage_of(sharer.id) {
            bits = bits.end..bits.end + architecture.memory_at(column).shape.width;
            uses.entry(column).or_default().push(Use { sharer, bits: bits.clone() });
        }
    }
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
    let (all_searches, searches) = searches(architecture, uses);
    let (count, row_width) = (all_searches.len() as u32, shape.width * planes(shape));
    let enables = all_searches.iter().rev().map(|it| Binary::Or.join(it.enables.clone()));
    let keys = all_searches.iter().rev().map(|it| it.key.clone());
    let is_storing = |it: &Use| it.sharer.inputs.stores[0].1;
    let stored = |value: &dyn Fn(&Use) -> Expression, width| {
        let arms = uses.iter().map(|it| (Some(is_storing(it).into()), value(it)));
        (first_of(arms.collect(), width), width)
    };
    let inputs = [
        ("store", (Binary::Or.join(uses.iter().map(is_storing)), 1)),
        ("store_index", stored(&|it| it.sharer.inputs.stores[1].1.into(), shape.index_width())),
        ("store_row", stored(&row_to_store, row_width)),
        ("store_present", stored(&|it| it.sharer.inputs.stores[3].1.into(), 1)),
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

/// A column's searches, and the numbers of those that serve each sharer.
fn searches(
    architecture: &Architecture,
    uses: &[Use],
) -> (Vec<Search>, BTreeMap<MemoryId, Vec<u32>>) {
    let (mut all, mut numbers) = (Vec::<Search>::new(), BTreeMap::<_, Vec<u32>>::new());
    for Use { sharer: Sharer { id, links, inputs }, bits } in uses {
        for (reader, (cycle, key)) in (0..).zip(links.requests()) {
            let source = wire_of(architecture, key, bits.clone()).map(|wire| (cycle, wire));
            let known = all.iter().position(|it| source.is_some() && it.source == source);
            let number = known.unwrap_or_else(|| {
                let low = reader * links.memory.shape.width + bits.start;
                let key = inputs.keys.slice(low, bits.len() as u32);
                all.push(Search { source, key, enables: Vec::new() });
                all.len() - 1
            });
            all[number].enables.push(inputs.searching.bit(reader));
            numbers.entry(*id).or_default().push(number as u32);
        }
    }
    (all, numbers)
}

/// The wire that has just these bits of `key`: the key itself, or a part from which it is merged.
fn wire_of(architecture: &Architecture, key: Port, bits: Range<u32>) -> Option<Port> {
    if bits == (0..architecture.width(key)) {
        return Some(key);
    }
    let (element, mut own) = (architecture.element_at(key.element), 0..0);
    let mut parts = element.inputs.iter().rev().filter(|_| element.kind == ElementKind::Merge);
    parts.find_map(|&part| {
        own = own.end..own.end + architecture.width(part);
        (own == bits).then_some(part)
    })
}

/// A TCAM's row has a value and a mask.
fn planes(shape: Shape) -> u32 {
    1 + u32::from(shape.kind == StateKind::Ternary)
}

/// The column's share of the sharer's row, which has the 32-bit words of its planes in turns.
fn row_to_store(Use { sharer, bits }: &Use) -> Expression {
    let (row, planes) = (sharer.inputs.stores[2].1, planes(sharer.links.memory.shape));
    let words = (0..planes).flat_map(|plane| {
        (bits.start / 32..bits.end.div_ceil(32)).map(move |word| {
            let (low, high) = (bits.start.max(32 * word), bits.end.min(32 * word + 32));
            row.slice(32 * (planes * word + plane) + low % 32, high - low)
        })
    });
    Expression::concatenate(words.collect::<Vec<_>>().into_iter().rev())
}

/// The opposite of [`row_to_store`], for all of a sharer's columns.
fn stored_row(shape: Shape, columns: &[&Column], bank: Bank) -> Expression {
    let mut parts = Vec::new();
    for (word, plane) in (0..shape.width.div_ceil(32))
        .flat_map(|word| (0..planes(shape)).map(move |plane| (word, plane)))
    {
        let mut bits = 0..0;
        for column in columns {
            bits = bits.end..bits.end + column.width;
            let (low, high) = (bits.start.max(32 * word), bits.end.min(32 * word + 32));
            let row = column.banks[bank.number].row;
            let offset = || plane * column.width + low - bits.start;
            parts.extend((low < high).then(|| row.slice(offset(), high - low)));
        }
        let spare = (32 * word + 32).saturating_sub(shape.width);
        parts.extend((spare > 0 && planes(shape) > 1).then(|| Expression::decimal(spare, 0)));
    }
    Expression::concatenate(parts.into_iter().rev())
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
    let statements = [
        builder.instance("kugel_cam_encoder", name, parameters, ports),
        Statement::Assign(row, stored_row(shape, columns, bank)),
        Statement::Assign(present, is_present),
    ];
    builder.generic_part(links.owner.clone(), outputs, statements);
    outputs
}
