//! The block's Verilog as other tools read it.

use crate::design::{Design, FLEX};
use kugel_corundum_glue::Files;
use kugel_toolchain::Tool;

pub fn assert_silent(tool: Tool, arguments: &[&str], block: &Files) {
    let folder = tempfile::tempdir().unwrap();
    block.write_to(folder.path()).unwrap();
    let mut command = tool.command().unwrap();
    let output =
        command.current_dir(&folder).args(arguments).args(block.verilog_names()).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    // Newer Verilators always end with a report of their time.
    let is_silent = printed.lines().all(|line| line.starts_with("- V"));
    assert!(output.status.success() && is_silent, "{}:\n{printed}", tool.program);
}

#[test]
fn every_shape_is_clean_in_verilator_and_icarus() {
    for (arch, boots, parameters) in [
        ("fixed", false, &["IF_COUNT=4"][..]),
        ("fixed", true, &["AXIS_DATA_WIDTH=64", "PTP_TS_ENABLE=0"]),
        ("fixed:bus=64", true, &["AXIS_DATA_WIDTH=128", "PORTS_PER_IF=4", "CLK_PERIOD_NS_NUM=10"]),
    ] {
        let design = Design::on(arch);
        let block = design.block(|it| it.boot = boots.then(|| design.state.clone()));
        for (tool, flags, stem) in [
            (Tool::VERILATOR, ["--lint-only", "-Wall"], "-G"),
            (Tool::ICARUS, ["-g2005", "-tnull"], "-Pmqnic_app_block."),
        ] {
            let settings: Vec<_> = parameters.iter().map(|it| format!("{stem}{it}")).collect();
            let arguments: Vec<_> =
                flags.into_iter().chain(settings.iter().map(String::as_str)).collect();
            assert_silent(tool, &arguments, &block);
        }
    }
}

#[test]
fn a_block_with_metadata_is_clean() {
    for design in [
        Design::of("stamp.kprog", "fixed"),
        Design::on(&format!("{FLEX},metadata_in=20,metadata_out=2")),
    ] {
        assert_silent(Tool::VERILATOR, &["--lint-only", "-Wall"], &design.block(|_| {}));
    }
}

#[test]
fn yosys_finds_every_output_driven_and_no_latch() {
    let design = Design::on("fixed:bus=64");
    let block = design.block(|it| it.boot = Some(design.state.clone()));
    let script =
        "hierarchy -check -top mqnic_app_block; proc; check -assert; select -assert-none t:$dlatch";
    assert_silent(Tool::YOSYS, &["-q", "-p", script], &block);
}

/// Yosys has the ports and parameters of AMD's primitives, though no model of this one.
#[test]
fn the_mmcm_gets_the_dividers_for_its_rate() {
    let folder = tempfile::tempdir().unwrap();
    Design::on("fixed").block(|_| {}).write_to(folder.path()).unwrap();
    for (core_ns, pipeline_mhz, multiplier, divider) in
        [((4, 1), 100, "4.0", "10.0"), ((4, 1), 171, "4.0", "5.875"), ((10, 3), 100, "3.0", "9.0")]
    {
        let script = format!(
            "read_verilog -lib +/xilinx/cells_sim.v +/xilinx/cells_xtra.v; \
             read_verilog -DKUGEL_USE_MMCM kugel_app_clock.v; \
             hierarchy -check -top kugel_app_clock -chparam CORE_NS_NUM {} \
             -chparam CORE_NS_DENOM {} -chparam PIPELINE_MHZ {pipeline_mhz}; dump t:MMCME2_BASE",
            core_ns.0, core_ns.1
        );
        let output = Tool::YOSYS
            .command()
            .unwrap()
            .current_dir(&folder)
            .args(["-p", &script])
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        for setting in
            [format!("CLKFBOUT_MULT_F \"{multiplier}"), format!("CLKOUT0_DIVIDE_F \"{divider}")]
        {
            assert!(
                output.status.success() && printed.contains(&setting),
                "no {setting} in {output:?}"
            );
        }
    }
}
