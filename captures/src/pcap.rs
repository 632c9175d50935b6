//! The pcap container: a header, and then records.

use crate::compression::Stream;
use crate::error::{Fault, ReadError};
use crate::link::Link;
use crate::record::{
    ByteOrder, LONGEST_RECORD, NANOSECONDS_A_SECOND, Record, read_array, read_vec, skip,
};
use std::io::{BufRead, Read};

pub const MICROSECOND_MAGIC: u32 = 0xa1b2_c3d4;
pub const NANOSECOND_MAGIC: u32 = 0xa1b2_3c4d;
/// "Modified" pcap, as some home routers write it, has eight more bytes in each record's header.
const MODIFIED_MAGIC: u32 = 0xa1b2_cd34;
/// In the link field, the bit that says that the top four count the 16-bit words of each FCS.
const HAS_FCS_LENGTH: u32 = 1 << 26;

pub struct Pcap {
    variant: Variant,
    minor_version: u16,
    link: Link,
    fcs_bytes: usize,
}

/// What the magic number says.
#[derive(Clone, Copy)]
pub struct Variant {
    order: ByteOrder,
    tick_nanoseconds: i128,
    extra_header_bytes: u64,
}

impl Variant {
    pub fn of(start: &[u8]) -> Option<Self> {
        let known =
            [(MICROSECOND_MAGIC, 1000, 0), (NANOSECOND_MAGIC, 1, 0), (MODIFIED_MAGIC, 1000, 8)];
        known.into_iter().find_map(|(magic, tick_nanoseconds, extra_header_bytes)| {
            Some(Self { order: ByteOrder::of(magic, start)?, tick_nanoseconds, extra_header_bytes })
        })
    }
}

impl Pcap {
    /// Reads the header, from after its magic number.
    pub fn open(variant: Variant, stream: &mut impl Read) -> Result<Self, Fault> {
        let (header, order) = (read_array::<20>(stream)?, variant.order);
        let (major, minor, link) =
            (order.u16(&header, 0), order.u16(&header, 2), order.u32(&header, 16));
        let number = link as u16;
        Ok(Self {
            variant,
            minor_version: if major == 2 { minor } else { 4 },
            link: Link::numbered(number).ok_or(ReadError::Link { number, interface: None })?,
            fcs_bytes: if link & HAS_FCS_LENGTH == 0 { 0 } else { 2 * (link >> 28) as usize },
        })
    }

    pub fn next(&mut self, stream: &mut Stream) -> Result<Option<Record>, Fault> {
        while !stream.fill_buf()?.is_empty() {
            let header = read_array::<16>(stream)?;
            // Files that were joined with `cat` have a file header in the place of a record.
            match (header[8..] == [0; 8]).then(|| Variant::of(&header)).flatten() {
                Some(variant) if variant.order.u16(&header, 4) == 2 => {
                    *self = Self::open(variant, &mut header[4..].chain(&mut *stream))?;
                }
                _ => return self.record(&header, stream).map(Some),
            }
        }
        Ok(None)
    }

    fn record(&self, header: &[u8], stream: &mut Stream) -> Result<Record, Fault> {
        let Variant { order, tick_nanoseconds, extra_header_bytes } = self.variant;
        let [seconds, ticks, first, second] = [0, 4, 8, 12].map(|at| order.u32(header, at));
        // Before version 2.4, the two lengths could be the other way round.
        let is_swapped = self.minor_version < 4 && first > second;
        let (kept, original) = if is_swapped { (second, first) } else { (first, second) };
        if kept as usize > LONGEST_RECORD {
            return Err(Fault::Damaged("its length is impossible"));
        }
        skip(stream, extra_header_bytes)?;
        let fraction = i128::from(ticks) * tick_nanoseconds;
        Ok(Record {
            nanoseconds: Some(i128::from(seconds) * NANOSECONDS_A_SECOND + fraction),
            interface: 0,
            link: self.link,
            bytes: read_vec(stream, kept as usize)?,
            original_length: original as usize,
            fcs_bytes: self.fcs_bytes,
        })
    }
}
