use super::{Device, mac};
use crate::frames::{self, with_ip};
use etherparse::PacketBuilder;

const LOCAL: ([u8; 6], [u8; 4]) = ([2, 0, 192, 168, 0, 1], [192, 168, 0, 1]);
const REMOTE: ([u8; 6], [u8; 4]) = ([2, 0, 202, 168, 0, 2], [192, 168, 0, 2]);

fn wrapped(from: ([u8; 6], [u8; 4]), to: ([u8; 6], [u8; 4]), port: u16, inner: &[u8]) -> Vec<u8> {
    let (builder, mut bytes) =
        (PacketBuilder::ethernet2(from.0, to.0).ipv4(from.1, to.1, 64), Vec::new());
    builder
        .udp(port, 4789)
        .write(&mut bytes, &[&[8, 0, 0, 0, 0, 0, 42, 0], inner].concat())
        .unwrap();
    bytes[40..42].fill(0);
    bytes
}

#[test]
fn frames_of_every_length_are_wrapped_and_unwrapped() {
    let mut endpoint =
        Device::new("vxlan", "add remotes 02:00:00:00:00:07 => 172.16.0.7 02:00:00:00:00:08");
    for length in (14..200).chain([1464, 9000]) {
        for (station, remote) in [(1, REMOTE), (7, (mac(8), [172, 16, 0, 7]))] {
            let inner: Vec<u8> =
                mac(station).into_iter().chain((6..length).map(|it| it as u8)).collect();
            let port = crc::Crc::<u16>::new(&crc::CRC_16_XMODEM).checksum(&inner[..14]) | 0xc000;
            assert_eq!(endpoint.send(1, &inner), [(0, wrapped(LOCAL, remote, port, &inner))]);
            assert_eq!(endpoint.send(0, &wrapped(remote, LOCAL, 1, &inner)), [(1, inner)]);
        }
    }
}

#[test]
fn only_its_own_tunnel_is_unwrapped() {
    let (mut endpoint, good) = (Device::new("vxlan", ""), wrapped(REMOTE, LOCAL, 1, &[5; 60]));
    let flipped = [(5, 1), (24, 1), (37, 1), (42, 8), (48, 1)].map(|(at, bit)| {
        let mut bytes = good.clone();
        bytes[at] ^= bit;
        bytes
    });
    let others = [with_ip(&good, |ip| ip.destination[3] = 9), frames::arp(REMOTE.1)];
    for frame in flipped.into_iter().chain(others).chain(frames::oddities(&good, 64)) {
        assert_eq!(endpoint.send(0, &frame), [], "{frame:02x?}");
    }
    assert_eq!(
        endpoint.send(0, &frames::arp(LOCAL.1))[0].1[22..32],
        [&LOCAL.0[..], &LOCAL.1].concat()
    );
}
