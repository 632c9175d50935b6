//! The programs with match tables on the RTL of `rmt`, which must give the interpreter's frames and state.

use crate::sandbox::Sandbox;
use etherparse::PacketBuilder;
use kugel_captures::{Captured, to_pcap};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::fs;
use std::time::Duration;

/// Each with its entries, and a line that only frames can have put into its state.
const PROGRAMS: [(&str, &str, &str); 6] = [
    (
        "router",
        "add own_addresses 10.0.0.1/255.255.0.255
         add routes 10.0.0.0/8 => via 2 02:00:00:00:00:02
         add routes 10.0.1.0/24 => spread 1 3
         add routes 10.0.2.2/32 => reject
         add routes6 fd00::/16 => spread 2 2
         add routes6 fd00:100::/32 => via 1 02:00:00:00:00:01
         set next_hops[1] => 3 02:00:00:00:00:03
         set next_hops[2] => 4 02:00:00:00:00:04
         set next_hops[3] => 5 02:00:00:00:00:05",
        "set losses",
    ),
    (
        "acl",
        "add rules from_host=true protocol=17 => permit
         add rules source=10.0.1.0/24 destination_port=4000-5000 priority 10 => permit
         add rules protocol=6 destination_port=4789 priority 20 => deny",
        "set permitted",
    ),
    ("l2_switch:entries=8,ageing_ms=1", "", "set unlearnt"),
    ("vxlan", "add remotes 02:00:00:00:00:02 => 192.168.7.7 02:00:00:00:07:07", "add remotes"),
    (
        "policer",
        "add classes source=10.0.1.0/24 => 3 100 3000\nadd classes protocol=6 => 200 7 900",
        "set counts[200]",
    ),
    ("telemetry:ports=3,sample=4", "add stations 02:00:00:00:00:02 => 2", "set queues[2]"),
];

/// Frames of every kind that the programs know, between few stations. A quarter are damaged.
fn traffic(seed: u64) -> Vec<Captured> {
    let (mut rng, mut time) = (ChaCha8Rng::seed_from_u64(seed), Duration::from_secs(1_700_000_000));
    let frame = |_| {
        let [source, to] = [24, 4].map(|count| [2, 0, 0, 0, 0, rng.random_range(1..count)]);
        let to = *[to, to, [2, 0, 0, 0, 0, 0xfe], [2, 0, 192, 168, 0, 1]].choose(&mut rng).unwrap();
        let [from_ip, to_ip] =
            [(); 2].map(|()| [10, 0, rng.random_range(0..3), rng.random_range(1..3)]);
        let ports = [rng.random(), *[4789, 5555, 80].choose(&mut rng).unwrap()];
        let (hops, mut bytes) = (*[1, 64, 64].choose(&mut rng).unwrap(), Vec::new());
        let mut data = vec![0; rng.random_range(8..80)];
        data[..8].copy_from_slice(&[8, 0, 0, 0, 0, 0, 42, 0]);
        let ethernet = PacketBuilder::ethernet2(source, to);
        let to_ip = if to[2] == 192 { [192, 168, 0, 1] } else { to_ip };
        let ipv6 = |ip: [u8; 4]| {
            (0xfd << 120 | u128::from(ip[2]) << 104 | u128::from(ip[3])).to_be_bytes()
        };
        match rng.random_range(0..8) {
            0 => {
                bytes = [
                    &to,
                    &source,
                    &[8, 6, 0, 1, 8, 0, 6, 4, 0, 1][..],
                    &source,
                    &from_ip,
                    &[0; 6],
                    &to_ip,
                ]
                .concat()
            }
            1 | 2 => ethernet
                .ipv6(ipv6(from_ip), ipv6(to_ip), hops)
                .udp(ports[0], ports[1])
                .write(&mut bytes, &data)
                .unwrap(),
            3 => ethernet
                .ipv4(from_ip, to_ip, hops)
                .tcp(ports[0], ports[1], 1, 1)
                .write(&mut bytes, &data)
                .unwrap(),
            _ => ethernet
                .ipv4(from_ip, to_ip, hops)
                .udp(ports[0], ports[1])
                .write(&mut bytes, &data)
                .unwrap(),
        }
        let at = rng.random_range(0..bytes.len());
        match rng.random_range(0..8) {
            0 => bytes.truncate(at + 1),
            1 => bytes[at] ^= 1 << rng.random_range(0..8),
            _ => {}
        }
        time += Duration::from_nanos(rng.random_range(0..200) * rng.random_range(0..200));
        Captured::new(time, bytes)
    };
    (0..300).map(frame).collect()
}

fn assert_equal_to_the_interpreter((program, entries, line): (&str, &str, &str), flags: &str) {
    let sandbox = Sandbox::new();
    for port in 0..2 {
        sandbox.write(&format!("in{port}"), to_pcap(&traffic(port)).unwrap());
    }
    sandbox.write("my.entries", entries);
    let run = |name: &str, flags: &str| {
        let line =
            format!("run {program} --in 0=in0 1=in1 --entries my.entries --link-rate 1Gbps --json");
        let line = format!("{line} --out {name} --dump-state {name}.txt {flags}");
        let summary = sandbox.kugel(&line).expect(0, &[]).json();
        let counts = summary["frames_out"].as_object().unwrap();
        assert!(
            counts.values().filter(|it| it.as_u64() > Some(10)).count() >= 2,
            "{program}: {summary}"
        );
        let read = |port| fs::read(sandbox.path(&format!("{name}/port{port}.pcap"))).unwrap();
        (sandbox.read(&format!("{name}.txt")), Vec::from_iter(counts.keys().map(read)))
    };
    let (interpreted, simulated) = (run("soft", ""), run("hard", flags));
    assert!(interpreted.0.contains(line), "{}", interpreted.0);
    assert_eq!(interpreted.0, simulated.0);
    assert!(interpreted.1 == simulated.1, "{program} {flags}");
}

#[test]
fn the_router_and_the_switch_run_baked() {
    assert_equal_to_the_interpreter(PROGRAMS[0], "--arch rmt --bake");
    assert_equal_to_the_interpreter(PROGRAMS[2], "--arch rmt --bake");
}

#[test]
#[ignore = "it is long; `make test-rmt` runs it"]
fn every_program_runs_on_one_chip() {
    PROGRAMS.into_iter().for_each(|it| assert_equal_to_the_interpreter(it, "--arch rmt"));
}

#[test]
#[ignore = "it is long; `make test-rmt` runs it"]
fn tables_run_in_many_blocks_and_stages() {
    let arch = "--arch rmt:stages=16,sram_depth=32,tcam_depth=128,atom_srams=4 --bake";
    for (at, program) in [(0, "router:entries=300,entries6=200"), (3, "vxlan")] {
        assert_equal_to_the_interpreter((program, PROGRAMS[at].1, PROGRAMS[at].2), arch);
    }
}
