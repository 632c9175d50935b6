use super::{Device, mac, with_macs};
use crate::frames::{self, Endpoint, udp};
use crate::seeded;
use etherparse::{Icmpv6Type, PacketBuilder};
use rand::Rng;
use std::collections::BTreeMap;
use std::net::{Ipv4Addr, Ipv6Addr};

const ROUTER: [u8; 6] = [2, 0, 0, 0, 0, 0xfe];

/// An IPv4 address is the top 32 bits.
fn frame(is_ipv6: bool, to: u128, hops: u8, macs: [[u8; 6]; 2], port: u16) -> Vec<u8> {
    let (builder, mut bytes) = (PacketBuilder::ethernet2(macs[0], macs[1]), Vec::new());
    let builder = match is_ipv6 {
        true => builder.ipv6([1; 16], to.to_be_bytes(), hops),
        false => builder.ipv4([1; 4], ((to >> 96) as u32).to_be_bytes(), hops),
    };
    builder.udp(port, 9).write(&mut bytes, &vec![7; usize::from(port % 50)]).unwrap();
    bytes
}

#[test]
fn frames_take_the_longest_prefix_with_a_hop_less_and_a_right_checksum() {
    let mut rng = seeded(1);
    for is_ipv6 in [false, true] {
        // Few bits vary, so that prefixes nest.
        let varying =
            0xc301_8003_0000_0101_8000_0000_0000_0003u128 & if is_ipv6 { !0 } else { !0 << 96 };
        let prefix = |address: u128, length: u32| address & !u128::MAX.unbounded_shr(length);
        let mut routes = BTreeMap::new();
        for hop in 0..200u8 {
            let length = rng.random_range(2..=if is_ipv6 { 128 } else { 32 });
            routes.insert(
                (length, prefix(rng.random::<u128>() & varying & !(1 << 127), length)),
                hop,
            );
        }
        let line = |(&(length, address), hop): (&(u32, u128), &u8)| match is_ipv6 {
            true => format!(
                "add routes6 {}/{length} => via {} 02:00:00:00:00:{hop:02x}\n",
                Ipv6Addr::from(address),
                hop % 16
            ),
            false => format!(
                "add routes {}/{length} => via {} 02:00:00:00:00:{hop:02x}\n",
                Ipv4Addr::from((address >> 96) as u32),
                hop % 16
            ),
        };
        let (mut router, mut losses) =
            (Device::new("router", &routes.iter().map(line).collect::<String>()), [0; 2]);
        for _ in 0..3000 {
            let (to, hops, port) = (
                rng.random::<u128>() & varying,
                [0, 1, 2, 64, 255][rng.random_range(0..5)],
                rng.random(),
            );
            let best =
                routes.iter().rfind(|((length, address), _)| prefix(to, *length) == *address);
            let expected = best.filter(|_| hops > 1).map(|(_, &hop)| {
                (u16::from(hop % 16), frame(is_ipv6, to, hops - 1, [ROUTER, mac(hop)], port))
            });
            losses[usize::from(hops <= 1)] += usize::from(expected.is_none());
            assert_eq!(
                router.send(3, &frame(is_ipv6, to, hops, [mac(1), ROUTER], port)),
                Vec::from_iter(expected)
            );
        }
        assert_eq!(
            router.state("losses"),
            format!("set losses => unrouted={} expired={} malformed=0", losses[0], losses[1])
        );
    }
}

#[test]
fn every_value_of_the_checksum_is_updated_as_a_fresh_one_would_be() {
    let mut router = Device::new("router", "default routes => via 1 02:00:00:00:00:02");
    for low in 0..=0xffffu128 {
        let [before, after] = [(9, [mac(1), ROUTER]), (8, [ROUTER, mac(2)])]
            .map(|(hops, macs)| frame(false, low << 96, hops, macs, 0));
        assert_eq!(router.send(0, &before), [(1, after)]);
    }
}

