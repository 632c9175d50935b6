//! The modules that are the same in every design, and are written in Verilog.

use crate::netlist::{Leaf, text};

/// What the memories are bound to. All other Verilog is the same for every target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    #[default]
    Sim,
    Asic,
    Fpga,
}

macro_rules! template {
    ($module:literal $(in $folder:literal)? $(, uses $($used:literal),+)?) => {{
        let text = include_str!(concat!("../../templates/", $($folder, "/",)? $module, ".v"));
        let uses = &[$($($used),+)?];
        Leaf { name: $module.to_owned(), text: text::file(text), uses, selector_offsets: None }
    }};
}

pub fn all(target: Target, is_large: bool) -> impl Iterator<Item = Leaf> {
    let storage = match target {
        Target::Sim => template!("kugel_storage" in "sim"),
        Target::Asic => template!("kugel_storage" in "asic", uses "kugel_sram"),
        Target::Fpga => template!("kugel_storage" in "fpga"),
    };
    [
        template!("kugel_control"),
        packet_io(is_large),
        template!("kugel_ingress"),
        template!("kugel_egress"),
        template!("kugel_fifo", uses "kugel_storage"),
        template!("kugel_deep_fifo", uses "kugel_fifo"),
        storage,
        template!("kugel_sram" in "asic"),
        template!("kugel_ram", uses "kugel_storage"),
        template!("kugel_pipelined_ram", uses "kugel_ram"),
        template!("kugel_lagging_ram", uses "kugel_ram"),
        template!("kugel_cam"),
        template!("kugel_pipelined_cam", uses "kugel_storage"),
        template!("kugel_cam_bank"),
        template!("kugel_tcam_bank"),
        template!("kugel_cam_column"),
        template!("kugel_cam_encoder"),
        template!("kugel_tcam_store", uses "kugel_storage"),
        template!("kugel_tcam_rows"),
        template!("kugel_tcam_encoder"),
        template!("kugel_state_relay"),
        template!("kugel_cam_model" in "sim"),
        template!("kugel_tcam_model" in "sim"),
    ]
    .into_iter()
}

/// A large design has other queues, with the same ports.
fn packet_io(is_large: bool) -> Leaf {
    let mut leaf = template!("kugel_packet_io", uses "kugel_ingress", "kugel_egress", "kugel_fifo");
    if is_large {
        leaf.text = leaf.text.replace("kugel_fifo", "kugel_deep_fifo");
        leaf.uses = &["kugel_ingress", "kugel_egress", "kugel_deep_fifo"];
    }
    leaf
}

/// Besides `kugel_fifo` and `kugel_storage`, which every pipeline has.
pub fn traffic_manager() -> [Leaf; 9] {
    [
        template!("kugel_traffic_manager" in "switch", uses "kugel_tm_entry", "kugel_tm_writer",
            "kugel_tm_groups", "kugel_tm_planner", "kugel_tm_scheduler", "kugel_tm_reader",
            "kugel_tm_registers", "kugel_fifo"),
        template!("kugel_tm_entry" in "switch"),
        template!("kugel_tm_writer" in "switch"),
        template!("kugel_tm_groups" in "switch", uses "kugel_storage"),
        template!("kugel_tm_planner" in "switch"),
        template!("kugel_tm_scheduler" in "switch", uses "kugel_tm_queue"),
        template!("kugel_tm_queue" in "switch", uses "kugel_fifo"),
        template!("kugel_tm_reader" in "switch"),
        template!("kugel_tm_registers" in "switch"),
    ]
}
