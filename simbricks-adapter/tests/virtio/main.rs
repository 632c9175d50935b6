//! The modern NIC against a scripted driver.

mod bench;
mod driver;

use bench::{Bench, LATENCY};
use driver::{CSUM, CTRL_VQ_MQ_RSS, CTRL_VQ_NOTF_COAL, MRG_RXBUF};
use etherparse::PacketBuilder;
use kugel_simbricks_adapter::protocol::ethernet::Ethernet;
use kugel_simbricks_adapter::protocol::pcie::{Device, DeviceMessage, Host, HostMessage};
use kugel_simbricks_adapter::protocol::{LinkError, Role, Time, Timing, link_pair};
use kugel_simbricks_adapter::tracking::{DropCause, Fate, Place};
use kugel_simbricks_adapter::{
    BitRate, Crossover, DEFAULT_RSS_KEY, Nic, NicSettings, PcieSettings, Port, Simulator,
};

const HEADER: [u8; 12] = [0; 12];
const GEN2_X4: PcieSettings = PcieSettings {
    generation: 2,
    lanes: 4,
    max_payload_bytes: 256,
    max_read_request_bytes: 512,
    outstanding_reads: 32,
};

fn settings(change: impl FnOnce(&mut NicSettings)) -> NicSettings {
    let mut settings = NicSettings::default();
    change(&mut settings);
    settings
}

/// Port 2794 makes it the first of Microsoft's examples, whose hash is 0x51ccc178.
fn datagram(port: u16, frame_bytes: usize) -> Vec<u8> {
    let (start, mut frame) = (PacketBuilder::ethernet2([2; 6], [4; 6]), Vec::new());
    let payload = Vec::from_iter((42..frame_bytes).map(|at| (at % 251) as u8));
    let udp = start.ipv4([66, 9, 149, 187], [161, 142, 100, 80], 64).udp(port, 1766);
    udp.write(&mut frame, &payload).unwrap();
    frame
}

fn arrived(bench: &Bench) -> Vec<&[u8]> {
    bench.peer.arrivals.iter().map(|(_, frame)| &frame[..]).collect()
}

#[test]
fn with_backpressure_a_host_that_is_faster_than_the_wire_loses_nothing_and_fills_it() {
    let arrivals = |has_backpressure, interval| {
        let mut bench =
            Bench::new(settings(|it| it.has_backpressure = has_backpressure), 0, interval);
        // A full ring is half as much again as the queue to the wire.
        let packet = [&HEADER[..], &datagram(1, 1476)].concat();
        (0..64).for_each(|_| bench.driver.lend(1, &[&packet], 0));
        bench.run_us(40);
        Vec::from_iter(bench.peer.arrivals.iter().map(|(time, _)| *time))
    };
    assert!(arrivals(false, LATENCY).len() < 60);
    let times = arrivals(true, LATENCY);
    assert_eq!((times.len(), times[63] - times[0]), (64, Time::from_ns(120) * 63));
    assert_eq!(arrivals(true, Time::from_ns(7)), times);
}

#[test]
fn a_jumbo_frame_is_gathered_from_its_parts_and_spread_over_buffers() {
    for pcie in [None, Some(GEN2_X4)] {
        let settings = settings(|it| (it.virtio.mtu, it.pcie) = (Some(9000), pcie));
        let (mut bench, frame) = (Bench::new(settings, MRG_RXBUF, LATENCY), datagram(1, 9018));
        bench.driver.lend(
            1,
            &[&HEADER[..5], &[&HEADER[5..], &frame[..1]].concat(), &frame[1..]],
            0,
        );
        bench.send(&frame);
        (0..2).for_each(|_| bench.driver.lend(0, &[], 4000));
        bench.run_us(30);
        assert_eq!((arrived(&bench), bench.driver.used(0).len()), (vec![&frame[..]], 0));
        (0..2).for_each(|_| bench.driver.lend(0, &[], 4000));
        bench.run_us(30);
        assert_eq!(bench.driver.used(0).concat(), [&HEADER[..10], &[3, 0], &frame].concat());
    }
}

