//! Large tables: the interpreter's packet rate, the time to load routes, and the RTL model.

#[path = "../common/mod.rs"]
mod common;
#[expect(dead_code, reason = "the compiler's benchmark shares it")]
#[path = "../compile/process.rs"]
mod process;
#[expect(dead_code, reason = "the benchmark of models shares it")]
mod workload;

use std::process::ExitCode;
use workload::{Speed, Workload};

const FRAMES: u32 = 5_000_000;
const RTL_FRAMES: u32 = 600_000;

fn interpreter() -> Vec<&'static str> {
    common::head(
        "program | entries | start-up s | million frames a second | against the small table",
    );
    let flows = Workload::of_flows;
    let mut missed = Vec::new();
    for pair in [
        [flows("nat", 1024, 1000), flows("nat", 32768, 32000)],
        [Workload::of_routes(1000), Workload::of_routes(1_000_000)],
        [flows("load_balancer", 1024, 500), flows("load_balancer", 1 << 20, 500_000)],
    ] {
        let figures = pair.each_ref().map(|it| it.measure(FRAMES, &[]));
        for (workload, Speed { start_up, frames: rate, .. }) in pair.iter().zip(figures) {
            let (name, entries) = workload.program.split_once(":entries=").unwrap();
            let ratio = rate / figures[0].frames;
            println!("| `{name}` | {entries} | {start_up:.2} | {:.2} | {ratio:.2} |", rate / 1e6);
            missed
                .extend((ratio < 0.5).then_some("a large table costs more than half of the rate"));
        }
    }
    missed
}

fn rtl() -> Vec<&'static str> {
    common::head(
        "program | entries | build s | thousand frames a second | build, against the small table | rate, against it",
    );
    let mut missed = Vec::new();
    let flows = |name, entries| Workload::of_flows(name, entries, entries / 2);
    for pair in [
        [flows("load_balancer", 1024), flows("load_balancer", 1 << 20)],
        [flows("firewall", 1024), flows("firewall", 16384)],
        [Workload::of_routes(1000), Workload::of_routes(32_000)],
    ] {
        let figures = pair.each_ref().map(|it| it.measure(RTL_FRAMES, &["--arch", "fixed"]));
        for (workload, Speed { start_up: build, frames: rate, .. }) in pair.iter().zip(figures) {
            let (name, entries) = workload.program.split_once(":entries=").unwrap();
            let (slower, share) = (build / figures[0].start_up, rate / figures[0].frames);
            println!(
                "| `{name}` | {entries} | {build:.1} | {:.0} | {slower:.2} | {share:.2} |",
                rate / 1e3
            );
            missed.extend(
                (slower > 2.0 || share < 0.5).then_some("a deep table halves the model's speed"),
            );
        }
    }
    missed
}

fn main() -> ExitCode {
    let tables: [(&str, fn() -> _); 2] = [("interpreter", interpreter), ("rtl", rtl)];
    let chosen = tables.into_iter().filter(|it| common::choice().is_none_or(|name| name == it.0));
    let missed: Vec<_> = chosen.flat_map(|it| it.1()).collect();
    missed.iter().for_each(|it| eprintln!("Missed: {it}."));
    if missed.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
