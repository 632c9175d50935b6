//! The header before each frame in the host's memory.

/// Without the number of buffers at its end, and with it.
pub const SHORT_BYTES: usize = 10;
pub const LONG_BYTES: usize = 12;

const NEEDS_CHECKSUM: u8 = 1;
const DATA_VALID: u8 = 2;
const CHECKSUM_START: usize = 6;
const CHECKSUM_OFFSET: usize = 8;

pub fn for_received(is_checksum_valid: bool, buffers: usize) -> [u8; LONG_BYTES] {
    let mut header = [0; LONG_BYTES];
    header[0] = if is_checksum_valid { DATA_VALID } else { 0 };
    header[SHORT_BYTES..].copy_from_slice(&(buffers as u16).to_le_bytes());
    header
}

/// Where the checksum that the driver wants starts, and how far behind that it is to be stored.
pub fn wanted_checksum(header: &[u8]) -> Option<(usize, usize)> {
    let field = |at| usize::from(super::u16_at(header, at));
    (header[0] & NEEDS_CHECKSUM != 0).then(|| (field(CHECKSUM_START), field(CHECKSUM_OFFSET)))
}
