//! A PCIe link's rate, and the sizes of its transaction-layer packets (TLPs).

/// Framing, a sequence number and a CRC.
const LINK_LAYER_BYTES: usize = 8;
/// With a 64-bit address, as on a server.
const REQUEST_BYTES: usize = LINK_LAYER_BYTES + 16;
const COMPLETION_BYTES: usize = LINK_LAYER_BYTES + 12;
/// A read's completions, but for the last, end at a multiple of this address.
const COMPLETION_BOUNDARY: u64 = 64;
/// Of an acknowledgement, and of a flow-control update.
const DLLP_BYTES: f64 = 8.0;
/// Symbols that make up for the difference between the two ends' clocks.
const SKIP_SHARE: f64 = 4.0 / 1538.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PcieSettings {
    /// From 1 to 5. Later ones have another format.
    pub generation: u8,
    pub lanes: usize,
    pub max_payload_bytes: usize,
    pub max_read_request_bytes: usize,
    pub outstanding_reads: usize,
}

/// The packets of one message.
#[derive(Clone, Copy, Debug)]
pub(super) struct Packets {
    pub count: usize,
    pub data_bytes: usize,
    pub link_bytes: usize,
}

impl PcieSettings {
    /// What is left for TLPs in each direction. The allowance for the data link layer is that of
    /// Neugebauer et al., "Understanding PCIe performance for end host networking" (SIGCOMM 2018).
    pub fn bits_per_second(&self) -> f64 {
        let lane = match self.generation {
            1 => 2.5e9 * 8.0 / 10.0,
            2 => 5e9 * 8.0 / 10.0,
            later => 1e9 * f64::from(1 << later) * 128.0 / 130.0,
        };
        let link_layer_share = 2.0 * DLLP_BYTES / self.ack_interval() as f64;
        lane * self.lanes as f64 * (1.0 - link_layer_share - SKIP_SHARE)
    }

    /// The specification's limit, in symbol times. It suggests the same for flow control.
    fn ack_interval(&self) -> usize {
        let tenths = match (self.max_payload_bytes, self.lanes) {
            (..=256, ..=4) => 14,
            (..=256, ..=8) => 25,
            (..=256, _) => 30,
            (_, ..=8) => 10,
            _ => 20,
        };
        let internal_delay = match self.generation {
            1 => 19,
            2 => 70,
            _ => 115,
        };
        (self.max_payload_bytes + 28) * tenths / (10 * self.lanes) + internal_delay
    }

    pub(super) fn read_request(&self) -> Packets {
        Packets { count: 1, data_bytes: 0, link_bytes: REQUEST_BYTES }
    }

    pub(super) fn write(&self, address: u64, length: usize) -> Packets {
        let words = in_words(address, length);
        let count = words.div_ceil(self.max_payload_bytes).max(1);
        Packets { count, data_bytes: length, link_bytes: words + count * REQUEST_BYTES }
    }

    pub(super) fn completions(&self, address: u64, length: usize) -> Packets {
        let words = in_words(address, length);
        let from_boundary = (address % COMPLETION_BOUNDARY) as usize + length;
        let is_whole = words <= self.max_payload_bytes;
        let count = if is_whole { 1 } else { from_boundary.div_ceil(self.max_payload_bytes) };
        Packets { count, data_bytes: length, link_bytes: words + count * COMPLETION_BYTES }
    }
}

/// Packets carry whole, aligned words of 32 bits.
fn in_words(address: u64, length: usize) -> usize {
    (address as usize % 4 + length).next_multiple_of(4)
}
