use super::Device;
use crate::frames::{Endpoint, udp};

const FROM: Endpoint = Endpoint { address: [10, 0, 0, 1], port: 1 };
const TO: Endpoint = Endpoint { address: [10, 0, 0, 2], port: 5555 };
const ENTRIES: &str = "add stations 02:00:00:00:00:02 => 2";

/// The switch, the hops, the two ports, the queue's bytes and the time.
fn probe(numbers: [u16; 4], queue: u32, time: u64) -> Vec<u8> {
    let record = [
        numbers.map(u16::to_be_bytes).as_flattened(),
        &queue.to_be_bytes(),
        &time.to_be_bytes(),
        b"rest",
    ]
    .concat();
    let mut frame = udp(FROM, TO, &record);
    frame[40..42].fill(0);
    frame
}

#[test]
fn a_probe_keeps_the_record_of_the_deepest_queue() {
    let mut switch = Device::new("telemetry:switch_id=7", ENTRIES);
    (switch.now_ns, switch.queue_bytes) = (1234, 900);
    assert_eq!(
        switch.send(1, &udp(FROM, TO, &[&[0; 20][..], b"rest"].concat())),
        [(2, probe([7, 1, 1, 2], 900, 1234))]
    );
    switch.queue_bytes = 100;
    assert_eq!(switch.send(1, &probe([5, 1, 3, 4], 101, 9)), [(2, probe([5, 2, 3, 4], 101, 9))]);
    for other in [udp(FROM, TO, &[0; 19]), udp(FROM, Endpoint { port: 9, ..TO }, &[0; 30])] {
        assert_eq!(switch.send(1, &other), [(2, other)]);
    }
    assert_eq!(switch.state("queues"), "set queues[2] => frames=4 peak_bytes=900");
}

#[test]
fn a_sample_is_mirrored_and_the_seed_decides_which() {
    let frame = udp(FROM, Endpoint { port: 9, ..TO }, &[3; 100]);
    let samples = |seed: u32| {
        let mut switch =
            Device::new(&format!("telemetry:sample=8,collector_port=5,seed={seed}"), ENTRIES);
        let is_mirrored = |_: &u32| {
            let sent = switch.send(1, &frame);
            assert!(
                [(2, frame.clone()), (5, frame[..62].to_vec())].starts_with(&sent)
                    && !sent.is_empty()
            );
            sent.len() == 2
        };
        (0..4000).filter(is_mirrored).collect::<Vec<_>>()
    };
    let first = samples(0);
    assert!((440..560).contains(&first.len()), "{}", first.len());
    assert!(first == samples(0) && first != samples(1));
    // Were it periodic, neighbours would never or always both be sampled.
    let neighbours = first.windows(2).filter(|it| it[1] == it[0] + 1).count();
    assert!((35..95).contains(&neighbours), "{neighbours}");
}