#[test]
fn flows_are_spread_evenly_and_each_keeps_its_path() {
    let paths =
        (4..7).map(|it| format!("set next_hops[{}] => {it} 02:00:00:00:00:0{it}\n", it + 10));
    let entries =
        paths.collect::<String>() + "default routes => spread 14 3\ndefault routes6 => spread 14 3";
    let mut router = Device::new("router", &entries);
    for is_ipv6 in [false, true] {
        let mut counts = [0; 3];
        for port in 0..900 {
            let [first, again] = [64, 9].map(|hops| {
                router.send(0, &frame(is_ipv6, 5 << 96, hops, [mac(1), ROUTER], port))[0].clone()
            });
            assert_eq!((again.0, &again.1[..6]), (first.0, &mac(first.0 as u8)[..]));
            counts[usize::from(first.0) - 4] += 1;
        }
        assert!(counts.iter().all(|count| (250..350).contains(count)), "{counts:?}");
    }
    let whole = |port| frame(false, 5 << 96, 9, [mac(1), ROUTER], port);
    let fragments = (0..20).flat_map(|port| {
        [frames::first_fragment(&whole(port)), frames::later_fragment(&whole(port))]
    });
    let ports: Vec<u16> = fragments.map(|it| router.send(0, &it)[0].0).collect();
    assert!(ports.iter().all(|it| *it == ports[0]));
}

#[test]
fn arp_for_its_addresses_is_answered_and_what_is_malformed_or_not_for_it_is_dropped() {
    let mut router = Device::new(
        "router",
        "add own_addresses 10.0.0.254\ndefault routes => via 1 02:00:00:00:00:02",
    );
    let [(port, reply)] = router.send(5, &frames::arp([10, 0, 0, 254])).try_into().unwrap();
    assert_eq!(
        (port, reply.len(), &reply[20..32]),
        (5, 42, &[0, 2, 2, 0, 0, 0, 0, 0xfe, 10, 0, 0, 254][..])
    );
    let end = Endpoint { address: [10, 0, 0, 1], port: 1 };
    let good = with_macs(&udp(end, end, b""), mac(1), ROUTER);
    let mut damaged = good.clone();
    damaged[18] ^= 1;
    assert_eq!(router.send(0, &good).len(), 1);
    for frame in [
        frames::arp([10, 0, 0, 9]),
        udp(end, end, b""),
        damaged,
        frames::with_options(&good),
        frames::tagged(&good),
        good[..33].to_vec(),
    ] {
        assert_eq!(router.send(0, &frame), [], "{frame:02x?}");
    }
}

#[test]
fn a_solicitation_for_its_link_local_address_is_answered_if_it_comes_from_the_link() {
    let [own, host, group, nobody] = ["fe80::1", "fd00::2", "ff02::1:ff00:1", "::"]
        .map(|it| it.parse::<Ipv6Addr>().unwrap().octets());
    let message = |macs: [[u8; 6]; 2],
                   [from, to, target]: [[u8; 16]; 3],
                   hops,
                   (kind, flags, option)| {
        let icmp = Icmpv6Type::Unknown { type_u8: kind, code_u8: 0, bytes5to8: [flags, 0, 0, 0] };
        let builder = PacketBuilder::ethernet2(macs[0], macs[1]).ipv6(from, to, hops).icmpv6(icmp);
        let mut bytes = Vec::new();
        builder.write(&mut bytes, &[&target[..], &[option, 1], &macs[0]].concat()).unwrap();
        bytes
    };
    let ask = |from, target, hops| {
        message([mac(2), [0x33, 0x33, 0xff, 0, 0, 1]], [from, group, target], hops, (135, 0, 1))
    };
    let mut router = Device::new("router:neighbour_discovery=true", "");
    let answer = message([ROUTER, mac(2)], [own, host, own], 255, (136, 0xe0, 2));
    assert_eq!(router.send(3, &ask(host, own, 255)), [(3, answer)]);
    let cut = ask(host, own, 255)[..77].to_vec();
    for frame in [ask(host, own, 254), ask(host, host, 255), ask(nobody, own, 255), cut] {
        assert_eq!(router.send(3, &frame), [], "{frame:02x?}");
    }
}
