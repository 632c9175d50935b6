use crate::LONGEST_FRAME;
use std::io;

/// Why a capture cannot be read. Frames are numbered from 1, as Wireshark numbers them.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReadError {
    #[error("cannot read it: {0}")]
    Io(io::Error),
    #[error("it is neither pcap nor pcapng")]
    NotACapture,
    #[error("it is empty, and so neither pcap nor pcapng")]
    Empty,
    #[error("it is compressed with bzip2, not with gzip, zstd, xz or lz4")]
    Bzip2,
    #[error("its {format} compression is damaged: {cause}")]
    Compression { format: &'static str, cause: io::Error },
    #[error("the file is truncated: its {format} compression ends early")]
    CutCompression { format: &'static str },
    #[error("its compressed data is followed by something else")]
    TrailingData,
    #[error("the file is truncated: it ends before frame {frame} is whole")]
    Truncated { frame: u64 },
    #[error("the file is damaged at frame {frame}: {fault}")]
    Damaged { frame: u64, fault: &'static str },
    /// `interface` is given if the file has also described one that can be read.
    #[error(
        "{} link type is {} ({number}), not Ethernet, Linux cooked, raw IP or BSD loopback",
        interface.map_or("its".to_owned(), |it| format!("interface {it}'s")),
        link_name(*number)
    )]
    Link { number: u16, interface: Option<u32> },
    #[error("frame {frame} has {length} bytes, and the MTU allows {longest}")]
    OverMtu { frame: u64, length: usize, longest: usize },
    #[error("frame {frame} has {length} bytes, and pcap holds at most {LONGEST_FRAME}")]
    TooLong { frame: u64, length: usize },
    #[error("frame {frame} has a time before 1970 or after the year 2106, which pcap cannot hold")]
    Time { frame: u64 },
}

fn link_name(number: u16) -> String {
    match pcap_file::DataLink::from(u32::from(number)) {
        pcap_file::DataLink::Unknown(_) => "unknown".to_owned(),
        known => format!("{known:?}"),
    }
}

/// The same, from code that does not count frames.
#[derive(Debug)]
pub(crate) enum Fault {
    Truncated,
    Damaged(&'static str),
    Other(ReadError),
}

impl Fault {
    pub fn at(self, frame: u64) -> ReadError {
        match self {
            Self::Truncated => ReadError::Truncated { frame },
            Self::Damaged(fault) => ReadError::Damaged { frame, fault },
            Self::Other(error) => error,
        }
    }
}

impl From<ReadError> for Fault {
    fn from(error: ReadError) -> Self {
        Self::Other(error)
    }
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        match cause.downcast::<ReadError>() {
            Ok(error) => Self::Other(error),
            Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Self::Truncated,
            Err(cause) => Self::Other(ReadError::Io(cause)),
        }
    }
}
