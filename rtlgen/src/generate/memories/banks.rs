//! The entries of a CAM or a TCAM. They are in banks that are alike, so that one synthesis serves for all.

use super::links::Links;
use crate::generate::builder::NetlistBuilder;
use crate::netlist::{Expression, SignalId};
use kugel_ir::state::StateKind;

const SMALLEST_OFFSET_WIDTH: u32 = 4;
/// Up to this depth, the banks themselves simulate as fast as a model of them.
const SMALL_DEPTH: u32 = 32;

pub const OUTPUTS: [&str; 4] = ["search_hit", "search_index", "entry_key", "entry_present"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cams {
    Synthesized,
    /// A deep one is a single module that only a simulator can use.
    Modelled,
}

/// What all of a memory's banks take.
pub struct BankInputs {
    /// Each comes with its port.
    pub stores: [(&'static str, SignalId); 4],
    /// For each reader.
    pub searching: SignalId,
    pub keys: SignalId,
}

/// Gives the [`OUTPUTS`] of each bank, in the order of their indices.
pub fn generate(
    builder: &mut NetlistBuilder,
    links: &Links,
    inputs: &BankInputs,
    cams: Cams,
) -> Vec<[SignalId; 4]> {
    let (stem, shape, count) = (&links.stem, links.memory.shape, links.reader_count());
    let (index_width, is_ternary) = (shape.index_width(), shape.kind == StateKind::Ternary);
    let is_model = cams == Cams::Modelled && shape.capacity > SMALL_DEPTH;
    let module = format!(
        "kugel_{}_{}",
        if is_ternary { "tcam" } else { "cam" },
        if is_model { "model" } else { "bank" }
    );
    // Near the square root, so that neither a bank nor the logic that joins them grows large.
    let offset_width = (index_width / 2).saturating_sub(1).max(SMALLEST_OFFSET_WIDTH);
    let offset_width = if is_model { index_width } else { offset_width.min(index_width) };
    let results = [
        ("hits", count),
        ("indices", count * index_width),
        ("key", shape.stored_width()),
        ("filled", 1),
    ];
    let bank = |(number, first_index): (usize, u32)| {
        let own = |role: &str| format!("{stem}_{role}{number}");
        let first = builder.vector(own("first"), index_width);
        builder.wire(links.owner.clone(), first, Expression::decimal(index_width, first_index));
        let outputs = results.map(|(role, width)| builder.declare_vector(own(role), width));
        let mut parameters = Expression::integers([
            ("WIDTH", shape.width),
            ("ENTRIES", (shape.capacity - first_index).min(1 << offset_width)),
            ("OFFSET_WIDTH", offset_width),
            ("INDEX_WIDTH", index_width),
            ("PORTS", count),
        ]);
        parameters
            .extend(is_ternary.then(|| ("ROW_WIDTH", Expression::integer(shape.stored_width()))));
        let mut ports = builder.same_names("clk");
        ports.extend([
            ("first", first.into()),
            ("clear", builder.common("state_clear").into()),
            ("search_key", inputs.keys.into()),
            ("entry_index", builder.common("state_index").slice(0, index_width)),
        ]);
        ports.extend(inputs.stores.map(|(port, wire)| (port, wire.into())));
        ports.push(("search_enable", inputs.searching.into()));
        ports.extend(OUTPUTS.into_iter().zip(outputs.map(Into::into)));
        let instance = builder.instance(&module, own("bank"), parameters, ports);
        builder.generic_part(links.owner.clone(), outputs, [instance]);
        outputs
    };
    (0..shape.capacity).step_by(1 << offset_width).enumerate().map(bank).collect()
}
