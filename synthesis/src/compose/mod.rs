//! Joins synthesized blocks with buffer trees, and times the whole without ever building it.

mod expand;
mod propagate;
mod trace;

pub use trace::Path;

use crate::gates::{Gates, Inventory, Load, Tree};
use crate::liberty::Library;
use crate::partition::{Partition, Run};
use kugel_rtlgen::netlist::{Owner, Purpose};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// A synthesized module.
pub struct MappedModule {
    pub netlist: Gates,
    pub inventory: Inventory,
    /// By net, and by input.
    loads: Vec<Load>,
    input_loads: Vec<Load>,
}

pub struct Composition<'a> {
    library: &'a Library,
    partition: &'a Partition<'a>,
    modules: &'a [Arc<MappedModule>],
    /// All wires' bits are numbered in a row. This is where each wire's start, and the last's end.
    first_bits: Vec<usize>,
    /// The distinct trees with the pins that they feed, and which of them each bit has.
    trees: Vec<(Tree, u32)>,
    tree_of: Vec<u32>,
}

/// A share of the design's area, in square micrometres.
pub struct Share<'a> {
    pub owner: Option<&'a Owner>,
    pub purpose: Purpose,
    pub area: f64,
}

impl MappedModule {
    pub fn new(netlist: Gates, library: &Library) -> Self {
        let loads = netlist.loads(library);
        let input_loads = netlist.inputs.iter().map(|net| loads[net.index()]).collect();
        Self { inventory: netlist.inventory(library), loads, input_loads, netlist }
    }
}

impl<'a> Composition<'a> {
    pub fn new(
        library: &'a Library,
        partition: &'a Partition,
        modules: &'a [Arc<MappedModule>],
    ) -> Self {
        let mut first_bits = vec![0];
        for wire in &partition.wires {
            first_bits.push(first_bits[first_bits.len() - 1] + wire.width as usize);
        }
        let mut loads = vec![Load::default(); first_bits[partition.wires.len()]];
        let (trees, tree_of) = (Vec::new(), Vec::new());
        let mut this = Self { library, partition, modules, first_bits, trees, tree_of };
        for block in &partition.blocks {
            let mut pins = &modules[block.module].input_loads[..];
            for &run in &block.inputs {
                let own;
                (own, pins) = pins.split_at(run.width() as usize);
                loads[this.bits(run)].iter_mut().zip(own).for_each(|(load, &pin)| load.add(pin));
            }
        }
        let mut known = FxHashMap::default();
        for load in loads {
            let key = (load.pins, load.capacitance.map(f32::to_bits));
            let tree = *known.entry(key).or_insert_with(|| {
                this.trees.push((Tree::for_load(load, library), load.pins));
                this.trees.len() as u32 - 1
            });
            this.tree_of.push(tree);
        }
        this
    }

    /// None for a constant.
    fn bits(&self, run: Run) -> Range<usize> {
        let Run::Of { wire, low, width } = run else { return 0..0 };
        let start = self.first_bits[wire.index()] + low as usize;
        start..start + width as usize
    }

    /// One item for each bit of the runs: its number, or a constant's value.
    fn each_bit(&self, runs: &[Run]) -> impl Iterator<Item = Result<usize, bool>> {
        runs.iter().flat_map(move |&run| {
            let start = self.bits(run).start;
            (0..run.width() as usize).map(move |offset| match run {
                Run::Of { .. } => Ok(start + offset),
                Run::Constant { value, .. } => Err(value),
            })
        })
    }

    fn tree(&self, bit: usize) -> &Tree {
        &self.trees[self.tree_of[bit] as usize].0
    }

    /// Gives the whole, the trees' part of its area, and how the area is shared. A tree counts as
    /// interconnect, unless it carries machine code or belongs to a CAM's own banks.
    pub fn inventory(&self) -> (Inventory, f64, Vec<Share<'a>>) {
        let (mut total, mut tree_area, mut shares) = (Inventory::default(), 0.0, Vec::new());
        let buffer_area = f64::from(self.library[self.library.buffer.cell].area);
        let blocks = self.partition.blocks.iter().map(|block| (Some(block), &block.outputs));
        for (block, driven) in blocks.chain([(None, &self.partition.inputs)]) {
            let owner = block.map(|block| block.owner);
            let purpose = owner.map_or(Purpose::PacketIo, |owner| owner.purpose);
            if let Some(block) = block {
                let inventory = &self.modules[block.module].inventory;
                total.add(inventory);
                shares.push(Share { owner, purpose, area: inventory.area });
            }
            let bits = driven.iter().flat_map(|&run| self.bits(run));
            let cells: u64 = bits.map(|bit| u64::from(self.tree(bit).buffers())).sum();
            let area = cells as f64 * buffer_area;
            total.add(&Inventory { area, cells, ..Inventory::default() });
            tree_area += area;
            let is_own =
                block.is_none() || matches!(purpose, Purpose::Configuration | Purpose::Cam);
            let purpose = if is_own { purpose } else { Purpose::Interconnect };
            shares.push(Share { owner, purpose, area });
        }
        (total, tree_area, shares)
    }
}
