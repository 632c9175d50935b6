//! The signals that every design has: the ports of its two modules, and the top's own wires.

use super::builder::NetlistBuilder;
use crate::netlist::Direction::{self, Input, Output};
use crate::netlist::{ModulePort, Parameter, Range, SignalId};
use kugel_ir::hardware::Architecture;
use kugel_ir::interface::Pin;
use kugel_ir::{COMMAND_WIDTH, LENGTH_WIDTH, PORT_WIDTH};

pub const USER_WIDTH: Parameter = Parameter { name: "USER_WIDTH", default: 1 };
/// The datapath's instance. Verilator warns of a signal that has its instance's name.
pub const DATAPATH_INSTANCE: &str = "datapath";

pub struct Ports {
    pub top: Vec<ModulePort>,
    pub top_wires: Vec<SignalId>,
    pub datapath: Vec<ModulePort>,
}

/// Comes first, so that no element takes one of these names.
pub fn declare(
    builder: &mut NetlistBuilder,
    architecture: &Architecture,
    state_words: u32,
) -> Ports {
    builder.names.claim(DATAPATH_INSTANCE.to_owned());
    let top = top(PortList::new(builder), architecture);
    let datapath = datapath(PortList::new(builder), architecture, state_words * 32);
    let inner = datapath.iter().map(|port| port.signal);
    let mut top_wires: Vec<_> =
        inner.filter(|&it| top.iter().all(|own| own.signal != it)).collect();
    let flags = ["running", "busy", "entering", "streams_idle"];
    top_wires.extend(flags.map(|name| builder.add_common(name, 1, Range::Scalar)));
    Ports { top, top_wires, datapath }
}

/// The bytes of the prefix that the datapath takes, and of the one that it gives.
pub fn prefix_bytes(architecture: &Architecture) -> (u32, u32) {
    let entry = architecture.packet_in();
    let pins = architecture.element_at(entry).kind.interface().pins;
    let taken = pins.output_position(Pin::Prefix).map(|output| entry.output(output));
    let given = architecture.element_at(architecture.packet_out()).input(Pin::Prefix);
    [taken, given].map(|port| architecture.width(port.expect("both ends have a prefix")) / 8).into()
}

fn top(mut list: PortList, architecture: &Architecture) -> Vec<ModulePort> {
    let (bus_bytes, (metadata_in, metadata_out)) =
        (architecture.bus_bytes(), architecture.metadata_bytes());
    list.add(Input, "clk", 1);
    list.comment("Synchronous, active high.").add(Input, "rst", 1);

    list.comment(
        "Frames without FCS. Lane 0 is first on the wire, and only a last beat has empty lanes.",
    );
    list.add(Input, "s_axis_tdata", bus_bytes * 8).add(Input, "s_axis_tkeep", bus_bytes);
    list.add(Input, "s_axis_tlast", 1);
    list.comment("The ingress port.").add(Input, "s_axis_tid", PORT_WIDTH);
    list.add_metadata(Input, "s_axis_metadata", metadata_in);
    list.add_user(Input, "s_axis_tuser").add(Input, "s_axis_tvalid", 1);
    list.add(Output, "s_axis_tready", 1);

    list.comment("Frames that leave.");
    list.add(Output, "m_axis_tdata", bus_bytes * 8).add(Output, "m_axis_tkeep", bus_bytes);
    list.add(Output, "m_axis_tlast", 1);
    list.comment("The egress port.").add(Output, "m_axis_tdest", PORT_WIDTH);
    list.add_metadata(Output, "m_axis_metadata", metadata_out);
    list.add_user(Output, "m_axis_tuser").add(Output, "m_axis_tvalid", 1);
    list.add(Input, "m_axis_tready", 1);

    list.comment("Set for one cycle for each frame that the program drops.");
    list.add(Output, "drop_valid", 1).add_user(Output, "drop_user");

    list.comment("The registers.");
    list.add(Input, "s_axil_awaddr", 12).add(Input, "s_axil_awvalid", 1);
    list.add(Output, "s_axil_awready", 1);
    list.add(Input, "s_axil_wdata", 32).add(Input, "s_axil_wstrb", 4);
    list.add(Input, "s_axil_wvalid", 1).add(Output, "s_axil_wready", 1);
    list.add(Output, "s_axil_bresp", 2).add(Output, "s_axil_bvalid", 1);
    list.add(Input, "s_axil_bready", 1);
    list.add(Input, "s_axil_araddr", 12).add(Input, "s_axil_arvalid", 1);
    list.add(Output, "s_axil_arready", 1);
    list.add(Output, "s_axil_rdata", 32).add(Output, "s_axil_rresp", 2);
    list.add(Output, "s_axil_rvalid", 1).add(Input, "s_axil_rready", 1);

    list.comment(
        "No frame or command is under way, so the clock may stop until the next one comes.",
    );
    list.add(Output, "idle", 1);
    list.ports
}

