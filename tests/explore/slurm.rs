//! Against the real clusters of `scripts/with-slurm.sh`, whose arrays hold 4 jobs.

use crate::bench::{Bench, CHEAPEST, SPACE, STALL, eventually, is_running, point};
use crate::sandbox::Ended;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::collections::BTreeSet;
use std::process::Command;

fn bench(settings: &str) -> Bench {
    assert!(std::env::var_os("KUGEL_TEST_SLURM").is_some(), "run these with `make test-slurm`");
    Bench::new(&format!("increments = false\n{SPACE}[slurm]\n{settings}"))
}

fn queue() -> String {
    let output = Command::new("squeue").args(["--noheader", "--clusters=all"]).output().unwrap();
    assert!(output.status.success());
    let text = String::from_utf8(output.stdout).unwrap();
    text.split_inclusive('\n').filter(|it| it.trim() != "" && !it.starts_with("CLUSTER")).collect()
}

const NOTE_NODE: &str = "echo $SLURMD_NODENAME >>\"$BENCH/nodes\"";

fn nodes(bench: &Bench) -> BTreeSet<String> {
    bench.read("nodes").lines().map(String::from).collect()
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
    Ended::from(cluster.shell(line).output().unwrap()).expect(0, &["of 4 jobs", "of 2 jobs"]);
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

#[test]
#[ignore = "needs the cluster that `make test-slurm` starts"]
fn arrays_shrink_to_the_quota_and_spread_over_the_nodes() {
    let bench = bench("compilations_per_job = 4\noptions = ['--qos=few', '--mem-per-cpu=5G']");
    bench.before_timing("sleep 3");
    let ended = bench.explore("--executor slurm").expect(0, &["of 2 jobs"]);
    assert!(!ended.stderr.contains("of 4 jobs"), "{}", ended.stderr);
    assert_eq!(ended.json()["cheapest"], CHEAPEST);
    let query = ["--noheader", "--allocations", "--qos=few", "--format=nodelist"];
    let used = || String::from_utf8(Command::new("sacct").args(query).output().unwrap().stdout);
    eventually(|| used().ok().filter(|it| it.contains("node1") && it.contains("node2")));
}

#[test]
#[ignore = "needs the cluster that `make test-slurm` starts"]
fn jobs_on_another_cluster_are_awaited_and_cancelled_there() {
    let bench = bench("");
    bench.before_timing(NOTE_NODE);
    let line = format!("kugel explore s.toml --json --executor slurm --only {CHEAPEST}");
    let ended = Ended::from(bench.shell(&line).env("SBATCH_CLUSTERS", "other").output().unwrap());
    assert_eq!(ended.expect(0, &[]).json()["cheapest"], CHEAPEST);
    assert_eq!(nodes(&bench), ["node3".to_owned()].into());

    let bench = self::bench("options = ['-M', 'other']");
    bench.before_timing(STALL);
    let mut running = bench.start("--executor slurm");
    let stalled = bench.await_line("stalled");
    assert!(queue().contains("node3"), "{}", queue());
    kill(Pid::from_raw(running.0.id() as i32), Signal::SIGINT).unwrap();
    assert_eq!(running.0.wait().unwrap().code(), Some(130));
    eventually(|| (queue().is_empty() && !is_running(&stalled)).then_some(()));
}

/// As on NFS, `kugel` sees the folder through a cache that remembers which files were missing.
#[test]
#[ignore = "needs the cluster that `make test-slurm` starts"]
fn a_finished_job_whose_file_shows_late_is_not_lost() {
    let bench = bench("retries = 0");
    let script = format!(
        "bindfs -o negative_timeout=15 \"$BENCH\" \"$BENCH\" && cd \"$BENCH\" || exit
        trap 'umount --lazy \"$BENCH\"' EXIT
        kugel explore s.toml --json --executor slurm --only {CHEAPEST}"
    );
    bench.write("late.sh", script);
    let ended = Ended::from(bench.shell("unshare --mount sh late.sh").output().unwrap());
    assert_eq!(ended.expect(0, &["jobs' files to appear"]).json()["cheapest"], CHEAPEST);
}