#[test]
fn a_frame_that_is_too_long_or_empty_is_dropped_and_counted_wherever_it_comes_from() {
    let mut bench = Bench::new(settings(|it| it.virtio.mtu = Some(1000)), 0, LATENCY);
    let [short, longest, too_long] = [60, 1018, 1019].map(|bytes| datagram(1, bytes));
    for frame in [&too_long[..], &[], &longest] {
        bench.driver.lend(1, &[&[&HEADER, frame].concat()], 0);
    }
    bench.driver.lend(0, &[], 1000);
    [&too_long, &longest, &short].into_iter().for_each(|frame| bench.send(frame));
    bench.run_us(20);
    assert_eq!((arrived(&bench), bench.driver.used(1).len()), (vec![&longest[..]], 3));
    assert_eq!(bench.driver.used(0)[0][12..], short);
    let dropped = |place| Fate::Dropped(place, DropCause::TooLong);
    assert_eq!(
        Vec::from_iter(bench.events.iter().map(|it| it.fate)),
        [dropped(Place::Input(0)), dropped(Place::Output(1)), Fate::Delivered]
    );
    assert_eq!((bench.nic.too_long_frames(), bench.nic.counters().unsendable), (3, 4));
}

#[test]
fn checksums_are_inserted_and_only_right_ones_are_vouched_for() {
    let mut bench = Bench::new(settings(|it| it.virtio.offloads_checksums = true), CSUM, LATENCY);
    let (whole, mut partial) = (datagram(1, 99), datagram(1, 99));
    let pseudo_header: u32 = 0x4209 + 0x95bb + 0xa18e + 0x6450 + 17 + 65;
    partial[40..42].copy_from_slice(&((pseudo_header % 0xffff) as u16).to_be_bytes());
    for start in [200, 34] {
        bench.driver.lend(1, &[&[1, 0, 0, 0, 0, 0, start, 0, 6, 0, 0, 0], &partial], 0);
    }
    for frame in [&whole, &partial] {
        bench.driver.lend(0, &[], 2000);
        bench.send(frame);
    }
    bench.run_us(20);
    assert_eq!((arrived(&bench), bench.nic.counters().unsendable), (vec![&whole[..]], 1));
    assert_eq!(Vec::from_iter(bench.driver.used(0).iter().map(|it| it[0])), [2, 0]);
}

#[test]
fn the_drivers_table_steers_frames_and_a_ring_without_buffers_holds_no_other_up() {
    let settings = settings(|it| (it.virtio.queue_pairs, it.queue_bytes) = (4, 2048));
    let mut bench = Bench::new(settings, CTRL_VQ_MQ_RSS, LATENCY);
    // Of 16 entries, the example's hash chooses the ninth. Frames without a hash go to queue 1.
    let rss = |queue| {
        let table = (0..16).flat_map(|entry| [if entry == 8 { queue } else { 0 }, 0]);
        let rest = table.chain([4, 0, 40]).chain(DEFAULT_RSS_KEY);
        Vec::from_iter([0x3f, 0, 0, 0, 15, 0, 1, 0].into_iter().chain(rest))
    };
    assert_eq!(bench.command(8, &[&[4, 1], &rss(3)]), 0);
    for refused in
        [[&[4, 1][..], &rss(4)], [&[4, 1], &rss(2)[..60]], [&[4, 0], &[5, 0]], [&[6, 0], &[0; 8]]]
    {
        assert_eq!(bench.command(8, &refused), 1);
    }
    bench.driver.lend(6, &[], 2000);
    (0..3).for_each(|_| bench.send(&[0xff; 1000]));
    bench.send(&datagram(2794, 60));
    bench.run_us(10);

    assert_eq!(bench.driver.used(6)[0][12..], datagram(2794, 60));
    assert_eq!(bench.driver.interrupts.last().unwrap().1, 6);
    let fates = Vec::from_iter(bench.events.iter().map(|it| (it.tag.sequence, it.fate)));
    assert_eq!(
        fates,
        [(2, Fate::Dropped(Place::Output(1), DropCause::QueueFull)), (3, Fate::Delivered)]
    );
    assert_eq!(Vec::from_iter(bench.nic.inner_tags().iter().map(|it| it.sequence)), [0, 1]);
    let (now, total) = (bench.now, bench.nic.counters().to_host);
    assert_eq!((total.accepted, total.dropped, total.peak_bytes), (3, 1, 2060));
    let meters = bench.nic.inner_meters().into_iter();
    let accepted = Vec::from_iter(meters.map(|(_, meter)| meter.take_usage(now).accepted));
    assert_eq!(accepted, [4, 0, 2, 0, 1, 0]);
}

