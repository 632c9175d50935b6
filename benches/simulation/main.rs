//! The tables of `docs/measurements.md`. An argument picks one: `speed`, `memory` or `whole`.

#[path = "../common/mod.rs"]
mod common;
mod meter;
#[path = "../common/tables.rs"]
mod tables;

use common::head;
use kugel_experiments::PointResult;
use meter::{Run, Speed};
use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;
use std::process::ExitCode;

const MOST_SECONDS_A_SECOND: f64 = 200.0;
const MOST_TIMES_THE_FLOOR: f64 = 3.0;
const MOST_MEMORY_GROWTH: f64 = 1.1;

const SKEWS: &str = "[0.6, 0.99, 1.2, 1.4, 1.6]";
const HIGHEST_SKEW: (&str, &str) = (SKEWS, "[1.6]");

const BASELINE: &str = "[[variant]]\nname = \"baseline\"";
/// The guest is as busy as the baseline's, but its clock stops a hundredth as often. It runs for
/// about as much wall time, and only QEMU is counted.
const FLOOR: &str = r#"[[variant]]
name = "floor"
link.latency = "50 us"
nic = { program = "passthrough", pcie_latency = "50 us" }
load = { outstanding = 192, warm_up = "10 ms", duration = "110 ms" }
"#;

/// The bundled skew manifest, with these replacements.
fn manifest(changes: &[(&str, &str)]) -> String {
    let bundled = kugel_library::MANIFESTS.get("memcached-skew.toml").unwrap().to_owned();
    changes.iter().fold(bundled, |text, (from, to)| {
        assert!(text.contains(from), "{from}");
        text.replace(from, to)
    })
}

/// At the highest skew, with no warm-up.
fn lasting(milliseconds: u32) -> String {
    let duration = format!("\"{milliseconds} ms\"");
    let no_warm_ups = ["\"100 ms\"", "\"10 ms\""].map(|warm_up| (warm_up, "\"0 s\""));
    manifest(&[HIGHEST_SKEW, no_warm_ups[0], no_warm_ups[1], ("\"30 ms\"", &duration)])
}

fn only(variant: &str, manifest: &str) -> String {
    let (shared, variants) = manifest.split_once("[[variant]]").unwrap();
    let is_it = |text: &&str| text.contains(&format!("name = \"{variant}\""));
    format!("{shared}[[variant]]{}", variants.split("[[variant]]").find(is_it).unwrap())
}

fn on_one_core<T>(work: impl FnOnce() -> T) -> T {
    let (this, mut one) = (Pid::from_raw(0), CpuSet::new());
    let all = sched_getaffinity(this).unwrap();
    one.set(sched_getcpu().unwrap()).unwrap();
    sched_setaffinity(this, &one).unwrap();
    let result = work();
    sched_setaffinity(this, &all).unwrap();
    result
}

fn print_row(label: &str, point: &PointResult, speed: &Speed, floor: f64) {
    let (rate, Speed { wall, cpu, qemu_cpu, .. }) = (point.reply_rate_ops / 1e3, speed);
    let ratio = wall / floor;
    println!(
        "| {label} | {rate:.0} | {wall:.0} | {cpu:.0} | {qemu_cpu:.0} | {floor:.0} | {ratio:.1} |"
    );
}

/// Of the floor and then of both variants, one after another.
fn speeds_at(skew: &str) -> Vec<(PointResult, Speed)> {
    let text = manifest(&[(SKEWS, &format!("[{skew}]")), (BASELINE, &[FLOOR, BASELINE].concat())]);
    let points = Run::one_at_a_time(&text, true).points;
    assert!(points[0].0.reply_rate_ops >= 0.95 * points[1].0.reply_rate_ops, "the floor is idle");
    points
}

/// Each table says whether its targets were met.
fn speed() -> bool {
    head("point | kOp/s | wall s | CPU s | of which QEMU | floor | wall against the floor");
    let (mut are_met, mut floor) = (true, f64::NAN);
    // A machine's speed drifts, so each skew has its own floor, measured just before its baseline.
    for skew in SKEWS.trim_matches(['[', ']']).split(", ") {
        let (confined, free) = (on_one_core(|| speeds_at(skew)), speeds_at(skew));
        // The lower of the two, since spinning would count as work.
        floor = confined[0].1.qemu_cpu.min(free[0].1.qemu_cpu);
        for ((point, on_one), (_, speed)) in confined.iter().zip(&free).skip(1) {
            print_row(&point.label, point, speed, floor);
            print_row(&format!("{}, one core", point.label), point, on_one, floor);
            are_met &= speed.wall.max(on_one.cpu) <= MOST_SECONDS_A_SECOND
                && (point.variant != "baseline" || speed.wall <= MOST_TIMES_THE_FLOOR * floor);
        }
    }
    for (point, speed) in on_one_core(|| Run::one_at_a_time(&lasting(5), false)).points {
        let label = format!("{}, one core, first 5 ms, no shortcuts", point.label);
        print_row(&label, &point, &speed, floor);
    }
    are_met
}

fn memory() -> bool {
    head("simulated ms | replies | Kugel MiB | QEMU MiB");
    let [short, long] = [25, 250].map(|milliseconds| {
        let (point, speed) =
            Run::one_at_a_time(&only("cache", &lasting(milliseconds)), true).points.remove(0);
        let [kugel, qemu] = speed.resident_mib;
        println!("| {milliseconds} | {} | {kugel:.0} | {qemu:.0} |", point.replies);
        kugel + qemu
    });
    long <= MOST_MEMORY_GROWTH * short
}

fn whole() -> bool {
    // Fills the cache.
    Run::side_by_side(&lasting(5));
    let Run { points, wall_s, cpu_s } = Run::side_by_side(&manifest(&[]));
    head("points | wall s | CPU s");
    println!("| {} | {wall_s:.0} | {cpu_s:.0} |", points.len());
    true
}

fn main() -> ExitCode {
    tables::run(&[("memory", memory), ("speed", speed), ("whole", whole)])
}
