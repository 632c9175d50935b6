//! Binds `kugel_sram` to macros: Verilog that tiles them, and Liberty that times them.

use super::macros::Macro;
use std::fmt::Write;

const TILING: &str = include_str!("../../templates/kugel_sram.v");
/// The tiling compares areas as whole numbers of this unit, in µm².
const AREA_UNIT: f32 = 0.001;
const LIBRARY_HEAD: &str = "library (kugel_macros) {
  delay_model : table_lookup; time_unit : \"1ns\"; capacitive_load_unit (1, ff);
  input_threshold_pct_rise : 50; input_threshold_pct_fall : 50;
  output_threshold_pct_rise : 50; output_threshold_pct_fall : 50;
  slew_lower_threshold_pct_rise : 30; slew_lower_threshold_pct_fall : 30;
  slew_upper_threshold_pct_rise : 70; slew_upper_threshold_pct_fall : 70;
";

/// Each port's name and width, and what the tiling connects to it. Only the last is an output.
fn ports(kind: &Macro) -> [(&'static str, u32, &'static str); 6] {
    [
        ("write_enable", 1, "writing"),
        ("write_index", kind.index_width, "write_offset"),
        ("write_value", kind.width, "data_in"),
        ("read_enable", 1, "reading"),
        ("read_index", kind.index_width, "read_offset"),
        ("read_value", kind.width, "data_out"),
    ]
}

/// `kugel_sram`, and the macros as black boxes. `gate_area` is that of a simple gate.
pub fn verilog(macros: &[Macro], gate_area: f32) -> String {
    let whole = |area: f32| format!("64'd{}", (area / AREA_UNIT).round() as u64);
    let (mut choice, mut instances, mut boxes) = (String::new(), String::new(), String::new());
    let (mut offset_widths, mut widths) = (String::new(), String::new());
    choice += "localparam [63:0] LEAST0 = ~64'd0;\nlocalparam KIND0 = 0;\n";
    for (number, kind) in macros.iter().enumerate() {
        let (next, name) = (number + 1, kind.cell_name());
        let area = format!("area({}, {}, {})", kind.index_width, kind.width, whole(kind.area));
        let _ = writeln!(
            choice,
            "localparam [63:0] LEAST{next} = {area} < LEAST{number} ? {area} : LEAST{number};\n\
             localparam KIND{next} = LEAST{next} < LEAST{number} ? {number} : KIND{number};"
        );
        let _ = write!(offset_widths, "KIND == {number} ? {} : ", kind.index_width);
        let _ = write!(widths, "KIND == {number} ? {} : ", kind.width);
        let (mut connections, mut declarations) = (String::new(), String::new());
        for (port, width, wire) in ports(kind) {
            let direction = if port == "read_value" { "output" } else { "input" };
            let _ = write!(connections, ", .{port}({wire})");
            let _ = write!(declarations, ", {direction} wire [{}:0] {port}", width - 1);
        }
        let _ = writeln!(instances, "if (KIND == {number}) {name} tile (.clk(clk){connections});");
        let _ = writeln!(boxes, "(* blackbox *) module {name} (input wire clk{declarations});");
        boxes += "endmodule\n";
    }
    let _ = writeln!(
        choice,
        "localparam KIND = KIND{};\nlocalparam OFFSET_WIDTH = {offset_widths}1;\n\
         localparam MACRO_WIDTH = {widths}1;",
        macros.len()
    );
    let values = [("CHOICE", choice), ("INSTANCES", instances), ("GATE_AREA", whole(gate_area))];
    kugel_rtlgen::fill(TILING, &values) + &boxes
}

/// With a pin for each bit of a bus.
pub fn liberty(macros: &[Macro]) -> String {
    let mut text = LIBRARY_HEAD.to_owned();
    let tables = |kinds: [&str; 2], value: f32| {
        kinds.map(|kind| format!("{kind} (scalar) {{ values (\"{value}\"); }} ")).concat()
    };
    for kind in macros {
        let _ = writeln!(
            text,
            "cell ({}) {{ area : {}; memory () {{ type : ram; }}\n\
             pin (clk) {{ direction : input; clock : true; }}",
            kind.cell_name(),
            kind.area
        );
        for (port, width, _) in ports(kind) {
            let (direction, check, figures) = if port == "read_value" {
                let delays = tables(["cell_rise", "cell_fall"], kind.access);
                let slews = tables(["rise_transition", "fall_transition"], kind.slew);
                ("output", "rising_edge", delays + &slews)
            } else {
                (
                    "input",
                    "setup_rising",
                    tables(["rise_constraint", "fall_constraint"], kind.setup),
                )
            };
            let capacitance = if direction == "input" { kind.capacitance } else { 0.0 };
            for bit in 0..width {
                let suffix = if width == 1 { String::new() } else { format!("_{bit}") };
                let _ = writeln!(
                    text,
                    "pin ({port}{suffix}) {{ direction : {direction}; capacitance : {capacitance}; \
                     timing () {{ related_pin : \"clk\"; timing_type : {check}; {figures}}} }}"
                );
            }
        }
        text += "}\n";
    }
    text + "}\n"
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::asic::macros::model;
    use kugel_toolchain::Tool;

    const BEHAVIOUR: &str = include_str!("../../../rtlgen/templates/asic/kugel_sram.v");
    const BENCH: &str = include_str!("tiling_bench.v");

    #[test]
    fn tiled_macros_behave_as_the_simulated_memory() {
        let macros = model();
        let tiling = verilog(&macros, 1.0);
        let mut text = tiling[..tiling.find("(* blackbox").unwrap()].to_owned();
        for kind in &macros {
            let sized = BEHAVIOUR
                .replace("kugel_sram", &kind.cell_name())
                .replace("INDEX_WIDTH = 10", &format!("INDEX_WIDTH = {}", kind.index_width))
                .replace(" WIDTH = 32", &format!(" WIDTH = {}", kind.width));
            text += &sized.replace("DEPTH = 1024", "DEPTH = 2**INDEX_WIDTH");
        }
        text += &(BEHAVIOUR.replace("kugel_sram", "plain") + BENCH);
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("all.v"), text).unwrap();
        let mut icarus = Tool::ICARUS.command().unwrap();
        icarus.current_dir(&folder).args(["-s", "bench", "-o", "bench", "all.v"]);
        assert!(icarus.status().unwrap().success());
        let output = std::process::Command::new(folder.path().join("bench")).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stdout), "equal\n".repeat(4));
    }
}
