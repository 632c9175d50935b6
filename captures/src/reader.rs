//! From a file's records to whole Ethernet frames.

use crate::compression::{Stream, unpacked};
use crate::error::{Fault, ReadError};
use crate::fcs::{FCS_BYTES, UndeclaredFcs, ends_in_fcs};
use crate::link::Link;
use crate::pcap::{Pcap, Variant};
use crate::pcapng::{SECTION_HEADER, Section};
use crate::record::{NANOSECONDS_A_SECOND, Record};
use crate::{Captured, LONGEST_FRAME, Remark};
use std::collections::BTreeSet;
use std::io::Read;
use std::time::Duration;

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    /// A frame with more bytes is an error.
    pub longest: usize,
    /// Whether a valid FCS is removed even where the file declares none.
    pub strips_undeclared_fcs: bool,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self { longest: LONGEST_FRAME, strips_undeclared_fcs: false }
    }
}

enum Container {
    Pcap(Pcap),
    PcapNg(Section),
}

/// The frames of a pcap or pcapng file, which may be compressed. An error is its last item.
pub struct Reader<'a> {
    stream: Stream<'a>,
    /// `None` once the file has ended or failed.
    container: Option<Container>,
    options: ReadOptions,
    /// The number of the frame that is being read.
    frame: u64,
    previous_time: Duration,
    other_links: BTreeSet<Link>,
    given_header: u64,
    without_ethertype: u64,
    filled: u64,
    first_filled: Option<u64>,
    undeclared_fcs: UndeclaredFcs,
}

impl<'a> Reader<'a> {
    /// Reads the file's header. The file may be a pipe, and needs no buffer.
    pub fn new(file: impl Read + 'a, options: ReadOptions) -> Result<Self, ReadError> {
        let mut stream = unpacked(file).map_err(|fault| fault.at(1))?;
        let container = Container::open(&mut stream).map_err(|fault| fault.at(1))?;
        Ok(Self {
            stream,
            container: Some(container),
            options,
            frame: 0,
            previous_time: Duration::ZERO,
            other_links: BTreeSet::new(),
            given_header: 0,
            without_ethertype: 0,
            filled: 0,
            first_filled: None,
            undeclared_fcs: UndeclaredFcs::default(),
        })
    }

    /// On the frames so far, with at most one of each kind.
    pub fn remarks(&self) -> Vec<Remark> {
        let any = |frames: u64| Some(frames).filter(|&it| it > 0);
        let links = self.other_links.iter().copied().collect();
        let remarks = [
            any(self.given_header).map(|frames| Remark::GivenHeader { frames, links }),
            any(self.without_ethertype).map(|frames| Remark::NoEthertype { frames }),
            self.first_filled.map(|first| Remark::Filled { frames: self.filled, first }),
            any(self.undeclared_fcs.frames()).map(|frames| Remark::UndeclaredFcs { frames }),
        ];
        remarks.into_iter().flatten().collect()
    }

    fn captured(&mut self, record: Record) -> Result<Captured, ReadError> {
        const END_OF_PCAP_TIME: i128 = NANOSECONDS_A_SECOND << 32;
        self.previous_time = match record.nanoseconds {
            None => self.previous_time,
            Some(time @ 0..END_OF_PCAP_TIME) => Duration::from_nanos(time as u64),
            Some(_) => return Err(ReadError::Time { frame: self.frame }),
        };
        let length = self.length_without_fcs(&record);
        self.check_length(record.link.frame_length(length))?;
        let Record { link, mut bytes, .. } = record;
        if bytes.len() < length {
            self.filled += 1;
            self.first_filled.get_or_insert(self.frame);
        }
        bytes.resize(length, 0);
        if let Some(header) = link.header(&bytes) {
            self.other_links.insert(link);
            self.given_header += 1;
            self.without_ethertype += u64::from(header.ethertype.is_none());
            bytes.splice(..link.header_bytes().min(length), header.to_ethernet());
        }
        Ok(Captured::new(self.previous_time, bytes))
    }

    fn length_without_fcs(&mut self, record: &Record) -> usize {
        let length = record.original_length.max(record.bytes.len());
        if record.fcs_bytes == 0 && record.link == Link::Ethernet && record.bytes.len() == length {
            if !self.options.strips_undeclared_fcs {
                self.undeclared_fcs.observe(record.interface, &record.bytes);
            } else if ends_in_fcs(&record.bytes) {
                return length - FCS_BYTES;
            }
        }
        length.saturating_sub(record.fcs_bytes)
    }

    fn check_length(&self, length: usize) -> Result<(), ReadError> {
        let (frame, longest) = (self.frame, self.options.longest);
        if length > LONGEST_FRAME {
            Err(ReadError::TooLong { frame, length })
        } else if length > longest {
            Err(ReadError::OverMtu { frame, length, longest })
        } else {
            Ok(())
        }
    }
}

impl Iterator for Reader<'_> {
    type Item = Result<Captured, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.frame += 1;
        let record = match self.container.as_mut()? {
            Container::Pcap(pcap) => pcap.next(&mut self.stream),
            Container::PcapNg(section) => section.next(&mut self.stream),
        };
        let record = record.map_err(|fault| fault.at(self.frame)).transpose();
        let item = record.map(|record| self.captured(record?));
        if !matches!(item, Some(Ok(_))) {
            self.container = None;
        }
        item
    }
}

impl Container {
    fn open(stream: &mut Stream) -> Result<Self, Fault> {
        let mut magic = Vec::new();
        stream.take(4).read_to_end(&mut magic)?;
        match magic.len() {
            0 => Err(ReadError::Empty.into()),
            4 if magic == SECTION_HEADER => Section::open(stream).map(Self::PcapNg),
            4 => {
                let variant = Variant::of(&magic).ok_or(ReadError::NotACapture)?;
                Pcap::open(variant, stream).map(Self::Pcap)
            }
            _ => Err(ReadError::NotACapture.into()),
        }
    }
}
