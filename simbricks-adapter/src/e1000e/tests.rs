//! Linux's own driver runs against the device in `tests/experiment/orchestration.rs`.

use super::interrupts::{Cause, Interrupts};
use super::offloads::{Context, Packet};
use super::ring::{Descriptor, Layout, Ring};
use etherparse::{NetHeaders, PacketBuilder, PacketHeaders};
use kugel_simbricks_protocol::Time;

const SEQUENCE: u32 = u32::MAX - 1500;

/// A TCP segment, built whole.
fn segment(is_ipv4: bool, offset: usize, payload: &[u8], is_last: bool) -> Vec<u8> {
    let start = PacketBuilder::ethernet2([2; 6], [4; 6]);
    let ip = match is_ipv4 {
        true => start.ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64),
        false => start.ipv6([1; 16], [2; 16], 64),
    };
    let (tcp, mut frame) = (ip.tcp(1, 2, SEQUENCE.wrapping_add(offset as u32), 4), Vec::new());
    let tcp = if is_last { tcp.psh().fin() } else { tcp };
    if offset == 0 { tcp.cwr() } else { tcp }.write(&mut frame, payload).unwrap();
    frame
}

#[test]
fn segments_equal_those_that_are_built_whole() {
    let payload: Vec<u8> = (0..3500_u32).map(|it| (it % 251) as u8).collect();
    // The sums are of the addresses and the protocol.
    for (is_ipv4, tcp_at, sum) in [(true, 34, 0x1409_u16), (false, 54, 0x181e)] {
        let mut data = segment(is_ipv4, 0, &payload, true);
        data[tcp_at + 16..][..2].copy_from_slice(&sum.to_be_bytes());
        if is_ipv4 {
            data[24..26].fill(0);
        }
        let (tcp, ipv4) = (tcp_at as u128, u128::from(is_ipv4));
        let places = 14 | 24 << 8 | tcp << 32 | (tcp + 16) << 40;
        let context = places | (0x25 | ipv4 << 1) << 88 | (tcp + 20) << 104 | 1000 << 112;
        let whole = (data.len() as u128) << 64 | 1 << 84 | 0x2f << 88 | (2 | ipv4) << 104;
        let descriptors = [context, whole].map(|bits| Descriptor { index: 0, bits });
        let (packet, parts) = Packet::new(&descriptors, &mut Context::default());
        assert_eq!(parts, [(0, data.len())]);

        let frames = packet.frames(data.clone()).unwrap();
        assert_eq!(frames.len(), 4);
        for (number, (frame, payload)) in frames.iter().zip(payload.chunks(1000)).enumerate() {
            let mut wanted = segment(is_ipv4, 1000 * number, payload, number == 3);
            let headers = PacketHeaders::from_ethernet_slice(&wanted).unwrap().net;
            if let Some(NetHeaders::Ipv4(mut ip, _)) = headers {
                ip.identification = number as u16;
                ip.write(&mut &mut wanted[14..]).unwrap();
            }
            assert_eq!(*frame, wanted, "segment {number}");
        }
        assert!((0..tcp_at + 20).all(|length| packet.frames(data[..length].to_vec()).is_none()));
    }
}

#[test]
fn descriptors_are_read_in_two_parts_round_the_rings_end() {
    let (mut ring, layout) = (Ring::default(), Layout { address: 1000, size: 8, head: 6, tail: 1 });
    let places: Vec<_> = std::iter::from_fn(|| ring.claim(layout).unwrap()).collect();
    assert_eq!(places, [(1096, 32), (1000, 16)]);
    places.iter().for_each(|&(_, length)| ring.accept(&vec![0; length]));
    assert_eq!(Vec::from_iter(ring.descriptors.iter().map(|it| it.index)), [6, 7, 0]);
    assert!(ring.claim(Layout { tail: 8, ..layout }).is_err());
}

#[test]
fn an_interrupt_waits_for_its_mask_and_its_interval() {
    let (mut interrupts, received) = (Interrupts::default(), 1 << 20);
    // Vector 1 with 100 units between interrupts, masked and cleared when sent, and then unmasked.
    for (offset, value) in [(0xe4, 9), (0xec, 100), (0xe0, !0), (0xdc, received), (0xd0, received)]
    {
        interrupts.write(offset, value);
    }
    assert_eq!(interrupts.due_at(), Time::NEVER);
    interrupts.raise(Cause::Received);
    assert_eq!(interrupts.take_due(Time::from_us(1)), Some((Cause::Received, 1)));
    interrupts.raise(Cause::Received);
    assert_eq!(interrupts.due_at(), Time::NEVER);
    interrupts.write(0xd0, received);
    assert_eq!(interrupts.take_due(Time::from_us(2)), None);
    assert_eq!(interrupts.due_at(), Time::from_ns(26_600));
}
