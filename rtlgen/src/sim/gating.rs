//! Lets a model skip the logic that no packet is in, as clock gating does in a chip.
//!
//! Verilator computes every wire in every cycle. Here a stage is computed only while its valid bit is
//! set, and otherwise keeps its values, which nothing uses. No port changes in any cycle. Models
//! without baked code stay as they are, and tests compare the two.

use super::reads::reads;
use crate::netlist::{Item, Netlist, Part, SignalId, Statement, text};
use kugel_ir::hardware::Cycles;
use rustc_hash::FxHashSet;

/// In a module, the text from the first marker up to the second is replaced.
const REPLACEMENTS: [(&str, [&str; 2], &str); 5] = [
    (
        "kugel_ram",
        ["wire controlled", "endmodule"],
        include_str!("../../templates/sim/gated/ram.vh"),
    ),
    (
        "kugel_ingress",
        ["// Lanes are filled", "wire [15:0] length_next"],
        include_str!("../../templates/sim/gated/beat_bytes.vh"),
    ),
    (
        "kugel_ingress",
        ["genvar n;", "// A prefix shorter"],
        include_str!("../../templates/sim/gated/prefix_register.vh"),
    ),
    (
        "kugel_egress",
        ["// The prefix in stream order", "wire [9-LANE_WIDTH:0] whole_beats"],
        include_str!("../../templates/sim/gated/prefix_beat.vh"),
    ),
    (
        "kugel_egress",
        ["always @* begin\n    rotated_data", "\n    rotated_data"],
        "always @* if (result_valid && has_payload) begin",
    ),
];

pub fn gate(netlist: &mut Netlist) {
    for (module, [from, to], replacement) in REPLACEMENTS {
        if let Some(leaf) = netlist.leaves.iter_mut().find(|leaf| leaf.name == module) {
            let start = leaf.text.find(from).expect("the template has the first marker");
            let length = leaf.text[start..].find(to).expect("the second follows it");
            leaf.text.replace_range(start..start + length, replacement);
        }
    }
    let mut gater = Gater { netlist, items: Vec::new(), stage: Stage::default() };
    netlist.datapath.items[netlist.elements.clone()].iter().for_each(|item| gater.add(item));
    gater.end_stage();
    let items = gater.items;
    netlist.datapath.items.splice(netlist.elements.clone(), items);
}

struct Gater<'a> {
    netlist: &'a Netlist,
    items: Vec<Item>,
    stage: Stage,
}

/// The assignments of one cycle that are yet to be written.
#[derive(Default)]
struct Stage {
    cycle: Cycles,
    wires: String,
    registers: String,
    /// The outputs of memories and units since the first of those `wires`. They may depend on them,
    /// so a wire that reads one begins another block, or Verilator would see a loop.
    later_inputs: FxHashSet<SignalId>,
}

impl Gater<'_> {
    fn add(&mut self, item: &Item) {
        match item {
            Item::Wire(signal) => _ = self.stage.later_inputs.insert(*signal),
            Item::Part(part) if self.take(part) => return,
            Item::Part(_) | Item::Blank | Item::Comment(_) | Item::Uncosted(_) | Item::Text(_) => {}
        }
        self.items.push(item.clone());
    }

    /// Says whether the part could be gated.
    fn take(&mut self, part: &Part) -> bool {
        let (Some(cycle), [statement]) = (part.owner.cycle, &*part.statements) else {
            return false;
        };
        let (signal, value, is_register) = match statement {
            Statement::Wire(wire, value) => (*wire, value, false),
            Statement::Register { register, enable: None, next, .. } if cycle > 0 => {
                (*register, next, true)
            }
            Statement::Register { .. } | Statement::Assign(..) | Statement::Instance(_) => {
                return false;
            }
        };
        if cycle != self.stage.cycle {
            self.end_stage();
            self.stage.cycle = cycle;
        }
        if !is_register && reads(part).iter().any(|it| self.stage.later_inputs.contains(it)) {
            self.end_wires();
        }
        let (name, width) = (&self.netlist[signal].identifier, self.netlist[signal].width);
        let value = text::expression(value, &self.netlist.signals);
        self.items.push(Item::Text(format!("reg [{}:0] {name};\n", width - 1)));
        match is_register {
            true => self.stage.registers += &format!("    {name} <= {value};\n"),
            false => self.stage.wires += &format!("    {name} = {value};\n"),
        }
        true
    }

    fn end_wires(&mut self) {
        let (wires, valid) = (std::mem::take(&mut self.stage.wires), valid(self.stage.cycle));
        self.items.extend(
            (!wires.is_empty())
                .then(|| Item::Text(format!("always @* if ({valid}) begin\n{wires}end\n"))),
        );
        self.stage.later_inputs.clear();
    }

    /// A stage's registers take their values while the packet is in the cycle before.
    fn end_stage(&mut self) {
        self.end_wires();
        let registers = std::mem::take(&mut self.stage.registers);
        if !registers.is_empty() {
            let valid = valid(self.stage.cycle - 1);
            self.items.push(Item::Text(format!(
                "always @(posedge clk) if ({valid}) begin\n{registers}end\n"
            )));
        }
    }
}

/// Not a bit of `cycle_valid`, or every stage would depend on all that `entry_valid` does.
fn valid(cycle: Cycles) -> String {
    cycle.checked_sub(1).map_or("entry_valid".to_owned(), |bit| format!("cycle_valid_reg[{bit}]"))
}
