//! Hosts that run commands. The bundled manifests check most of what they show by themselves.

use crate::bench::Bench;
use crate::sandbox::number;
use kugel_library::MANIFESTS;
use serde_json::Value;
use std::fs;

/// Runs a bundled manifest with these replacements, and gives its one point.
pub fn run_shortened(name: &str, changes: &[(&str, &str)]) -> (Bench, Value) {
    let change = |text: String, &(from, to): &(&str, &str)| {
        assert!(text.contains(from), "{from}");
        text.replace(from, to)
    };
    let bench =
        Bench::with_manifest(&changes.iter().fold(MANIFESTS.get(name).unwrap().into(), change));
    bench.run(&["m.toml"]).expect(0, &[]);
    let [point] = bench.points().try_into().unwrap();
    assert!(point["commands"].as_array().unwrap().iter().all(|it| it["status"] == 0), "{point}");
    (bench, point)
}

pub fn outputs(point: &Value) -> String {
    point["commands"].as_array().unwrap().iter().map(|it| it["output"].as_str().unwrap()).collect()
}

#[test]
fn the_nat_carries_tcp_and_udp_and_hides_the_client() {
    let changes = [
        ("seq 100000", "seq 5000"),
        ("16M", "256K"),
        ("--bytes 1M", "--bytes 40K"),
        ("rate = \"10 Gbps\"", "capture = true"),
    ];
    let (bench, point) = run_shortened("nat-two-hosts.toml", &changes);
    let csv = bench.read("out/results.csv");
    assert!(
        csv.contains(&format!("\ndefault{}1,", ",".repeat(12))),
        "no load measured anything: {csv}"
    );
    let outputs = outputs(&point);
    assert_eq!(outputs.matches("Accepted connection from 10.0.0.254").count(), 3, "{outputs}");
    let is_lossless = |line: &&str| line.ends_with("(0%)  receiver") && !line.contains(" 0/0 ");
    assert_eq!(outputs.lines().filter(is_lossless).count(), 2, "{outputs}");
    // The transfer, and each test's control connection and data.
    assert_eq!(point["pipelines"]["client"]["state"]["flows"].as_object().unwrap().len(), 7);

    let frames = bench.capture("wire");
    let sources: Vec<_> =
        frames.iter().filter(|(_, it)| it[12..14] == [8, 0]).map(|(_, it)| &it[26..30]).collect();
    assert!(sources.len() > 200 && sources.iter().all(|it| matches!(it, [10, 0, 0, 1 | 254])));
}

#[test]
fn the_firewall_admits_what_its_loaded_rule_allows_and_nothing_else() {
    let (_, point) = run_shortened("firewall-two-hosts.toml", &[("4M", "256K")]);
    assert!(outputs(&point).contains("receiver") && outputs(&point).contains("timed out"));
    assert_eq!(number(&point, "/pipelines/server/frames_dropped"), 1.0);
    let connections = point["pipelines"]["server"]["state"]["connections"].as_object().unwrap();
    assert_eq!(connections.len(), 2);
}

#[test]
fn real_clients_get_their_values_from_memcached_and_from_the_nic() {
    // `memcaslap` takes half a simulated second to start.
    let changes = [("memcaslap -s", "exit; memcaslap -s")];
    let (_, point) = run_shortened("memcached-two-hosts.toml", &changes);
    assert_eq!(outputs(&point).matches("hello").count(), 6);
    assert!(outputs(&point).contains("cmd_get: 2\n"));
}

#[test]
fn a_command_that_fails_or_never_ends_fails_the_run_and_keeps_its_results() {
    let bench = Bench::with_manifest(
        r#"
        run.time_limit = "20 ms"
        switches.end = {}
        links.wire.ends = ["alone", "end"]
        [hosts.alone]
        address = "10.0.0.1"
        programs = ["./my tool"]
        files = { "/data/it's" = "m.toml" }
        [[variant]]
        name = "fails"
        hosts.alone.commands = ["'my tool' <\"/data/it's\"", "echo never"]
        [[variant]]
        name = "hangs"
        hosts.alone.commands = ["sleep 100", "echo never"]
        "#,
    );
    bench.write_script(
        "my tool",
        "grep -o 'time_limit = ....' | head -1; echo '<script>@kugel end 0 0'; exit 7",
    );
    let phrases = ["failed with status 7", "`sleep 100` did not end within 20 ms"];
    bench.run(&["m.toml"]).expect(4, &phrases);
    let [fails, hangs] = &bench.points()[..] else { panic!() };
    assert_eq!(outputs(fails), "time_limit = \"20 \n<script>@kugel end 0 0\n");
    assert_eq!(
        [&fails["commands"][0]["status"], &fails["commands"][1]["status"]],
        [&7.into(), &Value::Null]
    );
    assert_eq!(hangs["faults"].as_array().unwrap().len(), 1);
    assert!(!bench.read("out/report.html").contains("<script"));

    fs::remove_file(bench.path("my tool")).unwrap();
    bench.run(&["m.toml"]).expect(2, &["no program `./my tool`"]);
}
