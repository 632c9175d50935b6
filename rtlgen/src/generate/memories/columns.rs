//! How cascades share their columns: which searches each column makes, and which bits of a row it holds.

use super::banks::BankInputs;
use super::links::{Links, first_of};
use crate::netlist::{Expression, SignalId};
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
pub struct Use<'s, 'a> {
    pub sharer: &'s Sharer<'a>,
    /// The bits of the sharer's key that the column holds.
    bits: Range<u32>,
}

impl Use<'_, '_> {
    pub fn storing(&self) -> SignalId {
        self.sharer.inputs.stores[0].1
    }
}

/// One set of a column's comparators.
pub struct Search {
    /// The cycle and the wire of its key, if that is a whole wire.
    source: Option<(Cycles, Port)>,
    pub key: Expression,
    pub enables: Vec<Expression>,
}

/// By column.
pub fn uses<'s, 'a>(
    architecture: &Architecture,
    sharers: &'s [Sharer<'a>],
) -> BTreeMap<MemoryId, Vec<Use<'s, 'a>>> {
    let mut uses = BTreeMap::<MemoryId, Vec<Use>>::new();
    for sharer in sharers {
        let mut bits = 0..0;
        for column in architecture.storage_of(sharer.id) {
            bits = bits.end..bits.end + architecture.memory_at(column).shape.width;
            uses.entry(column).or_default().push(Use { sharer, bits: bits.clone() });
        }
    }
    uses
}

/// The `value` of the sharer that is storing.
pub fn stored(uses: &[Use], value: fn(&Use) -> Expression, width: u32) -> Expression {
    first_of(uses.iter().map(|it| (Some(it.storing().into()), value(it))).collect(), width)
}

/// A column's searches, and the numbers of those that serve each sharer.
pub fn searches(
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
pub fn planes(shape: Shape) -> u32 {
    1 + u32::from(shape.kind == StateKind::Ternary)
}

/// The column's share of the sharer's row, which has the 32-bit words of its planes in turns.
pub fn row_to_store(Use { sharer, bits }: &Use) -> Expression {
    let (row, planes) = (sharer.inputs.stores[2].1, planes(sharer.links.memory.shape));
    let words = (0..planes).flat_map(|plane| {
        (bits.start / 32..bits.end.div_ceil(32)).map(move |word| {
            let (low, high) = (bits.start.max(32 * word), bits.end.min(32 * word + 32));
            row.slice(32 * (planes * word + plane) + low % 32, high - low)
        })
    });
    Expression::concatenate(words.collect::<Vec<_>>().into_iter().rev())
}

/// The opposite of [`row_to_store`], from the width and the row of each of a sharer's columns.
pub fn stored_row(shape: Shape, columns: &[(u32, SignalId)]) -> Expression {
    let mut parts = Vec::new();
    for (word, plane) in (0..shape.width.div_ceil(32))
        .flat_map(|word| (0..planes(shape)).map(move |plane| (word, plane)))
    {
        let mut bits = 0..0;
        for &(width, row) in columns {
            bits = bits.end..bits.end + width;
            let (low, high) = (bits.start.max(32 * word), bits.end.min(32 * word + 32));
            let offset = || plane * width + low - bits.start;
            parts.extend((low < high).then(|| row.slice(offset(), high - low)));
        }
        let spare = (32 * word + 32).saturating_sub(shape.width);
        parts.extend((spare > 0 && planes(shape) > 1).then(|| Expression::decimal(spare, 0)));
    }
    Expression::concatenate(parts.into_iter().rev())
}
