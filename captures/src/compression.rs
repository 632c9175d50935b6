//! Unpacks a file if its first bytes say that it is compressed.

use crate::error::{Fault, ReadError};
use crate::record::{read_array, skip};
use ruzstd::decoding::StreamingDecoder;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

pub type Stream<'a> = BufReader<Box<dyn Read + 'a>>;

const BUFFER_BYTES: usize = 1 << 16;

pub fn unpacked<'a>(mut file: impl Read + 'a) -> Result<Stream<'a>, Fault> {
    let mut magic = Vec::new();
    file.by_ref().take(4).read_to_end(&mut magic)?;
    let is_compressed = match magic[..] {
        [0x1f, 0x8b, ..]
        | [0x28, 0xb5, 0x2f, 0xfd]
        | [0xfd, b'7', b'z', b'X']
        | [0x04, 0x22, 0x4d, 0x18]
        | [0x02, 0x21, 0x4c, 0x18]
        | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => true,
        [b'B', b'Z', b'h', _] => return Err(ReadError::Bzip2.into()),
        _ => false,
    };
    let file = io::Cursor::new(magic).chain(file);
    if !is_compressed {
        return Ok(Stream::with_capacity(BUFFER_BYTES, Box::new(file)));
    }
    let source = BufReader::new(Source { file, has_ended: false, failure: None });
    Ok(Stream::with_capacity(BUFFER_BYTES, Box::new(Members(Some(Member::Between(source))))))
}

/// Remembers what befell the file, since each decoder reports that in its own way, or not at all.
struct Source<R> {
    file: R,
    has_ended: bool,
    failure: Option<io::Error>,
}

impl<R: Read> Read for Source<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.file.read(buffer) {
                Ok(count) => {
                    self.has_ended |= count == 0;
                    return Ok(count);
                }
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => {
                    let copy = io::Error::new(cause.kind(), cause.to_string());
                    self.failure = Some(cause);
                    return Err(copy);
                }
            }
        }
    }
}

type Packed<R> = BufReader<Source<R>>;

/// One compressed piece. `cat` and parallel compressors make files of several.
enum Member<R: Read> {
    Between(Packed<R>),
    Gzip(Box<flate2::bufread::GzDecoder<Packed<R>>>),
    Zstd(Box<StreamingDecoder<Packed<R>, ruzstd::decoding::FrameDecoder>>),
    Xz(Box<lzma_rust2::XzReader<Packed<R>>>),
    Lz4 { decoder: Box<lz4_flex::frame::FrameDecoder<Packed<R>>>, has_end_mark: bool },
}

/// `None` after the end or an error.
struct Members<R: Read>(Option<Member<R>>);

impl<R: Read> Read for Members<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.take() {
            self.0 = match member {
                Member::Between(packed) => Member::begin(packed)?,
                mut member => match member.decode(buffer) {
                    Ok(0) if !buffer.is_empty() => Some(Member::Between(member.into_packed())),
                    Ok(count) => {
                        self.0 = Some(member);
                        return Ok(count);
                    }
                    Err(cause) => return Err(blame(member.format(), cause, member.into_packed())),
                },
            };
        }
        Ok(0)
    }
}

impl<R: Read> Member<R> {
    /// The first byte tells the formats apart, and their decoders check the rest.
    fn begin(mut packed: Packed<R>) -> io::Result<Option<Self>> {
        let Some(&first) = packed.fill_buf()?.first() else { return Ok(None) };
        Ok(Some(match first {
            0x1f => Self::Gzip(Box::new(flate2::bufread::GzDecoder::new(packed))),
            0xfd => Self::Xz(Box::new(lzma_rust2::XzReader::new(packed, false))),
            0x04 | 0x02 => {
                let decoder = Box::new(lz4_flex::frame::FrameDecoder::new(packed));
                Self::Lz4 { decoder, has_end_mark: first == 0x04 }
            }
            0x28 => match StreamingDecoder::new(packed) {
                Ok(decoder) => Self::Zstd(Box::new(decoder)),
                Err(cause) => return Err(damage("zstd", io::Error::other(cause.to_string()))),
            },
            // Padding, as xz and tape archives add it.
            0 => {
                packed.consume(1);
                Self::Between(packed)
            }
            _ => match read_array(&mut packed)? {
                // A skippable frame of zstd or lz4.
                [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
                    let length = u32::from_le_bytes(read_array(&mut packed)?);
                    skip(&mut packed, length.into())?;
                    Self::Between(packed)
                }
                _ => return Err(io::Error::other(ReadError::TrailingData)),
            },
        }))
    }

    fn decode(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Between(_) => Ok(0),
            Self::Gzip(decoder) => decoder.read(buffer),
            Self::Xz(decoder) => decoder.read(buffer),
            Self::Zstd(stream) => {
                let (count, frame) = (stream.read(buffer)?, &stream.decoder);
                let differs = |stated| Some(stated) != frame.get_calculated_checksum();
                if count == 0 && frame.get_checksum_from_data().is_some_and(differs) {
                    return Err(io::Error::other("the checksum is wrong"));
                }
                Ok(count)
            }
            Self::Lz4 { decoder, has_end_mark } => match decoder.read(buffer)? {
                0 if *has_end_mark && decoder.get_ref().get_ref().has_ended => {
                    Err(ErrorKind::UnexpectedEof.into())
                }
                count => Ok(count),
            },
        }
    }

    fn format(&self) -> &'static str {
        match self {
            Self::Between(_) => "no",
            Self::Gzip(_) => "gzip",
            Self::Zstd(_) => "zstd",
            Self::Xz(_) => "xz",
            Self::Lz4 { .. } => "lz4",
        }
    }

    fn into_packed(self) -> Packed<R> {
        match self {
            Self::Between(packed) => packed,
            Self::Gzip(decoder) => decoder.into_inner(),
            Self::Zstd(decoder) => decoder.into_inner(),
            Self::Xz(decoder) => decoder.into_inner(),
            Self::Lz4 { decoder, .. } => decoder.into_inner(),
        }
    }
}

fn blame<R>(format: &'static str, cause: io::Error, packed: Packed<R>) -> io::Error {
    match packed.into_inner() {
        Source { failure: Some(failure), .. } => failure,
        Source { has_ended: true, .. } => io::Error::other(ReadError::CutCompression { format }),
        _ => damage(format, cause),
    }
}

fn damage(format: &'static str, cause: io::Error) -> io::Error {
    io::Error::other(ReadError::Compression { format, cause })
}
