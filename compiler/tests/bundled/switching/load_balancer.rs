use super::{Device, mac, with_macs};
use crate::frames::{self, Endpoint, tcp};

const SERVICE: Endpoint = Endpoint { address: [10, 0, 0, 100], port: 80 };
const ENTRIES: &str =
    "set backends[0] => 1 02:00:00:00:00:01\nset backends[1] => 2 02:00:00:00:00:02
    set backends[2] => 3 02:00:00:00:00:03\nset pool_size => 2\nat 1 ms set pool_size => 3
    add stations 02:00:00:00:00:09 => 0";

/// The port that the client's segment leaves by, which is also the end of that backend's address.
fn backend_of(balancer: &mut Device, client: u16) -> u16 {
    let segment = tcp(Endpoint { address: [10, 0, 0, 9], port: client }, SERVICE, "A", b"data");
    let [(port, bytes)] = balancer.send(0, &segment).try_into().unwrap();
    assert_eq!(bytes, with_macs(&segment, mac(9), mac(port as u8)));
    port
}

fn by_hash(client: u16, pool: u16) -> u16 {
    let key = [&[10, 0, 0, 9, 6][..], &client.to_be_bytes(), &[0, 80]].concat();
    1 + crc::Crc::<u16>::new(&crc::CRC_16_XMODEM).checksum(&key) % 4096 % pool
}

#[test]
fn a_flow_keeps_its_backend_when_the_pool_grows_until_it_falls_idle() {
    let mut balancer = Device::new("load_balancer:entries=1048576,idle_ms=100", ENTRIES);
    for (now_ms, clients, pool) in
        [(0, 0..500, 2), (50, 0..500, 2), (60, 500..999, 3), (140, 0..250, 2), (170, 250..500, 3)]
    {
        balancer.now_ns = now_ms * 1_000_000;
        for client in clients {
            assert_eq!(
                backend_of(&mut balancer, client),
                by_hash(client, pool),
                "client {client} at {now_ms} ms"
            );
        }
    }
    assert_eq!(balancer.state("untracked"), "");
}

#[test]
fn a_flow_without_a_slot_is_still_served_and_other_frames_are_switched() {
    let mut balancer = Device::new("load_balancer:entries=4,ports=4", ENTRIES);
    assert!((0..10).all(|client| backend_of(&mut balancer, client) == by_hash(client, 2)));
    assert_eq!(balancer.state("untracked"), "set untracked => 6");
    let ports = |sent: super::Sent| sent.into_iter().map(|it| it.0).collect::<Vec<_>>();
    let answer = tcp(SERVICE, Endpoint { address: [10, 0, 0, 9], port: 1 }, "A", b"");
    assert_eq!(ports(balancer.send(2, &answer)), [0]);
    assert_eq!(ports(balancer.send(2, &frames::arp([10, 0, 0, 9]))), [0, 1, 3]);
    assert_eq!(ports(balancer.send(2, &frames::arp(SERVICE.address))), [2]);
}
