//! Limits, failures and signals.

use crate::bench::{Bench, CHEAPEST, DEAREST, SPACE, STALL, eventually, is_running, point};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::json;

/// Two designs are costed. Each has a long path of its own, or they would share one timing analysis.
fn survivors_only(more: &str) -> Bench {
    let bench = Bench::new(&format!("increments = false\n{SPACE}{more}"));
    let (rows, length) = (bench.read("rows.karch"), "delay(entry.length, stages)");
    assert!(rows.contains(length));
    let slowed = "fn slowed(wire, adders) {
        return adders == 0 ? wire : slowed(alu([\"add\"], wire, immediate(16)), adders - 1);
    }";
    bench.write(
        "rows.karch",
        rows.replace(length, &format!("slowed({length}, 4 * stages)")) + slowed,
    );
    bench
}

#[test]
fn a_stopped_run_leaves_no_process_and_loses_nothing() {
    let bench = survivors_only("");
    bench.before_timing(STALL);
    for (signal, code) in [(Signal::SIGKILL, None), (Signal::SIGINT, Some(130))] {
        let mut running = bench.start("--jobs 1");
        let stalled = bench.await_line("stalled");
        bench.explore("").expect(2, &["another run is writing there"]);
        kill(Pid::from_raw(running.0.id() as i32), signal).unwrap();
        assert_eq!(running.0.wait().unwrap().code(), code);
        eventually(|| (!is_running(&stalled)).then_some(()));
        std::fs::remove_file(bench.path("stalled")).unwrap();
    }
    let partial = bench.json("out/results.json");
    assert_eq!(partial["is_complete"], false);
    assert_eq!(point(&partial, CHEAPEST)["status"], "unfinished");

    bench.before_timing(":");
    let results = bench.explore("").expect(0, &[]).json();
    assert_eq!(
        (&results["evaluations"]["fresh"], &results["cheapest"]),
        (&json!(2), &json!(CHEAPEST))
    );
    let entry = std::fs::read_dir(bench.path("cache/evaluations")).unwrap().next().unwrap();
    let entry = entry.unwrap().path();
    let altered =
        std::fs::read_to_string(&entry).unwrap().replace("\"contents\":{", "\"contents\":{ ");
    std::fs::write(entry, altered).unwrap();
    let mended = bench.explore("").expect(0, &[]).json();
    assert_eq!(
        (&mended["evaluations"]["fresh"], &mended["points"]),
        (&json!(1), &results["points"])
    );
}

#[test]
fn a_rerun_that_is_stopped_or_fails_leaves_the_earlier_results_and_the_users_files() {
    let bench = survivors_only("");
    bench.write("out/results.csv", "mine");
    bench.explore("").expect(2, &["results.csv", "Kugel did not write it"]);
    std::fs::create_dir(bench.path("out/kugel-work")).unwrap();
    std::fs::rename(bench.path("out/results.csv"), bench.path("out/kugel-work/notes.txt")).unwrap();
    bench.explore(&format!("--only {CHEAPEST}")).expect(0, &[]);
    // This is all that sets the first release's folders apart.
    std::fs::remove_file(bench.path("out/.kugel-files.json")).unwrap();
    let files = || {
        ["results.json", "results.csv", "report.html"].map(|it| bench.read(&format!("out/{it}")))
    };
    let earlier = files();

    bench.before_timing(STALL);
    let mut running = bench.start("");
    bench.await_line("stalled");
    kill(Pid::from_raw(running.0.id() as i32), Signal::SIGINT).unwrap();
    assert_eq!(running.0.wait().unwrap().code(), Some(130));
    assert_eq!(bench.json("out/unfinished/results.json")["is_complete"], false);
    bench.before_timing("exit 1");
    bench.explore("").expect(4, &["The earlier results in out are unchanged"]);
    assert_eq!(files(), earlier);

    bench.before_timing(":");
    assert_eq!(bench.explore("").expect(0, &[]).json(), bench.json("out/results.json"));
    assert_eq!(kugel_toolchain::files_in(&bench.path("out/kugel-work")), ["notes.txt"]);
    assert!(!bench.path("out/unfinished").exists());
}

#[test]
fn a_crash_fails_its_point_alone_and_is_tried_again() {
    let bench = survivors_only("");
    bench.before_timing("if mkdir \"$BENCH/once\"; then kill -9 $PPID; fi");
    let results = bench.explore("--jobs 1").expect(4, &[CHEAPEST, "SIGKILL"]).json();
    assert_eq!(point(&results, CHEAPEST)["status"], "failed");
    assert_eq!(results["cheapest"], DEAREST);
    let results = bench.explore("").expect(0, &[]).json();
    assert_eq!(
        (&results["evaluations"]["fresh"], &results["cheapest"]),
        (&json!(1), &json!(CHEAPEST))
    );
}

#[test]
fn one_job_is_one_worker_at_a_time() {
    let bench = Bench::new(SPACE);
    // Counts the workers, which are the children of this one's parent.
    bench.before_timing(
        "run=$(awk '/^PPid/ { print $2 }' /proc/$PPID/status)
         grep -ls \"^PPid:.$run\\$\" /proc/[0-9]*/status | wc -l >>\"$BENCH/counts\"",
    );
    bench.explore("--jobs 1").expect(0, &[]);
    assert!(bench.read("counts").lines().all(|count| count == "1"), "{}", bench.read("counts"));
}

#[test]
fn memory_is_limited_for_one_and_for_all() {
    let bench = survivors_only("");
    // Each holds 600 MB for as long as the file `hold` is there.
    bench.write(
        "hog.py",
        "import os, time\nheld = b'x' * 600_000_000\n\
         while os.path.exists(os.environ['BENCH'] + '/hold'): time.sleep(0.05)",
    );
    bench.write("hold", "");
    bench.before_timing("echo $$ >>\"$BENCH/starts\"; python3 \"$BENCH/hog.py\"");
    let alone = bench.explore(&format!("--memory 400M --only {CHEAPEST}"));
    alone.expect(4, &["needs more than 400 MiB"]);

    bench.write("starts", "");
    let mut running = bench.start("--memory 1100M --jobs 2");
    eventually(|| {
        let starts = bench.read("starts");
        (starts.lines().count() == 2 && !starts.lines().all(is_running)).then_some(())
    });
    std::fs::remove_file(bench.path("hold")).unwrap();
    assert_eq!(running.0.wait().unwrap().code(), Some(0));
    assert_eq!(bench.read("starts").lines().count(), 3);
}

#[test]
fn a_costing_that_hangs_meets_its_time_limit() {
    let bench = survivors_only("[limits]\ncost_s = 0.5");
    bench.before_timing(STALL);
    let ended = bench.explore(&format!("--only {CHEAPEST}"));
    ended.expect(4, &["took more than 0.5 s"]);
}
