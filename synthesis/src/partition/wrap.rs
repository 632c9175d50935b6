//! Wraps statements in a module whose text says nothing of where they came from, so that parts
//! which are alike give the same text.

use super::pieces::Piece;
use super::wiring::{Run, WireId, Wires};
use kugel_rtlgen::netlist::{Netlist, Part};
use rustc_hash::FxHashMap;
use std::fmt::Write;

pub const TOP: &str = "kugel_block";

#[derive(Default)]
struct Wrapper<'a> {
    names: FxHashMap<&'a str, usize>,
    /// The wires that the parts drive, and their numbers among `names`.
    own: FxHashMap<WireId, usize>,
    references: FxHashMap<&'a [Run], usize>,
    ports: Vec<String>,
    declarations: String,
    inputs: Vec<Run>,
}

/// Gives the module's text, and the bits that its inputs take. Constants are written into it,
/// unless a part is generic.
pub fn wrap<'a>(
    netlist: &'a Netlist,
    parts: &[(&'a Part, &'a [Piece<'a>])],
    outputs: &[Run],
    wires: &Wires,
) -> (String, Vec<Run>) {
    let mut wrapper = Wrapper::default();
    for (part, &id) in parts.iter().flat_map(|(it, _)| it.outputs.iter().map(move |id| (it, id))) {
        let number = wrapper.number(&netlist[id].identifier);
        wrapper.own.insert(wires.id(id), number);
        if !part.declares(id) {
            let _ = writeln!(wrapper.declarations, "wire [{}:0] n{number};", netlist[id].width - 1);
        }
    }
    let mut body = String::new();
    for (part, pieces) in parts {
        for piece in *pieces {
            let _ = match piece {
                Piece::Text(text) => body.write_str(text),
                Piece::Own(name) => write!(body, "n{} ", wrapper.number(name)),
                Piece::Bits(runs) => {
                    write!(body, "r{} ", wrapper.reference(runs, !part.is_generic))
                }
            };
        }
    }
    for (number, &run) in outputs.iter().enumerate() {
        let value = wrapper.inside(run, false).expect("outputs are the parts' own");
        wrapper.ports.push(format!("output wire [{}:0] o{number}", run.width() - 1));
        let _ = writeln!(body, "assign o{number} = {value};");
    }
    let (ports, declarations) = (wrapper.ports.join(",\n"), wrapper.declarations);
    (format!("module {TOP} (\n{ports}\n);\n{declarations}{body}endmodule\n"), wrapper.inputs)
}

impl<'a> Wrapper<'a> {
    fn number(&mut self, name: &'a str) -> usize {
        let next = self.names.len();
        *self.names.entry(name).or_insert(next)
    }

    /// The run as Verilog, unless it must come through a port.
    fn inside(&self, run: Run, takes_constants: bool) -> Option<String> {
        match run {
            Run::Of { wire, low, width } => {
                self.own.get(&wire).map(|number| format!("n{number}[{}:{low}]", low + width - 1))
            }
            Run::Constant { value, width } => {
                takes_constants.then(|| format!("{{{width}{{1'b{}}}}}", u8::from(value)))
            }
        }
    }

    fn reference(&mut self, runs: &'a [Run], takes_constants: bool) -> usize {
        let next = self.references.len();
        let number = *self.references.entry(runs).or_insert(next);
        if number != next {
            return number;
        }
        // Neighbours from outside share a port, however many wires they come from.
        let (mut items, mut outside) = (Vec::new(), 0);
        for &run in runs {
            match self.inside(run, takes_constants) {
                Some(text) => items.extend(self.port(&mut outside).into_iter().chain([text])),
                None => {
                    self.inputs.push(run);
                    outside += run.width();
                }
            }
        }
        items.extend(self.port(&mut outside));
        items.reverse();
        let top = runs.iter().map(|run| run.width()).sum::<u32>() - 1;
        let _ = writeln!(self.declarations, "wire [{top}:0] r{number} = {{{}}};", items.join(", "));
        number
    }

    fn port(&mut self, width: &mut u32) -> Option<String> {
        let (top, name) = (std::mem::take(width).checked_sub(1)?, format!("i{}", self.ports.len()));
        self.ports.push(format!("input wire [{top}:0] {name}"));
        Some(name)
    }
}
