//! The tables of `docs/measurements.md`. An argument picks the rows whose table or design contains it.

mod common;

use common::{choice, cpu_seconds, head};
use nix::sys::resource::UsageWho;
use serde_json::Value;
use std::process::{Command, ExitCode, Stdio};
use tempfile::TempDir;

const TOLERANCE: f64 = 0.15;

/// Flat synthesis cannot finish Flex's default CAM or parser in reasonable time.
const TRIMMED: &str = "prefix=16,bus=128,cam_depth=16,cam_width=32,ram_depth=256";
const AGAINST_FLAT: [&str; 9] = [
    "fixed --program passthrough",
    "fixed --program nat:entries=16",
    "fixed --program firewall:entries=32,rule_count=8",
    "flex:stages=3,alus=4,neighbours=1,rams=0,cam_every=0,prefix=8,bus=64",
    "flex:stages=2,alus=4,TRIMMED",
    "flex:stages=1,alus=4,mul=true,latency=3,TRIMMED",
    "flex:stages=2,alus=12,TRIMMED",
    "flex:stages=2,alus=20,TRIMMED",
    "flex:stages=2,alus=32,TRIMMED",
];
/// The figures of `kugel reproduce` that are about cost.
const PAPER: [&str; 4] = ["generation", "design-points", "multiplier", "menshen"];
const FPGA: [&str; 2] = ["fixed --program nat:entries=16", "fixed --program nat:entries=16 --flat"];

struct Run {
    json: Value,
    cpu_s: f64,
}

impl Run {
    fn of(design: &str, flags: &str, cache: &TempDir) -> Self {
        let line = format!("cost {} {flags} --json", design.replace("TRIMMED", TRIMMED));
        let mut kugel = Command::new(env!("CARGO_BIN_EXE_kugel"));
        kugel.args(line.split_whitespace()).env("KUGEL_CACHE", cache.path());
        let cpu_before = cpu_seconds(UsageWho::RUSAGE_CHILDREN);
        let output = kugel.stderr(Stdio::null()).output().expect("kugel starts");
        let cpu_s = cpu_seconds(UsageWho::RUSAGE_CHILDREN) - cpu_before;
        let json: Value = serde_json::from_slice(&output.stdout).expect("kugel prints JSON");
        assert!(output.status.success(), "kugel {line}: {}", json["error"]);
        Self { json, cpu_s }
    }

    fn get(&self, pointer: &str) -> f64 {
        self.json.pointer(pointer).and_then(Value::as_f64).expect(pointer)
    }
}

fn empty_cache() -> TempDir {
    TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).expect("the target folder can be written")
}

/// Prints a table's heading, unless it has no rows.
fn table<T>(columns: &str, rows: impl Iterator<Item = T>) -> Vec<T> {
    let rows: Vec<T> = rows.collect();
    if !rows.is_empty() {
        head(columns);
    }
    rows
}

/// Says whether both errors are within the tolerance.
fn against_flat(design: &str) -> bool {
    let cache = empty_cache();
    let (composed, flat) = (Run::of(design, "", &cache), Run::of(design, "--flat", &cache));
    let error = |figure: &dyn Fn(&Run) -> f64| figure(&composed) / figure(&flat) - 1.0;
    let (area, clock) = (error(&|it| it.get("/area_mm2")), error(&|it| it.get("/fmax_mhz")));
    let logic = error(&|it| it.get("/area_mm2") - it.get("/sram/area_mm2"));
    let [area_text, logic_text, clock_text] =
        [area, logic, clock].map(|error| format!("{:+.1}%", 100.0 * error));
    println!(
        "| `{design}` | {} | {:.4} | {area_text} | {logic_text} | {:.0} | {clock_text} | {:.0} | {:.0} |",
        flat.get("/cells"),
        flat.get("/area_mm2"),
        flat.get("/fmax_mhz"),
        flat.cpu_s,
        composed.cpu_s
    );
    let is_within = area.abs().max(clock.abs()) <= TOLERANCE;
    if !is_within {
        eprintln!("The netlists and timing reports are in {}", cache.keep().display());
    }
    is_within
}

fn main() -> ExitCode {
    let filter = choice().unwrap_or_default();
    let is_picked = |table: &str, design: &str| format!("{table} {design}").contains(&filter);
    let cache = empty_cache();

    if is_picked("paper", "") {
        let mut kugel = Command::new(env!("CARGO_BIN_EXE_kugel"));
        kugel.args([
            "reproduce",
            "--fresh",
            "--out",
            concat!(env!("CARGO_TARGET_TMPDIR"), "/paper"),
        ]);
        let status = kugel.args(PAPER).env("KUGEL_CACHE", cache.path()).status();
        assert!(status.expect("kugel starts").success());
    }

    let rows = FPGA.into_iter().filter(|design| is_picked("fpga", design));
    for design in
        table("design | LUTs | flip-flops | block RAMs | UltraRAMs | DSPs | LUTs in ALUs", rows)
    {
        let Run { json, .. } = Run::of(design, "--target fpga", &cache);
        let totals =
            ["luts", "flip_flops", "brams", "urams", "dsps"].map(|it| json[it].to_string());
        let alus = json["by_kind"]["alus"]["luts"].as_u64().map(|luts| luts.to_string());
        println!("| `{design}` | {} | {} |", totals.join(" | "), alus.unwrap_or_default());
    }

    let columns = "design | flat cells | flat mm² | area error | without SRAM | flat MHz \
                   | clock error | flat CPU s | composed CPU s";
    let rows = AGAINST_FLAT.into_iter().filter(|design| is_picked("accuracy", design));
    match table(columns, rows).into_iter().filter(|design| !against_flat(design)).count() {
        0 => ExitCode::SUCCESS,
        misses => {
            eprintln!("{misses} designs are off by more than {}%", 100.0 * TOLERANCE);
            ExitCode::FAILURE
        }
    }
}
