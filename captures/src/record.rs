//! What pcap and pcapng have in common.

use crate::compression::Stream;
use crate::link::Link;
use std::io::{self, BufRead, ErrorKind, Read};

/// The most that is held of one record, which is far more than a frame and its options need.
pub const LONGEST_RECORD: usize = 16 << 20;
pub const NANOSECONDS_A_SECOND: i128 = 1_000_000_000;

/// A packet as its file has it.
pub struct Record {
    /// Since 1970. A simple packet block has no time.
    pub nanoseconds: Option<i128>,
    pub interface: u32,
    pub link: Link,
    pub bytes: Vec<u8>,
    /// Before the snap length cut it.
    pub original_length: usize,
    /// As far as the file declares one.
    pub fcs_bytes: usize,
}

#[derive(Clone, Copy, Debug)]
pub enum ByteOrder {
    Little,
    Big,
}

impl ByteOrder {
    /// The order in which `bytes` starts with `magic`.
    pub fn of(magic: u32, bytes: &[u8]) -> Option<Self> {
        [Self::Little, Self::Big].into_iter().find(|order| order.u32(bytes, 0) == magic)
    }

    pub fn u16(self, bytes: &[u8], at: usize) -> u16 {
        u16::from_be_bytes(self.field(bytes, at))
    }

    pub fn u32(self, bytes: &[u8], at: usize) -> u32 {
        u32::from_be_bytes(self.field(bytes, at))
    }

    pub fn i64(self, bytes: &[u8], at: usize) -> i64 {
        i64::from_be_bytes(self.field(bytes, at))
    }

    fn field<const N: usize>(self, bytes: &[u8], at: usize) -> [u8; N] {
        let mut field = *bytes[at..].first_chunk().expect("the caller has checked the length");
        if let Self::Little = self {
            field.reverse();
        }
        field
    }
}

pub fn read_array<const N: usize>(stream: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    stream.read_exact(&mut bytes).map(|()| bytes)
}

pub fn read_vec(stream: &mut Stream, length: usize) -> io::Result<Vec<u8>> {
    if let Some(bytes) = stream.buffer().get(..length).map(<[u8]>::to_vec) {
        stream.consume(length);
        return Ok(bytes);
    }
    let mut bytes = vec![0; length];
    stream.read_exact(&mut bytes).map(|()| bytes)
}

pub fn skip(stream: &mut impl Read, count: u64) -> io::Result<()> {
    if count > 0 && io::copy(&mut stream.take(count), &mut io::sink())? < count {
        return Err(ErrorKind::UnexpectedEof.into());
    }
    Ok(())
}
