//! A point takes a second core if no other point has it, and that must change no result.

#[allow(dead_code)]
#[path = "experiment/bench.rs"]
mod bench;
#[allow(dead_code)]
#[path = "cli/sandbox.rs"]
mod sandbox;

use bench::{Bench, Running, without_wall_times};
use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;
use std::collections::BTreeSet;
use std::process::Command;
use std::time::Duration;

const MANIFEST: &str = r#"
    link.capture = true
    nic = { clock = "100 MHz", program = "memcached:entries=64" }
    load = { keys = 100, set_share = 0.1, outstanding = 8, warm_up = "0 s", duration = "10 ms" }
    "#;

/// The cores to which any of the process's threads is held.
fn held_cores(process: u32) -> Vec<usize> {
    let threads =
        std::fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
    let only_core = |thread: std::fs::DirEntry| {
        let thread = Pid::from_raw(thread.file_name().to_str()?.parse().ok()?);
        let allowed = sched_getaffinity(thread).ok()?;
        let mut cores = (0..CpuSet::count()).filter(|&core| allowed.is_set(core) == Ok(true));
        cores.next().filter(|_| cores.next().is_none())
    };
    threads.filter_map(only_core).collect()
}

/// Gives the number of cores that the point was seen on.
fn finish(bench: &Bench, mut kugel: Running) -> usize {
    let mut cores = BTreeSet::new();
    while kugel.0.try_wait().unwrap().is_none() {
        cores.extend(held_cores(kugel.0.id()));
        std::thread::sleep(Duration::from_millis(10));
    }
    bench.finish(kugel).expect(0, &[]);
    cores.len()
}

#[test]
fn a_spare_core_changes_no_figure_and_no_frames_timestamp() {
    let [free, confined] = [MANIFEST; 2].map(Bench::with_manifest);
    let on_one_core = || {
        let mut one = CpuSet::new();
        one.set(sched_getcpu().unwrap()).unwrap();
        sched_setaffinity(Pid::from_raw(0), &one).unwrap();
        finish(&confined, confined.start(&["m.toml"]))
    };
    assert_eq!(std::thread::scope(|scope| scope.spawn(on_one_core).join().unwrap()), 1);

    // Points claim cores by abstract socket names, so a network namespace hides the claims of any
    // other experiment on this machine. The first run has fetched all that this one needs.
    let mut alone = Command::new("unshare");
    alone.args(["--map-root-user", "--net", env!("CARGO_BIN_EXE_kugel")]);
    alone.args(["experiment", "m.toml", "--out", "out"]);
    let has_spare = std::thread::available_parallelism().unwrap().get() > 1;
    assert_eq!(finish(&free, free.spawn(&mut alone)) > 1, has_spare);

    assert_eq!(without_wall_times(free.points()), without_wall_times(confined.points()));
    let link = free.points()[0]["links"][0]["name"].as_str().unwrap().to_owned();
    assert!(free.capture(&link).len() > 1_000);
    assert!(free.capture(&link) == confined.capture(&link));
}
