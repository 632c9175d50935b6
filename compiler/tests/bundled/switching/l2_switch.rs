use super::{Device, mac};
use crate::seeded;
use rand::Rng;
use std::collections::HashMap;

fn frame(source: [u8; 6], destination: [u8; 6]) -> Vec<u8> {
    [&destination[..], &source, &[0x88, 0xb5], &[9; 50]].concat()
}

#[test]
fn it_learns_floods_follows_moves_and_forgets() {
    const MS: u64 = 1_000_000;
    for ports in [3, 16, 17, 512] {
        let (mut switch, mut rng) =
            (Device::new(&format!("l2_switch:ports={ports},ageing_ms=95"), ""), seeded(3));
        let (mut seen, mut floods) = (HashMap::<[u8; 6], (u16, u64)>::new(), 0);
        for _ in 0..600 {
            switch.now_ns += 10 * MS;
            let (port, source) = (rng.random_range(0..ports), mac(rng.random_range(0..8)));
            let destination =
                if rng.random_bool(0.1) { [0xff; 6] } else { mac(rng.random_range(0..8)) };
            seen.insert(source, (port, switch.now_ns));
            let known = seen.get(&destination).filter(|(_, time)| switch.now_ns - time < 95 * MS);
            floods += usize::from(known.is_none());
            let outputs = known.map_or(0..ports, |&(to, _)| to..to + 1).filter(|&to| to != port);
            let bytes = frame(source, destination);
            assert_eq!(
                switch.send(port, &bytes),
                outputs.map(|to| (to, bytes.clone())).collect::<Vec<_>>()
            );
        }
        assert!((150..400).contains(&floods), "{floods}");
    }
}

#[test]
fn a_full_table_floods_until_its_entries_have_aged() {
    let mut switch = Device::new("l2_switch:ports=3,entries=4,ageing_ms=1", "");
    (0..5).for_each(|station| _ = switch.send(1, &frame(mac(station), [0xff; 6])));
    assert_eq!(switch.state("unlearnt"), "set unlearnt => 1");
    assert_eq!([3, 4].map(|to| switch.send(0, &frame(mac(0), mac(to))).len()), [1, 2]);
    switch.now_ns = 2_000_000;
    switch.send(1, &frame(mac(4), [0xff; 6]));
    assert_eq!(switch.send(0, &frame(mac(0), mac(4))).len(), 1);
}

#[test]
fn link_local_frames_and_group_sources_go_nowhere() {
    let mut switch = Device::new("l2_switch", "");
    for bytes in [frame(mac(1), [1, 0x80, 0xc2, 0, 0, 0x0e]), frame([3; 6], mac(1)), vec![2; 13]] {
        assert_eq!(switch.send(0, &bytes), []);
    }
    assert_eq!(switch.send(0, &frame(mac(1), [1, 0x80, 0xc2, 0, 0, 0x10])).len(), 7);
}
