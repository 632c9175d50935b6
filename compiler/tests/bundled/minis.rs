//! `passthrough`, and the programs that are meant for a very small pipeline.

use crate::frames::{self, Endpoint, tcp, udp};
use crate::{HOST, WIRE, cross, load, seeded};
use kugel_ir::program::{Frame, Interpreter};
use rand::Rng;

const INSIDE: Endpoint = Endpoint { address: [10, 0, 0, 1], port: 5000 };
const REMOTE: Endpoint = Endpoint { address: [10, 0, 0, 2], port: 53 };

/// Every frame from `from` to `to` but plain UDP with at least `needed` bytes.
fn unusual(from: Endpoint, to: Endpoint, needed: usize) -> Vec<Vec<u8>> {
    let others = vec![frames::arp(to.address), tcp(from, to, "S", b"")];
    [frames::oddities(&udp(from, to, b"text"), needed), others].concat()
}

#[test]
fn passthrough_and_mini_cache_pass_other_traffic() {
    for name in ["passthrough", "mini_cache"] {
        let program = load(name);
        let mut nic = Interpreter::new(&program);
        for frame in unusual(REMOTE, INSIDE, 47) {
            for port in [WIRE, HOST] {
                assert_eq!(cross(&mut nic, port, &frame).as_ref(), Some(&frame));
            }
        }
    }
}

#[test]
fn mini_nat_and_mini_wall_drop_all_but_plain_udp() {
    for (name, needed) in [("mini_nat:public_address=10.0.0.1", 42), ("mini_wall", 34)] {
        let program = load(name);
        let mut nic = Interpreter::new(&program);
        for (port, from, to) in [(HOST, INSIDE, REMOTE), (WIRE, REMOTE, INSIDE)] {
            assert!(cross(&mut nic, port, &udp(from, to, b"text")).is_some());
            for frame in unusual(from, to, needed) {
                assert_eq!(cross(&mut nic, port, &frame), None, "{name}: {frame:02x?}");
            }
        }
    }
}

#[test]
fn mini_nat_swaps_one_address() {
    let mut rng = seeded(1);
    for _ in 0..20 {
        let public = Endpoint { address: [rng.random(), rng.random(), rng.random(), 1], ..INSIDE };
        let program =
            load(&format!("mini_nat:public_address={}", u32::from_be_bytes(public.address)));
        let mut nat = Interpreter::new(&program);
        let unchecked = |from, to| Some([&udp(from, to, b"text")[..40], b"\0\0text"].concat());
        for _ in 0..50 {
            let remote = Endpoint { address: rng.random(), ..REMOTE };
            let mut send = |port, from, to| cross(&mut nat, port, &udp(from, to, b"text"));
            assert_eq!(send(HOST, INSIDE, remote), unchecked(public, remote));
            assert_eq!(send(WIRE, remote, public), unchecked(remote, INSIDE));
            assert_eq!([send(WIRE, remote, INSIDE), send(HOST, public, remote)], [None, None]);
        }
    }
}

#[test]
fn mini_wall_admits_recent_peers() {
    let program = load("mini_wall");
    let mut wall = Interpreter::new(&program);
    let rival = Endpoint { address: [10, 0, 9, 2], ..REMOTE };
    let nobody = Endpoint { address: [0; 4], ..REMOTE };
    for (port, peer, passes) in [
        (WIRE, nobody, false),
        (WIRE, REMOTE, false),
        (HOST, REMOTE, true),
        (WIRE, rival, false),
        (WIRE, REMOTE, true),
        (HOST, rival, true),
        (WIRE, REMOTE, false),
    ] {
        let frame = if port == WIRE { udp(peer, INSIDE, b"") } else { udp(INSIDE, peer, b"") };
        assert_eq!(cross(&mut wall, port, &frame), passes.then_some(frame));
    }
}

#[test]
fn mini_cache_answers_with_the_servers_value() {
    const GET: u8 = 1;
    const SET: u8 = 2;
    const VALUE: u8 = 3;
    let message = |operation, key: u32, value: u32| {
        let (to, from) = if operation == VALUE { ([2; 6], [4; 6]) } else { ([4; 6], [2; 6]) };
        [&to[..], &from, &[0x88, 0xb5, 0, operation], &key.to_be_bytes(), &value.to_be_bytes()]
            .concat()
    };
    let program = load("mini_cache");
    let (mut cache, mut rng) = (Interpreter::new(&program), seeded(1));
    let (mut server, mut hits) = ([7; 300], 0);
    for _ in 0..1000 {
        let key = [0, 1, 2, 257][rng.random_range(0..4)];
        let (operation, value) =
            if rng.random_ratio(1, 5) { (SET, rng.random()) } else { (GET, 0) };
        let request = message(operation, key, value);
        assert_eq!(cross(&mut cache, WIRE, &request[..23]).unwrap(), request[..23]);
        let out = cache.process(&Frame { port: WIRE, bytes: request.clone() }).unwrap();
        if operation == SET {
            server[key as usize] = value;
        }
        let reply = message(VALUE, key, server[key as usize]);
        if out.port == WIRE {
            assert_eq!((operation, out.bytes), (GET, reply));
            hits += 1;
        } else {
            assert_eq!(out.bytes, request);
            if rng.random_ratio(4, 5) {
                assert_eq!(cross(&mut cache, HOST, &reply), Some(reply));
            }
        }
    }
    assert!(hits > 200, "{hits}");
}
