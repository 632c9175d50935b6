//! Networks of several parts.

use crate::bench::{Bench, hop};
use crate::sandbox::number;
use serde_json::Value;

#[test]
fn links_take_their_time_to_the_nanosecond_and_the_bottleneck_shows() {
    let bench = Bench::with_manifest(
        r#"
        load = { keys = 100, set_share = 0.1, warm_up = "1 ms", duration = "2 ms", timeout = "1 ms" }
        loads.calm = { address = "10.0.0.2", outstanding = 1 }
        loads.wild = { address = "10.0.0.3", rate = "2 MOp/s" }
        hosts.server.address = "10.0.0.1"
        switches.core = {}
        switches.filter = { program = "passthrough", ports = ["thin", "wild"] }
        [links]
        calm = { ends = ["calm", "core"], latency = "1234 ns", capture = true }
        wild = { ends = ["wild", "filter"] }
        thin = { ends = ["filter", "core"], rate = "50 Mbps", queue = "2 KiB" }
        last = { ends = ["server", "core"], latency = "777 ns", rate = "1 Gbps", capture = true }
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &["no sustained throughput"]);
    let [point] = &bench.points()[..] else { panic!() };

    // Each capture is taken at its link's first end. A request that finds `last` free needs both
    // latencies, and 8 ns for each of its bytes and the 24 around them.
    let arrivals = bench.capture("last");
    let is_get = |frame: &[u8]| frame.get(50..54) == Some(b"get ") && frame[11] == 2;
    let delay = |(sent, frame): &(u64, Vec<u8>)| {
        let (arrived, _) = arrivals.iter().find(|(_, other)| other == frame).unwrap();
        arrived - sent - 8 * (frame.len() as u64 + 24)
    };
    let delays: Vec<_> =
        bench.capture("calm").iter().filter(|(_, it)| is_get(it)).map(delay).collect();
    assert!(delays.len() > 20);
    assert_eq!(delays.iter().min(), Some(&(1234 + 777)));

    let thin = hop(point, "filter", "core");
    assert!(number(thin, "/dropped") > 1_000.0 && number(thin, "/peak_bytes") > 1_900.0);
    let others = point["hops"].as_array().unwrap().iter().filter(|hop| hop["at"] != "thin");
    assert_eq!(others.map(|hop| number(hop, "/dropped")).sum::<f64>(), 0.0);
    let dropped = number(thin, "/dropped") + number(hop(point, "core", "filter"), "/dropped");
    assert!(bench.read("out/report.html").contains(&format!(": {dropped} dropped")));

    let [calm, wild] = ["calm", "wild"].map(|name| &point["loads"][name]);
    assert!(number(calm, "/lost") == 0.0 && number(wild, "/lost") > 0.0);
    assert_eq!(number(calm, "/replies") + number(wild, "/replies"), number(point, "/replies"));
    assert_eq!(point["gets"]["counted_by_memcached"], point["gets"]["delivered_to_host"]);
    assert_eq!([&point["wrong_replies"], &point["pipelines"]["filter"]["frames_dropped"]], [0, 0]);
}

#[test]
fn a_clock_from_synthesis_is_the_one_that_cost_reports() {
    let bench = Bench::with_manifest(
        r#"
        run.at_least = "1 us"
        switches.one = { program = "passthrough", clock = "synthesis" }
        switches.other = { program = "passthrough" }
        links.wire.ends = ["one", "other"]
        "#,
    );
    let cost = bench.finish(bench.kugel(&["cost", "fixed", "--program", "passthrough", "--json"]));
    let cost: Value = serde_json::from_str(&cost.stdout).unwrap();
    bench.run(&["m.toml"]).expect(0, &[]);
    let [point] = &bench.points()[..] else { panic!() };
    assert!((number(point, "/pipelines/one/clock_mhz") - number(&cost, "/fmax_mhz")).abs() < 1e-6);
    let report = bench.read("out/report.html");
    assert!(
        report.contains("(clock from synthesis") && report.contains("(clock from the manifest")
    );
}

#[test]
fn external_simulators_stand_in_for_a_host_a_nic_and_a_switch() {
    let bench = Bench::with_manifest(
        r#"
        [hosts.ours]
        address = "10.0.0.1"
        commands = ["usleep 5000; ping -c 1 10.0.0.2"]
        [hosts.theirs]
        external.command = ["kugel", "sim", "host", "--pcie={pcie.url}", "--address=10.0.0.2", "--out=guest"]
        nic.external.command = ["kugel", "sim", "nic", "--pcie={pcie.url}", "--ethernet={ethernet.url}", "--mac=2:0:0:0:0:2"]
        nic.external.patience = "600 s"
        [switches.core]
        external.command = ["kugel", "sim", "switch", "--port={near.url}", "--port={far.url}"]
        [links]
        near.ends = ["ours", "core"]
        far.ends = ["core", "theirs"]
        "#,
    );
    bench.run(&["m.toml"]).expect(0, &[]);
    let [point] = &bench.points()[..] else { panic!() };
    assert!(point["commands"][0]["output"].as_str().unwrap().contains("1 packets received"));
    // An ARP reply and an echo reply.
    assert_eq!(hop(point, "theirs", "core")["accepted"], 2);
}
