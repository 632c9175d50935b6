//! A switch's output queues, against theory.

use crate::bench::{Bench, assert_near, hop, points_of};
use crate::sandbox::number;
use serde_json::Value;

/// Three generators that can each fill the 10 Gbps link to `sink`, with a DSCP for each of three priorities.
const THREE_TO_ONE: &str = r#"
    generator = { warm_up = "500 us", duration = "2 ms", to = "sink" }
    generators.low = { rate = "10 Gbps", frame_bytes = 1518 }
    generators.middle = { rate = "10 Gbps", frame_bytes = 100, fields.dscp = 8 }
    generators.high = { rate = "2 Gbps", frame_bytes = 500, fields.dscp = 46 }
    generators.sink = {}
    links.a.ends = ["low", "core"]
    links.b.ends = ["middle", "core"]
    links.c.ends = ["high", "core"]
    links.d = { ends = ["core", "sink"], rate = "10 Gbps" }
"#;

fn gbps_by_priority(point: &Value) -> Vec<f64> {
    let queues = hop(point, "core", "sink")["priorities"].as_array().unwrap();
    queues.iter().map(|queue| number(queue, "/gbps")).collect()
}

#[test]
fn poisson_traffic_into_one_queue_has_the_mean_wait_of_m_d_1() {
    // The first link is so fast that the arrivals stay Poisson. A frame takes 100 ns on the second.
    let points = points_of(
        r#"
        generators.left = { arrivals = "poisson", frame_bytes = 105, duration = "40 ms" }
        generators.right = {}
        switches.core = {}
        links.a = { ends = ["left", "core"], rate = "10000 Gbps" }
        links.b = { ends = ["core", "right"], rate = "10 Gbps" }
        sweep.generators.left.rate = ["3 Gbps", "5 Gbps", "8 Gbps"]
        "#,
    );
    for (point, load) in points.iter().zip([0.3, 0.5, 0.8]) {
        let (left, wait) = (&point["generators"]["left"], 100.0 * load / (2.0 * (1.0 - load)));
        assert_near(number(left, "/latency_ns/mean") - number(left, "/latency_ns/min"), wait, 0.05);
        assert_near(number(hop(point, "core", "right"), "/mean_wait_ns"), wait, 0.05);
        assert_near(number(hop(point, "core", "right"), "/busy_share"), load, 0.01);
    }
}

#[test]
fn strict_priority_starves_the_lowest_and_weights_share_what_it_leaves() {
    let points = points_of(&format!(
        "{THREE_TO_ONE}
        switches.core.output.priorities = 3
        variant = [{{ name = 'strict' }}, {{ name = 'weighted', switches.core.output.weights = [1, 3] }}]"
    ));
    for (point, expected) in points.iter().zip([[0.0, 8.0, 2.0], [2.0, 6.0, 2.0]]) {
        for (actual, expected) in gbps_by_priority(point).into_iter().zip(expected) {
            assert_near(actual, expected, 0.01);
        }
        // Two links, its own 458 ns of sending, and at most one frame that has begun.
        let high = &point["generators"]["high"];
        assert!(
            number(high, "/lost") == 0.0 && number(high, "/latency_ns/max") <= 2_458.0 + 1_231.0
        );
    }
}

#[test]
fn each_congested_queue_gets_its_share_of_the_buffer_by_the_dynamic_threshold() {
    let points = points_of(&format!(
        "{THREE_TO_ONE}
        switches.core.output = {{ buffer = '300 KiB', priorities = 3, weights = [1, 1] }}
        sweep.switches.core.output.alpha = [0.5, 2]"
    ));
    for (point, alpha) in points.iter().zip([0.5, 2.0]) {
        // Choudhury and Hahne: each of n queues holds alpha / (1 + n alpha) of the buffer.
        let each = 300.0 * 1024.0 * alpha / (1.0 + 2.0 * alpha);
        for queue in &hop(point, "core", "sink")["priorities"].as_array().unwrap()[..2] {
            assert_near(number(queue, "/mean_bytes"), each, 0.02);
        }
        assert_near(number(point, "/buffers/0/mean_bytes"), 2.0 * each, 0.02);
        assert_eq!(point["generators"]["high"]["lost"], 0);
    }
}

