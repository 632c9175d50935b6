//! Makes an architecture's netlist.

mod builder;
mod context;
mod datapath;
mod elements;
mod kinds;
mod long_operations;
mod memories;
mod names;
mod operations;
mod ports;
mod prefix_adder;
mod relay;
mod scale;
mod settings;
mod switch;
mod templates;
mod top;
mod units;

pub use memories::Cams;
pub use templates::Target;

use crate::netlist::Netlist;
use crate::switch::TrafficManager;
use builder::NetlistBuilder;
use kugel_ir::hardware::Architecture;

impl Netlist {
    pub fn of(architecture: &Architecture, target: Target) -> Self {
        netlist(architecture, target, None, Cams::Synthesized)
    }

    /// With a traffic manager round the pipeline, if there is one.
    pub fn with_traffic_manager(
        architecture: &Architecture,
        target: Target,
        manager: Option<&TrafficManager>,
    ) -> Self {
        let mut netlist = Self::of(architecture, target);
        manager.inspect(|it| switch::surround(&mut netlist, architecture, it));
        netlist
    }
}

/// With `baked`, the settings are constants from those words of machine code.
pub fn netlist(
    architecture: &Architecture,
    target: Target,
    baked: Option<&[u32]>,
    cams: Cams,
) -> Netlist {
    let mut builder = NetlistBuilder::default();
    let ports = ports::declare(&mut builder, architecture, memories::state_words(architecture));
    let (datapath, units, elements) =
        datapath::module(&mut builder, architecture, baked, cams, ports.datapath);
    let top = top::module(&mut builder, architecture, ports.top, &ports.top_wires, &datapath);
    let is_large = scale::is_large(architecture);
    let mut netlist = Netlist {
        signals: builder.into_signals(),
        top,
        datapath,
        elements,
        switch: None,
        leaves: templates::all(target, is_large).chain(units).collect(),
        is_programmable: settings::is_programmable(architecture),
        is_large,
    };
    let used: Vec<String> =
        netlist.leaves_under(netlist.parts()).into_keys().map(String::from).collect();
    netlist.leaves.retain(|leaf| used.binary_search(&leaf.name).is_ok());
    netlist
}
