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

/// One router in both languages.
fn p4() -> Vec<&'static str> {
    common::head("program | million frames a second | mm² on `fixed` | MHz | cycles a packet");
    let programs =
        ["tests/fixtures/p4/ipv4.kprog", "docs/examples/ipv4.p4", "docs/examples/ipv4.p4:ports=16"];
    let [own, p4, _] = programs.map(|name| {
        let program = format!("{}/{name}", env!("CARGO_MANIFEST_DIR"));
        let rate = Workload::of_routes(1000).with_program(&program).measure(FRAMES, &[]).frames;
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_kugel"));
        let cost =
            process::measure(command.args(["cost", "fixed", "--json", "--program", &program])).json;
        let [area, clock, packet_rate] =
            ["area_mm2", "fmax_mhz", "packet_rate_mpps"].map(|it| cost[it].as_f64().unwrap());
        let interval = (clock / packet_rate).round();
        println!("| `{name}` | {:.2} | {area:.3} | {clock:.0} | {interval} |", rate / 1e6);
        (rate, area, interval)
    });
    let slow = (p4.0 < 1e6).then_some("P4 is interpreted at under a million frames a second");
    let large =
        (p4.1 > 1.2 * own.1 || p4.2 > own.2).then_some("the P4 router is too large or too slow");
    slow.into_iter().chain(large).collect()
}

fn main() -> ExitCode {
    let tables: [(&str, fn() -> _); 3] = [("interpreter", interpreter), ("rtl", rtl), ("p4", p4)];
    let chosen = tables.into_iter().filter(|it| common::choice().is_none_or(|name| name == it.0));
    let missed: Vec<_> = chosen.flat_map(|it| it.1()).collect();
    missed.iter().for_each(|it| eprintln!("Missed: {it}."));
    if missed.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
