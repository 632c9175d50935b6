//! The Verilog as other tools read it.

use crate::support::on_fixed;
use kugel_compiler::FixedOptions;
use kugel_ir::program::Program;
use kugel_ir::random;
use kugel_rtlgen::{Target, Verilog};
use kugel_toolchain::Tool;

fn assert_silent(tool: Tool, arguments: &[&str], verilog: &Verilog) {
    let folder = tempfile::tempdir().unwrap();
    verilog.write_to(folder.path()).unwrap();
    let files = verilog.files().iter().map(|file| &file.name);
    let output =
        tool.command().unwrap().current_dir(&folder).args(arguments).args(files).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && printed.is_empty(), "{}:\n{printed}", tool.program);
}

pub fn assert_lint_free(verilog: &Verilog) {
    assert_silent(Tool::VERILATOR, &["--lint-only", "-Wall"], verilog);
    assert_silent(Tool::ICARUS, &["-g2005", "-o", "design"], verilog);
}

pub fn assert_yosys_accepts(verilog: &Verilog) {
    let script =
        "hierarchy -check -top kugel_pipeline; proc; check -assert; select -assert-none t:$dlatch";
    assert_silent(Tool::YOSYS, &["-q", "-p", script], verilog);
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
