//! `firewall`.

use crate::frames::{self, Endpoint, ping, tcp, udp};
use crate::{HOST, WIRE, cross, load};
use kugel_ir::Bits;
use kugel_ir::program::Interpreter;

fn local(port: u16) -> Endpoint {
    Endpoint { address: [10, 0, 0, 2], port }
}

fn remote(port: u16) -> Endpoint {
    Endpoint { address: [10, 0, 0, 1], port }
}

fn passes(firewall: &mut Interpreter, port: u8, frame: &[u8]) -> bool {
    cross(firewall, port, frame).inspect(|out| assert_eq!(out, frame)).is_some()
}

/// Sends each frame in turn, and checks whether it passes.
fn expect(firewall: &mut Interpreter, steps: &[(u8, Vec<u8>, bool)]) {
    for (step, (port, frame, expected)) in steps.iter().enumerate() {
        assert_eq!(passes(firewall, *port, frame), *expected, "step {step}");
    }
}

fn inbound(port: u16, flags: &str, passes: bool) -> (u8, Vec<u8>, bool) {
    (WIRE, tcp(remote(80), local(port), flags, b"data"), passes)
}

fn outbound(port: u16, flags: &str, passes: bool) -> (u8, Vec<u8>, bool) {
    (HOST, tcp(local(port), remote(80), flags, b"data"), passes)
}

#[test]
fn replies_pass_until_a_reset() {
    let steps = [
        inbound(5000, "SA", false),
        outbound(5000, "S", true),
        inbound(5000, "SA", true),
        inbound(5000, "A", true),
        inbound(5000, "S", false),
        inbound(5001, "A", false),
        (WIRE, tcp(remote(81), local(5000), "A", b""), false),
        (WIRE, udp(remote(80), local(5000), b""), false),
        inbound(5000, "R", true),
        inbound(5000, "A", false),
        outbound(5000, "S", true),
        inbound(5000, "SA", true),
        outbound(5000, "R", true),
        inbound(5000, "A", false),
        outbound(6000, "R", true),
        inbound(6000, "A", false),
        // Where TCP has its flags, these have the bits of RST and SYN.
        (HOST, udp(local(5000), remote(80), &[6; 20]), true),
        (WIRE, udp(remote(80), local(5000), &[6; 20]), true),
        (WIRE, udp(remote(80), local(5000), &[6; 20]), true),
    ];
    expect(&mut Interpreter::new(&load("firewall")), &steps);
}

#[test]
fn parameters_set_the_defaults() {
    let program =
        load("firewall:open_tcp=[443],open_udp=[53],allow_outbound=false,allow_icmp=false");
    let steps = [
        outbound(443, "SA", false),
        inbound(443, "S", true),
        outbound(443, "SA", true),
        inbound(22, "S", false),
        inbound(53, "S", false),
        (WIRE, udp(remote(9), local(443), b""), false),
        (WIRE, udp(remote(9), local(53), b""), true),
        (HOST, udp(local(53), remote(9), b""), true),
        (WIRE, ping(remote(0), local(0)), false),
    ];
    expect(&mut Interpreter::new(&program), &steps);
}

#[test]
fn loaded_rules_come_before_the_defaults() {
    let program = load("firewall");
    let mut firewall = Interpreter::new(&program);
    let mut load_rule = |index, service: [u8; 4], allows, network: [u8; 4], mask: [u8; 4]| {
        let state = |name| program.state_named(name).unwrap();
        let rule = [&[allows][..], &network, &mask].concat();
        firewall.store(state("services"), index, Bits::from_bytes(&service));
        firewall.store(state("rules"), index, Bits::from_bytes(&rule));
    };
    load_rule(0, [0, 6, 0, 25], 1, [10, 0, 0, 0], [255, 0, 0, 0]);
    load_rule(1, [0, 6, 0, 22], 0, [10, 0, 0, 1], [255; 4]);
    load_rule(63, [1, 17, 0, 53], 0, [0; 4], [0; 4]);
    let stranger = Endpoint { address: [11, 0, 0, 1], port: 80 };
    let steps = [
        inbound(25, "S", true),
        (WIRE, tcp(stranger, local(25), "S", b""), false),
        (WIRE, udp(remote(80), local(25), b""), false),
        inbound(22, "S", false),
        (WIRE, tcp(stranger, local(22), "S", b""), true),
        (HOST, udp(local(9), remote(53), b""), false),
        (WIRE, udp(remote(53), local(9), b""), false),
        (HOST, udp(local(9), remote(54), b""), true),
    ];
    expect(&mut firewall, &steps);
}

#[test]
fn the_oldest_connection_makes_room_and_can_return() {
    let steps = [
        outbound(1, "S", true),
        outbound(2, "S", true),
        outbound(2, "A", true),
        inbound(9, "S", false),
        inbound(1, "A", true),
        outbound(3, "S", true),
        inbound(1, "A", false),
        inbound(2, "A", true),
        outbound(1, "A", true),
        inbound(1, "A", true),
    ];
    expect(&mut Interpreter::new(&load("firewall:entries=2")), &steps);
}

#[test]
fn arp_passes_and_what_cannot_be_judged_is_dropped() {
    let program = load("firewall:open_udp=[22,53]");
    let mut firewall = Interpreter::new(&program);
    let (from, to) = (remote(22), local(22));
    for port in [WIRE, HOST] {
        let arp = frames::arp(to.address);
        assert!(passes(&mut firewall, port, &arp) && !passes(&mut firewall, port, &arp[..41]));
        for frame in [tcp(from, to, "S", b""), udp(from, to, b"text"), ping(from, to)] {
            assert!(passes(&mut firewall, port, &frame));
            let tunnel = frames::with_ip(&frame, |ip| ip.protocol = 47.into());
            for odd in frames::oddities(&frame, frame.len()).into_iter().chain([tunnel]) {
                assert!(!passes(&mut firewall, port, &odd), "{odd:02x?}");
            }
        }
    }
}
