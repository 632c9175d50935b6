//! The first release's items that now live in other crates, used by their old paths.
//!
//! `make check-api` checks all the others, but cannot follow a re-export into another crate.

use crate::{fixture, text};
use kugel_corundum_glue::vivado::{self, Part, Report, VivadoError};
use kugel_corundum_glue::{Entry, Files, State};
use kugel_experiments::{Table, csv_field};
use kugel_ir::{Bits, MachineCode};
use kugel_rtlgen::{Target, Verilog};
use serde_json::json;
use std::path::{Path, PathBuf};

#[test]
fn a_state_file_is_read_through_the_corundum_crate() {
    let code = MachineCode::from_json(&text("verilog/machine-code.json")).unwrap();
    let read: Result<State, String> = State::from_json(&text("state.json"), &code);
    let state = read.unwrap();
    let Entry { state: name, index, value } = state.entries()[0].clone();
    assert_eq!((name.as_str(), index), ("keys", 2));
    assert_eq!(value, Bits::new(value.width(), 0xbeef_u32));
    assert_eq!(State::from_json(&state.to_json().to_string(), &code), Ok(state.clone()));
    assert_ne!(state, State::default());
}

#[test]
fn a_vivado_flow_is_made_through_the_corundum_crate() {
    let architecture =
        kugel_compiler::architecture_from_source("two.karch", &text("sources/two_by_two.karch"))
            .unwrap();
    let part: Part = "xc7a35t".parse().unwrap();
    let flow: Files = vivado::pipeline_flow(&architecture, &part, 250.0);
    let (_, script) = flow.iter().find(|(name, _)| *name == "vivado.tcl").unwrap();
    assert!(script.contains(&part.to_string()));
    let plain = Files::from(&Verilog::generate(&architecture, Target::Fpga));
    assert!(flow.verilog_names().eq(plain.verilog_names()));

    let folder = tempfile::tempdir().unwrap();
    flow.clone().write_to(folder.path()).unwrap();
    assert!(folder.path().join("clock.xdc").exists());

    let refusal: String = "a b".parse::<Part>().unwrap_err();
    assert!(refusal.contains(&Part::default().to_string()));
}

#[test]
fn vivados_reports_keep_their_types() {
    type Outcome<T> = Result<T, VivadoError>;
    let _: fn(&Files) -> Outcome<(Report, PathBuf)> = vivado::run;
    let _ = |it: Report| -> (u64, u64, f64, u64, u64, f64, bool) {
        (it.luts, it.flip_flops, it.brams, it.urams, it.dsps, it.fmax_mhz, it.is_timing_met)
    };
    let read: fn(&Path) -> Outcome<Report> = vivado::read_reports;
    let cause: String = match read(&fixture("cost")).unwrap_err() {
        VivadoError::Missing => String::new(),
        VivadoError::Tool(cause) => cause.to_string(),
        VivadoError::Unreadable { folder: _, cause } => cause,
    };
    assert!(cause.contains("utilization.rpt"), "{cause}");
    let refusal: String = Report::parse("", "").unwrap_err();
    assert!(refusal.contains("clk"), "{refusal}");
}

#[test]
fn tables_are_made_through_the_experiments_crate() {
    let line = |cells: [&str; 2]| cells.map(String::from).to_vec();
    let table = Table { headings: line(["variant", "kOp/s"]), rows: vec![line(["a", "1.5"])] };
    assert_eq!(table.clone().to_string(), "variant  kOp/s\na          1.5\n");
    assert_eq!(serde_json::to_value(table).unwrap()["rows"], json!([["a", "1.5"]]));
    let fields = [json!("=1"), json!(null), json!(2.5), json!("a")];
    assert_eq!(fields.each_ref().map(csv_field), ["'=1", "", "2.5", "a"]);
}
