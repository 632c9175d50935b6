use crate::pcap::{Form, SECOND};
use crate::samples;
use kugel_captures::{Captured, LONGEST_FRAME, to_pcap};
use std::time::Duration;

#[test]
fn the_unit_is_microseconds_unless_some_frame_needs_less() {
    for (fractions, ticks_per_second) in [
        ([1000, 2000, 3000], 1_000_000),
        ([1, 2000, 3000], SECOND),
        ([1000, 2001, 3000], SECOND),
        ([1000, 2000, 3001], SECOND),
    ] {
        let frames = samples(fractions);
        let form = Form { ticks_per_second, snap_length: LONGEST_FRAME, ..Form::USUAL };
        let captured =
            frames.iter().map(|it| Captured::new(Duration::from_nanos(it.0), it.1.clone()));
        assert_eq!(to_pcap(&captured.collect::<Vec<_>>()).unwrap(), form.pcap(&frames));
    }
}

#[test]
fn what_pcap_cannot_hold_is_an_error() {
    assert!(to_pcap(&[Captured::new(Duration::from_secs(1 << 32), vec![])]).is_err());
    assert!(to_pcap(&[Captured::new(Duration::ZERO, vec![0; LONGEST_FRAME + 1])]).is_err());
}
