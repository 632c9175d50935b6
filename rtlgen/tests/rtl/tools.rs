//! The Verilog as other tools read it.

use crate::support::on_fixed;
use kugel_compiler::{FixedOptions, load_architecture};
use kugel_ir::hardware::{Builder, Element, Memory};
use kugel_ir::program::Program;
use kugel_ir::random;
use kugel_rtlgen::outline::Form;
use kugel_rtlgen::{Target, Verilog};
use kugel_toolchain::Tool;
use std::path::Path;

fn assert_silent(tool: Tool, arguments: &[&str], verilog: &Verilog) {
    let folder = tempfile::tempdir().unwrap();
    verilog.write_to(folder.path()).unwrap();
    let files = verilog.files().iter().map(|file| &file.name);
    let output =
        tool.command().unwrap().current_dir(&folder).args(arguments).args(files).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    // Newer Verilators always end with a report of their time.
    let is_silent = printed.lines().all(|line| line.starts_with("- V"));
    assert!(output.status.success() && is_silent, "{}:\n{printed}", tool.program);
}

pub fn assert_lint_free(verilog: &Verilog) {
    assert_silent(Tool::VERILATOR, &["--lint-only", "-Wall"], verilog);
    assert_silent(Tool::ICARUS, &["-g2005", "-o", "design"], verilog);
}

pub fn assert_yosys_accepts(verilog: &Verilog) {
    let top = verilog.top_module();
    let script =
        format!("hierarchy -check -top {top}; proc; check -assert; select -assert-none t:$dlatch");
    assert_silent(Tool::YOSYS, &["-q", "-p", &script], verilog);
}

#[test]
fn random_designs_are_clean() {
    for seed in 0..40 {
        let bus = [64, 128, 256, 512, 1024][seed as usize % 5];
        let (architecture, code) =
            on_fixed(&random::program(seed, 40), FixedOptions { bus, ..FixedOptions::default() });
        let target = [Target::Sim, Target::Asic, Target::Fpga][seed as usize % 3];
        let verilog = match seed % 4 {
            0 => Verilog::baked(&architecture, target, &code).unwrap(),
            _ => Verilog::generate(&architecture, target),
        };
        assert_lint_free(&verilog);
        if seed < 6 {
            assert_yosys_accepts(&verilog);
        }
    }
}

#[test]
fn users_names_stay_text() {
    let program = random::program(1, 40);
    let mut states = program.all_states().to_vec();
    assert!(states.len() >= 2);
    for (state, name) in
        states.iter_mut().zip(["9 */\n`include \"x\" @BODY@", "9 */ `include x BODY", "module"])
    {
        state.name = name.to_owned();
    }
    let program = Program::from_nodes(
        "x".into(),
        states,
        program.all_nodes().map(|(_, node)| node.clone()).collect(),
    )
    .unwrap();
    let (architecture, _) = on_fixed(&program, FixedOptions::default());
    assert_lint_free(&Verilog::generate(&architecture, Target::Sim));
}

/// Ports, wires, instances and modules of ours, and words that one tool or another reserves.
const AWKWARD_NAMES: &str = "clk entry_prefix cycle_valid unused datapath control packet_io running \
                             code0 found1 kugel_ram kugel_datapath TOP x x x_1 x_unit x_store \
                             choice result store USER_WIDTH delete errno NULL abs";

#[test]
fn elements_keep_their_names_unless_those_are_taken() {
    let flex = "flex:stages=2,alus=8,prefix=16,bus=64,rams=5,ram_depth=4,cam_depth=4,cam_width=8";
    let flex = load_architecture(flex, Path::new(""), None).unwrap();
    let reserved = include_str!("../../src/generate/reserved_words.txt").split_whitespace();
    let mut names = ["ttl_next"].into_iter().chain(AWKWARD_NAMES.split(' ')).chain(reserved);
    let mut renamed = Builder::default();
    for memory in flex.all_memories() {
        renamed.add_memory(Memory { name: "x".to_owned(), ..memory.clone() }).unwrap();
    }
    for (id, element) in flex.all_elements() {
        let name = (flex.output_widths(id).len() == 1).then(|| names.next()).flatten();
        renamed.add(Element { name: name.unwrap_or("x").to_owned(), ..element.clone() }).unwrap();
    }
    assert_eq!(names.next(), None, "the design has too few elements");
    let renamed = renamed.finish("flex".to_owned(), flex.bus_bytes(), flex.interval()).unwrap();
    let verilog = Verilog::generate(&renamed, Target::Sim);
    assert_lint_free(&verilog);
    assert_yosys_accepts(&verilog);
    assert!(verilog.files()[1].text.contains("] ttl_next = "));
}

#[test]
fn the_released_outline_points_into_its_text() {
    let (architecture, _) = on_fixed(&random::program(1, 40), FixedOptions::default());
    let (verilog, outline) = Verilog::outlined(&architecture, Target::Sim);
    assert_eq!(verilog.files(), Verilog::generate(&architecture, Target::Sim).files());
    let printed: String = verilog.files().iter().map(|file| file.text.as_str()).collect();
    let printed = printed.replace(".USER_WIDTH(USER_WIDTH)", ".USER_WIDTH(1)");
    for part in &outline.parts {
        let (text, output) = (&outline.text[part.text.clone()], &part.outputs[0].identifier);
        assert!(printed.contains(text) && text.contains(output), "{text}");
        if let Form::Assignment(value) = &part.form {
            assert!(text.ends_with(&format!(" {output} = {};\n", &outline.text[value.clone()])));
            assert_eq!(part.declares_outputs, text.starts_with("wire"));
        }
    }
    assert!(outline.parts.iter().any(|part| matches!(part.form, Form::Assignment(_))));
}
