//! Ethernet frames in capture files, read and written one at a time. `docs/captures.md` is the manual.
//!
//! A [`Reader`] unpacks a file, takes records from its pcap or pcapng container, and makes a whole
//! Ethernet frame of each. [`Merged`] puts several files in order, and a [`Writer`] writes pcap.

mod compression;
mod error;
mod fcs;
mod link;
mod merge;
mod pcap;
mod pcapng;
mod reader;
mod record;
mod remark;
mod writer;

pub use error::ReadError;
pub use link::Link;
pub use merge::Merged;
pub use reader::{ReadOptions, Reader};
pub use remark::Remark;
pub use writer::{Writer, to_pcap};

use std::time::Duration;

/// The longest Ethernet frame that libpcap and Wireshark accept.
pub const LONGEST_FRAME: usize = 262_144;

/// An Ethernet frame without its FCS.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Captured {
    /// Since the start of 1970.
    pub time: Duration,
    pub bytes: Vec<u8>,
}

impl Captured {
    pub fn new(time: Duration, bytes: Vec<u8>) -> Self {
        Self { time, bytes }
    }
}
