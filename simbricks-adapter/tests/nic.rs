//! The NIC's timing and queues, between a scripted host and a scripted peer on the wire.

use kugel_ir::program::Frame;
use kugel_simbricks_adapter::protocol::ethernet::{self, Ethernet};
use kugel_simbricks_adapter::protocol::pcie::{Host, HostMessage};
use kugel_simbricks_adapter::protocol::{Received, Time, Timing, link_pair};
use kugel_simbricks_adapter::{
    BitRate, Datapath, Nic, NicCounters, NicSettings, Port, Simulator, pcie_device,
};
use std::collections::VecDeque;

const STAGES: usize = 5;
const LINK_LATENCY: Time = Time::from_ns(1_001);

/// Sends every frame to one port, `STAGES` cycles after it took it.
struct Delay {
    port: u8,
    stages: VecDeque<Option<Frame>>,
    may_skip_cycles: bool,
}

impl Datapath for Delay {
    fn cycle(&mut self, next_input: &mut dyn FnMut() -> Option<Frame>) -> Option<Frame> {
        self.stages.push_back(next_input().map(|frame| Frame { port: self.port, ..frame }));
        self.stages.pop_front().flatten()
    }

    fn is_idle(&self) -> bool {
        self.may_skip_cycles && self.stages.iter().all(Option::is_none)
    }
}

/// Sends frames of these lengths at time zero, over 10 Gbps. Returns the times and lengths of what
/// comes back. The host starts the device, but lends it no buffers.
fn exchange(
    port: u8,
    may_skip_cycles: bool,
    lengths: &[usize],
) -> (Vec<(Time, usize)>, NicCounters) {
    let (device, mut host) =
        link_pair(&pcie_device(), &Host, Timing::synchronized(Time::from_ns(500))).unwrap();
    let (near, far) = link_pair(&Ethernet, &Ethernet, Timing::synchronized(LINK_LATENCY)).unwrap();
    let rate = BitRate::from_bits_per_second(10_000_000_000.try_into().unwrap());
    let mut settings = NicSettings::default();
    (settings.clock_period, settings.queue_bytes) = (Time::from_ns(10), 2048);
    let datapath = Box::new(Delay { port, stages: vec![None; STAGES].into(), may_skip_cycles });
    let mut nic = Nic::new(&settings, datapath, device, Port::new(near, rate, 2048));
    let mut peer = Port::new(far, rate, usize::MAX);

    let ready = HostMessage::Write { id: 0, bar: 0, offset: 18, data: vec![4], posted: true };
    host.send(Time::ZERO, ready).unwrap();
    lengths.iter().for_each(|&length| peer.enqueue(Time::ZERO, vec![7; length]));
    let (mut host_now, mut peer_now, mut arrivals) = (Time::ZERO, Time::ZERO, Vec::new());
    while peer_now < Time::from_us(50) {
        nic.step().unwrap();
        if let Received::NothingUntil(next) = host.receive(host_now).unwrap() {
            host_now = next;
        }
        match peer.receive(peer_now).unwrap() {
            Received::Message(ethernet::Frame(bytes)) => arrivals.push((peer_now, bytes.len())),
            Received::NothingUntil(next) => peer_now = next.min(peer.transmit(peer_now).unwrap()),
            Received::Unknown => {}
        }
    }
    (arrivals, nic.counters())
}

#[test]
fn a_round_trip_is_the_sum_of_its_parts() {
    // With framing, these take 67.2 ns (once padded) and 800 ns to send. They reach the NIC at
    // 1068.2 and 1868.2 ns, enter at the next clock edge, and leave the pipeline 50 ns later.
    let expected = [(1_120_000 + 67_200, 60), (1_920_000 + 800_000, 976)];
    let expected = expected.map(|(sent, length)| (Time::from_ps(sent) + LINK_LATENCY, length));
    assert_eq!(exchange(0, true, &[20, 976]).0, expected);
}

#[test]
fn skipping_idle_cycles_changes_no_timestamp() {
    let lengths: Vec<usize> = (0..30).map(|index| 60 + index * 389 % 700).collect();
    let skipping = exchange(0, true, &lengths);
    assert_eq!(skipping.0.len(), lengths.len());
    assert_eq!(skipping, exchange(0, false, &lengths));
}

#[test]
fn a_full_queue_drops_and_counts() {
    let to_host = exchange(1, true, &[500; 10]).1.to_host;
    assert_eq!((to_host.accepted, to_host.dropped, to_host.peak_bytes), (4, 6, 2000));
}

#[test]
fn a_frame_for_a_port_that_the_nic_lacks_is_counted() {
    let (arrivals, counters) = exchange(2, true, &[60; 3]);
    assert_eq!((arrivals.len(), counters.unsendable), (0, 3));
}
