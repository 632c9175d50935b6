//! `kugel sim` as SimBricks' orchestration runs it.

use crate::bench::{Bench, PAUSE, Running};
use crate::peers::{PATIENCE, TIMING, connect, open};
use crate::sandbox::{Ended, number};
use kugel_simbricks_adapter::protocol::ethernet::Ethernet;
use kugel_simbricks_adapter::protocol::pcie::{Device, DeviceMessage, Host, HostMessage};
use kugel_simbricks_adapter::protocol::{
    Handshake, Link, LinkEnd, LinkError, Received, Role, Time,
};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use std::path::Path;
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const URLS: [&str; 2] = [
    "listen:pcie:shm:sync=true:latency=500:sync_interval=500",
    "listen:ethernet:shm:sync=true:latency=500:sync_interval=500",
];

/// Its intro says nothing, like that of SimBricks' own hosts.
struct OtherHost;

impl Role for OtherHost {
    const PROTOCOL: u64 = Host::PROTOCOL;
    const SLOT_BYTES: u64 = Host::SLOT_BYTES;
    type Sends = HostMessage;
    type Receives = DeviceMessage;
    type PeerIntro = Device;

    fn intro(&self) -> Vec<u8> {
        vec![0; 4]
    }

    fn parse_peer_intro(bytes: &[u8]) -> Result<Device, LinkError> {
        Host::parse_peer_intro(bytes)
    }
}

/// Returns once the NIC runs.
fn attach<R: Role<PeerIntro = Device>>(
    bench: &Bench,
    host: &R,
) -> (Link<R>, Link<Ethernet>, Device) {
    let handshake = Handshake::as_connecter(connect(bench, "pcie"), host, TIMING).unwrap();
    let wire = open(connect(bench, "ethernet"), &Ethernet, TIMING);
    let (mut pcie, device) = handshake.finish(PATIENCE).unwrap();
    while matches!(pcie.receive(TIMING.latency).unwrap(), Received::Unknown) {
        pcie.wait(PAUSE).unwrap();
    }
    (pcie, wire, device)
}

fn signal(kugel: &Running, signal: Signal) {
    kill(Pid::from_raw(kugel.0.id() as i32), signal).unwrap();
}

#[test]
fn links_by_position_give_the_device_that_suits_the_host_and_a_signal_gives_the_counters() {
    let bench = Bench::with_manifest("");
    let kugel = bench.kugel(&["sim", "nic", URLS[0], URLS[1], "0"]);
    let (_pcie, _wire, device) = attach(&bench, &OtherHost);
    assert_eq!((device.vendor_id, device.device_id), (0x8086, 0x10d3));
    [Signal::SIGUSR1, Signal::SIGINT].into_iter().for_each(|it| signal(&kugel, it));
    let printed = bench.finish(kugel).expect(0, &[]).stdout;
    assert!(
        printed.contains("A signal ended the run") && printed.contains("0 frames"),
        "{printed}"
    );

    let kugel = bench.kugel(&["sim", "nic", URLS[0], URLS[1], "0"]);
    assert_eq!(attach(&bench, &Host).2.vendor_id, 0x1af4);
    bench.finish(kugel).expect(0, &[]);

    let kugel = bench.kugel(&["sim", "nic", "--pcie", URLS[0], "--ethernet", URLS[1]]);
    assert_eq!(attach(&bench, &OtherHost).2.vendor_id, 0x1af4);
    bench.finish(kugel).expect(0, &["use --device e1000e"]);

    let kugel = bench.kugel(&["sim", "nic", URLS[0], URLS[1], "--device=e1000e", "--mtu=9000"]);
    bench.finish(kugel).expect(2, &["none of virtio's settings"]);
}

#[test]
fn the_nics_clock_starts_at_the_start_tick() {
    let bench = Bench::with_manifest("");
    let kugel = bench.kugel(&["sim", "nic", URLS[0], URLS[1], "7000000000", "--json"]);
    let mut pcie = open(connect(&bench, "pcie"), &Host, TIMING);
    let mut wire = open(connect(&bench, "ethernet"), &Ethernet, TIMING);
    pcie.send(Time::ZERO, HostMessage::Read { id: 0, bar: 0, offset: 0, length: 4 }).unwrap();
    let start = Time::from_ms(7);
    pcie.keep_up(start);
    wire.keep_up(start);
    let mut now = start;
    loop {
        match pcie.receive(now).unwrap() {
            Received::Message(_) => break,
            Received::NothingUntil(next) => now = next,
            Received::Unknown => pcie.wait(PAUSE).unwrap(),
        }
    }
    assert_eq!(now, start + TIMING.latency);
    drop((pcie, wire));
    assert!(number(&bench.finish(kugel).expect(0, &[]).json(), "/simulated_s") >= 0.007);
}

