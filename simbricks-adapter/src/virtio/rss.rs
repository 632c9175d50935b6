//! Receive-side scaling: a Toeplitz hash of a frame's addresses and ports chooses its queue.

use etherparse::{LaxNetSlice, LaxSlicedPacket, TransportSlice};

pub const KEY_BYTES: usize = 40;
pub const TABLE_ENTRIES: usize = 128;
/// The key of Microsoft's RSS specification, which many drivers use.
pub const DEFAULT_KEY: [u8; KEY_BYTES] = [
    0x6d, 0x5a, 0x56, 0xda, 0x25, 0x5b, 0x0e, 0xc2, 0x41, 0x67, 0x25, 0x3d, 0x43, 0xa3, 0x8f, 0xb0,
    0xd0, 0xca, 0x2b, 0xcb, 0xae, 0x7b, 0x30, 0xb4, 0x77, 0xcb, 0x2d, 0xa3, 0x80, 0x30, 0xf2, 0x0c,
    0x6a, 0x42, 0xb7, 0x3b, 0xbe, 0xac, 0x01, 0xfa,
];

// The hash types for IPv4. Those for IPv6 follow them, in the same order.
const ADDRESSES: u32 = 1;
const TCP: u32 = 2;
const UDP: u32 = 4;
const IPV6_SHIFT: u32 = 3;
pub const HASH_TYPES: u32 = (ADDRESSES | TCP | UDP) * (1 | 1 << IPV6_SHIFT);

#[derive(Debug)]
pub struct Rss {
    pub hash_types: u32,
    pub key: [u8; KEY_BYTES],
    /// Queues, by the hash's low bits. Its length is a power of two.
    pub table: Vec<usize>,
    /// For a frame without a hash.
    pub unclassified_queue: usize,
}

impl Rss {
    pub fn spread_over(&mut self, queues: usize) {
        self.table = (0..TABLE_ENTRIES).map(|entry| entry % queues).collect();
        self.unclassified_queue = 0;
    }

    pub fn queue_of(&self, frame: &[u8]) -> usize {
        let entry = |hash| self.table[hash as usize % self.table.len()];
        self.hash(frame).map_or(self.unclassified_queue, entry)
    }

    fn hash(&self, frame: &[u8]) -> Option<u32> {
        let packet = LaxSlicedPacket::from_ethernet(frame).ok()?;
        let (addresses, types) = match packet.net.as_ref()? {
            LaxNetSlice::Ipv4(ip) => (&ip.header().slice()[12..20], self.hash_types),
            LaxNetSlice::Ipv6(ip) => (&ip.header().slice()[8..40], self.hash_types >> IPV6_SHIFT),
            _ => return None,
        };
        // A fragment has no transport, so all of a datagram's fragments go to one queue.
        let ports = match &packet.transport {
            Some(TransportSlice::Tcp(tcp)) if types & TCP != 0 => &tcp.slice()[..4],
            Some(TransportSlice::Udp(udp)) if types & UDP != 0 => &udp.slice()[..4],
            _ if types & ADDRESSES != 0 => &[],
            _ => return None,
        };
        Some(toeplitz(&self.key, addresses.iter().chain(ports)))
    }
}

impl Default for Rss {
    fn default() -> Self {
        Self { hash_types: HASH_TYPES, key: DEFAULT_KEY, table: vec![0], unclassified_queue: 0 }
    }
}

/// Each set bit of the input adds the 32 bits of the key that start at its place.
fn toeplitz<'a>(key: &[u8], input: impl Iterator<Item = &'a u8>) -> u32 {
    let mut hash = 0;
    for (byte, key) in input.zip(key.windows(5)) {
        let window = key.iter().fold(0, |window, &byte| window << 8 | u64::from(byte));
        for bit in (0..8).filter(|bit| byte >> bit & 1 == 1) {
            hash ^= (window >> (bit + 1)) as u32;
        }
    }
    hash
}

