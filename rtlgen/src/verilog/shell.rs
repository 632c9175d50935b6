//! The parts of `kugel_pipeline` that lie around the datapath.

use super::memories::state_words;
use super::outline::{Form, Outline, Owner, Purpose, Signal, signal};
use kugel_ir::hardware::Architecture;

/// Adds the top module's ports and instances, as they stand in its text, to `outline`.
pub fn add(outline: &mut Outline, architecture: &Architecture, top: &str) {
    let (keep, bus) = (architecture.bus_bytes(), architecture.bus_bytes() * 8);
    let prefix = architecture.width(architecture.packet_in().output(0));
    outline.inputs = signals(&[
        ("clk rst s_axis_tlast s_axis_tuser s_axis_tvalid m_axis_tready", 1),
        ("s_axil_awvalid s_axil_wvalid s_axil_bready s_axil_arvalid s_axil_rready", 1),
        ("s_axis_tid s_axil_wstrb", 4),
        ("s_axil_awaddr s_axil_araddr", 12),
        ("s_axil_wdata", 32),
        ("s_axis_tkeep", keep),
        ("s_axis_tdata", bus),
    ]);
    let stream_ports = signals(&[
        ("s_axis_tready m_axis_tlast m_axis_tuser m_axis_tvalid drop_valid drop_user", 1),
        ("m_axis_tdest", 4),
        ("m_axis_tkeep", keep),
        ("m_axis_tdata", bus),
    ]);
    let stream_wires = signals(&[
        ("entry_valid entering streams_idle", 1),
        ("entry_port", 4),
        ("entry_length", 16),
        ("entry_prefix", prefix),
    ]);
    let control_ports = signals(&[
        ("s_axil_awready s_axil_wready s_axil_bvalid s_axil_arready s_axil_rvalid idle", 1),
        ("s_axil_bresp s_axil_rresp", 2),
        ("s_axil_rdata", 32),
    ]);
    let control_wires = signals(&[
        ("running busy code_write state_clear state_read state_write state_present", 1),
        ("state_memory", 16),
        ("code_word state_index", 32),
        ("state_value", state_words(architecture) * 32),
    ]);
    outline.outputs = [&stream_ports[..], &control_ports].concat();

    let control = Owner::shared("control", Purpose::Configuration);
    let identity = [
        (signal("hash", 64), format!("64'h{:016x}", architecture.hash())),
        (signal("code_words", 32), format!("32'd{}", architecture.code_layout().words())),
    ];
    identity.into_iter().for_each(|(wire, value)| outline.wire(control.clone(), wire, &value));
    let streams = Owner::shared("packet I/O", Purpose::PacketIo);
    for (module, owner, outputs) in [
        ("kugel_packet_io ", streams, [stream_ports, stream_wires].concat()),
        ("kugel_control ", control, [control_ports, control_wires].concat()),
    ] {
        let paragraph = top.split("\n\n").find(|paragraph| paragraph.starts_with(module));
        let text = paragraph.expect("the template has the instance");
        // The outline is of the top module with its default parameter.
        let text = text.replace("(USER_WIDTH)", "(1)");
        outline.statements(owner, outputs, &text).form = Form::Generic;
    }
}

fn signals(groups: &[(&str, u32)]) -> Vec<Signal> {
    let group = |&(names, width): &(&str, u32)| {
        names.split(' ').map(|name| signal(name, width)).collect::<Vec<_>>()
    };
    groups.iter().flat_map(group).collect()
}
