//! A guest's clocks and its cores' speed, against the times of its frames on the link.

use crate::applications::outputs;
use crate::bench::Bench;

/// Each `mark` prints the real time, and sends a ping that holds the monotonic time.
const MANIFEST: &str = r#"
    switches.end = {}
    links.wire = { ends = ["alone", "end"], latency = "20 us", capture = true }
    variant = [
        { name = "slow", host.instructions_per_ns = 0.4 },
        { name = "fast", host.instructions_per_ns = 2.5 },
        { name = "four", host = { instructions_per_ns = 2.5, cores = 4 } },
    ]
    [hosts.alone]
    address = "10.0.0.1"
    nic.pcie_latency = "20 us"
    commands = ['''
        arp -s 10.0.0.9 02:00:00:00:00:09
        mark() { echo $EPOCHREALTIME; ping -c 1 10.0.0.9 >/dev/null & usleep 10000; kill $!; wait; }
        job() { awk 'BEGIN { for (i = 0; i < 10000; i++) sum += i }'; }
        mark; mark
        mark; usleep 100000
        mark; for i in $(seq 500); do read -r status </sys/bus/virtio/devices/virtio0/status; done
        mark; job
        mark; for i in 1 2 3 4; do job & done; wait
        mark; nc 10.0.0.9 80 & usleep 1100000
    ''']
"#;

/// In ms of the link's time, and without the marks' own.
struct Phases {
    one_job: f64,
    four_jobs: f64,
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance, "{value} is not {expected} ± {tolerance}");
}

fn steps(times: &[f64]) -> Vec<f64> {
    times.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

fn check_clocks(bench: &Bench, point: &serde_json::Value) -> Phases {
    let frames = bench.capture_of(point["id"].as_str().unwrap(), "wire");
    let of = |protocol| frames.iter().filter(move |(_, frame)| frame[23] == protocol);
    let times = |protocol| Vec::from_iter(of(protocol).map(|(ns, _)| *ns as f64 / 1e6));
    let sent_us = |frame: &[u8]| u32::from_le_bytes(frame[42..46].try_into().unwrap());
    let monotonic: Vec<_> = of(1).map(|(_, frame)| f64::from(sent_us(frame)) / 1e3).collect();
    let real: Vec<_> = outputs(point).lines().map(|it| it.parse::<f64>().unwrap() * 1e3).collect();

    // The first mark also fills the kernel's caches.
    let [link, monotonic, real] = [times(1), monotonic, real].map(|it| steps(&it[1..]));
    assert_eq!([link.len(), monotonic.len(), real.len()], [5; 3], "{point}");
    for phase in 0..link.len() {
        assert_near(monotonic[phase], link[phase], 0.05);
        // A program starts between this reading and the frame, in a time that depends on the kernel.
        assert_near(real[phase], link[phase], 1.0);
    }
    let [sleep, reads, one_job, four_jobs] = [1, 2, 3, 4].map(|phase| link[phase] - link[0]);
    assert_near(sleep, 101.0, 2.0);
    assert!(reads > 500.0 * 0.04, "each read stalls for a round trip: {reads}");
    // TCP repeats its SYN after a second, on a timer wheel whose step is 32 ms.
    assert_near(steps(&times(6))[0], 1_016.0, 20.0);
    Phases { one_job, four_jobs }
}

#[test]
fn clocks_show_simulated_time_at_any_speed_and_each_core_has_that_speed() {
    let bench = Bench::with_manifest(MANIFEST);
    bench.run(&["m.toml"]).expect(0, &[]);
    let points = bench.points();
    let [slow, fast, four] = [0, 1, 2].map(|index| check_clocks(&bench, &points[index]));
    assert_near(slow.one_job / fast.one_job, 2.5 / 0.4, 0.15);
    assert_near(fast.four_jobs / fast.one_job, 4.0, 0.1);
    assert_near(four.one_job / fast.one_job, 1.0, 0.03);
    assert_near(four.four_jobs / fast.one_job, 1.0, 0.05);
}
