//! Reads what Yosys writes with `write_blif -gates -cname -conn -impltf`.

use super::{Gate, Gates, Net};
use crate::liberty::Library;
use rustc_hash::FxHashMap;

/// Why a netlist from Yosys cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum BlifError {
    #[error("it is cut short")]
    CutShort,
    #[error("the library has no cell for `{0}`")]
    MissingCell(String),
    #[error("the library has no delay tables for `{0}`")]
    UntimedCell(String),
    #[error("the cell `{cell}` has no pin `{pin}`")]
    MissingPin { cell: String, pin: String },
    #[error("it holds `{0:.40}`, which is no library cell")]
    Unmapped(String),
    #[error("it has a loop of gates")]
    Loop,
    #[error("Kugel does not know `{0}`")]
    UnknownPrimitive(String),
}

/// The text, unless it lacks its last line.
pub fn whole(text: &str) -> Result<&str, BlifError> {
    text.trim_end().ends_with(".end").then_some(text).ok_or(BlifError::CutShort)
}

/// The type of each cell.
pub fn cell_types(text: &str) -> impl Iterator<Item = &str> {
    let cells = text.lines().filter_map(|line| line.strip_prefix(".gate "));
    cells.filter_map(|cell| cell.split(' ').next())
}

/// Gives the gates in an order in which each comes after those that feed it within a cycle.
pub fn read(text: &str, library: &Library) -> Result<Gates, BlifError> {
    let mut gates = Gates::new();
    let constants = [("$false", 0), ("$undef", 0), ("$true", 1)];
    let mut nets: FxHashMap<&str, Net> =
        constants.map(|(it, at)| (it, Net::new(at))).into_iter().collect();
    for (wire, value) in text.lines().filter_map(connection) {
        let net = *nets.entry(value).or_insert_with(|| gates.new_net());
        nets.insert(wire, net);
    }
    for line in text.lines() {
        let mut words = line.split(' ');
        let mut net = |name| *nets.entry(name).or_insert_with(|| gates.new_net());
        match words.next().unwrap_or_default() {
            ".inputs" => gates.inputs = words.map(net).collect(),
            ".outputs" => gates.outputs = words.map(net).collect(),
            ".gate" => {
                let name = words.next().unwrap_or_default();
                let id =
                    library.find(name).ok_or_else(|| BlifError::MissingCell(name.to_owned()))?;
                let cell = &library[id];
                if cell.arcs.is_empty() && cell.pins.iter().any(|pin| !pin.is_output) {
                    return Err(BlifError::UntimedCell(name.to_owned()));
                }
                let mut gate = Gate { cell: id, nets: vec![None; cell.pins.len()], name: None };
                for (pin, wire) in words.filter_map(|word| word.split_once('=')) {
                    // A macro's bus `a[3]` is the pin `a_3`.
                    let at =
                        cell.pin(pin).or_else(|| cell.pin(&pin.replace('[', "_").replace(']', "")));
                    let at = at.ok_or_else(|| BlifError::MissingPin {
                        cell: name.to_owned(),
                        pin: pin.to_owned(),
                    })?;
                    gate.nets[at] = (!cell.pins[at].is_clock).then(|| net(wire));
                }
                gates.gates.push(gate);
            }
            ".cname" => {
                let is_stateful = |gate: &&mut Gate| !library[gate.cell].setups.is_empty();
                if let Some(gate) = gates.gates.last_mut().filter(is_stateful) {
                    gate.name = words.next().map(Box::from);
                }
            }
            ".end" | ".model" | ".conn" | "#" | "" => {}
            other => return Err(BlifError::Unmapped(other.to_owned())),
        }
    }
    gates.buffer_macros(library);
    sort(&mut gates, library)?;
    Ok(gates)
}

fn connection(line: &str) -> Option<(&str, &str)> {
    line.strip_prefix(".conn ")?.split_once(' ').map(|(value, wire)| (wire, value))
}

fn sort(gates: &mut Gates, library: &Library) -> Result<(), BlifError> {
    let mut drivers = vec![None; gates.net_count];
    for (index, gate) in gates.gates.iter().enumerate() {
        gate.outputs(library).for_each(|(_, net)| drivers[net.index()] = Some(index as u32));
    }
    let mut graph = petgraph::Graph::<(), ()>::new();
    gates.gates.iter().for_each(|_| _ = graph.add_node(()));
    for (index, gate) in (0u32..).zip(&gates.gates) {
        if library[gate.cell].setups.is_empty() {
            let feeding = gate.inputs(library).filter_map(|(_, net)| drivers[net.index()]);
            graph.extend_with_edges(feeding.map(|driver| (driver, index)));
        }
    }
    let order = petgraph::algo::toposort(&graph, None).map_err(|_| BlifError::Loop)?;
    gates.gates = order.into_iter().map(|node| gates.gates[node.index()].clone()).collect();
    Ok(())
}
