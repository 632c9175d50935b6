//! The Vivado flow, without Vivado.

use crate::design::Design;
use kugel_corundum_glue::Files;
use kugel_corundum_glue::vivado::{Part, Report, pipeline_flow};
use kugel_toolchain::Tool;

const RECORDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/record.tcl");

/// The commands that follow the reading of the sources. The script is run from elsewhere.
fn record(flow: &Files) -> Vec<String> {
    let folder = tempfile::Builder::new().prefix("a b$c[d]{é").tempdir().unwrap();
    flow.write_to(folder.path()).unwrap();
    std::fs::write(folder.path().join("timing.rpt"), "an earlier run's").unwrap();
    let mut tclsh = Tool::TCL.command().unwrap();
    tclsh.arg(RECORDER);
    let output = tclsh.arg(folder.path().join("vivado.tcl")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(!folder.path().join("timing.rpt").exists());

    let printed = String::from_utf8(output.stdout).unwrap();
    let mut commands = printed.lines().map(String::from);
    flow.verilog_names()
        .for_each(|name| assert_eq!(commands.next(), Some(format!("read_verilog {name}"))));
    commands.collect()
}

fn clock(flow: &Files) -> &str {
    flow.iter().find(|(name, _)| *name == "clock.xdc").unwrap().1
}

#[test]
fn the_block_is_synthesized_constrained_placed_and_routed() {
    let block = Design::on("fixed").block(|it| it.stream_bits = 64);
    let expected = [
        "read_xdc -mode out_of_context clock.xdc",
        "synth_design -top mqnic_app_block -part xcvu9p-flgb2104-2-e -mode out_of_context \
         -generic AXIS_DATA_WIDTH=64",
        "set_max_delay -datapath_only -from clock_of_CLKIN1 -to clock_of_CLKOUT0 4.000",
        "set_max_delay -datapath_only -from clock_of_CLKOUT0 -to clock_of_CLKIN1 4.000",
        "opt_design",
        "place_design",
        "phys_opt_design",
        "route_design",
        "report_utilization -file utilization.rpt",
        "report_timing_summary -file timing.rpt",
        "write_checkpoint routed.dcp",
        "CRITICAL WARNING: timing is not met; the worst setup slack is -1.000 ns",
    ];
    assert_eq!(record(&block), expected);
    assert!(clock(&block).contains("-period 4.000"));
}

#[test]
fn the_crossings_wait_while_there_are_no_clocks() {
    let (block, folder) = (Design::on("fixed").block(|_| ()), tempfile::tempdir().unwrap());
    block.write_to(folder.path()).unwrap();
    let mut tclsh = Tool::TCL.command().unwrap();
    tclsh.arg(RECORDER).arg(folder.path().join("crossings.tcl")).arg("without-clocks");
    let output = tclsh.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let printed = String::from_utf8(output.stdout).unwrap();
    assert!(printed.contains("has no clocks yet") && !printed.contains("set_max_delay"));
}

#[test]
fn the_pipeline_alone_has_one_clock_and_the_users_part() {
    let flow =
        pipeline_flow(&Design::on("fixed").architecture, &"xc7k325t".parse().unwrap(), 320.0);
    let synthesis = "synth_design -top kugel_pipeline -part xc7k325t -mode out_of_context";
    assert_eq!(record(&flow)[1..3], [synthesis, "opt_design"]);
    assert!(clock(&flow).contains("-period 3.125"));
    for text in ["", "-top", "a b", "a;exit", "[exit]", "$a", "a\n"] {
        assert!(text.parse::<Part>().is_err(), "{text}");
    }
}

#[test]
fn the_released_parser_gives_its_error_as_text() {
    assert_eq!(Report::parse("", "").unwrap_err(), "the Clock Summary has no figure for `clk`");
}
