//! Output folders that hold earlier results or the user's files; damaged caches; full disks.

use crate::bench::{Bench, PAUSE, Running, without_wall_times};
use crate::sandbox::Ended;
use kugel_toolchain::files_in;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

const CACHE: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/cache");
/// It needs no guest, and so takes no time.
const SWITCHES: &str =
    "switches = { a = {}, b = {} }\nlinks.l = { ends = ['a', 'b'], capture = true }\n";
const GUESTS: &str =
    "load = { keys = 10, warm_up = '0 s', duration = '1 ms' }\nsweep.load.seed = [1, 2]";

fn set_times(bench: &Bench, times: &str) {
    fs::write(bench.path("m.toml"), format!("{SWITCHES}sweep.run.at_least = [{times}]")).unwrap();
}

fn with_results(times: &str) -> Bench {
    let bench = Bench::with_manifest("");
    set_times(&bench, times);
    bench.run(&["m.toml"]).expect(0, &[]);
    bench
}

/// All but those of an unfinished rerun.
fn results(bench: &Bench) -> BTreeMap<String, Vec<u8>> {
    let names =
        files_in(&bench.path("out")).into_iter().filter(|it| !it.starts_with("unfinished/"));
    names.map(|name| (name.clone(), fs::read(bench.path("out").join(name)).unwrap())).collect()
}

fn await_file(bench: &Bench, kugel: &mut Running, name: &str) {
    while !bench.path(name).exists() {
        assert!(kugel.0.try_wait().unwrap().is_none(), "{}", bench.read("stderr"));
        std::thread::sleep(PAUSE);
    }
}

#[test]
fn a_stopped_rerun_leaves_the_earlier_results_whole_and_a_finished_one_leaves_none() {
    let bench = with_results("'1 us', '2 us', '3 us'");
    fs::write(bench.path("out/logs/002-default/notes.txt"), "mine").unwrap();
    let earlier = results(&bench);
    for (signal, times, last) in [
        (Signal::SIGINT, "'4 us', '10000 s'", "001"),
        (Signal::SIGKILL, "'4 us', '5 us', '10000 s'", "002"),
    ] {
        set_times(&bench, times);
        let mut kugel = bench.start(&["m.toml", "--jobs", "1", "--no-shortcuts"]);
        await_file(&bench, &mut kugel, &format!("out/unfinished/logs/{last}-default/l.pcap"));
        kill(Pid::from_raw(kugel.0.id() as i32), signal).unwrap();
        if signal == Signal::SIGINT {
            bench
                .finish(kugel)
                .expect(130, &["1 of 2 points are kept in", "out/unfinished", "unchanged"]);
        } else {
            kugel.0.wait().unwrap();
        }
        assert!(results(&bench) == earlier);
        assert!(bench.read("out/unfinished/results.csv").contains("4 us"));
    }

    set_times(&bench, "'6 us'");
    assert!(bench.start(&["m.toml"]).0.wait().unwrap().success());
    let expected = [
        ".kugel-files.json",
        "logs/000-default/l.pcap",
        "logs/002-default/notes.txt",
        "report.html",
        "results.csv",
        "results.json",
    ];
    assert_eq!(files_in(&bench.path("out")), expected);
    assert!(
        bench.read("out/results.csv").contains("6 us") && !bench.path("out/unfinished").exists()
    );
}

#[test]
fn a_failed_rerun_leaves_the_earlier_results_whole_and_its_own_logs() {
    let bench = with_results("'1 us'");
    let earlier = results(&bench);
    let failing = SWITCHES.replace("b = {}", "b.external.command = ['false', '{l.socket}']");
    fs::write(bench.path("m.toml"), failing + "run.at_least = '1 us'").unwrap();
    bench
        .run(&["m.toml"])
        .expect(4, &["out/unfinished/logs/000-default/b.switch.log", "unchanged"]);
    assert!(results(&bench) == earlier);
}

#[test]
fn a_users_file_in_the_way_is_refused_before_anything_runs() {
    for name in ["results.csv", "report.html", "logs/000-default/l.pcap"] {
        let bench = with_results("'1 us'");
        fs::write(bench.path("out").join(name), "mine").unwrap();
        let earlier = results(&bench);
        let ended = bench.run(&["m.toml"]).expect(2, &[name, "has changed since Kugel wrote it"]);
        assert!(!ended.stderr.contains("Preparing") && results(&bench) == earlier);
        fs::remove_dir_all(bench.path("out")).unwrap();
        fs::create_dir_all(bench.path("out/logs/000-default")).unwrap();
        fs::write(bench.path("out").join(name), "mine").unwrap();
        bench.run(&["m.toml"]).expect(2, &[name, "Kugel did not write it", "another folder"]);
        assert_eq!(files_in(&bench.path("out")), [name]);
    }
}

