//! Checksum offload for TCP and UDP.

use etherparse::checksum::Sum16BitWords;
use etherparse::{IpNumber, NetSlice, SlicedPacket, TransportSlice};

/// The driver has put the pseudo-header's sum in the field. Gives `None` if the field lies outside.
pub fn insert(frame: &mut [u8], start: usize, offset: usize) -> Option<()> {
    let covered = frame.get_mut(start..)?;
    // To UDP, zero means that there is no checksum.
    let checksum = Sum16BitWords::new().add_slice(covered).to_ones_complement_with_no_zero();
    *covered.get_mut(offset..)?.first_chunk_mut()? = checksum.to_ne_bytes();
    Some(())
}

/// Whether the frame is a whole TCP segment or UDP datagram whose checksum is right.
pub fn is_valid(frame: &[u8]) -> bool {
    let Ok(packet) = SlicedPacket::from_ethernet(frame) else { return false };
    let (IpNumber(protocol), segment) = match &packet.transport {
        Some(TransportSlice::Tcp(tcp)) => (IpNumber::TCP, tcp.slice()),
        Some(TransportSlice::Udp(udp)) if udp.checksum() != 0 => (IpNumber::UDP, udp.slice()),
        _ => return false,
    };
    let sum = Sum16BitWords::new();
    let addresses = match &packet.net {
        Some(NetSlice::Ipv4(ip)) => {
            sum.add_slice(&ip.header().source()).add_slice(&ip.header().destination())
        }
        Some(NetSlice::Ipv6(ip)) => {
            sum.add_slice(&ip.header().source()).add_slice(&ip.header().destination())
        }
        _ => return false,
    };
    let length = (segment.len() as u16).to_be_bytes();
    addresses.add_2bytes([0, protocol]).add_2bytes(length).add_slice(segment).ones_complement() == 0
}

#[cfg(test)]
mod tests {
    use super::*;
    use etherparse::PacketBuilder;

    /// Each with where its transport header starts, and where that has its checksum.
    fn frames(payload: &[u8]) -> [(Vec<u8>, usize, usize); 4] {
        [(false, false), (false, true), (true, false), (true, true)].map(|(is_v6, is_tcp)| {
            let (start, mut frame) = (PacketBuilder::ethernet2([2; 6], [4; 6]), Vec::new());
            let ip = match is_v6 {
                true => start.ipv6([1; 16], [7; 16], 64),
                false => start.ipv4([10, 0, 0, 1], [10, 0, 0, 2], 64),
            };
            match is_tcp {
                true => ip.tcp(1, 2, 3, 4).write(&mut frame, payload).unwrap(),
                false => ip.udp(1, 2).write(&mut frame, payload).unwrap(),
            }
            (frame, if is_v6 { 54 } else { 34 }, if is_tcp { 16 } else { 6 })
        })
    }

    #[test]
    fn a_completed_frame_equals_one_that_was_built_whole_at_every_checksum() {
        for word in 0..=u16::MAX {
            let [(whole, start, offset), ..] = frames(&[word as u8, (word >> 8) as u8, 9]);
            let mut frame = whole.clone();
            // The addresses, the protocol and the length.
            let pseudo_header: u16 = 0x0a00 + 1 + 0x0a00 + 2 + 17 + 11;
            frame[start + offset..][..2].copy_from_slice(&pseudo_header.to_be_bytes());
            insert(&mut frame, start, offset).unwrap();
            assert_eq!(frame, whole);
            assert!(is_valid(&frame));
        }
        assert_eq!([insert(&mut [0; 60], 61, 0), insert(&mut [0; 60], 50, 9)], [None; 2]);
    }

    #[test]
    fn padding_leaves_a_checksum_valid_and_no_change_to_what_it_covers_does() {
        for (frame, start, _) in frames(b"odd") {
            assert!(is_valid(&frame) && is_valid(&[&frame[..], &[7; 20]].concat()));
            for at in start - 8..frame.len() {
                let mut changed = frame.clone();
                changed[at] ^= 0x10;
                assert!(!is_valid(&changed) && !is_valid(&frame[..at]), "{at}");
            }
        }
    }
}