#[cfg(test)]
mod tests {
    use super::*;
    use etherparse::PacketBuilder;
    use std::net::{IpAddr, SocketAddr};

    /// From Microsoft's "Verifying the RSS Hash Calculation": the source, the destination, and the
    /// hash without and with the ports.
    const VECTORS: [(&str, &str, u32, u32); 8] = [
        ("66.9.149.187:2794", "161.142.100.80:1766", 0x323e8fc2, 0x51ccc178),
        ("199.92.111.2:14230", "65.69.140.83:4739", 0xd718262a, 0xc626b0ea),
        ("24.19.198.95:12898", "12.22.207.184:38024", 0xd2d0a5de, 0x5c2b394a),
        ("38.27.205.30:48228", "209.142.163.6:2217", 0x82989176, 0xafc7327f),
        ("153.39.163.191:44251", "202.188.127.2:1303", 0x5d1809c5, 0x10e828a2),
        ("[3ffe:2501:200:1fff::7]:2794", "[3ffe:2501:200:3::1]:1766", 0x2cc18cd5, 0x40207d3d),
        ("[3ffe:501:8::260:97ff:fe40:efab]:14230", "[ff02::1]:4739", 0x0f0c461c, 0xdde51bbf),
        (
            "[3ffe:1900:4545:3:200:f8ff:fe21:67cf]:44251",
            "[fe80::200:f8ff:fe21:67cf]:38024",
            0x4b61e985,
            0x02d1feef,
        ),
    ];

    fn tcp_and_udp(source: &str, destination: &str) -> [Vec<u8>; 2] {
        let [from, to]: [SocketAddr; 2] = [source, destination].map(|it| it.parse().unwrap());
        [true, false].map(|is_tcp| {
            let (start, mut frame) = (PacketBuilder::ethernet2([2; 6], [4; 6]), Vec::new());
            let ip = match (from.ip(), to.ip()) {
                (IpAddr::V4(from), IpAddr::V4(to)) => start.ipv4(from.octets(), to.octets(), 9),
                (IpAddr::V6(from), IpAddr::V6(to)) => start.ipv6(from.octets(), to.octets(), 9),
                _ => panic!("both are of one version"),
            };
            match is_tcp {
                true => ip.tcp(from.port(), to.port(), 1, 1).write(&mut frame, &[]).unwrap(),
                false => ip.udp(from.port(), to.port()).write(&mut frame, &[]).unwrap(),
            }
            frame
        })
    }

    #[test]
    fn frames_have_the_hashes_that_microsoft_publishes() {
        let hash = |hash_types, frame: &[u8]| Rss { hash_types, ..Rss::default() }.hash(frame);
        for (source, destination, without_ports, with_ports) in VECTORS {
            let [tcp, udp] = tcp_and_udp(source, destination);
            assert_eq!([hash(0b111_111, &tcp), hash(0b111_111, &udp)], [Some(with_ports); 2]);
            assert_eq!(hash(0b011_011, &tcp), Some(with_ports));
            assert_eq!(hash(0b011_011, &udp), Some(without_ports));
            assert_eq!(hash(0b100_100, &tcp), None);
            assert_eq!(hash(0b111_000, &tcp).is_some(), source.starts_with('['));
        }
    }

    #[test]
    fn a_vlan_tag_changes_nothing_and_a_fragment_has_no_ports() {
        let (source, destination, without_ports, with_ports) = VECTORS[0];
        let ([_, mut frame], mut rss) = (tcp_and_udp(source, destination), Rss::default());
        frame.splice(12..12, [0x81, 0, 0, 5]);
        assert_eq!(rss.hash(&frame), Some(with_ports));
        rss.spread_over(7);
        assert_eq!(rss.queue_of(&frame), 0x78 % 7);
        frame[24] = 0x20;
        assert_eq!(rss.hash(&frame), Some(without_ports));
        rss.unclassified_queue = 5;
        assert!((0..38).all(|length| rss.queue_of(&frame[..length]) == 5));
    }
}
