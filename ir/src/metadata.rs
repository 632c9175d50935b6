//! What travels beside a frame into a pipeline, and out of it. `docs/logic-ir.md` has the layout.
//!
//! A design takes and gives only as many of the low bytes as it needs. Stored programs and built
//! hardware depend on every offset here.

use crate::program::Frame;
use crate::{Bits, PORT_WIDTH};

pub const MAX_BYTES: u32 = 128;
/// Of a switch's port. A frame's own port has the low [`PORT_WIDTH`] bits, and its metadata the rest.
pub const WIDE_PORT_WIDTH: u32 = 9;
pub const MAX_PORTS: u16 = 1 << WIDE_PORT_WIDTH;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub offset: u32,
    pub width: u32,
}

const fn field(offset: u32, width: u32) -> Field {
    Field { offset, width }
}

/// In both directions.
pub const UPPER_PORT: Field = field(0, WIDE_PORT_WIDTH - PORT_WIDTH);

pub mod incoming {
    use super::{Field, WIDE_PORT_WIDTH, field};

    pub const FRAME_LENGTH: Field = field(8, 16);
    pub const ARRIVAL_NS: Field = field(24, 64);
    /// What a MAC can supply ends here. The rest comes from a traffic manager.
    pub const MAC_BYTES: u32 = 11;
    pub const IS_EGRESS: Field = field(88, 1);
    pub const IS_MIRRORED: Field = field(89, 1);
    pub const RECIRCULATIONS: Field = field(92, 4);
    pub const EGRESS_PORT: Field = field(96, WIDE_PORT_WIDTH);
    pub const COPY_ID: Field = field(112, 16);
    pub const QUEUE_BYTES: Field = field(128, 32);
    pub const CARRIED_OFFSET: u32 = 160;
}

pub mod outgoing {
    use super::{Field, WIDE_PORT_WIDTH, field};

    /// A [`Delivery`](super::Delivery).
    pub const DELIVERY: Field = field(8, 3);
    pub const HAS_MIRROR: Field = field(11, 1);
    pub const GROUP: Field = field(16, 16);
    pub const MIRROR_PORT: Field = field(32, WIDE_PORT_WIDTH);
    pub const CARRIED_OFFSET: u32 = 48;
}

/// The most bits that a program can hand from one pass of a frame to the next.
pub const MAX_CARRIED_WIDTH: u32 = 8 * MAX_BYTES - incoming::CARRIED_OFFSET;

/// What the traffic manager does with an emitted frame, besides mirroring it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    Unicast = 0,
    Multicast = 1,
    /// To every port but the one that the frame came in by.
    Flood = 2,
    Recirculate = 3,
    Nowhere = 4,
}

/// The least significant word comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct Metadata(pub [u64; MAX_BYTES as usize / 8]);

impl Metadata {
    #[inline]
    pub fn get(&self, Field { offset, width }: Field) -> u64 {
        (self.window(offset) >> (offset % 64)) as u64 & u64::MAX >> (64 - width)
    }

    /// Keeps the low bits of `value`.
    #[inline]
    pub fn set(&mut self, Field { offset, width }: Field, value: u64) {
        let (word, mask) = (offset as usize / 64, u128::from(u64::MAX >> (64 - width)));
        let kept = self.window(offset) & !(mask << (offset % 64));
        let window = kept | (u128::from(value) & mask) << (offset % 64);
        (self.0[word], self.0[word + 1]) = (window as u64, (window >> 64) as u64);
    }

    #[inline]
    fn window(&self, offset: u32) -> u128 {
        let word = offset as usize / 64;
        u128::from(self.0[word + 1]) << 64 | u128::from(self.0[word])
    }

    /// With zeros for all but the low `bytes`.
    pub fn truncated(&self, bytes: u32) -> Self {
        let kept = |word: usize| (8 * bytes).saturating_sub(64 * word as u32).min(64);
        Self(std::array::from_fn(|word| self.0[word] & u64::MAX.unbounded_shr(64 - kept(word))))
    }

    pub fn to_bits(self, bytes: u32) -> Bits {
        Bits::from_long_words(8 * bytes, self.0.into_iter().take(bytes.div_ceil(8) as usize))
    }

    pub fn from_bits(bits: &Bits) -> Self {
        let mut this = Self::default();
        this.0.iter_mut().zip(bits.long_words()).for_each(|(own, word)| *own = word);
        this
    }

    pub fn delivery(&self) -> Delivery {
        use Delivery::*;
        let code = self.get(outgoing::DELIVERY);
        let known = [Unicast, Multicast, Flood, Recirculate];
        known.into_iter().find(|&it| it as u64 == code).unwrap_or(Nowhere)
    }
}

/// A frame on its way into a pipeline or out of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    pub frame: Frame,
    pub metadata: Metadata,
}

impl Packet {
    #[inline]
    pub fn arriving(port: u16, bytes: Vec<u8>, arrival_ns: u64) -> Self {
        let mut metadata = Metadata::default();
        metadata.set(UPPER_PORT, u64::from(port) >> PORT_WIDTH);
        metadata.set(incoming::FRAME_LENGTH, bytes.len().min(u16::MAX.into()) as u64);
        metadata.set(incoming::ARRIVAL_NS, arrival_ns);
        Self { frame: Frame { port: port as u8 % (1 << PORT_WIDTH), bytes }, metadata }
    }

    /// A frame that arrives at time zero.
    pub fn of(frame: Frame) -> Self {
        Self::arriving(u16::from(frame.port) % (1 << PORT_WIDTH), frame.bytes, 0)
    }

    #[inline]
    pub fn port(&self) -> u16 {
        (self.metadata.get(UPPER_PORT) as u16) << PORT_WIDTH | u16::from(self.frame.port)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arriving_frame_has_the_documented_layout() {
        let packet = Packet::arriving(0x1a5, vec![0; 0x123], 0x8877_6655_4433_2211);
        assert_eq!((packet.frame.port, packet.port()), (5, 0x1a5));
        assert_eq!(packet.metadata.to_bits(12).to_string(), "0x887766554433221101231a");
        assert_eq!(packet.metadata.get(incoming::ARRIVAL_NS), 0x8877_6655_4433_2211);
    }
}
