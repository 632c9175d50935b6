//! `nat`. A translated frame must equal one built afresh, checksums included.

use crate::frames::{self, Endpoint, tcp, udp};
use crate::{HOST, WIRE, cross, load, seeded};
use kugel_ir::program::{Frame, Interpreter};
use rand::Rng;

const INSIDE: Endpoint = Endpoint { address: [192, 168, 1, 7], port: 5000 };
const REMOTE: Endpoint = Endpoint { address: [10, 0, 0, 1], port: 53 };
const PUBLIC_MAC: [u8; 6] = [2, 0, 0, 0, 0, 254];
const NAT: &str = "nat:public_mac=0x0200000000fe";

fn public(index: usize) -> Endpoint {
    Endpoint { address: [10, 0, 0, 254], port: 32768 + index as u16 }
}

#[test]
fn flows_are_translated_both_ways_until_they_are_the_oldest() {
    let program = load(&format!("{NAT},entries=8"));
    let (mut nat, mut rng) = (Interpreter::new(&program), seeded(1));
    let mut endpoint = || Endpoint { address: rng.random(), port: rng.random() };
    let (insides, remotes) = ([(); 3].map(|()| endpoint()), [(); 2].map(|()| endpoint()));
    let (mut bindings, mut allocated) = ([None; 8], 0);
    for _ in 0..3000 {
        let flow = (insides[rng.random_range(0..3)], remotes[rng.random_range(0..2)], rng.random());
        let (inside, remote, is_tcp) = flow;
        let payload: Vec<u8> = (0..rng.random_range(0..40)).map(|_| rng.random()).collect();
        let build = |from, to| match is_tcp {
            true => tcp(from, to, "A", &payload),
            false => udp(from, to, &payload),
        };
        if rng.random() {
            let known = bindings.iter().flatten().find(|(it, _)| *it == flow);
            let offset = known.map(|(_, offset)| *offset).unwrap_or_else(|| {
                allocated += 1;
                allocated - 1
            });
            bindings[offset % 8] = Some((flow, offset));
            let expected = build(public(offset), remote);
            assert_eq!(cross(&mut nat, HOST, &build(inside, remote)), Some(expected));
        } else {
            // Some are late replies to flows that have been replaced.
            let offset = (allocated + 2usize).saturating_sub(rng.random_range(0..20));
            let bound = bindings[offset % 8]
                .filter(|(it, own)| (it.1, it.2, *own) == (remote, is_tcp, offset));
            let expected = bound.map(|((inside, ..), _)| build(remote, inside));
            assert_eq!(cross(&mut nat, WIRE, &build(remote, public(offset))), expected);
        }
    }
    assert!(allocated > 100);
}

#[test]
fn only_the_remote_end_can_answer() {
    let program = load(NAT);
    let mut nat = Interpreter::new(&program);
    cross(&mut nat, HOST, &udp(INSIDE, REMOTE, b"query")).unwrap();
    for (from, to, passes) in [
        (REMOTE, public(0), true),
        (Endpoint { port: 54, ..REMOTE }, public(0), false),
        (Endpoint { address: [10, 0, 0, 9], ..REMOTE }, public(0), false),
        (REMOTE, Endpoint { address: [10, 0, 0, 9], ..public(0) }, false),
        (REMOTE, Endpoint { port: 32768 - 1024, ..public(0) }, false),
        (REMOTE, INSIDE, false),
    ] {
        assert_eq!(cross(&mut nat, WIRE, &udp(from, to, b"answer")).is_some(), passes, "{to:?}");
    }
}

#[test]
fn a_udp_checksum_is_zero_only_if_it_was() {
    let program = load(NAT);
    let mut nat = Interpreter::new(&program);
    let unchecked = |from| [&udp(from, REMOTE, b"")[..40], &[0, 0]].concat();
    assert_eq!(cross(&mut nat, HOST, &unchecked(INSIDE)), Some(unchecked(public(0))));
    // A payload that equals the checksum without it brings the sum to zero.
    let payload = &udp(public(0), REMOTE, &[0, 0])[40..42];
    let translated = cross(&mut nat, HOST, &udp(INSIDE, REMOTE, payload)).unwrap();
    assert_eq!(translated[40..42], [0xff, 0xff]);
}

#[test]
fn arp_for_the_public_address_is_answered_and_other_arp_passes() {
    let program = load(NAT);
    let mut nat = Interpreter::new(&program);
    let padded = [frames::arp(public(0).address), vec![0; 18]].concat();
    let (kind, asker) = ([8, 6, 0, 1, 8, 0, 6, 4, 0, 2], [2, 2, 2, 2, 2, 2, 10, 0, 0, 1]);
    let bytes = [&asker[..6], &PUBLIC_MAC, &kind, &PUBLIC_MAC, &public(0).address, &asker].concat();
    let reply = nat.process(&Frame { port: WIRE, bytes: padded });
    assert_eq!(reply, Some(Frame { port: WIRE, bytes }));
    for port in [WIRE, HOST] {
        let other = frames::arp(INSIDE.address);
        assert_eq!(cross(&mut nat, port, &other[..41]), None);
        assert_eq!(cross(&mut nat, port, &other), Some(other));
    }
}

#[test]
fn what_cannot_be_translated_is_dropped() {
    let program = load(NAT);
    let mut nat = Interpreter::new(&program);
    for (port, frame) in [
        (HOST, udp(INSIDE, REMOTE, b"query")),
        (WIRE, udp(REMOTE, public(0), b"answer")),
        (HOST, tcp(INSIDE, REMOTE, "S", b"")),
        (WIRE, tcp(REMOTE, public(1), "SA", b"")),
    ] {
        assert!(cross(&mut nat, port, &frame).is_some());
        let headerless = frames::with_ip(&frame, |ip| ip.total_len = 27);
        let others = [headerless, frames::ping(INSIDE, REMOTE)];
        for odd in frames::oddities(&frame, frame.len()).into_iter().chain(others) {
            assert_eq!(cross(&mut nat, port, &odd), None, "{odd:02x?}");
        }
    }
}
