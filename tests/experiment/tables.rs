//! The programs with match tables, between Linux hosts. Each manifest checks what its guests can see.

use crate::applications::{outputs, run_shortened};
use crate::bench::Bench;
use crate::sandbox::number;
use serde_json::Value;

fn run(name: &str) -> Value {
    run_shortened(&format!("{name}-hosts.toml"), &[]).1
}

fn entries<'a>(point: &'a Value, pipeline: &str, state: &str) -> &'a [Value] {
    point["pipelines"][pipeline]["entries"][state].as_array().unwrap()
}

#[test]
#[ignore = "run by make test-hosts"]
fn the_router_joins_three_networks_spreads_flows_and_gains_a_route_on_time() {
    let point = run("router");
    assert_eq!(
        entries(&point, "router", "losses"),
        ["set losses => unrouted=1 expired=2 malformed=0"]
    );
}

#[test]
#[ignore = "it is long; `make test-hosts` runs it"]
fn the_switch_learns_the_stations_that_speak() {
    assert_eq!(entries(&run("l2-switch"), "core", "stations").len(), 2);
}

#[test]
#[ignore = "it is long; `make test-hosts` runs it"]
fn the_access_list_drops_the_two_connections_that_it_denies() {
    assert_eq!(entries(&run("acl"), "server", "denied"), ["set denied => frames=2 bytes=148"]);
}

#[test]
#[ignore = "it is long; `make test-hosts` runs it"]
fn the_tunnel_and_linuxs_own_understand_each_other() {
    let point = run("vxlan");
    assert!(outputs(&point).contains("1 packets received"));
    assert_eq!(number(&point, "/pipelines/inside/frames_dropped"), 0.0);
}

#[test]
#[ignore = "it is long; `make test-hosts` runs it"]
fn the_policer_halves_a_flow_of_twice_its_rate() {
    let point = run("policer");
    let counts = entries(&point, "server", "counts")[0].as_str().unwrap();
    let count = |name: &str| -> f64 {
        counts.split(' ').find_map(|word| word.strip_prefix(name)).unwrap().parse().unwrap()
    };
    assert!((0.9..1.1).contains(&(count("passed=") / count("dropped="))), "{counts}");
}

#[test]
#[ignore = "it is long; `make test-hosts` runs it"]
fn the_load_balancer_reaches_both_servers_and_tracks_every_flow() {
    let point = run("load-balancer");
    assert!(outputs(&point).contains("left") && outputs(&point).contains("right"));
    assert!(entries(&point, "balancer", "untracked").is_empty());
}

#[test]
#[ignore = "it is long; `make test-hosts` runs it"]
fn a_probe_arrives_with_the_switchs_record() {
    let (bench, _) = run_shortened("telemetry-hosts.toml", &[]);
    let frames = bench.capture("receiver");
    let (_, probe) = frames.iter().find(|(_, it)| it[12..14] == [8, 0] && it[23] == 17).unwrap();
    // The switch's number, one hop, and the ports that it came in and went out by.
    assert_eq!(probe[42..50], [0, 7, 0, 1, 0, 1, 0, 0]);
}

#[test]
#[ignore = "run by make test-hosts"]
fn a_p4_router_with_bmv2s_commands_carries_tcp_between_two_networks() {
    let bench = Bench::with_manifest(include_str!("../../docs/examples/ipv4-hosts.toml"));
    std::fs::write(bench.path("ipv4.p4"), include_str!("../../docs/examples/ipv4.p4")).unwrap();
    bench.run(&["m.toml"]).expect(0, &[]);
    let output = bench.points()[0]["commands"][1]["output"].to_string();
    assert!(output.contains("ttl=63"), "{output}");
}
