//! The pcapng container: sections of blocks.
//!
//! The parsing crates check every option and block that they know, and so refuse a file for a
//! comment in Latin-1. This reads only what a frame depends on.

use crate::compression::Stream;
use crate::error::{Fault, ReadError};
use crate::link::Link;
use crate::record::{
    ByteOrder, LONGEST_RECORD, NANOSECONDS_A_SECOND, Record, read_array, read_vec, skip,
};
use std::io::BufRead;

/// The type of a section's first block, which reads the same in both byte orders.
pub const SECTION_HEADER: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;

const INTERFACE_DESCRIPTION: u32 = 1;
const OBSOLETE_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
/// A block's type, and its length at both ends.
const FRAMING_BYTES: u64 = 12;

const END_OF_OPTIONS: u16 = 0;
const PACKET_FLAGS: u16 = 2;
const IF_TSRESOL: u16 = 9;
const IF_FCSLEN: u16 = 13;
const IF_TSOFFSET: u16 = 14;

const TOO_SHORT: Fault = Fault::Damaged("a block is too short for what it must hold");

pub struct Section {
    order: ByteOrder,
    /// A description that is too short matters only if a packet refers to it.
    interfaces: Vec<Option<Interface>>,
}

struct Interface {
    link_number: u16,
    snap_length: u32,
    ticks_a_second: u128,
    offset_seconds: i64,
    fcs_bytes: usize,
}

impl Section {
    /// Reads a section header, from after its type.
    pub fn open(stream: &mut Stream) -> Result<Self, Fault> {
        let start = read_array::<8>(stream)?;
        let order = ByteOrder::of(BYTE_ORDER_MAGIC, &start[4..])
            .ok_or(Fault::Damaged("a section has no byte-order mark"))?;
        let this = Self { order, interfaces: Vec::new() };
        this.body(stream, order.u32(&start, 0), 4, 0)?;
        Ok(this)
    }

    pub fn next(&mut self, stream: &mut Stream) -> Result<Option<Record>, Fault> {
        while !stream.fill_buf()?.is_empty() {
            let kind = read_array(stream)?;
            if kind == SECTION_HEADER {
                *self = Self::open(stream)?;
                continue;
            }
            let [kind, length] = [kind, read_array(stream)?].map(|it| self.order.u32(&it, 0));
            let mut body = |wanted| self.body(stream, length, 0, wanted);
            match kind {
                INTERFACE_DESCRIPTION => {
                    let interface = self.interface(&body(LONGEST_RECORD)?);
                    self.interfaces.push(interface);
                }
                SIMPLE_PACKET => return self.simple_packet(&body(LONGEST_RECORD)?).map(Some),
                OBSOLETE_PACKET | ENHANCED_PACKET => {
                    return self.packet(kind, &body(LONGEST_RECORD)?).map(Some);
                }
                _ => drop(body(0)?),
            }
        }
        Ok(None)
    }

    /// Goes to the end of a block of whose body `begun` bytes have been read, and gives up to
    /// `wanted` more.
    fn body(
        &self,
        stream: &mut Stream,
        length: u32,
        begun: u64,
        wanted: usize,
    ) -> Result<Vec<u8>, Fault> {
        // Some writers leave the padding out of the length.
        let padded = |length: u32| u64::from(length).next_multiple_of(4);
        let rest = padded(length).checked_sub(FRAMING_BYTES + begun).ok_or(TOO_SHORT)?;
        let body = read_vec(stream, rest.min(wanted as u64) as usize)?;
        skip(stream, rest - body.len() as u64)?;
        if padded(self.order.u32(&read_array::<4>(stream)?, 0)) != padded(length) {
            return Err(Fault::Damaged("a block's two lengths differ"));
        }
        Ok(body)
    }