#[test]
fn an_interrupt_waits_for_its_frames_or_for_its_delay() {
    let mut bench = Bench::new(NicSettings::default(), CTRL_VQ_NOTF_COAL, LATENCY);
    (0..20).for_each(|_| bench.driver.lend(0, &[], 2000));
    assert_eq!(bench.command(2, &[&[6, 1], &[4, 0, 0, 0, 30, 0, 0, 0]]), 0);
    bench.driver.interrupts.clear();
    for _ in 0..10 {
        bench.send(&datagram(1, 60));
        bench.run_us(2);
    }
    bench.run_us(50);
    // The flags are read, and then the interrupt is sent.
    let after =
        |frame: usize, delay| (bench.events[frame].time + Time::from_us(delay) + LATENCY * 3, 0);
    assert_eq!(bench.driver.interrupts, [after(3, 0), after(7, 0), after(8, 30)]);
    assert_eq!(bench.nic.virtio_counters().queue_pairs[0][0].interrupts, 3);
}

/// Sixty frames each way on each of two queue pairs.
fn saturated(interval: Time) -> Bench {
    let settings = settings(|it| {
        (it.virtio.queue_pairs, it.pcie, it.queue_bytes) = (2, Some(GEN2_X4), 1 << 17);
        (it.virtio.moderation.delay, it.virtio.moderation.frames) = (Time::from_us(7), 9);
    });
    let mut bench = Bench::new(settings, CTRL_VQ_MQ_RSS, interval);
    assert_eq!(bench.command(4, &[&[4, 0], &[2, 0]]), 0);
    (0..128).for_each(|index| bench.driver.lend(index % 2 * 2, &[], 2000));
    bench.run_us(10);
    for port in 0..120 {
        bench.send(&datagram(port, 1500));
        let ring = usize::from(port % 2 * 2 + 1);
        bench.driver.lend(ring, &[&[&HEADER[..], &datagram(port, 1500)].concat()], 0);
    }
    bench.run_us(200);
    bench
}

#[test]
fn a_narrow_link_is_the_limit_and_empty_messages_move_no_timestamp() {
    let (bench, chatty) = (saturated(LATENCY), saturated(Time::from_ns(37)));
    assert_eq!((bench.peer.arrivals.len(), bench.events.len()), (120, 120));
    assert!(bench.events.iter().all(|it| it.fate == Fate::Delivered));
    assert_eq!(bench.events, chatty.events);
    assert_eq!(bench.peer.arrivals, chatty.peer.arrivals);
    assert_eq!(bench.driver.interrupts, chatty.driver.interrupts);

    // Each frame takes six writes, and three requests for one that goes the other way. Rings and
    // interrupts add a little.
    let least = 120.0 * (1512.0 + 9.0 * 24.0) * 8.0 / GEN2_X4.bits_per_second();
    let taken = (bench.events[119].time - bench.events[0].time).as_seconds();
    assert!((0.98..1.08).contains(&(taken / least)), "{taken} against {least}");
}

/// As SimBricks' own QEMU and gem5 introduce themselves.
struct OtherHost;

impl Role for OtherHost {
    const PROTOCOL: u64 = Host::PROTOCOL;
    const SLOT_BYTES: u64 = Host::SLOT_BYTES;
    type Sends = HostMessage;
    type Receives = DeviceMessage;
    type PeerIntro = Device;

    fn intro(&self) -> Vec<u8> {
        vec![0; 4]
    }

    fn parse_peer_intro(bytes: &[u8]) -> Result<Device, LinkError> {
        Host::parse_peer_intro(bytes)
    }
}

#[test]
fn peers_that_cannot_do_what_the_settings_need_are_named() {
    let complaint = |settings: NicSettings| {
        let timing = Timing::synchronized(LATENCY);
        let (device, _host) =
            link_pair(&settings.virtio.pcie_device(), &OtherHost, timing).unwrap();
        let (near, _far) = link_pair(&Ethernet, &Ethernet, timing).unwrap();
        let wire = Port::new(near, BitRate::from_bits_per_second(1.try_into().unwrap()), 2048);
        Nic::new(&settings, Box::new(Crossover), device, wire)
            .check_peers()
            .map_err(|it| it.to_string())
    };
    assert_eq!(
        complaint(settings(|it| (it.virtio.queue_pairs, it.virtio.mtu) = (4, Some(1500)))),
        Ok(())
    );
    assert!(
        complaint(settings(|it| it.virtio.is_modern = true))
            .unwrap_err()
            .contains("PCI capabilities")
    );
    assert!(
        complaint(settings(|it| it.virtio.mtu = Some(1600))).unwrap_err().contains("MTU of 1600")
    );
}
