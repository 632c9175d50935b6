//! The parts of the block that give a pipeline or a switch each frame's length and time. A design that takes no
//! metadata has none of them.

use kugel_ir::hardware::Architecture;
use kugel_ir::metadata::incoming::{FRAME_LENGTH, MAC_BYTES};

/// The length and the time. The bits below them are of ports that a NIC does not have.
const NOTED_WIDTH: u32 = 8 * MAC_BYTES - FRAME_LENGTH.offset;
const SOURCE: &str = "kugel_app_metadata #(.CORE_NS_NUM(CORE_NS_NUM), .CORE_NS_DENOM(CORE_NS_DENOM), .STREAM_BYTES(STREAM_BYTES)) stamps (
    .clk(clk), .rst(core_rst), .keep(merged_beat[STREAM_BYTES*8 +: STREAM_BYTES]), .last(merged_beat[BEAT_WIDTH-1]),
    .accept(merged_valid && merged_ready), .metadata(merged_metadata)
);

";

pub fn is_needed(architecture: &Architecture, is_switch: bool) -> bool {
    is_switch || architecture.metadata_bytes().0 > 0
}

pub fn sections(architecture: &Architecture, is_switch: bool) -> [(&'static str, String); 5] {
    let noted = format!("[NOTE_WIDTH-2 -: {NOTED_WIDTH}]");
    let (wires, ports) =
        if is_switch { for_switch(&noted) } else { for_pipeline(architecture, &noted) };
    let if_needed = |text| if is_needed(architecture, is_switch) { text } else { String::new() };
    [
        ("METADATA_WIDTH", if_needed(format!(" + {NOTED_WIDTH}"))),
        (
            "METADATA_SOURCE",
            if_needed(format!("wire [{}:0] merged_metadata;\n\n{SOURCE}", NOTED_WIDTH - 1)),
        ),
        ("METADATA_NOTE", if_needed(format!("    merged_note{noted} = merged_metadata;\n"))),
        ("METADATA_WIRES", wires),
        ("METADATA_PORTS", ports),
    ]
}

/// The wires, and the connections to them.
fn for_switch(noted: &str) -> (String, String) {
    let wires = format!(
        "wire [63:0] s_time;\nwire [15:0] s_length;\n\
         // The block has no output queues.\nwire [8:0] unused_queue_port;\n\n\
         assign {{s_time, s_length}} = s_note{noted};\n\n"
    );
    let ports = "    .s_axis_frame_length(s_length), .s_axis_arrival_ns(s_time), .m_axis_is_extra(m_is_extra),
    .queue_port(unused_queue_port), .queue_bytes(32'd0),\n";
    (wires, ports.to_owned())
}

fn for_pipeline(architecture: &Architecture, noted: &str) -> (String, String) {
    let (taken, given) = architecture.metadata_bytes();
    let (mut wires, mut ports) = (String::new(), String::new());
    if taken > 0 {
        let above = 8 * taken.max(MAC_BYTES + 1) - 8 * MAC_BYTES;
        wires += &format!(
            "wire [{}:0] s_metadata = {{{above}'d0, s_note{noted}, 8'd0}};\n",
            above + 8 * MAC_BYTES - 1
        );
        wires += "wire unused_s_metadata = &{1'b0, s_metadata};\n\n";
        ports += &format!("    .s_axis_metadata(s_metadata[{}:0]),\n", 8 * taken - 1);
    }
    if given > 0 {
        wires += &format!(
            "// There is no traffic manager to read it.\nwire [{}:0] unused_metadata;\n\n",
            8 * given - 1
        );
        ports += "    .m_axis_metadata(unused_metadata),\n";
    }
    (wires, ports)
}
