//! One load on one host.

use crate::bench::{Bench, without_wall_times};
use crate::sandbox::number;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::fs;

/// The first point is over at once. The second would run for hours.
const SHORT_THEN_ENDLESS: &str = r#"
    load = { keys = 100, outstanding = 4, warm_up = "0 s" }
    sweep.load.duration = ["1 ms", "100 s"]
"#;

#[test]
fn the_cache_beats_the_baseline_with_right_replies_and_the_same_figures_twice() {
    let bench = Bench::with_manifest("");
    let ended = bench.run(&["memcached-quick.toml"]).expect(0, &[]);
    assert!(ended.stdout.contains("vs baseline") && ended.stdout.contains("report.html"));
    let points = bench.points();
    let [baseline, cache] = &points[..] else { panic!("{points:?}") };
    for point in &points {
        assert_eq!([number(point, "/wrong_replies"), number(point, "/lost")], [0.0; 2]);
        for kind in ["gets", "sets"] {
            let count = |name| number(point, &format!("/{kind}/{name}"));
            assert!(count("counted_by_memcached") > 0.0);
            assert_eq!(
                [count("delivered_to_host"), count("answered_by_host")],
                [count("counted_by_memcached"); 2]
            );
        }
        // Little's law ties the two measurements to the manifest's 16 outstanding requests.
        let outstanding =
            number(point, "/throughput_ops") * number(point, "/latency_ns/mean") / 1e9;
        assert!((outstanding - 16.0).abs() < 0.5, "{outstanding}");
    }
    assert_eq!(number(baseline, "/hit_rate"), 0.0);
    assert!(number(cache, "/throughput_ops") > 2.0 * number(baseline, "/throughput_ops"));
    // A hit crosses the 1 µs link twice, and never the PCIe link.
    assert!((2_000.0..3_000.0).contains(&number(cache, "/nic_latency_ns/min")));

    let report = bench.read("out/report.html");
    assert!(report.contains("<svg") && report.contains("3.0 instructions a nanosecond"));
    assert_eq!(bench.read("out/results.csv").lines().count(), 3);
    let histogram = bench.read("out/histograms/001-cache.hgrm");
    assert!(histogram.trim_end().ends_with(&format!(" {}", cache["replies"])));

    let again = bench.run(&["memcached-quick.toml", "--jobs", "1", "--json"]);
    assert_eq!(again.stdout, bench.read("out/results.json"));
    assert_eq!(without_wall_times(bench.points()), without_wall_times(points));
    assert_eq!(bench.read("out/histograms/001-cache.hgrm"), histogram);
}

/// Every point must have a capture, and more than `least_replies`.
pub fn assert_shortcuts_change_nothing(manifest: &str, least_replies: f64) {
    let bench = Bench::with_manifest(manifest);
    let [short, long] = [&["m.toml"][..], &["m.toml", "--no-shortcuts"]].map(|arguments| {
        bench.run(arguments).expect(0, &[]);
        let points = without_wall_times(bench.points());
        let paths = points.iter().map(|point| point["links"][0]["capture"].as_str().unwrap());
        let captures = paths.map(|path| fs::read(bench.path(&format!("out/{path}"))).unwrap());
        (captures.collect::<Vec<_>>(), points)
    });
    assert!(short.1.iter().all(|point| number(point, "/replies") > least_replies));
    assert_eq!(short.1, long.1);
    assert!(short.0.iter().all(|capture| capture.len() as f64 > 100.0 * least_replies));
    assert!(short.0 == long.0);
}

/// The light load leaves the CPU halted and the pipeline empty, and spans the guest's timer ticks.
#[test]
fn the_shortcuts_change_no_figure_and_no_frames_timestamp() {
    let manifest = r#"
        link.capture = true
        nic.clock = "100 MHz"
        load = { keys = 100, set_share = 0.1, warm_up = "0 s", duration = "4 ms" }
        variant = [
            { name = "light", load.rate = "50 kOp/s" },
            { name = "cached", load.outstanding = 8, nic.program = "memcached:entries=64" },
            { name = "odd", load.rate = "50 kOp/s", host.instructions_per_ns = 2.37, nic.clock = "917 MHz" },
        ]
        "#;
    assert_shortcuts_change_nothing(manifest, 100.0);
}

#[test]
#[ignore = "run by make test-hosts"]
fn a_guest_that_is_stopped_every_few_instructions_does_not_notice() {
    let manifest = r#"
        link.capture = true
        host.instructions_per_ns = 0.5
        nic.pcie_latency = "10 ns"
        load = { keys = 100, set_share = 0.1, outstanding = 4, warm_up = "0 s", duration = "1 ms" }
        "#;
    assert_shortcuts_change_nothing(manifest, 10.0);
}

