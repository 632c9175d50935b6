//! Against the real `slurmctld` and `slurmd` of `scripts/with-slurm.sh`, whose arrays hold 4 jobs.

use crate::bench::{Bench, CHEAPEST, SPACE, STALL, eventually, is_running, point};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::process::Command;

fn bench(settings: &str) -> Bench {
    assert!(std::env::var_os("KUGEL_TEST_SLURM").is_some(), "run these with `make test-slurm`");
    Bench::new(&format!("increments = false\n{SPACE}[slurm]\n{settings}"))
}

fn queue() -> String {
    let output = Command::new("squeue").arg("--noheader").output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs the cluster that `make test-slurm` starts"]
fn both_executors_give_the_same_results() {
    let settings = "compilations_per_job = 3\npartition = \"test\"\nminutes = 9\n\
                    options = [\"--comment=a b $(c)\"]";
    let (local, cluster) = (bench(settings), bench(settings));
    cluster.before_timing("scontrol show job \"$SLURM_JOB_ID\" >\"$BENCH/job\"");
    local.explore("").expect(0, &[]);
    let line = "kugel explore s.toml --out '%j\\ %a' --executor slurm --jobs 1 --memory 1G";
    // 16 distinct compilations make 6 jobs.
    crate::sandbox::Ended::from(cluster.shell(line).output().unwrap())
        .expect(0, &["of 4 jobs", "of 2 jobs"]);
    for file in ["results.json", "results.csv", "report.html"] {
        assert_eq!(cluster.read(&format!("%j\\ %a/{file}")), local.read(&format!("out/{file}")));
    }
    for request in ["MinMemoryNode=1152M", "TimeLimit=00:09:00", "ArrayTaskThrottle=1", "a b $(c)"]
    {
        assert!(cluster.read("job").contains(request), "{request}: {}", cluster.read("job"));
    }
}

#[test]
#[ignore = "needs the cluster that `make test-slurm` starts"]
fn lost_jobs_are_tried_again_but_not_for_ever() {
    let (bench, flags) = (bench("retries = 1"), format!("--executor slurm --only {CHEAPEST}"));
    let cancel = "scancel \"$SLURM_JOB_ID\"; exec sleep 600";
    bench.before_timing(&format!("echo >>\"$BENCH/tries\"; {cancel}"));
    let results = bench.explore(&flags).expect(4, &["ended without an answer", "CANCELLED"]).json();
    assert_eq!(point(&results, CHEAPEST)["status"], "failed");
    assert_eq!(bench.read("tries"), "\n\n");

    bench.before_timing(&format!("if mkdir \"$BENCH/once\"; then {cancel}; fi"));
    assert_eq!(bench.explore(&flags).expect(0, &["Slurm lost 1"]).json()["cheapest"], CHEAPEST);
}

#[test]
#[ignore = "needs the cluster that `make test-slurm` starts"]
fn ctrl_c_cancels_the_jobs_and_so_does_the_run_after_a_killed_one() {
    let bench = bench("");
    bench.before_timing(STALL);
    let stop = |signal| {
        let mut running = bench.start("--executor slurm --jobs 1");
        let stalled = bench.await_line("stalled");
        std::fs::remove_file(bench.path("stalled")).unwrap();
        assert_eq!(queue().lines().count(), 2);
        kill(Pid::from_raw(running.0.id() as i32), signal).unwrap();
        (running.0.wait().unwrap().code(), stalled)
    };
    let (code, stalled) = stop(Signal::SIGINT);
    assert_eq!(code, Some(130));
    eventually(|| (queue().is_empty() && !is_running(&stalled)).then_some(()));

    stop(Signal::SIGKILL);
    bench.before_timing(":");
    let results = bench.explore("--executor slurm").expect(0, &["an earlier run left"]).json();
    assert_eq!(results["evaluations"]["fresh"], 2);
}

#[test]
#[ignore = "needs the cluster that `make test-slurm` starts"]
fn a_refused_request_stops_the_run_with_slurms_words() {
    bench("partition = \"none\"").explore("--executor slurm").expect(4, &["invalid partition"]);
}
