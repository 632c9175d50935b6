//! What `nat` does beyond TCP and UDP, where its parameters ask for it.

use super::{Device, mac, with_macs};
use crate::frames::{self, Endpoint, tagged, tcp, udp};
use etherparse::icmpv4::DestUnreachableHeader;
use etherparse::{Icmpv4Type, PacketBuilder};

const INSIDE: Endpoint = Endpoint { address: [192, 168, 1, 7], port: 5000 };
const OTHER: Endpoint = Endpoint { address: [192, 168, 1, 8], port: 6000 };
const REMOTE: Endpoint = Endpoint { address: [10, 0, 0, 1], port: 53 };

fn nat(parameters: &str) -> Device {
    Device::new(&format!("nat:public_mac=0x0200000000fe,{parameters}"), "")
}

fn public(offset: u16) -> Endpoint {
    Endpoint { address: [10, 0, 0, 254], port: 32768 + offset }
}

fn icmp(from: Endpoint, to: Endpoint, kind: Icmpv4Type, data: &[u8]) -> Vec<u8> {
    let (builder, mut bytes) =
        (PacketBuilder::ethernet2(mac(from.address[3]), mac(to.address[3])), Vec::new());
    builder.ipv4(from.address, to.address, 64).icmpv4(kind).write(&mut bytes, data).unwrap();
    bytes
}

/// The identifier is the port of the end that asks.
fn ping(from: Endpoint, to: Endpoint) -> Vec<u8> {
    icmp(
        from,
        to,
        Icmpv4Type::EchoRequest(etherparse::IcmpEchoHeader { id: from.port, seq: 1 }),
        b"abc",
    )
}

fn pong(from: Endpoint, to: Endpoint) -> Vec<u8> {
    icmp(
        from,
        to,
        Icmpv4Type::EchoReply(etherparse::IcmpEchoHeader { id: to.port, seq: 1 }),
        b"abc",
    )
}

fn too_big(from: Endpoint, to: Endpoint, cause: &[u8]) -> Vec<u8> {
    let kind = DestUnreachableHeader::FragmentationNeeded { next_hop_mtu: 1400 };
    icmp(from, to, Icmpv4Type::DestinationUnreachable(kind), &cause[14..42])
}

#[test]
fn pings_and_errors_about_every_protocol_are_translated_with_and_without_a_tag() {
    type Build = fn(Endpoint, Endpoint) -> Vec<u8>;
    let (datagram, segment): (Build, Build) =
        (|a, b| udp(a, b, b"data"), |a, b| tcp(a, b, "A", b"data"));
    let hop = Endpoint { address: [10, 9, 9, 9], port: 0 };
    for (parameters, wrap) in [
        ("icmp=true", <[u8]>::to_vec as fn(&[u8]) -> _),
        ("icmp=true,vlan=true", tagged),
        ("icmp=true,vlan=true", <[u8]>::to_vec),
    ] {
        let mut nat = nat(parameters);
        for (offset, (ask, answer)) in
            (0..).zip([(datagram, datagram), (segment, segment), (ping, pong)])
        {
            let own = public(offset);
            let mut cross = |port, frame: Vec<u8>| nat.send(port, &wrap(&frame));
            assert_eq!(cross(0, too_big(hop, own, &ask(own, REMOTE))), []);
            assert_eq!(cross(1, too_big(INSIDE, REMOTE, &answer(REMOTE, INSIDE))), []);
            for (port, before, after) in [
                (1, ask(INSIDE, REMOTE), ask(own, REMOTE)),
                (0, answer(REMOTE, own), answer(REMOTE, INSIDE)),
                (
                    0,
                    too_big(hop, own, &ask(own, REMOTE)),
                    too_big(hop, INSIDE, &ask(INSIDE, REMOTE)),
                ),
                (
                    1,
                    too_big(INSIDE, REMOTE, &answer(REMOTE, INSIDE)),
                    too_big(own, REMOTE, &answer(REMOTE, own)),
                ),
            ] {
                assert_eq!(
                    cross(port, before),
                    [(1 - port, wrap(&after))],
                    "{parameters}, flow {offset}"
                );
            }
            assert_eq!(cross(0, too_big(hop, own, &ask(own, hop))), []);
        }
        assert_eq!(nat.send(0, &wrap(&ping(REMOTE, public(2)))), []);
    }
}

#[test]
fn a_tagged_request_for_the_public_address_gets_a_tagged_answer() {
    let request = frames::arp(public(0).address);
    let [(_, plain)] = nat("vlan=true").send(0, &request).try_into().unwrap();
    assert_eq!(nat("vlan=true").send(0, &tagged(&request)), [(0, tagged(&plain))]);
}

#[test]
fn the_inside_reaches_itself_through_the_public_address_only_if_it_may() {
    for (parameters, turns_round) in [("hairpin=false", false), ("hairpin=true", true)] {
        let mut nat = nat(parameters);
        assert_eq!(nat.send(1, &udp(OTHER, public(0), b"early")), []);
        nat.send(1, &udp(INSIDE, REMOTE, b"query"));
        for (from, to, seen_as, reached) in
            [(OTHER, public(0), public(1), INSIDE), (INSIDE, public(1), public(0), OTHER)]
        {
            let expected = turns_round.then(|| {
                (1, with_macs(&udp(seen_as, reached, b"hi"), mac(254), mac(reached.address[3])))
            });
            assert_eq!(nat.send(1, &udp(from, to, b"hi")), Vec::from_iter(expected));
        }
    }
}

#[test]
fn a_flow_is_never_replaced_before_it_has_timed_out() {
    let (mut nat, third) = (nat("entries=2,timeout_ms=10"), Endpoint { port: 1, ..OTHER });
    let mut passes = |now_ms: u64, port, from, to| {
        nat.now_ns = now_ms * 1_000_000;
        nat.send(port, &udp(from, to, b"")).len() == 1
    };
    assert!(passes(0, 1, INSIDE, REMOTE) && passes(0, 1, OTHER, REMOTE));
    assert!(
        !passes(5, 1, third, REMOTE)
            && passes(9, 1, INSIDE, REMOTE)
            && passes(9, 0, REMOTE, public(1))
    );
    assert!(!passes(10, 0, REMOTE, public(1)) && passes(11, 1, third, REMOTE));
    assert!(
        !passes(11, 0, REMOTE, public(1))
            && passes(11, 0, REMOTE, public(3))
            && passes(18, 0, REMOTE, public(0))
    );
}

#[test]
fn dhcp_passes_the_nat_and_the_firewall_unchanged_in_its_own_direction() {
    let (client, all) = (Endpoint { address: [0; 4], port: 68 }, [255; 4]);
    let request = udp(client, Endpoint { address: all, port: 67 }, b"discover");
    let reply = udp(Endpoint { port: 67, ..REMOTE }, Endpoint { port: 68, ..INSIDE }, b"offer");
    for spec in ["nat", "firewall", "firewall:allow_outbound=false"] {
        let mut nic = Device::new(spec, "");
        assert_eq!(
            [nic.send(1, &request), nic.send(0, &reply)],
            [[(0, request.clone())], [(1, reply.clone())]]
        );
        assert_eq!(nic.send(0, &request), [], "{spec}");
    }
    assert_eq!(Device::new("firewall:allow_dhcp=false", "").send(0, &reply), []);
}
