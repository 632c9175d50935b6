//! Cuts a design into blocks, most of which are copies of a few modules.

mod groups;
mod pieces;
#[cfg(test)]
mod tests;
mod wiring;
mod wrap;

pub use wiring::Run;
pub use wrap::TOP as BLOCK_TOP;

use kugel_rtlgen::netlist::{Direction, Netlist, Owner, Part, Purpose};
use rustc_hash::FxHashMap;
use wiring::{WireId, Wires};

pub struct Partition<'a> {
    /// Verilog whose top is [`BLOCK_TOP`], with all the modules that it needs.
    pub modules: Vec<String>,
    pub blocks: Vec<Block<'a>>,
    pub wires: Vec<Wire<'a>>,
    pub inputs: Vec<Run>,
    pub outputs: Vec<Run>,
}

/// Its runs line up with the bits of its module's ports, in order.
pub struct Block<'a> {
    pub owner: &'a Owner,
    pub module: usize,
    /// Whether it is the register of a word of machine code.
    pub holds_code: bool,
    pub inputs: Vec<Run>,
    pub outputs: Vec<Run>,
}

pub struct Wire<'a> {
    /// The element's name, or the port's.
    pub name: &'a str,
    /// Zero for an alias, which no run names.
    pub width: u32,
}

impl<'a> Partition<'a> {
    pub fn of(netlist: &'a Netlist) -> Self {
        let (parts, wires) = (Vec::from_iter(netlist.parts()), Wires::of(netlist));
        let ports = |direction| -> Vec<Run> {
            netlist.outermost().ports(direction).map(|port| wires.whole(wires.id(port))).collect()
        };
        let pieces_of = |(index, &part): (usize, &&'a Part)| {
            let is_wiring = wires.all[wires.id(*part.outputs.first()?).index()].alias.is_some();
            (!is_wiring).then(|| pieces::of(netlist, part, index, &wires))
        };
        let pieces: Vec<_> = parts.iter().enumerate().map(pieces_of).collect();
        let groups = groups::form(&parts, netlist, &wires, &pieces);
        let (inputs, outputs) = (ports(Direction::Input), ports(Direction::Output));
        let used = groups::used_bits(&groups, &wires, &pieces, &outputs);

        let (mut modules, mut blocks, mut known) = (Vec::new(), Vec::new(), FxHashMap::default());
        for group in groups {
            let member = |&at: &usize| (parts[at], pieces[at].as_deref().unwrap_or_default());
            let members: Vec<_> = group.iter().map(member).collect();
            let parts = || members.iter().map(|&(part, _)| part);
            let driven = || parts().flat_map(|part| &part.outputs).map(|&it| wires.id(it));
            let mut outputs: Vec<Run> =
                driven().flat_map(|it| runs(it, &used[it.index()])).collect();
            if outputs.is_empty() {
                continue;
            } else if members[0].0.is_generic {
                outputs = driven().map(|it| wires.whole(it)).collect();
            }
            let (text, inputs) = wrap::wrap(netlist, &members, &outputs, &wires);
            let module = *known.entry(text).or_insert_with_key(|text| {
                let leaves = netlist.leaves_under(parts()).into_values();
                modules.push(leaves.fold(text.clone(), |all, leaf| all + &leaf.text));
                modules.len() - 1
            });
            let mut owners = parts().map(|part| &part.owner);
            let owner =
                owners.find(|it| it.purpose == Purpose::Alus).unwrap_or(&members[0].0.owner);
            let holds_code = parts().all(Part::holds_code);
            blocks.push(Block { owner, module, holds_code, inputs, outputs });
        }
        let described = wires.all.iter().map(|wire| Wire {
            name: match wire.part {
                Some(part) => &parts[part].owner.name,
                None => &netlist[wire.signal].identifier,
            },
            width: if wire.alias.is_some() { 0 } else { wire.width },
        });
        Self { modules, blocks, wires: described.collect(), inputs, outputs }
    }
}

fn runs(wire: WireId, used: &[bool]) -> impl Iterator<Item = Run> {
    let mut end = 0;
    used.chunk_by(|a, b| a == b).filter_map(move |alike| {
        let (low, width) = (end, alike.len() as u32);
        end += width;
        alike[0].then_some(Run::Of { wire, low, width })
    })
}
