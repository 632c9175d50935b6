//! The entries of a CAM or a TCAM. They are in banks that are alike, so that one synthesis serves for all.

use super::links::Links;
use crate::generate::builder::NetlistBuilder;
use crate::netlist::{Connections, Expression, Owner, SignalId};
use kugel_ir::state::{Shape, StateKind};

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

impl Cams {
    pub fn has_model_of(self, shape: Shape) -> bool {
        self == Self::Modelled && shape.capacity > SMALL_DEPTH
    }
}

/// What all of a memory's banks take.
#[derive(Clone, Copy)]
pub struct BankInputs {
    /// Each comes with its port.
    pub stores: [(&'static str, SignalId); 4],
    /// For each reader.
    pub searching: SignalId,
    pub keys: SignalId,
}

/// The signals at a bank's [`OUTPUTS`].
pub type BankOutputs = [SignalId; 4];

/// A run of a memory's entries.
#[derive(Clone, Copy)]
pub struct Bank {
    pub number: usize,
    first_index: u32,
    pub entries: u32,
    offset_width: u32,
    index_width: u32,
}

impl Bank {
    /// The banks that are synthesized for a memory.
    pub fn all(shape: Shape) -> impl Iterator<Item = Self> {
        // Near the square root, so that neither a bank nor the logic that joins them grows large.
        let offset_width = (shape.index_width() / 2).saturating_sub(1).max(SMALLEST_OFFSET_WIDTH);
        Self::of_size(shape, offset_width.min(shape.index_width()))
    }

    fn of_size(shape: Shape, offset_width: u32) -> impl Iterator<Item = Self> {
        let firsts = (0..shape.capacity).step_by(1 << offset_width).enumerate();
        firsts.map(move |(number, first_index)| Self {
            number,
            first_index,
            entries: (shape.capacity - first_index).min(1 << offset_width),
            offset_width,
            index_width: shape.index_width(),
        })
    }

    pub fn parameters(self, readers: u32) -> Connections {
        Expression::integers([
            ("ENTRIES", self.entries),
            ("OFFSET_WIDTH", self.offset_width),
            ("INDEX_WIDTH", self.index_width),
            ("PORTS", readers),
        ])
    }

    /// A wire with the index of its first entry.
    pub fn first(self, builder: &mut NetlistBuilder, stem: &str, owner: &Owner) -> SignalId {
        let first = builder.vector(format!("{stem}_first{}", self.number), self.index_width);
        builder.wire(owner.clone(), first, Expression::decimal(self.index_width, self.first_index));
        first
    }

    pub fn declare_outputs(self, builder: &mut NetlistBuilder, links: &Links) -> BankOutputs {
        let (stem, count) = (&links.stem, links.reader_count());
        let results = [
            ("hits", count),
            ("indices", count * self.index_width),
            ("key", links.memory.shape.stored_width()),
            ("filled", 1),
        ];
        results.map(|(role, width)| {
            builder.declare_vector(format!("{stem}_{role}{}", self.number), width)
        })
    }
}

/// Gives the outputs of each bank, in the order of their indices.
pub fn generate(
    builder: &mut NetlistBuilder,
    links: &Links,
    inputs: &BankInputs,
    cams: Cams,
) -> Vec<BankOutputs> {
    let (stem, shape, count) = (&links.stem, links.memory.shape, links.reader_count());
    let (index_width, is_ternary) = (shape.index_width(), shape.kind == StateKind::Ternary);
    let (manner, banks): (_, Vec<Bank>) = match cams.has_model_of(shape) {
        true => ("model", Bank::of_size(shape, index_width).collect()),
        false => ("bank", Bank::all(shape).collect()),
    };
    let module = format!("kugel_{}_{manner}", if is_ternary { "tcam" } else { "cam" });
    let instance = |bank: Bank| {
        let first = bank.first(builder, stem, &links.owner);
        let outputs = bank.declare_outputs(builder, links);
        let mut parameters = Expression::integers([("WIDTH", shape.width)]);
        parameters.extend(bank.parameters(count));
        parameters
            .extend(is_ternary.then(|| ("ROW_WIDTH", Expression::integer(shape.stored_width()))));
        if links.memory.is_pipelined() && !cams.has_model_of(shape) {
            parameters.push(("READS_KEYS", Expression::integer(0)));
        }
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
        let name = format!("{stem}_bank{}", bank.number);
        let instance = builder.instance(&module, name, parameters, ports);
        builder.generic_part(links.owner.clone(), outputs, [instance]);
        outputs
    };
    banks.into_iter().map(instance).collect()
}
