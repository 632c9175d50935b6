//! The first release's forms, which Kugel itself no longer uses.

use crate::generate::Target;
use crate::netlist::{Direction, Item, Netlist, Part, SignalId, text};
use crate::verilog::Verilog;
use kugel_ir::hardware::Architecture;
use outline::{Form, Outline};

/// The design's text cut into parts.
pub mod outline {
    pub use crate::netlist::{Owner, Purpose};
    use std::ops::Range;

    #[derive(Clone, Debug, PartialEq, Eq)]
    pub enum Form {
        /// Gives its one output the value of the expression at this place in the text.
        Assignment(Range<usize>),
        Statements,
        /// Statements whose copies differ only in constant inputs, too slightly to be worth a
        /// synthesis of their own.
        Generic,
    }

    /// A wire or register, whose bits are numbered from zero.
    #[derive(Clone, Debug)]
    pub struct Signal {
        pub identifier: String,
        pub width: u32,
    }

    /// Consecutive statements.
    #[derive(Clone, Debug)]
    pub struct Part {
        pub owner: Owner,
        pub form: Form,
        pub text: Range<usize>,
        /// What it drives for other parts to read.
        pub outputs: Vec<Signal>,
        /// Unless set, its outputs are wires that are declared elsewhere.
        pub declares_outputs: bool,
    }

    /// Every statement of a design that makes hardware, each in exactly one part.
    #[derive(Clone, Debug, Default)]
    #[non_exhaustive]
    pub struct Outline {
        pub text: String,
        pub parts: Vec<Part>,
        /// The top module's ports.
        pub inputs: Vec<Signal>,
        pub outputs: Vec<Signal>,
        /// Whether the machine code steers the hardware. If not, no two elements need be alike.
        pub is_programmable: bool,
    }
}

impl Verilog {
    /// As [`Self::generate`], with the parts that the design is made of.
    pub fn outlined(architecture: &Architecture, target: Target) -> (Self, Outline) {
        let netlist = Netlist::of(architecture, target);
        let ports = |direction| signals(&netlist, netlist.top.ports(direction));
        let mut outline = Outline {
            inputs: ports(Direction::Input),
            outputs: ports(Direction::Output),
            is_programmable: netlist.is_programmable,
            ..Outline::default()
        };
        let top_parts = netlist.top.items.iter().filter(|item| matches!(item, Item::Part(_)));
        for item in netlist.datapath.items.iter().chain(top_parts) {
            let mut text = text::item(item, &netlist.signals);
            // The outline is of the top module with its default parameters.
            for (parameter, _) in &netlist.top.parameters {
                let [name, default] = [parameter.name, &parameter.default.to_string()]
                    .map(|value| format!(".{}({value})", parameter.name));
                text = text.replace(&name, &default);
            }
            if let Item::Part(part) = item {
                outline.parts.push(outlined(&netlist, part, outline.text.len(), &text));
            }
            outline.text += &text;
        }
        (Self::print(&netlist), outline)
    }
}

/// `text` is the part's, and stands at `start`.
fn outlined(netlist: &Netlist, part: &Part, start: usize, text: &str) -> outline::Part {
    let end = start + text.len();
    let form = match part.assignment().and_then(|_| text.split_once(" = ")) {
        Some((_, value)) => Form::Assignment(end - value.len()..end - ";\n".len()),
        None if part.is_generic => Form::Generic,
        None => Form::Statements,
    };
    outline::Part {
        owner: part.owner.clone(),
        form,
        text: start..end,
        outputs: signals(netlist, part.outputs.iter().copied()),
        declares_outputs: part.outputs.iter().all(|&output| part.declares(output)),
    }
}

fn signals(netlist: &Netlist, ids: impl Iterator<Item = SignalId>) -> Vec<outline::Signal> {
    let signals = ids.map(|id| &netlist[id]);
    signals
        .map(|it| outline::Signal { identifier: it.identifier.clone(), width: it.width })
        .collect()
}
