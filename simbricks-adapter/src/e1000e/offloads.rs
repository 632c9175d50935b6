//! Transmit descriptors, and the work that they ask for: checksums, segmentation and VLAN tags.

use super::ring::Descriptor;
use crate::checksum;
use std::collections::VecDeque;

// A descriptor's bits.
const END_OF_PACKET: u128 = 1 << 88;
const IS_IPV4: u128 = 1 << 89;
const SEGMENT: u128 = 1 << 90;
const REPORT_STATUS: u128 = 1 << 91;
const EXTENDED: u128 = 1 << 93;
const HAS_DATA: u128 = 1 << 84;
const INSERT_VLAN: u128 = 1 << 94;
const DONE: u128 = 1 << 96;
const INSERT_IP_CHECKSUM: u128 = 1 << 104;
const INSERT_TRANSPORT_CHECKSUM: u128 = 1 << 105;

const VLAN_TAG_AT: usize = 12;
const IPV6_HEADER_BYTES: usize = 40;
const TCP_FLAGS_AT: usize = 13;
/// FIN and PSH.
const LAST_SEGMENTS_FLAGS: u8 = 0x09;
/// CWR.
const FIRST_SEGMENTS_FLAGS: u8 = 0x80;

/// Where a checksum's data starts, and where its field is.
#[derive(Clone, Copy, Debug, Default)]
struct Checksum {
    start: usize,
    field: usize,
}

/// What the last context descriptor said.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context {
    ip: Checksum,
    transport: Checksum,
    is_ipv4: bool,
    header_bytes: usize,
    segment_bytes: usize,
}

#[derive(Debug)]
pub struct Packet {
    context: Context,
    /// Of its first descriptor with data, if that is an extended one.
    options: u128,
    vlan: Option<u16>,
}

fn is_context(descriptor: &Descriptor) -> bool {
    descriptor.bits & (EXTENDED | HAS_DATA) == EXTENDED
}

/// The descriptors up to the end of the first packet, once they are all there.
pub fn take_packet(descriptors: &mut VecDeque<Descriptor>) -> Option<Vec<Descriptor>> {
    let last = descriptors.iter().position(|it| !is_context(it) && it.bits & END_OF_PACKET != 0)?;
    Some(descriptors.drain(..=last).collect())
}

/// What replaces a finished descriptor, if it asks for that.
pub fn report(descriptor: &Descriptor) -> Option<u128> {
    (descriptor.bits & REPORT_STATUS != 0).then_some(descriptor.bits | DONE)
}

impl Packet {
    /// Also gives the addresses and lengths of its data.
    pub fn new(descriptors: &[Descriptor], context: &mut Context) -> (Self, Vec<(u64, usize)>) {
        let (mut parts, mut options, mut vlan) = (Vec::new(), 0, None);
        for descriptor in descriptors {
            let field = |lowest_bit, width| descriptor.field(lowest_bit, width);
            if is_context(descriptor) {
                *context = Context {
                    ip: Checksum { start: field(0, 8), field: field(8, 8) },
                    transport: Checksum { start: field(32, 8), field: field(40, 8) },
                    is_ipv4: descriptor.bits & IS_IPV4 != 0,
                    header_bytes: field(104, 8),
                    segment_bytes: field(112, 16),
                };
                continue;
            }
            let is_extended = descriptor.bits & EXTENDED != 0;
            if parts.is_empty() && is_extended {
                options = descriptor.bits;
            }
            parts.push((descriptor.buffer(), field(64, if is_extended { 20 } else { 16 })));
            vlan = (descriptor.bits & INSERT_VLAN != 0).then(|| field(112, 16) as u16);
        }
        (Self { context: *context, options, vlan }, parts)
    }

    pub fn inserts_checksum(&self) -> bool {
        self.options & INSERT_TRANSPORT_CHECKSUM != 0
    }

    /// `None` if the context points outside the headers.
    pub fn frames(&self, data: Vec<u8>) -> Option<Vec<Vec<u8>>> {
        let frames = if self.options & SEGMENT != 0 { self.segments(&data)? } else { vec![data] };
        frames.into_iter().map(|frame| self.finish(frame)).collect()
    }

    fn segments(&self, data: &[u8]) -> Option<Vec<Vec<u8>>> {
        let Context { ip, transport, is_ipv4, header_bytes, segment_bytes } = self.context;
        let (headers, payload) =
            data.split_at_checked(header_bytes).filter(|_| segment_bytes > 0)?;
        let count = payload.len().div_ceil(segment_bytes);
        let segment = |(number, payload): (usize, &[u8])| {
            let mut frame = [headers, payload].concat();
            let ip_bytes = frame.len().checked_sub(ip.start)?;
            if is_ipv4 {
                change::<2>(&mut frame, ip.start + 2, |_| ip_bytes)?;
                change::<2>(&mut frame, ip.start + 4, |id| id + number)?;
            } else {
                let length = ip_bytes.checked_sub(IPV6_HEADER_BYTES)?;
                change::<2>(&mut frame, ip.start + 4, |_| length)?;
            }
            change::<4>(&mut frame, transport.start + 4, |first| first + number * segment_bytes)?;
            let flags = frame.get_mut(transport.start + TCP_FLAGS_AT)?;
            *flags &= if number + 1 < count { !LAST_SEGMENTS_FLAGS } else { u8::MAX };
            *flags &= if number > 0 { !FIRST_SEGMENTS_FLAGS } else { u8::MAX };
            // The driver's sum of the pseudo-header leaves out the length.
            let length = frame.len() - transport.start;
            change::<2>(&mut frame, transport.field, |sum| sum + length + ((sum + length) >> 16))?;
            Some(frame)
        };
        payload.chunks(segment_bytes).enumerate().map(segment).collect()
    }

    fn finish(&self, mut frame: Vec<u8>) -> Option<Vec<u8>> {
        let Context { ip, transport, .. } = self.context;
        let insert = |covered: &mut [u8], Checksum { start, field }| {
            checksum::insert(covered, start, usize::checked_sub(field, start)?)
        };
        if self.options & INSERT_IP_CHECKSUM != 0 {
            insert(frame.get_mut(..transport.start)?, ip)?;
        }
        if self.inserts_checksum() {
            insert(&mut frame, transport)?;
        }
        let Some([high, low]) = self.vlan.map(u16::to_be_bytes) else { return Some(frame) };
        let (addresses, rest) = frame.split_at_checked(VLAN_TAG_AT)?;
        Some([addresses, &[0x81, 0x00, high, low], rest].concat())
    }
}

/// Replaces a big-endian field of `N` bytes, which wraps round.
fn change<const N: usize>(
    frame: &mut [u8],
    at: usize,
    to: impl FnOnce(usize) -> usize,
) -> Option<()> {
    let field: &mut [u8; N] = frame.get_mut(at..)?.first_chunk_mut()?;
    let value = to(field.iter().fold(0, |value, &byte| value << 8 | usize::from(byte)));
    *field = *value.to_be_bytes().last_chunk()?;
    Some(())
}