#[test]
fn a_result_that_the_guest_is_given_is_an_input() {
    let bench = with_results("'1 us'");
    for source in ["out/results.csv", "out/logs"] {
        fs::write(bench.path("m.toml"), format!("host.files = {{ '/data' = '{source}' }}"))
            .unwrap();
        bench.run(&["m.toml"]).expect(2, &[source, "would replace this input"]);
    }
}

#[test]
fn the_first_releases_folder_is_written_again() {
    let bench = Bench::with_manifest(&format!("{SWITCHES}run.at_least = '2 us'"));
    let page = include_str!("../fixtures/first-release/one-point/page-head.html");
    fs::create_dir_all(bench.path("out/logs/000-default")).unwrap();
    fs::create_dir_all(bench.path("out/logs/007-older")).unwrap();
    for (name, text) in [
        ("results.json", include_str!("../fixtures/first-release/one-point/results.json")),
        ("results.csv", include_str!("../fixtures/first-release/one-point/results.csv")),
        ("comparison.json", include_str!("../fixtures/first-release/one-point/comparison.json")),
        ("report.html", page),
        ("comparison.html", page),
        ("logs/000-default/l.pcap", ""),
        ("logs/000-default/mine.pcap", "mine"),
        ("logs/007-older/console.log", ""),
    ] {
        fs::write(bench.path("out").join(name), text).unwrap();
    }
    bench.run(&["m.toml"]).expect(0, &[]);
    bench.finish(bench.kugel(&["compare", "out", "out", "--out", "out"])).expect(0, &[]);
    assert!(
        bench.read("out/results.json").contains("2 us")
            && bench.read("out/comparison.html") != page
    );
    assert_eq!(bench.read("out/logs/000-default/mine.pcap"), "mine");
    assert!(!bench.path("out/logs/007-older").exists());
}

#[test]
fn a_cut_kernel_and_a_cut_image_are_built_again() {
    let bench = Bench::with_manifest("load = { keys = 10, warm_up = '0 s', duration = '1 ms' }");
    bench.run(&["m.toml"]).expect(0, &[]);
    let whole = without_wall_times(bench.points());
    // Other tests may be building in the shared cache, so only its finished entries are copied.
    let script = "mkdir -p cache/kernel cache/image && ln -s \"$0/models\" cache/models &&
        for kind in kernel image; do cp -r \"$0\"/$kind/*[0-9a-f] cache/$kind; done &&
        truncate -s 100000 cache/kernel/*/vmlinuz cache/image/*/initrd &&
        KUGEL_CACHE=cache bin/kugel experiment m.toml --out out";
    let mut shell = Command::new("sh");
    shell.args(["-c", script, CACHE]).current_dir(bench.path(""));
    Ended::from(shell.output().unwrap()).expect(0, &[]);
    assert_eq!(without_wall_times(bench.points()), whole);
}

/// Runs `script` with a disk of 1 MiB at `small`, which only it can see.
fn with_small_disk(bench: &Bench, script: &str) -> Ended {
    fs::create_dir_all(bench.path("small")).unwrap();
    let script = format!("mount -t tmpfs -o size=1m none small && {script}");
    let mut shell = Command::new("unshare");
    shell.args(["--map-root-user", "--mount", "sh", "-c", &script]).current_dir(bench.path(""));
    shell.env("KUGEL_CACHE", CACHE).output().unwrap().into()
}

#[test]
fn a_full_disk_is_named_whichever_program_meets_it() {
    let bench = Bench::with_manifest(GUESTS);
    bench.run(&["m.toml"]).expect(0, &[]);
    let earlier = results(&bench);
    let fill = "{ cat /dev/zero >small/filler; } 2>/dev/null;";
    for (script, code) in [
        ("TMPDIR=$PWD/small bin/kugel experiment m.toml --out out".to_owned(), 4),
        (format!("{fill} bin/kugel experiment m.toml --out small/out"), 4),
        (format!("{fill} bin/kugel rtl flex -o small/out"), 2),
        (
            "KUGEL_CACHE=small bin/kugel sim switch --port connect:s:sync=true --program nat"
                .to_owned(),
            4,
        ),
    ] {
        with_small_disk(&bench, &script).expect(code, &["the disk is full", "small"]);
    }
    assert!(results(&bench) == earlier);
}
