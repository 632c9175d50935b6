//! Makes a generator's frames: headers with varying fields, and a payload of zeros.

use crate::layout::{Bits, Layout, Transport};
use crate::random::{Seed, Stream};
use crate::values::{Sampler, Values};
use crate::{FCS_BYTES, recycling, wire_bytes};
use etherparse::checksum::Sum16BitWords;
use etherparse::{EtherType, IpNumber, Ipv4Header, Ipv6Header, TcpHeader};
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use std::net::{Ipv4Addr, Ipv6Addr};

/// Those of RFC 2544's test frames.
const SOURCE_PORT: u16 = 0xc020;
const DESTINATION_PORT: u16 = 7;
const TTL: u8 = 64;
const LOCAL_EXPERIMENTAL: EtherType = EtherType(0x88b5);
const FIRST_FLOW_PORT: u128 = 1024;
const FLOWS_AN_ADDRESS: u128 = 65_536 - FIRST_FLOW_PORT;
/// The last byte of an address tells generators apart.
const FLOW_ADDRESS_STEP: u128 = 256;

#[derive(Clone, Copy, Debug)]
pub struct Addresses {
    pub mac: [u8; 6],
    pub ipv4: Ipv4Addr,
    pub ipv6: Ipv6Addr,
}

/// With the FCS.
#[derive(Clone, Debug)]
pub struct FrameSizes {
    pub cycle: Vec<usize>,
    /// Each round then has a new order, so that no size stays with one destination or flow.
    pub is_shuffled: bool,
}

impl FrameSizes {
    /// The simple IMIX: IP packets of 46, 576 and 1,500 bytes, as 7 to 4 to 1.
    pub fn imix() -> Self {
        Self { cycle: [&[64; 7][..], &[594; 4], &[1518]].concat(), is_shuffled: true }
    }

    pub fn mean_wire_bytes(&self) -> f64 {
        let all: usize = self.cycle.iter().map(|size| wire_bytes(size - FCS_BYTES)).sum();
        all as f64 / self.cycle.len() as f64
    }
}

/// Every size must hold the headers and the fields.
#[derive(Clone, Debug)]
pub struct FramePlan {
    pub layout: Layout,
    pub sizes: FrameSizes,
    pub source: Addresses,
    /// Frames, or else flows, take them in turn.
    pub destinations: Vec<Addresses>,
    /// Their numbers, each of which gives a source port and address.
    pub flows: Option<Values>,
    pub fields: Vec<(Bits, Values)>,
}

pub struct FrameBuilder {
    layout: Layout,
    sizes: FrameSizes,
    size_order: ChaCha8Rng,
    /// By destination.
    headers: Vec<Vec<u8>>,
    /// With the source's port and address.
    flows: Option<(Sampler, [Bits; 2])>,
    fields: Vec<(Bits, Sampler)>,
    /// All later bytes are zero.
    filled_bytes: usize,
    built: usize,
    /// If all frames are the same.
    only_frame: Option<Vec<u8>>,
}

impl FrameBuilder {
    pub fn new(plan: FramePlan, seed: Seed) -> Self {
        let FramePlan { layout, sizes, source, destinations, flows, fields } = plan;
        let sampler = |values, stream| Sampler::new(values, seed.random(stream));
        let of_flows = || ["source_port", "ip_source"].map(|name| named(layout, name));
        let ends = fields.iter().map(|(bits, _)| bits.end_byte());
        let mut this = Self {
            layout,
            sizes,
            size_order: seed.random(Stream::Sizes),
            headers: destinations.iter().map(|&to| headers(layout, source, to)).collect(),
            flows: flows.map(|it| (sampler(it, Stream::Flows), of_flows())),
            filled_bytes: ends.fold(layout.header_bytes(), usize::max),
            fields: Vec::from_iter(
                fields.into_iter().map(|(bits, it)| (bits, sampler(it, Stream::Field(bits.first)))),
            ),
            built: 0,
            only_frame: None,
        };
        let is_constant = this.sizes.cycle.len() == 1
            && this.headers.len() == 1
            && this.flows.is_none()
            && this.fields.iter().all(|(_, values)| values.is_constant());
        this.only_frame = is_constant.then(|| this.build());
        this
    }

    #[inline(always)]
    pub fn next_frame(&mut self) -> Vec<u8> {
        let Some(only) = &self.only_frame else { return self.build() };
        let mut frame = recycling::take();
        frame.extend_from_slice(only);
        frame
    }

