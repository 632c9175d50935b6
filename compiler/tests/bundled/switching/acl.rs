use super::Device;
use crate::frames::{self, Endpoint, tcp, udp};
use crate::seeded;
use rand::Rng;

#[test]
fn the_first_matching_rule_decides_and_frames_and_bytes_are_counted() {
    let mut acl = Device::new(
        "acl",
        "add rules source=10.1.0.0/16 destination_port=22 => deny
         add rules source=10.0.0.0/8 protocol=6 destination_port=20-1023 => permit
         add rules protocol=17 source_port=53 destination_port=1024-65535 => permit
         add rules from_host=true destination=10.2.0.0/15 priority 1 => deny
         add rules from_host=true => permit",
    );
    let (mut rng, mut counts) = (seeded(2), [[0; 2]; 2]);
    for _ in 0..5000 {
        let mut end = || Endpoint {
            address: [rng.random_range(10..12), rng.random_range(0..5), 0, 1],
            port: [19, 20, 22, 53, 1023, 1024, 65535][rng.random_range(0..7)],
        };
        let (from, to, from_host, is_tcp) = (end(), end(), rng.random::<bool>(), rng.random());
        let payload = vec![0; rng.random_range(0..1400)];
        let frame = if is_tcp { tcp(from, to, "S", &payload) } else { udp(from, to, &payload) };
        let is_barred = (from_host && matches!(to.address, [10, 2 | 3, ..]))
            || (matches!(from.address, [10, 1, ..]) && to.port == 22);
        let is_wanted = match is_tcp {
            true => from.address[0] == 10 && (20..=1023).contains(&to.port),
            false => from.port == 53 && to.port >= 1024,
        };
        let passes = !is_barred && (is_wanted || from_host);
        let count = &mut counts[usize::from(passes)];
        *count = [count[0] + 1, count[1] + frame.len()];
        assert_eq!(
            acl.send(from_host.into(), &frame),
            Vec::from_iter(passes.then_some(((!from_host).into(), frame)))
        );
    }
    for (name, [frames, bytes]) in ["denied", "permitted"].into_iter().zip(counts) {
        assert_eq!(acl.state(name), format!("set {name} => frames={frames} bytes={bytes}"));
    }
}

#[test]
fn what_cannot_be_judged_is_dropped_even_where_all_is_permitted() {
    let (mut acl, end) =
        (Device::new("acl", "default rules => permit"), Endpoint { address: [1; 4], port: 1 });
    for frame in [udp(end, end, b""), frames::ping(end, end), frames::arp([1; 4])] {
        assert_eq!(acl.send(0, &frame), [(1, frame)]);
    }
    assert!(frames::oddities(&udp(end, end, b""), 38).iter().all(|it| acl.send(0, it).is_empty()));
}