#[test]
fn an_overloaded_server_has_no_throughput_and_names_stay_text() {
    let bench = Bench::with_manifest(
        r#"
        title = "<script>title</script>"
        load = { keys = 100, warm_up = "1 ms", duration = "3 ms", timeout = "2 ms" }
        variant = [
            { name = "=light,<script>", load.rate = "50 kOp/s" },
            { name = "../heavy", load.rate = "2 MOp/s" },
        ]
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &["../heavy: no sustained throughput"]);
    let [light, heavy] = &bench.points()[..] else { panic!() };
    assert!((35e3..65e3).contains(&number(light, "/throughput_ops")));
    assert!(heavy["throughput_ops"].is_null() && number(heavy, "/lost") > 0.0);
    assert!(number(heavy, "/queues/to_host/dropped") > 0.0);
    assert!(!bench.read("out/report.html").contains("<script"));
    assert!(bench.read("out/results.csv").contains("\n\"'=light,<script>\","));
}

#[test]
fn a_cache_that_ignores_writes_fails_the_run() {
    let bench = Bench::with_manifest(
        r#"
        nic.program = "stale.kprog"
        load = { keys = 1, set_share = 0.1, outstanding = 1, warm_up = "0 s", duration = "2 ms" }
        "#,
    );
    fs::write(bench.path("stale.kprog"), include_str!("../fixtures/stale.kprog")).unwrap();
    bench.run(&["m.toml"]).expect(4, &["got a stale value"]);
    let [point] = &bench.points()[..] else { panic!() };
    assert!(point["throughput_ops"].is_null() && number(point, "/wrong_replies") > 0.0);
}

#[test]
fn ctrl_c_keeps_the_finished_points() {
    let bench = Bench::with_manifest(SHORT_THEN_ENDLESS);
    let (kugel, _) = bench.start_endless_point();
    let shared_memory = fs::read_to_string(format!("/proc/{}/maps", kugel.0.id())).unwrap();
    let is_shared = |line: &&str| line.contains(" rw-s ");
    let mappings: Vec<_> = shared_memory.lines().filter(is_shared).collect();
    // Memory without a name goes when its processes do.
    assert!(!mappings.is_empty() && mappings.iter().all(|line| line.contains("/memfd:")));

    kill(Pid::from_raw(kugel.0.id() as i32), Signal::SIGINT).unwrap();
    bench.finish(kugel).expect(130, &["interrupted", "1 of 2 points"]);
    assert_eq!(bench.points().len(), 1);
    assert!(bench.read("out/report.html").contains("1 of 2 points"));
}

#[test]
fn a_dead_simulator_is_named_and_the_finished_points_are_kept() {
    let bench = Bench::with_manifest(SHORT_THEN_ENDLESS);
    let (kugel, qemu) = bench.start_endless_point();
    kill(qemu, Signal::SIGKILL).unwrap();
    let phrases = ["load.duration = 100 s", "QEMU died", "SIGKILL", "logs/001-default/qemu.log"];
    bench.finish(kugel).expect(4, &phrases);
    assert_eq!(bench.points().len(), 1);
}

#[test]
fn a_server_that_cannot_start_stops_the_other_points_and_shows_the_console() {
    let bench = Bench::with_manifest(
        r#"
        load = { keys = 100, duration = "100 s" }
        sweep.host.memcached_args = [["--no such'option"], []]
        "#,
    );
    let phrases = ["never came up", "logs/000-default/console.log", "'--no such'option'"];
    bench.run(&["m.toml", "--jobs", "2"]).expect(4, &phrases);
}

#[test]
fn a_guest_that_never_runs_is_given_up_on() {
    let bench =
        Bench::with_manifest("host.patience = '1 s'\nvariant = [{ name = 'a' }, { name = 'b' }]");
    let real = kugel_toolchain::Tool::QEMU.find().unwrap();
    // With -S, QEMU holds its CPU at the first instruction.
    bench.write_script("bin/qemu-system-x86_64", &format!("exec '{}' -S \"$@\"", real.display()));
    // Two points share a boot, and one boots by itself.
    for arguments in [&["m.toml"][..], &["m.toml", "--variant", "a"]] {
        bench.run(arguments).expect(4, &["never came up", "silent for 1 s", "qemu.log"]);
    }
}

#[test]
fn bad_input_exits_with_2_and_writes_nothing() {
    let bench = Bench::with_manifest("[load]\nskwe = 1");
    bench.run(&["m.toml"]).expect(2, &["m.toml:2", "did you mean `skew`?"]);
    fs::write(bench.path("m.toml"), "nic.program = 'memcachd'").unwrap();
    bench.run(&["m.toml"]).expect(2, &["did you mean `memcached`?"]);
    assert!(!bench.path("out").exists());
}

#[test]
fn without_gem5_the_error_and_the_doctor_say_how_to_get_it() {
    let bench = Bench::with_manifest("host.gem5 = 'absent'");
    let advice = ["absent cannot be used", "KUGEL_GEM5", "simbricks/component-gem5"];
    bench.run(&["m.toml", "--host", "gem5"]).expect(4, &advice);
    assert!(!bench.path("out").exists());
    assert!(bench.finish(bench.kugel(&["doctor", "--json"])).stdout.contains(advice[2]));
}