    /// The value of the first option with this code. One that overruns its block ends the list.
    fn option<'a>(&self, mut options: &'a [u8], wanted: u16) -> Option<&'a [u8]> {
        loop {
            let (head, rest) = options.split_at_checked(4)?;
            let (code, length) = (self.order.u16(head, 0), usize::from(self.order.u16(head, 2)));
            match code {
                END_OF_OPTIONS => return None,
                _ if code == wanted => return rest.get(..length),
                _ => options = rest.get(length.next_multiple_of(4)..)?,
            }
        }
    }

    fn interface(&self, body: &[u8]) -> Option<Interface> {
        let (head, options) = body.split_at_checked(8)?;
        let byte = |code| self.option(options, code)?.first().copied();
        let offset = self.option(options, IF_TSOFFSET).filter(|it| it.len() == 8);
        Some(Interface {
            link_number: self.order.u16(head, 0),
            snap_length: self.order.u32(head, 4),
            ticks_a_second: match byte(IF_TSRESOL).unwrap_or(6) {
                exponent @ ..0x80 => 10u128.saturating_pow(exponent.into()),
                flagged => 1 << (flagged & 0x7f),
            },
            offset_seconds: offset.map_or(0, |it| self.order.i64(it, 0)),
            // The specification says bits, but its example and most writers give bytes.
            fcs_bytes: match byte(IF_FCSLEN).unwrap_or(0) {
                bytes @ ..8 => bytes.into(),
                bits => usize::from(bits) / 8,
            },
        })
    }

    fn described(&self, id: u32) -> Result<(&Interface, Link), Fault> {
        let interface = self.interfaces.get(id as usize).and_then(Option::as_ref);
        let interface = interface.ok_or(Fault::Damaged("its interface is not described"))?;
        let link = Link::numbered(interface.link_number).ok_or_else(|| {
            let mut all = self.interfaces.iter().flatten();
            let has_other = all.any(|it| Link::numbered(it.link_number).is_some());
            ReadError::Link { number: interface.link_number, interface: has_other.then_some(id) }
        })?;
        Ok((interface, link))
    }

    fn packet(&self, kind: u32, body: &[u8]) -> Result<Record, Fault> {
        let (head, rest) = body.split_at_checked(20).ok_or(TOO_SHORT)?;
        let [id, high, low, kept, original] = [0, 4, 8, 12, 16].map(|at| self.order.u32(head, at));
        let id = if kind == OBSOLETE_PACKET { self.order.u16(head, 0).into() } else { id };
        let (interface, link) = self.described(id)?;
        let bytes = rest.get(..kept as usize).ok_or(TOO_SHORT)?;
        let options = rest.get(bytes.len().next_multiple_of(4)..).unwrap_or_default();
        let flags = self.option(options, PACKET_FLAGS).filter(|it| it.len() == 4);
        let ticks = u128::from(high) << 32 | u128::from(low);
        let elapsed = ticks * NANOSECONDS_A_SECOND as u128 / interface.ticks_a_second;
        let offset = i128::from(interface.offset_seconds) * NANOSECONDS_A_SECOND;
        Ok(Record {
            nanoseconds: Some(offset + elapsed as i128),
            interface: id,
            link,
            bytes: bytes.to_vec(),
            original_length: original as usize,
            fcs_bytes: match flags.map_or(0, |it| self.order.u32(it, 0) >> 5 & 0xf) {
                0 => interface.fcs_bytes,
                own => own as usize,
            },
        })
    }

    fn simple_packet(&self, body: &[u8]) -> Result<Record, Fault> {
        let (head, padded) = body.split_at_checked(4).ok_or(TOO_SHORT)?;
        let ((interface, link), original) = (self.described(0)?, self.order.u32(head, 0));
        // Only the snap length tells a cut frame's bytes from the block's padding.
        let kept = match interface.snap_length {
            0 => original,
            snap_length => original.min(snap_length),
        };
        Ok(Record {
            nanoseconds: None,
            interface: 0,
            link,
            bytes: padded[..padded.len().min(kept as usize)].to_vec(),
            original_length: original as usize,
            fcs_bytes: interface.fcs_bytes,
        })
    }
}
