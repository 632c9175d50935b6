//! Stored results: those that Kugel reads must open, and those that scripts read must keep their fields.

use crate::sandbox::Sandbox;
use crate::{copy_of_fixtures, stems, text};
use kugel_synthesis::{AsicCost, FpgaCost};
use serde_json::{Value, json};

fn stored(name: &str) -> Value {
    serde_json::from_str(&text(name)).unwrap()
}

/// Every field of `old` must be in `new`, with a value of the same type. Null stands for any.
#[track_caller]
fn assert_keeps_fields(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Null, _) => {}
        (Value::Object(old), Value::Object(new)) => old.iter().for_each(|(key, old)| {
            let path = format!("{path}/{key}");
            assert_keeps_fields(old, new.get(key).unwrap_or_else(|| panic!("no {path}")), &path);
        }),
        (Value::Array(old), Value::Array(new)) => {
            assert!(old.is_empty() || !new.is_empty(), "{path} is empty");
            old.iter().zip(new).for_each(|(old, new)| assert_keeps_fields(old, new, path));
        }
        _ => assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{path}"),
    }
}

fn section(report: &Value, figure: &str) -> Value {
    report["figures"].as_array().unwrap().iter().find(|it| it["figure"] == figure).unwrap().clone()
}

#[test]
fn costs_open_whole_and_keep_their_fields() {
    let [asic, fpga] = ["cost/asic.json", "cost/fpga.json"];
    assert_eq!(
        json!(kugel_formats::COST_ASIC.read::<AsicCost>(&text(asic)).unwrap()),
        stored(asic)
    );
    assert_eq!(
        json!(kugel_formats::COST_FPGA.read::<FpgaCost>(&text(fpga)).unwrap()),
        stored(fpga)
    );
    let sandbox = copy_of_fixtures();
    for (name, flags) in [(asic, ""), (fpga, "--target fpga")] {
        let cost =
            sandbox.kugel(&format!("cost sources/rows.karch:stages=1,alus=1 --json {flags}"));
        assert_keeps_fields(&stored(name), &cost.expect(0, &[]).json(), name);
    }
}

#[test]
fn results_compare_as_they_did() {
    let sandbox = copy_of_fixtures();
    sandbox.kugel("compare experiment experiment --out out").expect(0, &[]);
    assert_eq!(sandbox.json("out/comparison.json"), stored("experiment/comparison.json"));
}

#[test]
fn an_experiment_keeps_its_fields_and_columns() {
    let sandbox = copy_of_fixtures();
    sandbox.kugel("experiment sources/tiny-experiment.toml --out out").expect(0, &[]);
    let (old, new) = (stored("experiment/results.json"), sandbox.json("out/results.json"));
    assert_keeps_fields(&old, &new, "results.json");
    // The figures themselves move with Debian's kernel.
    assert_eq!(old["points"][1]["settings"], new["points"][1]["settings"]);
    let columns = |csv: String| csv.lines().next().unwrap().to_owned();
    assert_eq!(columns(sandbox.read("out/results.csv")), columns(text("experiment/results.csv")));
}

#[test]
fn an_exploration_is_run_again_in_its_folder_with_the_same_outcome() {
    let sandbox = copy_of_fixtures();
    let mut explore = sandbox.command(&["explore", "tiny-space.toml", "--out", "../exploration"]);
    explore.current_dir(sandbox.path("sources"));
    // It has the first release's evaluations, which are of another build and so go unused.
    share_tool_caches(&sandbox);
    let ended = explore.env("KUGEL_CACHE", sandbox.path("cache")).output().unwrap();
    crate::sandbox::Ended::from(ended).expect(0, &[]);
    let name = "exploration/results.json";
    let (old, new) = (stored(name), sandbox.json(name));
    assert_keeps_fields(&old, &new, name);
    let outcome = |results: &Value| -> Vec<_> {
        let points = results["points"].as_array().unwrap().iter();
        points.map(|it| json!([it["arch"], it["status"], it["verdicts"]])).collect()
    };
    assert_eq!(outcome(&new), outcome(&old));
    for entry in stems("cache/evaluations", ".json") {
        let entry = format!("cache/evaluations/{entry}.json");
        assert_eq!(sandbox.read(&entry), text(&entry));
    }
}

fn share_tool_caches(sandbox: &Sandbox) {
    for kind in ["liberty", "netlists"] {
        let shared = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache").join(kind);
        std::fs::create_dir_all(&shared).unwrap();
        std::os::unix::fs::symlink(shared, sandbox.path("cache").join(kind)).unwrap();
    }
}

#[test]
fn a_reproduction_shows_its_stored_measurements() {
    let sandbox = copy_of_fixtures();
    let new = sandbox.kugel("reproduce validation --out reproduction --json").expect(0, &[]).json();
    let old = stored("reproduction/report.json");
    assert_keeps_fields(&old, &new, "results.json");
    for part in ["table", "findings"] {
        assert!(!section(&old, "limiter")[part].is_null());
        assert_eq!(section(&new, "limiter")[part], section(&old, "limiter")[part]);
    }
}

#[test]
fn a_vivado_result_is_taken_for_menshens_clock() {
    let sandbox = copy_of_fixtures();
    // This stands in for minutes of synthesis.
    let measurements = json!({ "menshen": { "lines": 1, "cost": stored("cost/fpga.json") } });
    let figure = json!({ "format": "kugel-figure", "version": 1, "measurements": measurements });
    sandbox.write("out/menshen.json", figure.to_string());
    let report = sandbox.kugel("reproduce menshen --vivado cost/vivado.json --out out --json");
    let finding = section(&report.expect(0, &[]).json(), "menshen")["findings"][1].to_string();
    let clock = stored("cost/vivado.json")["fmax_mhz"].as_f64().unwrap();
    assert!(finding.contains(&format!("{clock:.0} MHz")), "{finding}");
}
