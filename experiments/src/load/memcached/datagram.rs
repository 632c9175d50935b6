//! Memcached's UDP framing, inside Ethernet frames.

use super::stats::STATS_PORT;
use crate::settings::Station;
use etherparse::checksum::Sum16BitWords;
use etherparse::err::packet::SliceError;
use etherparse::{LinkSlice, NetSlice, PacketBuilder, SlicedPacket, TransportSlice};

/// What is wrong with a frame or a datagram.
#[derive(Debug, thiserror::Error)]
pub enum Malformed {
    #[error(transparent)]
    Headers(#[from] SliceError),
    #[error("bad Ethernet addresses")]
    EthernetAddresses,
    #[error("bad IP addresses")]
    IpAddresses,
    #[error("bad IP checksum")]
    IpChecksum,
    #[error("bad UDP checksum")]
    UdpChecksum,
    #[error("bad server port")]
    ServerPort,
    #[error("no Memcached header")]
    NoHeader,
    #[error("bad Memcached header")]
    BadHeader,
}

/// The two ends of a load.
#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub client: Station,
    pub server: Station,
}

impl Route {
    pub fn request(&self, tag: Tag, text: &str) -> Vec<u8> {
        let ports = (tag.client_port, SERVER_PORT);
        frame(self.client, self.server, ports, tag.request_id, text.as_bytes())
    }

    pub fn parse_request<'a>(&self, frame: &'a [u8]) -> Result<Option<Datagram<'a>>, Malformed> {
        parse(frame, self.client, self.server, false)
    }

    pub fn parse_reply<'a>(&self, frame: &'a [u8]) -> Result<Option<Datagram<'a>>, Malformed> {
        parse(frame, self.server, self.client, true)
    }
}

#[cfg(test)]
pub const ROUTE: Route = Route { client: Station::DEFAULT_CLIENT, server: Station::DEFAULT_SERVER };
pub const SERVER_PORT: u16 = 11211;
const TIME_TO_LIVE: u8 = 64;

/// What ties a reply to its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tag {
    pub client_port: u16,
    pub request_id: u16,
}

#[derive(Debug)]
pub struct Datagram<'a> {
    pub tag: Tag,
    /// A long reply has several parts.
    pub part: u16,
    pub parts: u16,
    pub text: &'a [u8],
}

impl<'a> Datagram<'a> {
    /// Reads a UDP payload that was sent to or from `client_port`.
    pub fn read(client_port: u16, payload: &'a [u8]) -> Result<Self, Malformed> {
        let (header, text) = payload.split_first_chunk::<8>().ok_or(Malformed::NoHeader)?;
        let [request_id, part, parts, reserved] =
            [0, 2, 4, 6].map(|at| u16::from_be_bytes([header[at], header[at + 1]]));
        if part >= parts || reserved != 0 {
            return Err(Malformed::BadHeader);
        }
        Ok(Self { tag: Tag { client_port, request_id }, part, parts, text })
    }
}

/// The UDP payload of a message in one part.
pub fn payload(id: u16, text: &[u8]) -> Vec<u8> {
    [[id, 0, 1, 0].map(u16::to_be_bytes).as_flattened(), text].concat()
}

fn frame(from: Station, to: Station, ports: (u16, u16), id: u16, text: &[u8]) -> Vec<u8> {
    let payload = payload(id, text);
    let builder = PacketBuilder::ethernet2(from.mac, to.mac)
        .ipv4(from.ip.octets(), to.ip.octets(), TIME_TO_LIVE)
        .udp(ports.0, ports.1);
    let mut frame = Vec::with_capacity(builder.size(payload.len()));
    builder.write(&mut frame, &payload).expect("the limits on keys and values keep payloads short");
    frame
}

/// Checks all that a real network stack would. `None` is traffic other than UDP over IPv4.
fn parse(
    frame: &[u8],
    from: Station,
    to: Station,
    is_reply: bool,
) -> Result<Option<Datagram<'_>>, Malformed> {
    let packet = SlicedPacket::from_ethernet(frame)?;
    let (
        Some(LinkSlice::Ethernet2(link)),
        Some(NetSlice::Ipv4(ip)),
        Some(TransportSlice::Udp(udp)),
    ) = (packet.link, packet.net, packet.transport)
    else {
        return Ok(None);
    };
    let require = |holds: bool, otherwise| holds.then_some(()).ok_or(otherwise);
    let header_sum = Sum16BitWords::new().add_slice(ip.header().slice()).ones_complement();
    let ip = ip.header().to_header();
    require(
        (link.source(), link.destination()) == (from.mac, to.mac),
        Malformed::EthernetAddresses,
    )?;
    require(
        (ip.source, ip.destination) == (from.ip.octets(), to.ip.octets()),
        Malformed::IpAddresses,
    )?;
    require(header_sum == 0, Malformed::IpChecksum)?;
    let checksum = udp.to_header().calc_checksum_ipv4(&ip, udp.payload());
    require(udp.checksum() == 0 || Ok(udp.checksum()) == checksum, Malformed::UdpChecksum)?;
    let (server_port, client_port) = match is_reply {
        true => (udp.source_port(), udp.destination_port()),
        false => (udp.destination_port(), udp.source_port()),
    };
    require(server_port == SERVER_PORT, Malformed::ServerPort)?;
    match Datagram::read(client_port, udp.payload()) {
        // Memcached misnumbers the parts of a reply that it could not send at first. That befalls
        // `stats` while the interface is coming up on another core.
        Err(Malformed::BadHeader) if client_port == STATS_PORT => Ok(None),
        datagram => datagram.map(Some),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_flipped_bit_goes_unnoticed() {
        let reply = frame(ROUTE.server, ROUTE.client, (SERVER_PORT, 40_000), 7, b"STORED\r\n");
        let datagram = ROUTE.parse_reply(&reply).unwrap().unwrap();
        assert_eq!(datagram.tag, Tag { client_port: 40_000, request_id: 7 });
        assert_eq!(datagram.text, b"STORED\r\n");
        for bit in 0..8 * reply.len() {
            let mut damaged = reply.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(!matches!(ROUTE.parse_reply(&damaged), Ok(Some(_))), "bit {bit}");
        }
    }
}