    fn build(&mut self) -> Vec<u8> {
        let place = self.built % self.sizes.cycle.len();
        if place == 0 && self.sizes.is_shuffled {
            self.sizes.cycle.shuffle(&mut self.size_order);
        }
        let length = self.sizes.cycle[place] - FCS_BYTES;
        let flow = self.flows.as_mut().map(|(numbers, fields)| (numbers.draw(), *fields));
        let turn = flow.map_or(self.built, |(number, _)| number as usize);
        self.built += 1;

        let mut frame = recycling::take();
        frame.reserve_exact(length);
        frame.extend_from_slice(&self.headers[turn % self.headers.len()]);
        frame.resize(length, 0);
        self.write_lengths(&mut frame);
        self.fields.iter_mut().for_each(|(bits, values)| bits.write(&mut frame, values.draw()));
        if let Some((number, [port, address])) = flow {
            let rise = number / FLOWS_AN_ADDRESS * FLOW_ADDRESS_STEP;
            let own_address = address.read(&frame).wrapping_add(rise);
            port.write(&mut frame, FIRST_FLOW_PORT + number % FLOWS_AN_ADDRESS);
            address.write(&mut frame, own_address);
        }
        self.write_checksums(&mut frame);
        frame
    }

    fn write_lengths(&self, frame: &mut [u8]) {
        let Some(transport) = self.layout.transport else { return };
        let (ip, ports, length) = (self.layout.ip(), self.layout.ports(), frame.len());
        let mut write = |at, from: usize| Bits::bytes(at, 2).write(frame, (length - from) as u128);
        if self.layout.is_ipv6 {
            write(ip + 4, ports)
        } else {
            write(ip + 2, ip)
        };
        if transport == Transport::Udp {
            write(ports + 4, ports);
        }
    }

    /// A field that lies on a checksum keeps its value, so that wrong ones can be sent.
    fn write_checksums(&self, frame: &mut [u8]) {
        let Some(transport) = self.layout.transport else { return };
        let (ip, ports) = (self.layout.ip(), self.layout.ports());
        let write = |frame: &mut [u8], at: usize, checksum: u16| {
            if !self.fields.iter().any(|(bits, _)| bits.overlaps(Bits::bytes(at, 2))) {
                frame[at..at + 2].copy_from_slice(&checksum.to_ne_bytes());
            }
        };
        let addresses = if self.layout.is_ipv6 { ip + 8 } else { ip + 12 };
        let sum = Sum16BitWords::new()
            .add_2bytes([0, protocol(transport).0])
            .add_2bytes(((frame.len() - ports) as u16).to_be_bytes())
            .add_slice(&frame[addresses..self.filled_bytes]);
        match transport {
            Transport::Udp => write(frame, ports + 6, sum.to_ones_complement_with_no_zero()),
            Transport::Tcp => write(frame, ports + 16, sum.ones_complement()),
        }
        if !self.layout.is_ipv6 {
            let checksum = Sum16BitWords::new().add_slice(&frame[ip..ports]).ones_complement();
            write(frame, ip + 10, checksum);
        }
    }
}

fn named(layout: Layout, name: &str) -> Bits {
    layout.field(name).expect("flows need a transport").0
}

fn protocol(transport: Transport) -> IpNumber {
    match transport {
        Transport::Udp => IpNumber::UDP,
        Transport::Tcp => IpNumber::TCP,
    }
}

/// Without lengths and checksums.
fn headers(layout: Layout, from: Addresses, to: Addresses) -> Vec<u8> {
    let mut bytes = [to.mac, from.mac].concat();
    if layout.has_vlan {
        bytes.extend([EtherType::VLAN_TAGGED_FRAME.0.to_be_bytes(), [0, 0]].concat());
    }
    let Some(transport) = layout.transport else {
        bytes.extend(LOCAL_EXPERIMENTAL.0.to_be_bytes());
        return bytes;
    };
    if layout.is_ipv6 {
        let (source, destination) = (from.ipv6.octets(), to.ipv6.octets());
        let (next_header, hop_limit) = (protocol(transport), TTL);
        let header = Ipv6Header { source, destination, next_header, hop_limit, ..<_>::default() };
        bytes.extend(EtherType::IPV6.0.to_be_bytes().into_iter().chain(header.to_bytes()));
    } else {
        let (source, destination) = (from.ipv4.octets(), to.ipv4.octets());
        let (protocol, time_to_live) = (protocol(transport), TTL);
        let header = Ipv4Header { source, destination, protocol, time_to_live, ..<_>::default() };
        bytes.extend(EtherType::IPV4.0.to_be_bytes().into_iter().chain(header.to_bytes()));
    }
    match transport {
        Transport::Udp => {
            bytes.extend([SOURCE_PORT, DESTINATION_PORT, 0, 0].map(u16::to_be_bytes).concat())
        }
        Transport::Tcp => {
            let header = TcpHeader::new(SOURCE_PORT, DESTINATION_PORT, 0, u16::MAX);
            bytes.extend(TcpHeader { ack: true, ..header }.to_bytes());
        }
    }
    bytes
}

#[cfg(test)]
mod tests;
