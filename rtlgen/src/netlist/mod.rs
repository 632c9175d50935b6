//! A design as modules, statements and typed expressions. The Verilog is printed from it, and
//! synthesis cuts it into blocks.

mod expression;
mod module;
mod print;
pub(crate) mod text;

pub use expression::{Binary, Expression, Literal, Parameter, Range, Signal, SignalId, Unary};
pub use module::{
    Connections, Direction, Instance, Item, Module, ModulePort, Owner, Part, Purpose, Statement,
};
pub use print::{Gap, Printer, Sink};

use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub struct Netlist {
    /// Of both modules. A port of the datapath and the top's wire at that port are one signal.
    pub signals: Vec<Signal>,
    pub top: Module,
    pub datapath: Module,
    /// The datapath's items that are the architecture's elements, cycle by cycle.
    pub elements: std::ops::Range<usize>,
    /// The module that joins `top` to a traffic manager. It shares the signals of `top`'s ports.
    pub switch: Option<Module>,
    /// All other modules.
    pub leaves: Vec<Leaf>,
    /// Whether the machine code steers the hardware. If not, no two elements need be alike.
    pub is_programmable: bool,
    /// Whether it has the memories of a switch chip, and so is built for that size.
    pub is_large: bool,
}

/// A module that is only ever used whole, and so is kept as text.
#[derive(Clone, Debug)]
pub struct Leaf {
    pub name: String,
    /// Its whole file.
    pub text: String,
    /// The modules that it instantiates.
    pub uses: &'static [&'static str],
    /// If it is a selector, the lowest bit of each alternative in its `sources`.
    pub selector_offsets: Option<Vec<u32>>,
}

impl Netlist {
    /// Every statement that makes hardware is in exactly one of these.
    pub fn parts(&self) -> impl Iterator<Item = &Part> {
        [&self.datapath, &self.top].into_iter().chain(&self.switch).flat_map(Module::parts)
    }

    /// The module whose ports are the design's.
    pub fn outermost(&self) -> &Module {
        self.switch.as_ref().unwrap_or(&self.top)
    }

    /// The leaves that `parts` instantiate, directly or not, by name.
    pub fn leaves_under<'a>(
        &self,
        parts: impl IntoIterator<Item = &'a Part>,
    ) -> BTreeMap<&str, &Leaf> {
        let instances = parts.into_iter().flat_map(Part::instances);
        let mut pending: Vec<&str> = instances.map(|instance| instance.module.as_str()).collect();
        let mut found = BTreeMap::new();
        while let Some(name) = pending.pop() {
            if !found.contains_key(name) {
                let leaf = self.leaves.iter().find(|leaf| leaf.name == name);
                let leaf = leaf.expect("every instance is of a known module");
                found.insert(leaf.name.as_str(), leaf);
                pending.extend(leaf.uses);
            }
        }
        found
    }
}

impl std::ops::Index<SignalId> for Netlist {
    type Output = Signal;

    fn index(&self, signal: SignalId) -> &Signal {
        &self.signals[signal.index()]
    }
}
