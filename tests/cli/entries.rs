//! `kugel run` with entries, time and a traffic manager, in the interpreter and on the RTL.

use crate::sandbox::Sandbox;
use etherparse::PacketBuilder;
use kugel_captures::{Captured, to_pcap};
use serde_json::json;
use std::fs;
use std::time::Duration;

/// A datagram each microsecond, from `mac` and 10.0.0.`mac` to each of the stations in turn.
fn write_capture(sandbox: &Sandbox, name: &str, mac: u8, stations: &[u8], count: usize) {
    let frame = |(number, &to): (usize, &u8)| {
        let builder = PacketBuilder::ethernet2([2, 0, 0, 0, 0, mac], [2, 0, 0, 0, 0, to]);
        let mut bytes = Vec::new();
        let builder = builder
            .ipv4([10, 0, 0, mac], [10, 0, number as u8 % 3, to], 64)
            .udp(number as u16 % 40, 5555);
        builder.write(&mut bytes, &vec![0; 20 + number * 37 % 900]).unwrap();
        Captured::new(
            Duration::from_secs(1_700_000_000) + Duration::from_micros(number as u64),
            bytes,
        )
    };
    let frames: Vec<_> = stations.iter().cycle().take(count).enumerate().map(frame).collect();
    sandbox.write(name, to_pcap(&frames).unwrap());
}

/// Gives the interpreter's summary and final state, which those of the RTL must equal, as must its frames.
fn on_both(program: &str, entries: &str) -> (serde_json::Value, String) {
    let sandbox = Sandbox::new();
    write_capture(&sandbox, "a.pcap", 1, &[2, 100, 254, 3, 254, 100], 150);
    write_capture(&sandbox, "b.pcap", 2, &[1, 254], 50);
    sandbox.write("my.entries", entries);
    let run = |name: &str, flags: &str| {
        let line = format!(
            "run {program} --in 0=a.pcap 1=b.pcap --entries my.entries --link-rate 1Gbps --json"
        );
        let mut summary = sandbox
            .kugel(&format!("{line} --out {name} --dump-state {name}.txt {flags}"))
            .expect(0, &[])
            .json();
        summary["cycles"].take();
        let ports = summary["frames_out"].as_object().unwrap().keys();
        let frames: Vec<_> = ports
            .map(|port| fs::read(sandbox.path(&format!("{name}/port{port}.pcap"))).unwrap())
            .collect();
        (summary, sandbox.read(&format!("{name}.txt")), frames)
    };
    let (interpreted, simulated) = (run("soft", ""), run("hard", "--arch fixed"));
    assert_eq!((&interpreted.0, &interpreted.1), (&simulated.0, &simulated.1));
    assert!(interpreted.2 == simulated.2, "{program}");
    (interpreted.0, interpreted.1)
}

#[test]
fn routes_change_at_their_time() {
    let (summary, state) = on_both(
        "router",
        "add routes 10.0.0.0/8 => via 2 02:00:00:00:00:02
         add routes 10.0.1.0/24 => spread 0 2
         set next_hops[1] => 3 02:00:00:00:00:03
         at 60 us add routes 10.0.2.0/23 => via 4 02:00:00:00:00:04
         at 90 us delete routes 10.0.0.0/8
         at 120 us change routes 10.0.2.0/23 => reject",
    );
    // Every sixth frame of the first capture is for 10.0.2.254.
    assert_eq!([&summary["frames_out"]["4"], &summary["frames_in"]], [10, 200]);
    assert!(
        state.contains("add routes address=10.0.2.0/23 => reject\n")
            && state.contains("unrouted=5 "),
        "{state}"
    );
}

