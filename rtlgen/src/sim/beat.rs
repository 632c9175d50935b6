use kugel_ir::program::Frame;

pub(super) const MAX_BUS_BYTES: usize = 128;
/// Empty lanes may carry anything, so the hardware must not find zeros there.
pub(super) const EMPTY_LANE: u8 = 0xa5;

/// One transfer on a packet stream.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Beat {
    pub(super) data: [u8; MAX_BUS_BYTES],
    pub(super) length: usize,
    pub port: u8,
    pub last: bool,
}

impl Beat {
    /// An empty frame is one empty beat.
    pub fn split(frame: &Frame, bus_bytes: usize) -> Vec<Self> {
        let count = frame.bytes.len().div_ceil(bus_bytes).max(1);
        let beat = |index: usize| {
            let bytes =
                &frame.bytes[index * bus_bytes..frame.bytes.len().min((index + 1) * bus_bytes)];
            let mut data = [EMPTY_LANE; MAX_BUS_BYTES];
            data[..bytes.len()].copy_from_slice(bytes);
            Self { data, length: bytes.len(), port: frame.port, last: index + 1 == count }
        };
        (0..count).map(beat).collect()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.data[..self.length]
    }
}

/// Joins beats into frames.
#[derive(Debug, Default)]
pub struct Assembler {
    bytes: Vec<u8>,
}

impl Assembler {
    /// The frame that this beat ends, if it ends one.
    pub fn push(&mut self, beat: &Beat) -> Option<Frame> {
        self.bytes.extend_from_slice(beat.bytes());
        beat.last.then(|| Frame { port: beat.port, bytes: std::mem::take(&mut self.bytes) })
    }
}