fn datapath(mut list: PortList, architecture: &Architecture, state_width: u32) -> Vec<ModulePort> {
    let (in_bytes, out_bytes) = prefix_bytes(architecture);
    list.add(Input, "clk rst", 1).add(Output, "drained", 1);

    list.comment("The bytes of each prefix that the machine code uses.");
    list.add(Output, "entry_bytes exit_bytes", 10);

    list.comment("A packet in its first cycle.");
    list.add(Input, "entry_valid", 1).add(Input, "entry_prefix", in_bytes * 8);
    list.add(Input, "entry_length", LENGTH_WIDTH).add(Input, "entry_port", PORT_WIDTH);
    list.add_metadata(Input, "entry_metadata", architecture.metadata_bytes().0);

    list.comment("Its result.");
    list.add(Output, "exit_valid", 1).add(Output, "exit_command", COMMAND_WIDTH);
    list.add(Output, "exit_prefix", out_bytes * 8).add(Output, "exit_length", LENGTH_WIDTH);
    list.add_metadata(Output, "exit_metadata", architecture.metadata_bytes().1);

    list.comment("The next word of machine code.");
    list.add(Input, "code_write", 1).add(Input, "code_word", 32);

    list.comment("The control side's access to the memories.");
    list.add(Input, "state_clear state_read state_write", 1).add(Input, "state_memory", 16);
    list.add(Input, "state_index", 32).add(Input, "state_value", state_width);
    list.add(Input, "state_present", 1);
    list.add(Output, "found_value", state_width).add(Output, "found_present", 1);
    list.ports
}

struct PortList<'a> {
    builder: &'a mut NetlistBuilder,
    ports: Vec<ModulePort>,
    comment: Option<&'static str>,
}

impl<'a> PortList<'a> {
    fn new(builder: &'a mut NetlistBuilder) -> Self {
        Self { builder, ports: Vec::new(), comment: None }
    }

    /// For the next port.
    fn comment(&mut self, comment: &'static str) -> &mut Self {
        self.comment = Some(comment);
        self
    }

    fn add(&mut self, direction: Direction, names: &'static str, width: u32) -> &mut Self {
        let range = if width == 1 { Range::Scalar } else { Range::Vector };
        names.split(' ').for_each(|name| self.push(direction, name, width, range));
        self
    }

    fn add_metadata(&mut self, direction: Direction, name: &'static str, bytes: u32) {
        if bytes > 0 {
            self.comment("Laid out as LogicIR's metadata.").add(direction, name, 8 * bytes);
        }
    }

    /// As wide as [`USER_WIDTH`].
    fn add_user(&mut self, direction: Direction, name: &'static str) -> &mut Self {
        self.push(direction, name, USER_WIDTH.default, Range::Parameter(USER_WIDTH.name));
        self
    }

    fn push(&mut self, direction: Direction, name: &'static str, width: u32, range: Range) {
        let signal = self.builder.add_common(name, width, range);
        self.ports.push(ModulePort { direction, signal, comment: self.comment.take() });
    }
}
