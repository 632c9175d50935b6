//! Memcached on several cores.

use crate::bench::Bench;
use crate::memcached::assert_shortcuts_change_nothing;
use crate::sandbox::number;

#[test]
#[ignore = "run by make test-hosts"]
fn memcached_spreads_its_load_over_the_cores_and_its_replies_are_right() {
    let bench = Bench::with_manifest(
        r#"
        load = { keys = 10, set_share = 0.3, warm_up = "2 ms", duration = "4 ms" }
        sweep.host.cores = [1, 4]
        sweep.nic.program = ["passthrough", "memcached:entries=64"]
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &[]);
    let points = bench.points();
    let speed_up = number(&points[2], "/throughput_ops") / number(&points[0], "/throughput_ops");
    // Three threads could not do that.
    assert!((3.3..4.5).contains(&speed_up), "{speed_up}");
    assert!(points.iter().all(|point| point["wrong_replies"] == 0 && point["lost"] == 0));
}

#[test]
#[ignore = "run by make test-hosts"]
fn the_load_spreads_over_the_queues_of_a_nic_with_rss() {
    let bench = Bench::with_manifest(
        r#"
        host.cores = 4
        nic = { clock = "100 MHz", virtio = "modern", queue_pairs = 4 }
        load = { keys = 2000, set_share = 0.1, warm_up = "0 s", duration = "2 ms" }
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &[]);
    let [point] = &bench.points()[..] else { panic!() };
    for ring in 0..4 {
        let frames = number(point, &format!("/nics/server/receive/{ring}/frames"));
        assert!(frames > number(point, "/replies") / 5.0, "{}", point["nics"]);
    }
}

#[test]
#[ignore = "run by make test-hosts"]
fn a_cache_that_ignores_writes_is_caught_on_several_cores() {
    let bench = Bench::with_manifest(
        r#"
        host.cores = 2
        nic.program = "stale.kprog"
        load = { keys = 1, set_share = 0.1, outstanding = 8, warm_up = "0 s", duration = "2 ms" }
        "#,
    );
    std::fs::write(bench.path("stale.kprog"), include_str!("../fixtures/stale.kprog")).unwrap();
    bench.run(&["m.toml"]).expect(4, &["got a stale value"]);
}

#[test]
#[ignore = "run by make test-hosts"]
fn the_shortcuts_change_nothing_on_several_cores() {
    let manifest = r#"
        link.capture = true
        host = { cores = 3, instructions_per_ns = 2.37 }
        load = { keys = 100, set_share = 0.1, warm_up = "0 s", duration = "5 ms" }
        variant = [{ name = "light", load.rate = "50 kOp/s" }, { name = "busy", load.outstanding = 16 }]
        "#;
    assert_shortcuts_change_nothing(manifest, 100.0);
}
