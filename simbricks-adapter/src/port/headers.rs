//! The header fields that an output queue reads and writes.

const ETHERTYPE: usize = 12;
const VLAN_TAGS: [u16; 2] = [0x8100, 0x88a8];
const CONGESTION_EXPERIENCED: u8 = 0b11;

/// Where an IP header starts.
enum Ip {
    V4(usize),
    V6(usize),
}

fn word(frame: &[u8], at: usize) -> Option<u16> {
    frame.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
}

fn ip_header(frame: &[u8]) -> Option<Ip> {
    let mut at = ETHERTYPE;
    while VLAN_TAGS.contains(&word(frame, at)?) {
        at += 4;
    }
    match (word(frame, at)?, frame.get(at + 2)? >> 4, frame.len() - at - 2) {
        (0x0800, 4, 20..) => Some(Ip::V4(at + 2)),
        (0x86dd, 6, 40..) => Some(Ip::V6(at + 2)),
        _ => None,
    }
}

/// The top three bits of the DSCP, or 0.
pub fn ip_precedence(frame: &[u8]) -> u8 {
    match ip_header(frame) {
        Some(Ip::V4(at)) => frame[at + 1] >> 5,
        Some(Ip::V6(at)) => frame[at] >> 1 & 0b111,
        None => 0,
    }
}

/// The outer VLAN tag's, or 0.
pub fn priority_code_point(frame: &[u8]) -> u8 {
    let is_tagged = word(frame, ETHERTYPE).is_some_and(|it| VLAN_TAGS.contains(&it));
    frame.get(ETHERTYPE + 2).filter(|_| is_tagged).map_or(0, |byte| byte >> 5)
}

/// Says whether the frame's transport takes ECN (RFC 3168); any other frame stays as it is.
pub fn mark_congestion(frame: &mut [u8]) -> bool {
    match ip_header(frame) {
        Some(Ip::V4(at)) if frame[at + 1] & CONGESTION_EXPERIENCED != 0 => {
            let rise = !frame[at + 1] & CONGESTION_EXPERIENCED;
            frame[at + 1] |= CONGESTION_EXPERIENCED;
            // As in RFC 1624, so that a wrong checksum stays wrong.
            let checksum = word(frame, at + 10).expect("the header is whole");
            let (sum, has_carry) = (!checksum).overflowing_add(rise.into());
            frame[at + 10..at + 12].copy_from_slice(&(!(sum + u16::from(has_carry))).to_be_bytes());
            true
        }
        Some(Ip::V6(at)) if frame[at + 1] >> 4 & CONGESTION_EXPERIENCED != 0 => {
            frame[at + 1] |= CONGESTION_EXPERIENCED << 4;
            true
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use etherparse::{
        IpDscp, IpEcn, IpHeaders, Ipv4Header, Ipv6Header, PacketBuilder, SingleVlanHeader,
        VlanHeader, VlanPcp,
    };

    fn frame(ip: IpHeaders, pcp: Option<u8>) -> Vec<u8> {
        let (start, mut frame) = (PacketBuilder::ethernet2([2; 6], [4; 6]), Vec::new());
        let tag = |pcp| SingleVlanHeader { pcp: VlanPcp::try_new(pcp).unwrap(), ..<_>::default() };
        let builder = match pcp {
            Some(pcp) => start.vlan(VlanHeader::Single(tag(pcp))).ip(ip),
            None => start.ip(ip),
        };
        builder.udp(1, 2).write(&mut frame, &[]).unwrap();
        frame
    }

    fn ipv4(identification: u16, ecn: u8) -> IpHeaders {
        let (dscp, ecn) = (IpDscp::try_new(46).unwrap(), IpEcn::try_new(ecn).unwrap());
        IpHeaders::Ipv4(Ipv4Header { identification, dscp, ecn, ..<_>::default() }, <_>::default())
    }

    fn ipv6(ecn: u8) -> IpHeaders {
        let header = Ipv6Header { traffic_class: 46 << 2 | ecn, ..<_>::default() };
        IpHeaders::Ipv6(header, <_>::default())
    }

    #[test]
    fn a_marked_frame_equals_one_that_was_built_so_at_every_checksum() {
        for (ecn, marked) in [(0, 0), (1, 3), (2, 3), (3, 3)] {
            let v4 = (0..=u16::MAX).map(|id| (ipv4(id, ecn), ipv4(id, marked)));
            for ((before, after), pcp) in v4
                .chain([(); 2].map(|()| (ipv6(ecn), ipv6(marked))))
                .zip([None, Some(1)].into_iter().cycle())
            {
                let mut bytes = frame(before, pcp);
                assert_eq!(mark_congestion(&mut bytes), ecn != 0);
                assert_eq!(bytes, frame(after, pcp));
            }
        }
    }

    #[test]
    fn priorities_come_from_whole_headers_only() {
        for ip in [ipv4(0, 3), ipv6(3)] {
            let (plain, mut tagged) = (frame(ip.clone(), None), frame(ip, Some(6)));
            assert_eq!([ip_precedence(&plain), priority_code_point(&plain)], [5, 0]);
            assert_eq!([ip_precedence(&tagged), priority_code_point(&tagged)], [5, 6]);
            for length in 0..38 {
                assert_eq!(ip_precedence(&tagged[..length]), 0);
                assert!(!mark_congestion(&mut tagged[..length]));
            }
        }
    }
}