#[test]
fn packets_and_the_control_plane_share_a_hashed_table() {
    let entries = "set backends[1] => 2 02:00:00:00:00:02\nset pool_size => 2
        at 30 us add connections 10.0.0.9 6 1 2 => 1 99\nat 50 us delete connections 10.0.0.1 17 1 5555";
    let (summary, state) = on_both("load_balancer:entries=64,address=10.0.1.100,ports=4", entries);
    assert!(state.contains("add connections address=10.0.0.9 protocol=6 source_port=1 destination_port=2 => backend=1 expires=99\n"));
    assert!(state.matches("add connections address=10.0.0.1").count() > 15, "{state}");
    assert_eq!(summary["packet_rate_share"], 1.0);
}

#[test]
fn each_copy_sees_its_queue_and_the_further_passes_are_reported() {
    let (summary, state) = on_both(
        "telemetry:ports=18,sample=4,collector_port=17",
        "add stations 02:00:00:00:00:fe => 16",
    );
    let passes = summary["traffic_manager"]["egress_passes"].as_f64().unwrap();
    assert!(passes > 75.0 + 125.0 * 17.0);
    assert_eq!(summary["packet_rate_share"], 200.0 / (200.0 + passes));
    assert!(
        state.contains("set queues[16] => frames=200 peak_bytes=")
            && !state.contains("peak_bytes=0\n"),
        "{state}"
    );
}

#[test]
fn a_wrong_entry_is_refused_before_anything_is_written() {
    let sandbox = Sandbox::new();
    write_capture(&sandbox, "a.pcap", 1, &[254], 1);
    sandbox.write(
        "my.entries",
        "add routes 10.0.0.0/8 => reject\n\nat 1 s delete routes 11.0.0.0/8\n",
    );
    for flags in ["", "--arch fixed"] {
        sandbox
            .kugel(&format!("run router --in 0=a.pcap --entries my.entries --out out {flags}"))
            .expect(2, &["my.entries:3: `routes` has no such entry"]);
        assert!(!sandbox.path("out").exists());
    }
    sandbox.write("my.entries", "at 1 s add routes 10.0.0.0/8 => reject\n");
    let line = "run router --in 0=a.pcap --entries my.entries --out out";
    sandbox.kugel(&format!("{line} --dump-state my.entries")).expect(2, &["my.entries"]);
    sandbox.kugel(&format!("{line} --explain 2")).expect(0, &["no frame 2", "1 of the changes"]);
    sandbox.kugel("run router --in 16=a.pcap --out out").expect(2, &["`switch(ports: 17);`"]);
}

#[test]
fn an_explanation_follows_a_frame_through_the_source_and_changes_nothing() {
    let sandbox = Sandbox::new();
    write_capture(&sandbox, "a.pcap", 1, &[2, 3], 3);
    sandbox.write(
        "p.kprog",
        "header Station { mac: u48 }
        state known: match_table(Station, 4, value: u4, default: 1);
        state counts: array(u8, 16);
        packet p: Station;
        let found = known.lookup(p);
        if !found.hit {
            known.insert(p, 5);
            drop;
        }
        counts[found.value] += 1;
        forward(found.value);",
    );
    let shown = sandbox
        .kugel("run p.kprog --in 0=a.pcap --out out --explain 1,3 --dump-state s.json")
        .expect(0, &[])
        .stdout;
    let expected = "\
frame 1: 62 bytes enter by port 0 at 0 ns
  p.kprog:5  look up mac=02:00:00:00:00:02 in known: miss => 1
  p.kprog:6  if !found.hit: true
  p.kprog:7  insert mac=02:00:00:00:00:02 in known: stored => 5
  p.kprog:8  drop
nothing leaves

frame 3: 136 bytes enter by port 0 at 2000 ns
  p.kprog:5   look up mac=02:00:00:00:00:02 in known: hit => 5
  p.kprog:6   if !found.hit: false
  p.kprog:10  write counts[5]: 1
  p.kprog:11  forward
136 bytes leave by port 5

3 frames in, 2 dropped
";
    assert!(shown.starts_with(expected), "{shown}");
    assert_eq!(
        sandbox.json("s.json")["entries"][2],
        json!({ "command": "set", "name": "counts", "index": 5, "value": { "value": "1" } })
    );
}
