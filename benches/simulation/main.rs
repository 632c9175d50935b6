//! The tables of `docs/measurements.md`. An argument picks one: `speed`, `memory` or `whole`.

#[path = "../common/mod.rs"]
mod common;
mod meter;

use common::{choice, head};
use meter::Run;
use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;
use std::process::ExitCode;

const MOST_SECONDS_A_SECOND: f64 = 200.0;
const MOST_TIMES_THE_FLOOR: f64 = 3.0;
const MOST_MEMORY_GROWTH: f64 = 1.1;

const SKEWS: &str = "[0.6, 0.99, 1.2, 1.4, 1.6]";
const HIGHEST_SKEW: (&str, &str) = (SKEWS, "[1.6]");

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

/// The points then run one after another.
fn on_one_core<T>(work: impl FnOnce() -> T) -> T {
    let (this, mut one) = (Pid::from_raw(0), CpuSet::new());
    let all = sched_getaffinity(this).unwrap();
    one.set(sched_getcpu().unwrap()).unwrap();
    sched_setaffinity(this, &one).unwrap();
    let result = work();
    sched_setaffinity(this, &all).unwrap();
    result
}

/// Each table says whether its targets were met.
fn speed() -> bool {
    // The guest is as busy as ever, but its clock stops a hundredth as often. Only QEMU is counted.
    let loose = manifest(&[
        HIGHEST_SKEW,
        ("[nic]", "[link]\nlatency = \"50 us\"\n[nic]\npcie_latency = \"50 us\""),
        ("outstanding = 64", "outstanding = 192"),
    ]);
    let (alone, floor) = Run::of(&only("baseline", &loose), true).points.remove(0);
    let floor = floor.qemu_cpu;
    head("point | kOp/s | wall s | CPU s | of which QEMU | CPU against the floor");
    let rate = alone.reply_rate_ops / 1e3;
    println!("| the floor: the guest alone | {rate:.0} | | {floor:.0} | {floor:.0} | 1.0 |");

    let mut are_met = true;
    for (text, takes_shortcuts) in [(manifest(&[]), true), (lasting(5), false)] {
        for (point, speed) in Run::of(&text, takes_shortcuts).points {
            let (rate, ratio) = (point.reply_rate_ops / 1e3, speed.cpu / floor);
            let note = if takes_shortcuts { "" } else { ", first 5 ms, no shortcuts" };
            println!(
                "| {}{note} | {rate:.0} | {:.0} | {:.0} | {:.0} | {ratio:.1} |",
                point.label, speed.wall, speed.cpu, speed.qemu_cpu
            );
            let is_near_floor = point.variant != "baseline" || ratio <= MOST_TIMES_THE_FLOOR;
            are_met &= !takes_shortcuts || speed.cpu <= MOST_SECONDS_A_SECOND && is_near_floor;
        }
    }
    are_met
}

fn memory() -> bool {
    head("simulated ms | replies | Kugel MiB | QEMU MiB");
    let [short, long] = [25, 250].map(|milliseconds| {
        let (point, speed) = Run::of(&only("cache", &lasting(milliseconds)), true).points.remove(0);
        let [kugel, qemu] = speed.resident_mib;
        println!("| {milliseconds} | {} | {kugel:.0} | {qemu:.0} |", point.replies);
        kugel + qemu
    });
    long <= MOST_MEMORY_GROWTH * short
}

fn whole() -> bool {
    // Fills the cache.
    Run::of(&lasting(5), true);
    let Run { points, wall_s, cpu_s } = Run::of(&manifest(&[]), true);
    head("points | wall s | CPU s");
    println!("| {} | {wall_s:.0} | {cpu_s:.0} |", points.len());
    true
}

fn main() -> ExitCode {
    let picked = choice();
    let tables =
        [("memory", memory as fn() -> bool), ("speed", || on_one_core(speed)), ("whole", whole)];
    let is_picked = |name: &str| picked.as_ref().is_none_or(|picked| picked == name);
    if !tables.iter().any(|(name, _)| is_picked(name)) {
        eprintln!("the tables are `speed`, `memory` and `whole`");
        return ExitCode::FAILURE;
    }
    let missed = tables.iter().filter(|(name, table)| is_picked(name) && !table());
    let missed: Vec<_> = missed.map(|(name, _)| name).collect();
    if missed.is_empty() {
        return ExitCode::SUCCESS;
    }
    eprintln!("targets were missed in {missed:?}");
    ExitCode::FAILURE
}