/// Gives what each simulator printed, by its name. SimBricks' URLs cannot hold an awkward folder.
pub fn run_script(script: &str) -> Vec<(String, String)> {
    let (folder, packages) =
        (tempfile::tempdir().unwrap(), Path::new(ROOT).join("target/simbricks"));
    assert!(
        packages.join("simbricks/local").is_dir(),
        "no simbricks-local; `make test` fetches it"
    );
    std::fs::write(folder.path().join("script.py"), script).unwrap();
    let programs = Path::new(env!("CARGO_BIN_EXE_kugel")).parent().unwrap();
    let mut python = Command::new("python3");
    python.args(["-B", "-m", "simbricks.local", "--workdir=w", "script.py"]).current_dir(&folder);
    python.env("PYTHONPATH", format!("{ROOT}/python:{}", packages.display()));
    python.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()));
    python.env("KUGEL_CACHE", Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache"));
    Ended::from(python.output().unwrap()).expect(0, &[]);
    let only_entry = |folder: &Path| folder.read_dir().unwrap().next().unwrap().unwrap().path();
    let results = only_entry(&only_entry(&folder.path().join("w"))).join("output/out.json");
    let results: Value = serde_json::from_slice(&std::fs::read(results).unwrap()).unwrap();
    assert_eq!(results["_success"], true, "{results}");
    let printed = |(name, simulator): (&String, &Value)| {
        let lines = simulator["output"][0]["merged_output"].as_array()?.iter();
        Some((name.clone(), Vec::from_iter(lines.filter_map(Value::as_str)).join("\n")))
    };
    results.as_object().unwrap().iter().filter_map(printed).collect()
}

pub fn count(outputs: &[(String, String)], kind: &str, phrase: &str) -> usize {
    outputs.iter().filter(|(name, text)| name.starts_with(kind) && text.contains(phrase)).count()
}

#[test]
fn the_manuals_script_runs_under_simbricks_and_every_part_prints_its_counters() {
    let outputs = run_script(include_str!("../../docs/examples/simbricks_ping.py"));
    assert_eq!(count(&outputs, "host.", "3 packets received"), 1, "{outputs:#?}");
    // An ARP message and three of ping's, each way.
    assert_eq!(count(&outputs, "nic.", "nic → network: 4 frames"), 2, "{outputs:#?}");
    assert_eq!(count(&outputs, "net.", "switch → port 1: 4 frames"), 1, "{outputs:#?}");
    assert_eq!(count(&outputs, "", "error"), 0, "{outputs:#?}");
}

#[test]
#[ignore = "run by make test-hosts"]
fn linuxs_e1000e_driver_carries_tcp_both_ways_through_a_pipeline_switch() {
    let outputs = run_script(
        r#"
from simbricks.components import kugel
from simbricks.orchestration import system
from simbricks.orchestration.helpers import instantiation, simulation

network = system.System()
switch = kugel.KugelSwitch(network, program="passthrough")
server = dict(set_up=["dd if=/dev/urandom of=/tmp/a bs=1M count=4", "nc -ll -p 7 -e cat &"])
client = dict(set_up=server["set_up"][:1], run=["sleep 0.2; nc 10.0.0.1 7 </tmp/a | cmp - /tmp/a && echo same"])
for address, settings in [("10.0.0.1", server), ("10.0.0.2", client)]:
    nic = kugel.KugelNIC(network, device="e1000e", rate="10 Gbps")
    nic.add_ipv4(address)
    host = kugel.KugelHost(network, kernel="amd64", driver=["e1000e"], **settings)
    host.connect_pcie_dev(nic).set_latency(5000)
    switch.connect_eth_peer_if(nic._eth_if).set_latency(5000)

simulators = {kugel.KugelHost: kugel.KugelHostSim, kugel.KugelNIC: kugel.KugelNicSim, kugel.KugelSwitch: kugel.KugelSwitchSim}
run = simulation.simple_simulation(network, compmap=simulators)
simulation.enable_sync_simulation(run)
for channel in run.get_all_channels():
    channel.set_sync_period(5000)
instantiations = [instantiation.simple_instantiation(run)]
"#,
    );
    assert_eq!(count(&outputs, "host.", "  same"), 1, "{outputs:#?}");
    assert_eq!(count(&outputs, "nic.", "transmit ring 0: "), 2, "{outputs:#?}");
}
