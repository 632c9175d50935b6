//! The link types that can be read, and the Ethernet header that takes the place of theirs.

use crate::record::ByteOrder;
use std::fmt;

pub const ETHERNET_HEADER_BYTES: usize = 14;
/// Locally administered, for the addresses that a capture does not have.
const SOURCE: [u8; 6] = [2, 0, 0, 0, 0, 1];
const DESTINATION: [u8; 6] = [2, 0, 0, 0, 0, 2];
const MULTICAST: [u8; 6] = [3, 0, 0, 0, 0, 2];
const BROADCAST: [u8; 6] = [0xff; 6];

const ETHERTYPE_IPV4: u16 = 0x0800;
const ETHERTYPE_IPV6: u16 = 0x86dd;
/// For a packet that has no EtherType. IEEE 802 keeps this one for local experiments.
pub const ETHERTYPE_OTHER: u16 = 0x88b5;
const LONGEST_802_3_PAYLOAD: usize = 1500;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Link {
    Ethernet,
    LinuxCooked,
    LinuxCookedV2,
    RawIp,
    RawIpv4,
    RawIpv6,
    BsdLoopback,
}

/// What a link's own header says.
pub(crate) struct Header {
    destination: [u8; 6],
    source: [u8; 6],
    pub ethertype: Option<u16>,
}

impl Link {
    pub(crate) fn numbered(number: u16) -> Option<Self> {
        Some(match number {
            1 => Self::Ethernet,
            0 | 108 => Self::BsdLoopback,
            // Some writers store their own system's number for raw IP.
            101 | 12 | 14 => Self::RawIp,
            113 => Self::LinuxCooked,
            228 => Self::RawIpv4,
            229 => Self::RawIpv6,
            276 => Self::LinuxCookedV2,
            _ => return None,
        })
    }

    pub(crate) fn header_bytes(self) -> usize {
        match self {
            Self::Ethernet => ETHERNET_HEADER_BYTES,
            Self::LinuxCooked => 16,
            Self::LinuxCookedV2 => 20,
            Self::RawIp | Self::RawIpv4 | Self::RawIpv6 => 0,
            Self::BsdLoopback => 4,
        }
    }

    /// The length that a packet has as an Ethernet frame.
    pub(crate) fn frame_length(self, packet_length: usize) -> usize {
        match self {
            Self::Ethernet => packet_length,
            _ => packet_length.saturating_sub(self.header_bytes()) + ETHERNET_HEADER_BYTES,
        }
    }

    /// `None` for Ethernet, which keeps its header.
    pub(crate) fn header(self, packet: &[u8]) -> Option<Header> {
        let unaddressed =
            |ethertype| Header { destination: DESTINATION, source: SOURCE, ethertype };
        let word = |at| ByteOrder::Big.u16(packet, at);
        let payload_bytes = packet.len().saturating_sub(self.header_bytes());
        Some(match self {
            Self::Ethernet => return None,
            _ if packet.len() < self.header_bytes() => unaddressed(None),
            Self::RawIpv4 => unaddressed(Some(ETHERTYPE_IPV4)),
            Self::RawIpv6 => unaddressed(Some(ETHERTYPE_IPV6)),
            Self::RawIp => unaddressed(match packet.first().map(|it| it >> 4) {
                Some(4) => Some(ETHERTYPE_IPV4),
                Some(6) => Some(ETHERTYPE_IPV6),
                _ => None,
            }),
            // The address family is in the capturing host's byte order, and IPv6's varies by system.
            Self::BsdLoopback => unaddressed(match packet[..4] {
                [2, 0, 0, 0] | [0, 0, 0, 2] => Some(ETHERTYPE_IPV4),
                [10 | 23 | 24 | 28 | 30, 0, 0, 0] | [0, 0, 0, 10 | 23 | 24 | 28 | 30] => {
                    Some(ETHERTYPE_IPV6)
                }
                _ => None,
            }),
            Self::LinuxCooked => {
                let ethertype = cooked_ethertype(word(2), word(14), payload_bytes);
                cooked(word(0), word(4), &packet[6..], ethertype)
            }
            Self::LinuxCookedV2 => {
                let ethertype = cooked_ethertype(word(8), word(0), payload_bytes);
                cooked(packet[10].into(), packet[11].into(), &packet[12..], ethertype)
            }
        })
    }
}

fn cooked(packet_type: u16, address_bytes: u16, address: &[u8], ethertype: Option<u16>) -> Header {
    let destination = match packet_type {
        1 => BROADCAST,
        2 => MULTICAST,
        _ => DESTINATION,
    };
    let source = address.first_chunk().filter(|_| address_bytes == 6);
    Header { destination, source: *source.unwrap_or(&SOURCE), ethertype }
}

fn cooked_ethertype(device_type: u16, protocol: u16, payload_bytes: usize) -> Option<u16> {
    const FRAME_RELAY: u16 = 770;
    const RADIOTAP: u16 = 803;
    const NETLINK: u16 = 824;
    const NOVELL_802_3: u16 = 1;
    const LLC: u16 = 4;
    match (device_type, protocol) {
        (FRAME_RELAY | RADIOTAP | NETLINK, _) => None,
        // Such frames have their length where others have an EtherType.
        (_, NOVELL_802_3 | LLC) if payload_bytes <= LONGEST_802_3_PAYLOAD => {
            Some(payload_bytes as u16)
        }
        (_, 0x600..) => Some(protocol),
        _ => None,
    }
}

impl Header {
    pub fn to_ethernet(&self) -> impl Iterator<Item = u8> {
        let ethertype = self.ethertype.unwrap_or(ETHERTYPE_OTHER).to_be_bytes();
        self.destination.into_iter().chain(self.source).chain(ethertype)
    }
}

impl fmt::Display for Link {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Ethernet => "Ethernet",
            Self::LinuxCooked => "Linux cooked",
            Self::LinuxCookedV2 => "Linux cooked v2",
            Self::RawIp => "raw IP",
            Self::RawIpv4 => "raw IPv4",
            Self::RawIpv6 => "raw IPv6",
            Self::BsdLoopback => "BSD loopback",
        })
    }
}
