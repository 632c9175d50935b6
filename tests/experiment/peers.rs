//! Peers that misbehave, against `kugel sim` and in a manifest.

use crate::bench::{Bench, PAUSE, Running};
use kugel_simbricks_adapter::protocol::ethernet::{Ethernet, Frame};
use kugel_simbricks_adapter::protocol::pcie::HostMessage;
use kugel_simbricks_adapter::protocol::{
    Handshake, Link, LinkEnd, LinkError, Received, Role, Time, Timing,
};
use std::net::Shutdown;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::time::Duration;

pub const TIMING: Timing = Timing::synchronized(Time::from_ns(500));
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Claims to speak Ethernet, and sends PCIe messages.
struct Impostor;

impl Role for Impostor {
    const PROTOCOL: u64 = Ethernet::PROTOCOL;
    const SLOT_BYTES: u64 = Ethernet::SLOT_BYTES;
    type Sends = HostMessage;
    type Receives = Frame;
    type PeerIntro = ();

    fn intro(&self) -> Vec<u8> {
        Ethernet.intro()
    }

    fn parse_peer_intro(_: &[u8]) -> Result<(), LinkError> {
        Ok(())
    }
}

/// Waits for the socket of this name, which must be private.
pub fn connect(bench: &Bench, name: &str) -> UnixStream {
    loop {
        let mode = bench.path(name).metadata().map(|it| it.permissions().mode());
        if let (Ok(mode), Ok(socket)) = (mode, UnixStream::connect(bench.path(name))) {
            assert_eq!(mode & 0o077, 0);
            return socket;
        }
        assert!(!bench.read("stderr").contains("error"), "{}", bench.read("stderr"));
        std::thread::sleep(PAUSE);
    }
}

pub fn open<R: Role>(socket: UnixStream, role: &R, timing: Timing) -> Link<R> {
    Handshake::as_connecter(socket, role, timing).unwrap().finish(PATIENCE).unwrap().0
}

fn start_switch() -> (Bench, Running, UnixStream) {
    let bench = Bench::with_manifest("");
    let kugel = bench.kugel(&["sim", "switch", "--port", "listen:sock:shm:sync=true"]);
    let socket = connect(&bench, "sock");
    (bench, kugel, socket)
}

#[test]
fn a_peer_that_dies_is_named() {
    let (bench, kugel, socket) = start_switch();
    let _link = open(socket.try_clone().unwrap(), &Ethernet, TIMING);
    socket.shutdown(Shutdown::Both).unwrap();
    bench.finish(kugel).expect(4, &["the peer of port 0 at sock died"]);
    assert!(!bench.path("sock").exists() && !bench.path("shm").exists());
}

#[test]
fn a_peer_that_sends_a_malformed_message_is_named() {
    let (bench, kugel, socket) = start_switch();
    let mut link = open(socket, &Impostor, TIMING);
    link.send(Time::ZERO, HostMessage::WriteDone { id: 0 }).unwrap();
    bench.finish(kugel).expect(4, &["port 0 at sock sent a message of unknown type 0x63"]);
}

#[test]
fn a_latency_that_is_off_by_a_thousand_is_refused() {
    for picoseconds in [500, 500_000_000] {
        let (bench, kugel, socket) = start_switch();
        let _link = open(socket, &Ethernet, Timing::synchronized(Time::from_ps(picoseconds)));
        let cause = format!("has a latency of {picoseconds} ps, and this end one of 500000 ps");
        bench.finish(kugel).expect(4, &[&cause]);
    }
}

#[test]
fn a_peer_that_never_connects_is_named() {
    let bench = Bench::with_manifest("");
    let links = ["--pcie=listen:pcie:shm:sync=true", "--ethernet=connect:absent:sync=true"];
    let kugel = bench.kugel(&[&["sim", "nic", "--patience=1 s"], &links[..]].concat());
    bench.finish(kugel).expect(4, &["the host at pcie did not connect for 1 s"]);
    assert!(!bench.path("pcie").exists());
}

#[test]
fn an_unsynchronized_switch_forwards_until_a_peer_says_goodbye() {
    let bench = Bench::with_manifest("");
    let ports = ["--port=listen:a:shm:sync=false", "--port=listen:b:shm:sync=false"];
    let kugel = bench.kugel(&[&["sim", "switch"], &ports[..]].concat());
    let timing = Timing::unsynchronized(TIMING.latency);
    let [mut a, mut b] = ["a", "b"].map(|name| open(connect(&bench, name), &Ethernet, timing));
    a.send(Time::from_ms(99), Frame(vec![7; 100])).unwrap();
    while b.receive(Time::ZERO).unwrap() != Received::Message(Frame(vec![7; 100])) {
        b.wait(PAUSE).unwrap();
    }
    drop(a);
    let ended = bench.finish(kugel).expect(0, &[]);
    assert!(ended.stdout.contains("switch → port 1: 1 frames"), "{}", ended.stdout);
}

#[test]
fn an_external_simulator_at_fault_ends_the_run_with_its_name_and_its_log() {
    for (command, phrases) in [
        ("'sh', '-c', 'echo oops; exit 3', '{wire.url}'", ["ended (exit status: 3)", "oops"]),
        ("'sh', '-c', 'sleep 600', '{wire.url}'", ["did not connect for 3 s", "theirs.switch.log"]),
        (
            "'kugel', 'sim', 'switch', '--port=connect:{wire.socket}:sync=false'",
            ["does not synchronize its clock", "theirs.switch.log"],
        ),
    ] {
        let bench = Bench::with_manifest(&format!(
            "run.at_least = '1 s'
            switches.ours = {{}}
            switches.theirs.external = {{ command = [{command}], patience = '3 s' }}
            links.wire.ends = ['ours', 'theirs']"
        ));
        bench.run(&["m.toml"]).expect(4, &["switch `theirs` ", phrases[0], phrases[1]]);
    }
}
