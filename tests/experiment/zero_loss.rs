//! The search for the zero-loss rate, against theory.

use crate::bench::{Bench, assert_near, points_of};
use crate::sandbox::number;
use serde_json::Value;

const BUS_BYTES: f64 = 64.0;

/// The lesser of the line's limit and the pipeline's, in Mpps.
fn expected_mpps(frame_bytes: f64, mhz: f64, interval: f64) -> f64 {
    let beats = ((frame_bytes - 4.0) / BUS_BYTES).ceil();
    (100e3 / (8.0 * (frame_bytes + 20.0))).min(mhz / beats.max(interval))
}

fn check_against_theory(points: &[Value]) {
    for point in points {
        let (device, size) =
            (&point["pipelines"]["device"], number(point, "/settings/generators/left/frame_bytes"));
        let interval = if device["arch"] == "fixed" { 1.0 } else { 8.0 };
        let (left, mhz) = (&point["generators"]["left"], number(device, "/clock_mhz"));
        assert_near(number(left, "/zero_loss_mpps"), expected_mpps(size, mhz, interval), 0.003);
        assert_eq!([&left["lost"], &left["in_flight"]], [0, 0]);
    }
}

#[test]
fn the_bundled_test_finds_what_the_line_the_clock_the_interval_and_the_bus_allow() {
    let bench = Bench::with_manifest("");
    bench.run(&["rfc2544.toml"]).expect(0, &[]);
    assert_eq!(bench.points().len(), 21);
    check_against_theory(&bench.points());
    let report = bench.read("out/report.html");
    assert!(report.contains("s limit") && report.contains("Latency against load"));
}

#[test]
fn a_large_queue_hides_no_deficit_in_a_short_trial() {
    let points = points_of(
        r#"
        generators.left = { rate = "search", duration = "1 us" }
        generators.right = {}
        switches.device = { program = "passthrough", queue = "1 GiB", clock = "147 MHz" }
        links = { a = { ends = ["left", "device"], latency = "5 ms" }, b.ends = ["device", "right"] }
        sweep.generators.left.frame_bytes = [64, 69]
        "#,
    );
    check_against_theory(&points);
}

#[test]
fn a_free_path_hides_no_slow_one() {
    // A quarter of the frames are for the slow link, so 40 Gbps fill it.
    let points = points_of(
        r#"
        generators.left = { rate = "search", duration = "1 us", to = ["fast", "fast", "fast", "slow"] }
        generators.fast = {}
        generators.slow = {}
        switches.core.queue = "1 GiB"
        links.a.ends = ["left", "core"]
        links.b.ends = ["core", "fast"]
        links.c = { ends = ["core", "slow"], rate = "10 Gbps" }
        "#,
    );
    assert_near(number(&points[0], "/generators/left/zero_loss_gbps"), 40.0, 0.003);
}

#[test]
fn where_every_rate_loses_frames_there_is_no_figure_and_the_cause_is_named() {
    let bench = Bench::with_manifest(
        r#"
        generators.left = { rate = "search", frame_bytes = 2000, duration = "1 us" }
        generators.right = {}
        switches.core = {}
        links = { a.ends = ["left", "core"], b.ends = ["core", "right"] }
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &["no rate is free of loss", "output to b (too long)"]);
    assert!(bench.points()[0]["generators"]["left"]["zero_loss_mpps"].is_null());
}
