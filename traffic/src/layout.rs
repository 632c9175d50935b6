//! Where a generated frame's headers and their fields lie.

use etherparse::{Ethernet2Header, Ipv4Header, Ipv6Header, SingleVlanHeader, TcpHeader, UdpHeader};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Udp,
    Tcp,
}

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub has_vlan: bool,
    pub is_ipv6: bool,
    /// Without one, there is no IP header either.
    pub transport: Option<Transport>,
}

/// Bits of a frame, counted from the most significant one of its first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    pub first: usize,
    /// With the bits before `first` in its byte, at most 128.
    pub width: u32,
}

/// How people write a field's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldKind {
    Number,
    Mac,
    Ipv4,
    Ipv6,
}

impl Layout {
    pub const VLAN_FIELDS: [&str; 2] = ["vlan", "pcp"];

    /// Those that have a name in this layout.
    pub fn fields(self) -> Vec<(&'static str, Bits, FieldKind)> {
        use FieldKind::{Ipv4, Ipv6, Mac, Number};
        let mut fields = Vec::new();
        let mut add = |header: usize, own: &[(&'static str, usize, u32, FieldKind)]| {
            for &(name, bit, width, kind) in own {
                fields.push((name, Bits { first: 8 * header + bit, width }, kind));
            }
        };
        add(0, &[("ethernet_destination", 0, 48, Mac), ("ethernet_source", 48, 48, Mac)]);
        if self.has_vlan {
            add(Ethernet2Header::LEN, &[("pcp", 0, 3, Number), ("vlan", 4, 12, Number)]);
        }
        let Some(transport) = self.transport else {
            add(self.ip() - 2, &[("ethertype", 0, 16, Number)]);
            return fields;
        };
        if self.is_ipv6 {
            add(self.ip(), &[("dscp", 4, 6, Number), ("ecn", 10, 2, Number)]);
            add(self.ip(), &[("flow_label", 12, 20, Number), ("ttl", 56, 8, Number)]);
            add(self.ip(), &[("ip_source", 64, 128, Ipv6), ("ip_destination", 192, 128, Ipv6)]);
        } else {
            add(self.ip(), &[("dscp", 8, 6, Number), ("ecn", 14, 2, Number)]);
            add(self.ip(), &[("identification", 32, 16, Number), ("ttl", 64, 8, Number)]);
            add(self.ip(), &[("ip_source", 96, 32, Ipv4), ("ip_destination", 128, 32, Ipv4)]);
        }
        add(self.ports(), &[("source_port", 0, 16, Number), ("destination_port", 16, 16, Number)]);
        if transport == Transport::Tcp {
            add(self.ports(), &[("tcp_sequence", 32, 32, Number), ("tcp_flags", 104, 8, Number)]);
        }
        fields
    }

    pub fn field(self, name: &str) -> Option<(Bits, FieldKind)> {
        self.fields().into_iter().find(|it| it.0 == name).map(|(_, bits, kind)| (bits, kind))
    }

    pub fn header_bytes(self) -> usize {
        match self.transport {
            None => self.ip(),
            Some(Transport::Udp) => self.ports() + UdpHeader::LEN,
            Some(Transport::Tcp) => self.ports() + TcpHeader::MIN_LEN,
        }
    }

    /// Where the IP header starts.
    pub(crate) fn ip(self) -> usize {
        Ethernet2Header::LEN + if self.has_vlan { SingleVlanHeader::LEN } else { 0 }
    }

    /// Where the transport's header starts.
    pub(crate) fn ports(self) -> usize {
        self.ip() + if self.is_ipv6 { Ipv6Header::LEN } else { Ipv4Header::MIN_LEN }
    }
}

impl Bits {
    pub const fn bytes(offset: usize, count: u32) -> Self {
        Self { first: 8 * offset, width: 8 * count }
    }

    pub fn largest(self) -> u128 {
        u128::MAX >> (128 - self.width)
    }

    /// The length of the shortest frame that has them.
    pub fn end_byte(self) -> usize {
        (self.first + self.width as usize).div_ceil(8)
    }

    pub fn overlaps(self, other: Self) -> bool {
        let starts_within =
            |a: Self, b: Self| (b.first..b.first + b.width as usize).contains(&a.first);
        starts_within(self, other) || starts_within(other, self)
    }

    pub(crate) fn read(self, frame: &[u8]) -> u128 {
        let bytes = &frame[self.first / 8..self.end_byte()];
        bytes.iter().fold(0, |all, &byte| all << 8 | u128::from(byte)) >> self.bits_after()
            & self.largest()
    }

    /// Keeps the low bits of `value`.
    pub(crate) fn write(self, frame: &mut [u8], value: u128) {
        let (mut mask, mut value) =
            (self.largest() << self.bits_after(), value << self.bits_after());
        for byte in frame[self.first / 8..self.end_byte()].iter_mut().rev() {
            *byte = *byte & !(mask as u8) | (value & mask) as u8;
            (mask, value) = (mask >> 8, value >> 8);
        }
    }

    fn bits_after(self) -> usize {
        8 * self.end_byte() - self.first - self.width as usize
    }
}