#[test]
fn frames_that_find_the_threshold_are_marked_if_they_take_ecn() {
    // All 20 are in the queue before the first has left, so the nth finds n - 2 frames there.
    let bench = Bench::with_manifest(
        r#"
        generators.left = { rate = "100%", frame_bytes = 1004, duration = "1600 ns", fields.ecn = [2, 0] }
        generators.right = {}
        switches.core.output.ecn_threshold = "5000 B"
        links.a.ends = ["left", "core"]
        links.b = { ends = ["core", "right"], rate = "1 Gbps", capture = true }
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &[]);
    let bits: Vec<_> = bench.capture("b").iter().map(|(_, frame)| frame[15] & 3).collect();
    assert_eq!(bits, [[2, 0].repeat(3), [3, 0].repeat(7)].concat());
    assert_eq!(hop(&bench.points()[0], "core", "right")["marked"], 7);
}

#[test]
fn a_frame_beyond_the_mtu_is_dropped_by_name_and_a_jumbo_frame_passes_a_pipeline() {
    let points = points_of(
        r#"
        generators.left = { rate = "50%", frame_bytes = [1522, 1523, 9022, 9023], duration = "67 us" }
        generators.right = {}
        switches.core.program = "passthrough"
        links = { a.ends = ["left", "core"], b.ends = ["core", "right"] }
        run.verify = true
        variant = [{ name = "plain" }, { name = "jumbo", switches.core.mtu = 9000 }]
        "#,
    );
    for (point, lost) in points.iter().zip([60, 20]) {
        let left = &point["generators"]["left"];
        assert_eq!([&left["sent"], &left["lost"], &point["unsendable_frames"]], [80, lost, lost]);
        assert_eq!(
            [&left["drops"][0]["place"], &left["drops"][0]["cause"]],
            ["output to b", "too long"]
        );
    }
}

#[test]
fn a_window_leaves_out_idle_time_and_the_timeline_shows_it() {
    let bench = Bench::with_manifest(
        r#"
        generators.left = { rate = "100%", start = "600 us", duration = "400 us" }
        generators.right = {}
        links.cable.ends = ["left", "right"]
        run.at_least = "2 ms"
        variant = [
            { name = "measured" },
            { name = "whole", run.window = "whole" },
            { name = "given", run.window = ["500 us", "700 us"] },
        ]
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &[]);
    for (point, share) in bench.points().iter().zip([1.0, 0.2, 0.5]) {
        let cable = hop(point, "left", "right");
        assert_near(number(cable, "/busy_share"), share, 1e-4);
        let step = number(cable, "/timeline/step_s");
        for (time, gbps) in [(300e-6, 0.0), (800e-6, 100.0), (1500e-6, 0.0)] {
            assert_eq!(number(cable, &format!("/timeline/gbps/{}", (time / step) as usize)), gbps);
        }
    }
    assert!(bench.read("out/report.html").contains("Throughput"));
}

#[test]
#[ignore = "run by make test-hosts"]
fn in_the_bundled_incast_dctcp_keeps_the_link_full_with_a_short_queue() {
    let bench = Bench::with_manifest("");
    bench.run(&["incast.toml"]).expect(0, &[]);
    let [cubic, dctcp] = &bench.points()[..] else { panic!() };
    let [long, short] = [cubic, dctcp].map(|point| hop(point, "core", "receiver"));
    assert!(number(long, "/busy_share") > 0.98 && number(short, "/busy_share") > 0.98);
    assert!(number(long, "/marked") == 0.0 && number(long, "/dropped") > 0.0);
    assert!(number(short, "/marked") > 0.0 && number(short, "/in_window/dropped") == 0.0);
    assert_near(number(short, "/mean_bytes"), 30.0 * 1024.0, 0.3);
    let [slow, quick] = [cubic, dctcp].map(|it| number(it, "/generators/probe/latency_ns/p50"));
    assert!(slow > 3.0 * quick, "{slow} {quick}");
}
